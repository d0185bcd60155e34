"""The life that repeated readings imply. A unit fails when its own path, without the error of reading, meets the limit.

F(t) = P(ln scale + its effect + ln z at the limit, given the effect on the first shape ≤ ln t)
"""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from bayesalt.common.types import Array, Tensor
from bayesalt.distributions.symbolic import pt
from bayesalt.model.kernels import Shapes
from bayesalt.responses.repeated.two_effects import Units, in_batches, log_age_at, log_life_graph, score_at
from bayesalt.responses.wear.life import WearKernels


def _once_for_each(function: Callable[..., Array], *arguments: Array | float) -> Array:
    """Apply a slow function to the different rows of its arguments. Differences in other parameters repeat many."""
    shape = np.broadcast(*arguments).shape
    columns = [np.broadcast_to(argument, shape).ravel() for argument in arguments]
    codes = np.zeros(len(columns[0]), np.int64)
    for column in (column for column, given in zip(columns, arguments, strict=True) if np.size(given) > 1):
        codes = pd.factorize(codes * len(codes) + pd.factorize(column, use_na_sentinel=False)[0])[0]
    first = np.empty(codes.max(initial=-1) + 1, np.int64)
    first[codes] = np.arange(len(codes))
    return np.asarray(function(*(column[first] for column in columns))[codes].reshape(shape))


class RepeatedKernels(WearKernels):
    """Its functions on arrays. With one effect, life is lognormal."""

    @property
    def least_chance(self) -> float:
        return 1e-9 if self.family.paired else 0.0  # rarer units lie beyond the quadrature's nodes

    def _paired(self, solve: Callable[..., Array], at: Array | float, shapes: Shapes) -> Array:
        def of_rows(at: Array, *kept: Array) -> Array:
            of_path, family = kept[: self.path_shapes], self.family
            distance = family.sign * (family.level(self.start(of_path)) - self.start(of_path))
            # A start past the limit fails at once, and an amplitude short of it never.
            if of_start := family.shapes[0] == "start":
                room = np.full(len(at), np.inf) if family.relative else distance
            else:
                room = of_path[0] - np.log(np.maximum(distance, 0))

            def log_age(rows: Array, moves: Array) -> Array:
                return self.crossing([of_path[0][rows, None] + moves, *(shape[rows, None] for shape in of_path[1:])])

            side = family.sign if of_start else -1
            units = Units(log_age, room, side, of_start, np.exp(kept[-3]), np.exp(kept[-2]), kept[-1])
            return in_batches(solve, units, at)

        return _once_for_each(of_rows, at, *shapes[: self.path_shapes], *shapes[-3:])

    def score(self, log_z: Array | float, shapes: Shapes) -> Array:
        with np.errstate(all="ignore"):
            if self.family.paired:
                return self._paired(score_at, log_z, shapes)
            return np.asarray((log_z - self.crossing(shapes)) * np.exp(-shapes[-1]))

    def log_age_at(self, score: Array, shapes: Shapes) -> Array:
        if self.family.paired:
            return self._paired(log_age_at, np.clip(score, -37, 37), shapes)
        return np.asarray(self.crossing(shapes) + score * np.exp(shapes[-1]))

    def log_life_graph(self, local: Sequence[Tensor], score: float) -> Tensor:
        if not self.family.paired:
            return self.crossing_graph(local) + score * pt.exp(local[-1])
        scale_sd, shape_sd, atanh_correlation = pt.exp(local[-3]), pt.exp(local[-2]), local[-1]

        def centres(x: Array) -> Tensor:
            moved = [local[0], local[1] + shape_sd * x, *local[2:]]
            return self.crossing_graph(moved) + scale_sd * pt.tanh(atanh_correlation) * x

        return log_life_graph(centres, scale_sd / pt.cosh(atanh_correlation), score)
