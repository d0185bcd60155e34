"""Conditions of use."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayesalt.common.numerals import number
from bayesalt.common.types import Array, Stresses
from bayesalt.data.profiles import Profile
from bayesalt.model.curves import hazard_by
from bayesalt.model.effects import LOT
from bayesalt.model.histories import Histories, Timeline
from bayesalt.model.life_model import LifeModel
from bayesalt.model.part import Part


def of_new_lot(model: LifeModel, history: Stresses | Profile) -> Any:
    """Give the same conditions with no tested lot named."""

    def others(values: Any) -> dict[str, Any]:
        return {name: value for name, value in values.items() if name != model.spec.lot}

    if isinstance(history, Profile):
        return replace(history, start=others(history.start), end=others(history.end))
    return others(history) if model.spec.lot in history else history


def conditions_label(model: LifeModel, history: Stresses | Profile) -> str:
    """Put conditions into words."""
    if not isinstance(history, Profile):
        stresses = [term.show(history[term.column]) for term in model.spec.stresses if term.column in history]
        lot = model.spec.lot
        return ", ".join([*stresses, f"{lot} {history[lot]}"] if lot in history else stresses)
    held = held_in(history)
    return "the duty cycle" + (f", with {conditions_label(model, held)}" if held else "")


class Use:
    """Conditions of use: constant stresses, or a duty cycle. Only ``mode`` counts, or all modes but ``without``."""

    def __init__(
        self, model: LifeModel, history: Stresses | Profile, mode: str = "", without: Sequence[str] = ()
    ) -> None:
        parts = [
            number
            for number, part in enumerate(model.spec.parts)
            if (part.mode == mode if mode else part.mode not in without)
        ]
        self.history, self.timeline = history, Timeline(model, Histories.of([history]), parts)
        self.model, self.mode, self.without = model, mode, without

    @property
    def keys(self) -> dict[str, Any]:
        """What names these conditions in the JSON."""
        modes = {"mode": self.mode} if self.mode else {"without": list(self.without)} if self.without else {}
        return {"use": self.shown, **modes}

    def titled(self, label: str) -> str:
        """Add the mode's name to a quantity's."""
        return f"{label} of {self.mode}" if self.mode else label

    @property
    def alone(self) -> Part | None:
        """The one part that counts, at constant stress: where closed forms hold."""
        timeline = self.timeline
        return (
            self.model.parts[timeline.parts[0]]
            if len(timeline.parts) == 1 and timeline.exposure == "constant"
            else None
        )

    def local(self, theta: Array) -> tuple[Array, list[Array]]:
        """Give the log scale and the shapes of the first part that counts, at the start."""
        return self.model.local(theta, self.timeline.design, 0, self.timeline.parts[0])

    @property
    def shown(self) -> Any:
        """The conditions as they stand in the JSON."""
        return {"profile": self.history.to_dict()} if isinstance(self.history, Profile) else self.history

    @property
    def label(self) -> str:
        """The conditions in words."""
        return conditions_label(self.model, self.history)

    @property
    def known_until(self) -> float:
        """The time up to which the hazard is known. Under hazard switching, only so many cycles are written out."""
        return np.inf if self.timeline.exposure == "constant" else float(self.timeline.known_until[0])

    @property
    def why_too_late(self) -> str:
        """The sentence for an answer that needs more cycles than that, if their number is limited."""
        if np.isinf(self.known_until):
            return ""
        return (
            f"With --exposure hazard the duty cycle is followed only up to the time {number(self.known_until)}, and"
            " there is no answer that needs a later one. Use --exposure cumulative; or if the cycle is short, make each"
            " of its steps ten times as long, which changes little."
        )

    def hazard(self, theta: Array, time: float) -> Array:
        """Give the cumulative hazard at one time."""
        return hazard_by(self.timeline, theta, 0, np.array([[time]]))[:, 0]

    def hazard_within(self, theta: Array, age: float, time: float) -> Array:
        """Give the hazard that accrues in a further time after an age."""
        return self.hazard(theta, age + time) - (self.hazard(theta, age) if age else 0.0)


def named_lot(model: LifeModel, history: Stresses | Profile) -> int | None:
    """Give the number of the tested lot that some conditions name, if any."""
    lot = held_in(history).get(model.spec.lot) if model.spec.lot else None
    return None if lot is None else model.spec.groups(LOT).index(lot)


def changed(history: Stresses | Profile, stresses: Stresses) -> Stresses | Profile:
    """Hold some stresses at other values. A duty cycle in which nothing then changes is a constant condition."""
    if not isinstance(history, Profile):
        return history | stresses
    cycle = history.holding(stresses)
    held = held_in(cycle)
    return held if len(held) == len(cycle.start) else cycle


def held_in(history: Stresses | Profile) -> Stresses:
    """Give the stresses that stay constant."""
    if not isinstance(history, Profile):
        return history
    return {name: start.tolist()[0] for name, start in history.start.items() if len({*start, *history.end[name]}) == 1}
