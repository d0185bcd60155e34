"""Cut stress profiles into the panels over which exposure and hazard are integrated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesalt.common.types import Array
from bayesalt.data.profiles import Profile

_RAMP_PANELS = np.arange(8) / 8
# Further cuts towards a ramp's start: by √2, which suits a power law of 50, and then by 3, which suits a singularity.
_GRADED_CUTS = np.append(2.0 ** -np.arange(2.5, 10.5, 0.5), 2.0**-10 / 3.0 ** np.arange(1, 21))


def _ramp_cuts(nearness: float) -> Array:
    """Give the shares of a ramp at which its panels start.

    A power of stress changes fastest near stress 0, and a hazard near age 0. ``nearness`` is how far before the ramp
    that lies, in lengths of the ramp. Panels shrink towards the start until they are short beside that distance.
    """
    return np.union1d(_RAMP_PANELS, _GRADED_CUTS[nearness / 3 < _GRADED_CUTS])


@dataclass(frozen=True)
class Panels:
    """Stretches of time over which stress is constant or a short ramp, for all profiles end to end."""

    history: Array
    start: Array
    end: Array
    first: Mapping[str, Array]
    last: Mapping[str, Array]

    @classmethod
    def of(cls, profiles: Sequence[Profile], split: bool = True, aging: bool = False) -> "Panels":
        """Cut profiles into panels. With ``split``, ramps are cut finely and the last stress is held for ever."""
        pieces: list[Panels] = []
        for number, profile in enumerate(profiles):
            count = len(profile.knots) - 1
            whole = cls(np.full(count, number), profile.knots[:-1], profile.knots[1:], profile.start, profile.end)
            pieces.append(whole._split(aging) if split else whole)
            if split and not profile.repeats and np.isfinite(profile.knots[-1]):
                held = {name: values[-1:] for name, values in profile.end.items()}
                pieces.append(cls(np.array([number]), profile.knots[-1:], np.array([np.inf]), held, held))
        history, start, end = (np.concatenate([getattr(p, key) for p in pieces]) for key in ("history", "start", "end"))
        first, last = (
            {name: np.concatenate([getattr(p, key)[name] for p in pieces]) for name in profiles[0].start}
            for key in ("first", "last")
        )
        return cls(history, start, end, first, last)

    @cached_property
    def ramp(self) -> Array:
        """Mark the panels in which some stress changes."""
        return np.any([self.first[name] != self.last[name] for name in self.first], axis=0)

    def _split(self, aging: bool) -> "Panels":
        if not self.ramp.any():
            return self
        begins = [(first, self.last[name]) for name, first in self.first.items() if first.dtype != object]
        begins += [(self.start, self.end)] if aging else []
        with np.errstate(all="ignore"):
            nearness = np.fmin.reduce([np.abs(first / (last - first)) for first, last in begins])
        cuts = [_ramp_cuts(near) if ramp else np.zeros(1) for ramp, near in zip(self.ramp, nearness, strict=True)]
        index = np.repeat(np.arange(len(cuts)), [len(cut) for cut in cuts])
        begin, finish = np.concatenate(cuts), np.concatenate([np.append(cut[1:], 1.0) for cut in cuts])
        start = self.start[index] + begin * np.where(self.ramp, self.end - self.start, 0)[index]
        return Panels(
            self.history[index],
            start,
            np.append(start[1:], self.end[-1]),
            self.stress(index, begin),
            self.stress(index, finish),
        )

    def stress(self, index: Array, share: Array) -> dict[str, Array]:
        """Give the stresses at a share of the way through panels."""
        return {
            name: first[index] if first.dtype == object else first[index] + share * (self.last[name] - first)[index]
            for name, first in self.first.items()
        }
