"""The life that a path implies: a family's functions on arrays, as the curves and the quantities need them.

All rest on the *score* of a scaled time, which is the normal quantile of the share that has failed by then.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesalt.common.types import Array
from bayesalt.engine.density import apply
from bayesalt.model.formulas import Kind
from bayesalt.model.kernels import Kernels, Shapes
from bayesalt.model.wear import two_effects
from bayesalt.model.wear.family import Wear
from bayesalt.model.wear.paths import PATHS, Crossing, Mean

_STEP = 1e-4  # in ln z, for the hazard rate


def _once_for_each(function: Callable[..., Array], *arguments: Array | float) -> Array:
    """Apply a slow function to the different rows of its arguments. Differences in other parameters repeat many."""
    shape = np.broadcast(*arguments).shape
    columns = [np.broadcast_to(own, shape).ravel() for own in arguments]
    codes = np.zeros(len(columns[0]), np.int64)
    for column in (own for own, given in zip(columns, arguments, strict=True) if np.size(given) > 1):
        codes = pd.factorize(codes * len(codes) + pd.factorize(column, use_na_sentinel=False)[0])[0]
    first = np.empty(codes.max(initial=-1) + 1, np.int64)
    first[codes] = np.arange(len(codes))
    return np.asarray(function(*(column[first] for column in columns))[codes].reshape(shape))


@dataclass(frozen=True)
class WearKernels(Kernels):
    """The compiled formulas of one degradation model."""

    family: Wear

    @property
    def invertible(self) -> bool:
        return False

    @property
    def _own(self) -> int:
        """The number of the path's shapes, after which come sigma and the spreads."""
        return len(PATHS[self.family.path].shapes)

    def start(self, shapes: Shapes) -> Any:
        """Pick the start, as a y."""
        return shapes[self.family.shapes.index("start")]

    def mean(self, log_z: Array | float, shapes: Shapes) -> Array:
        """Give the mean of y."""
        return apply(Mean(self.family.path, self.family.sign), 0.0, *shapes[: self._own], 0.0, log_z, 0.0)

    def crossing(self, shapes: Shapes, error: Array | float = 0.0) -> Array:
        """Give the ln z at which the mean comes within ``error`` of the limit."""
        level = self.family.level(self.start(shapes)) - self.family.sign * error
        return apply(Crossing(self.family.path, self.family.sign), 0.0, *shapes[: self._own], 0.0, level, 0.0)

    def _paired(self, solve: Callable[..., Array], at: Array | float, shapes: Shapes) -> Array:
        def of_rows(at: Array, *kept: Array) -> Array:
            own, family = kept[: self._own], self.family
            distance = family.sign * (family.level(self.start(own)) - self.start(own))
            # A start past the limit fails at once, and an amplitude short of it never.
            if of_start := family.shapes[0] == "start":
                room = np.full(len(at), np.inf) if family.relative else distance
            else:
                room = own[0] - np.log(np.maximum(distance, 0))

            def log_age(rows: Array, moves: Array) -> Array:
                return self.crossing([own[0][rows, None] + moves, *(shape[rows, None] for shape in own[1:])])

            side = family.sign if of_start else -1
            units = two_effects.Units(log_age, room, side, of_start, np.exp(kept[-3]), np.exp(kept[-2]), kept[-1])
            return two_effects.in_batches(solve, units, at)

        return _once_for_each(of_rows, at, *shapes[: self._own], *shapes[-3:])

    def score(self, log_z: Array | float, shapes: Shapes) -> Array:
        """Give the score at scaled times."""
        family = self.family
        with np.errstate(all="ignore"):
            if not family.unit:
                beyond = family.sign * (self.mean(log_z, shapes) - family.level(self.start(shapes)))
                return np.asarray(beyond * np.exp(-shapes[-1]))
            if not family.paired:
                return np.asarray((log_z - self.crossing(shapes)) * np.exp(-shapes[-1]))
            return self._paired(two_effects.score_at, log_z, shapes)

    def log_quantile(self, hazard: Array | float, shapes: Shapes) -> Array:
        from scipy.special import ndtri_exp

        with np.errstate(all="ignore"):
            score = -ndtri_exp(-np.asarray(hazard))
            if not self.family.unit:
                found = self.crossing(shapes, -np.nan_to_num(score, nan=np.nan) * np.exp(shapes[-1]))
            elif not self.family.paired:
                found = self.crossing(shapes) + score * np.exp(shapes[-1])
            else:
                found = self._paired(two_effects.log_age_at, np.clip(score, -37, 37), shapes)
        return np.where(np.isinf(score), score, found)

    def value(self, kind: Kind, log_scale: Array | float, shapes: Shapes, log_time: Array | float) -> Array:
        from scipy.special import log_ndtr

        log_z = np.asarray(log_time) - log_scale
        if kind == Kind.RATE:
            return np.broadcast_to(np.exp(-log_scale), log_z.shape)
        if kind == Kind.SURVIVOR:
            return np.asarray(log_ndtr(-self.score(log_z, shapes)))
        assert kind == Kind.HAZARD
        earlier, later = (self.cumulative_hazard(log_z + step, shapes) for step in (-_STEP, _STEP))
        return np.asarray((later - earlier) / (2 * _STEP) * np.exp(-log_time))
