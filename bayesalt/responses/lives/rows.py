"""The likelihood of lives, as rows for the engine.

L = Π (f(t), or S(lower) - S(upper)) / S(entry)
"""

import numpy as np

from bayesalt.common.types import Array
from bayesalt.engine.terms import Sum
from bayesalt.model.formulas import Kind
from bayesalt.model.histories import Histories, Timeline
from bayesalt.model.layout import Layout, kinds_of
from bayesalt.model.part import Part
from bayesalt.model.samples import UNKNOWN_CAUSE, Samples
from bayesalt.model.spec import ModelSpec
from bayesalt.responses.lives.competing import add_competing

_WORTH_A_FORMULA = 5  # rows saved in each resample


def add_alone(layout: Layout, part: int, samples: Samples, weight: Array | float = 1.0) -> None:
    """Add rows as one way of failing sees them, with no other beside it. Failures by another are survivors."""
    lower, upper, kind = samples.lower, samples.upper, kinds_of(samples.lower, samples.upper)
    if len(layout.timeline.model.parts) > 1:
        others = (samples.cause != part) & (samples.cause != UNKNOWN_CAUSE)
        kind[others], weight = Kind.SURVIVOR, weight * ~(others & (lower == 0))
    layout.add(part, kind, weight, lower, upper if (kind >= Kind.INTERVAL).any() else None)


def _withdrawals(samples: Samples) -> dict[int, int]:
    """Map each row that is of survivors in all samples to the single failure at which they are always taken off."""
    lower, upper, entry, count, history = samples
    failures = {(lower[0, row], history[0, row]): row for row in np.flatnonzero(lower[0] == upper[0])}
    survivors = {(lower[0, row], history[0, row]): row for row in np.flatnonzero(np.isinf(upper[0]))}
    pairs = [(int(survivors[key]), int(failures[key])) for key in survivors.keys() & failures.keys()]
    if not pairs or entry.any():
        return {}
    off, failure = np.transpose(pairs)
    together = (lower[:, off] == lower[:, failure]) & (history[:, off] == history[:, failure]) & np.isinf(upper[:, off])
    single = (lower[:, failure] == upper[:, failure]) & (
        (count[:, failure] == 1) | (count[:, failure] + count[:, off] == 0)
    )
    return dict(pair for pair, holds in zip(pairs, (together & single).all(axis=0), strict=True) if holds)


def _lay_out_progressive(timeline: Timeline, samples: Samples, withdrawals: dict[int, int]) -> Sum:
    """Lay out each failure in one row with the survivors taken off at it, since they share their cumulative hazard."""
    kind, withdrawn = kinds_of(samples.lower, samples.upper), np.zeros(samples.count.shape)
    failures = list(withdrawals.values())
    kind[:, failures], withdrawn[:, failures] = Kind.WITHDRAWAL, samples.count[:, list(withdrawals)]
    if not timeline.model.parts[0].family.defines("log_density"):
        kind[kind == Kind.EXACT] = Kind.WITHDRAWAL  # of none: the hazard is at hand, and one formula is quicker
    kept = np.delete(np.arange(kind.shape[1]), list(withdrawals))
    layout = Layout(timeline, samples.history[:, kept], samples.count[:, kept])
    ends = samples.lower[:, kept], samples.upper[:, kept]
    layout.add(timeline.parts[0], kind[:, kept], 1.0, *ends, withdrawn=withdrawn[:, kept])
    return layout.finish()


def lay_out_lives(timeline: Timeline, samples: Samples) -> Sum:
    """Lay out lives. Late entry takes off a survivor at the entry time."""
    plain = timeline.exposure == "constant" and len(timeline.model.parts) == 1 and not timeline.model.spec.lot
    if plain and len(samples.count) > 1 and len(withdrawals := _withdrawals(samples)) >= _WORTH_A_FORMULA:
        return _lay_out_progressive(timeline, samples, withdrawals)
    layout = Layout(timeline, samples.history, samples.count)
    if len(timeline.parts) == 1:
        add_alone(layout, timeline.parts[0], samples)
    else:
        add_competing(layout, samples)
    for part in timeline.parts if samples.entry.any() else ():
        layout.add(part, Kind.SURVIVOR, -1.0 * (samples.entry > 0), samples.entry)
    return layout.finish()


def life_parts(spec: ModelSpec, histories: Histories, samples: Samples) -> list[Part]:
    """Scale a model to where one sample's failures lie, each mode to its own."""
    stress, owner = histories.tested()
    lower, upper, _, count, history = (field[0] for field in samples)
    time = np.where(np.isfinite(upper), lower / 2 + upper / 2, lower)
    parts = []
    for number, part in enumerate(spec.parts):
        failures = samples.failures[0]
        if spec.modes:
            failures = failures * ((samples.cause[0] == number) + (samples.cause[0] == UNKNOWN_CAUSE) / len(spec.modes))
        weights = failures + 1e-9 * count / count.sum()
        share = np.bincount(history, weights, histories.count)[owner] / np.bincount(owner)[owner]
        log_time = float(weights @ np.log(time) / weights.sum())
        parts.append(Part.scaled(part, stress, share, log_time, max(failures.sum(), 1) / count.sum()))
    return parts
