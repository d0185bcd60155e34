"""The tail of the signed root's distribution, from resamples whose truth is known.

    r = sign(estimate - truth) sqrt(2 (l(MLE) - max l with the quantity at its truth))

Only one tail is read, so the roots far from it need not be exact. Any point that meets the constraint bounds a root
from above, and the maximum is sought only where that bound reaches the tail. A later round replays the same random
numbers at a nearby truth, and refits the resamples whose roots were highest. If the last of those come near the tail,
it refits them all.
"""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from bayesalt.common.types import Array
from bayesalt.engine.density import solve_definite
from bayesalt.inference.bootstrap import Resampler
from bayesalt.inference.constrained import maximise_held, value_held
from bayesalt.inference.diagnosis import has_ceiling
from bayesalt.inference.interval import normal_quantile
from bayesalt.inference.mle import RESAMPLE_TOLERANCE, Mle, refit
from bayesalt.inference.newton import Optima
from bayesalt.inference.starts import has_ridges, only_interior, shape_places
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.quantity import Quantity

_PLENTY = 0.25  # of the resamples
_DEPTH = 1.0  # how far short of the critical value a ranking is followed, in standard deviations
_FEWEST_RANKED = 20


def _sizes(free: Array, held: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return np.asarray(np.sqrt(2 * np.maximum(free - held, 0)))


@dataclass(frozen=True, eq=False)
class _Batch:
    """Resamples drawn at ``point``, each with its own true point, and the tail that is read."""

    likelihood: Likelihood
    quantity: Quantity
    point: Array
    points: Array
    sign: float
    level: float
    has_mle: bool

    @cached_property
    def truths(self) -> Array:
        """The quantity's true value in each resample."""
        distinct = self.points if np.ptp(self.points, axis=0).any() else self.points[:1]
        return np.broadcast_to(self.quantity(distinct), len(self.points))

    @cached_property
    def ranked(self) -> int:
        """How many of the highest roots to find first; or 0 where there may be several peaks, or ties."""
        model, size = self.likelihood.model, len(self.points)
        count = round(size * NormalDist().cdf(_DEPTH - normal_quantile(self.level)))
        is_regular = self.has_mle and not has_ridges(model) and not only_interior(model)
        return count if is_regular and _FEWEST_RANKED <= count <= size / 2 else 0

    def _exact_sizes(self, samples: Array, free: Optima) -> Array:
        model, start = self.likelihood.model, self.points[samples]
        if has_ridges(model):
            start[:, shape_places(model)] = np.clip(free.point[:, shape_places(model)], -9, 7)
        held = maximise_held(self.likelihood, self.quantity, self.truths[samples], start, samples, RESAMPLE_TOLERANCE)
        if has_ridges(model):  # the generating point meets the constraint too, so the maximum is no lower
            return _sizes(free.value, np.maximum(held.value, self.likelihood.value(self.points[samples], samples)))
        return _sizes(free.value, held.value)

    def _ceilings(self, samples: Array, free: Optima, gaps: Array) -> Array:
        """Bound the roots' sizes from above, by the point that each normal approximation takes for the maximum."""
        gradient = self.quantity.gap_jet(self.points[:1], self.truths[:1]).gradient[0]
        with np.errstate(all="ignore"):
            along = solve_definite(-free.hessian, np.tile(gradient, (len(samples), 1)))
            start = free.point - along * (gaps / (along @ gradient))[:, None]
        start = np.where(np.isfinite(start).all(axis=1, keepdims=True), start, self.points[samples])
        return _sizes(free.value, value_held(self.likelihood, self.quantity, self.truths[samples], start, samples))

    def _tail_sizes(self, samples: Array, free: Optima, gaps: Array) -> Array:
        """Give sizes that are exact throughout twice the tail, and too high below it."""
        sizes = self._ceilings(samples, free, gaps)
        highest, rest = np.split(np.argsort(-sizes), [self.ranked])
        sizes[highest] = self._exact_sizes(samples[highest], free[highest])
        ordered = np.sort(np.nan_to_num(sizes[highest], posinf=0.0))
        edge = ordered[-min(len(ordered), round((1 - self.level) * len(self.points)))]
        if len(rest := rest[sizes[rest] > edge]):
            sizes[rest] = self._exact_sizes(samples[rest], free[rest])
        return sizes

    def roots(self, chosen: Array) -> Array:
        """Refit some resamples. A root is NaN if its likelihood has no ceiling."""
        roots, free = np.full(len(chosen), np.nan), refit(self.likelihood, self.point, chosen)
        kept = np.flatnonzero(free.usable | has_ceiling(self.likelihood, free.optima, chosen))
        if not len(kept):
            return roots
        gaps = np.zeros(len(chosen))
        gaps[kept] = self.quantity.gap(free.optima.point[kept], self.truths[chosen[kept]])
        side = np.sign(gaps)
        plenty = np.sum(side == self.sign) > max(_PLENTY, 2 * (1 - self.level)) * len(kept)
        if plenty:
            roots[side == -self.sign] = 0.0
            kept = kept[side[kept] != -self.sign]
        if plenty and len(kept) > self.ranked > 0:
            roots[kept] = side[kept] * self._tail_sizes(chosen[kept], free.optima[kept], gaps[kept])
        else:
            roots[kept] = side[kept] * self._exact_sizes(chosen[kept], free.optima[kept])
        return np.where(np.isfinite(roots), roots, np.nan)

    def roots_after(self, earlier: Array | None) -> Array:
        """Give all the roots; or after an earlier round, those that may lie in the tail, and 0 for the rest."""
        if earlier is None or not self.ranked or np.isnan(earlier).any():
            return self.roots(np.arange(len(self.points)))
        highest, rest = np.split(np.argsort(-self.sign * earlier), [self.ranked])
        roots = np.zeros(len(self.points))
        roots[highest] = self.roots(highest)
        outwards = self.sign * roots
        # This is the edge of twice the tail. It is NaN, and so fails the test, if any resample was lost.
        if not outwards[highest[-self.ranked // 4 :]].max() < np.quantile(outwards, self.level):
            roots[rest] = self.roots(rest)
        return roots


def simulated_roots(
    mle: Mle,
    quantity: Quantity,
    point: Array,
    resampler: Resampler,
    sign: float,
    level: float,
    earlier: Array | None = None,
) -> Array:
    """Give the signed root of each resample drawn at a point, or NaN if its likelihood has no ceiling.

    Only those in the tail of one ``sign`` are exact. ``earlier`` has that tail's roots at a nearby point.
    """
    roots, done = [], 0
    for whole, points in resampler.with_truths(mle.likelihood, point):
        likelihood = whole.of_mode(quantity.sole_mode, point)
        batch = _Batch(likelihood, quantity, point, points, sign, level, mle.describes_life)
        roots.append(batch.roots_after(None if earlier is None else earlier[done : done + len(points)]))
        done += len(points)
    return np.concatenate(roots)
