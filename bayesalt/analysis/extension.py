"""What a longer test would bring. Each *future* is the whole test as it might end, simulated from the posterior.

A future's posterior is today's draws, each weighted by its likelihood of what that future adds. Its verdict is by the
kind of method that is quoted today.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayesalt.analysis.answers import BAYESIAN
from bayesalt.analysis.candidates import PLAUSIBLE_GAP
from bayesalt.analysis.methods import Analysis
from bayesalt.analysis.requirement import Demand, counterpart, posterior_weights
from bayesalt.common.thinning import thinned
from bayesalt.common.types import Array
from bayesalt.inference import exact
from bayesalt.inference.constrained import maximise_held
from bayesalt.inference.interval import normal_quantile, quantiles, tails
from bayesalt.inference.mle import RESAMPLE_TOLERANCE, refit
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.quantity import Quantity
from bayesalt.model.refusals import Refusal
from bayesalt.model.samples import Samples

if TYPE_CHECKING:
    from bayesalt.analysis.findings import Findings

_FUTURES, _FEWEST_FUTURES, _UNITS = 1000, 50, 1_000_000
_FOR_INTERVALS = 100  # the futures whose intervals are found, where no verdict needs the rest
_ROW_EVALUATIONS = 60_000_000  # for all the weights; an effect's integral counts as fifteen
_DRAWS_FOR_ONE = 1.5  # about so many of a chain are worth an independent draw
_FEWEST_DRAWS, _POINTS_AT_ONCE = 400, 200_000


@dataclass(frozen=True)
class Extension:
    """What a further ``time`` would bring.

    Attributes
    ----------
    failures : array (futures, histories)
        The further failures under each stress history.
    intervals : list
        Each quantity, with the medians over the futures of its posterior bounds.
    shown : float
        The chance that the requirement is then shown by ``method``; NaN with no requirement.
    shown_range : tuple
        The same chance if the futures that are too near the requirement for the draws to call all fail, or all pass.
    """

    time: float
    failures: Array
    intervals: list[tuple[Quantity, float, float]]
    shown: float
    shown_range: tuple[float, float]
    method: str


def _stacked(batches: list[Samples]) -> Samples:
    """Make one batch of several. The narrower ones repeat their last row as padding."""
    width, padded = max(batch.count.shape[1] for batch in batches), []
    for batch in batches:
        wide = batch.rows(np.minimum(np.arange(width), batch.count.shape[1] - 1))
        wide.count[:, batch.count.shape[1] :] = 0
        padded.append(wide.fields)
    return Samples(*map(np.concatenate, zip(*padded, strict=True)))


def _futures(findings: Findings, weights: dict[Analysis, float], time: float) -> Samples:
    rng, survivors = findings.analysis.options.rng(f"extension by {float(time)}"), findings.dataset.samples.count.sum()
    count = int(np.clip(_UNITS // survivors, _FEWEST_FUTURES, _FUTURES))
    batches = [
        analysis.model.spec.response.continued(analysis, rng.choice(len(analysis.draws()), share), time, rng)
        for analysis, share in zip(weights, rng.multinomial(count, [*weights.values()]), strict=True)
        if share
    ]
    order = rng.permutation(count)  # so that the first few are a fair sample of the models
    return Samples(*(field[order] for field in _stacked(batches).fields))


class _Reweighted:
    """The posterior of each of the first ``count`` futures, as weights on some of each model's draws."""

    def __init__(self, findings: Findings, weights: dict[Analysis, float], futures: Samples, count: int) -> None:
        cost = count * futures.count.shape[1] * (15 if findings.analysis.model.spec.effects else 1)
        self.findings, self.kept, logs = findings, dict[Analysis, Array](), []
        # With few failures many futures are the same, and each is weighed once.
        records = np.hstack([field[:count] for field in futures.fields])
        _, distinct, place = np.unique(records, axis=0, return_index=True, return_inverse=True)
        for analysis, weight in weights.items():
            most = max(int(weight * _ROW_EVALUATIONS / cost), int(weight * _FEWEST_DRAWS), 20)
            self.kept[analysis] = thinned(len(analysis.draws()), most)
            points, later = analysis.draws()[self.kept[analysis]], Likelihood(analysis.timeline, futures)
            values = [
                later.value(np.tile(points, (len(some), 1)), np.repeat(some, len(points)))
                for some in np.array_split(distinct, 1 + len(distinct) * len(points) // _POINTS_AT_ONCE)
            ]
            added = np.concatenate(values).reshape(len(distinct), -1)[place.ravel()] - analysis.likelihood.value(points)
            logs.append(np.nan_to_num(added, nan=-np.inf, posinf=-np.inf) + np.log(weight / len(points)))
        log_weights = np.concatenate(logs, axis=1)
        self.weights = np.exp(log_weights - np.logaddexp.reduce(log_weights, axis=1, keepdims=True))

    def _values(self, quantity: Quantity) -> Array:
        twins = {analysis: counterpart(self.findings, quantity, analysis) for analysis in self.kept}
        return np.concatenate([it.natural(analysis.drawn(it)[self.kept[analysis]]) for analysis, it in twins.items()])

    def typical_bounds(self, quantity: Quantity, level: float) -> tuple[Quantity, float, float]:
        values = self._values(quantity)
        lower, upper = np.median([quantiles(values, tails(level), it) for it in self.weights[:_FOR_INTERVALS]], axis=0)
        return quantity, float(lower), float(upper)

    def shows(self, demand: Demand, level: float) -> Array:
        """Mark the futures that show a demand: beyond the noise of the draws, as they stand, and within that noise."""
        chances = self.weights @ (self._values(demand.quantity) >= demand.required)
        noise = np.sqrt(level * (1 - level) * _DRAWS_FOR_ONE * (self.weights**2).sum(axis=1))
        return np.array([chances + errors * noise >= level for errors in (-2, 0, 2)])


def _shown_by_profiles(findings: Findings, futures: Samples, demands: list[Demand], level: float) -> Array:
    """Mark the futures in which each candidate that is still plausible rejects every demand's least value."""
    analyses = [each.analysis for each in findings.ensemble.plausible] if findings.ensemble else [findings.analysis]
    aic, shown = [], []
    for analysis in analyses:
        batch, start = Likelihood(analysis.timeline, futures), np.median(analysis.draws("laplace"), axis=0)
        free, holds = refit(batch, start).optima, np.ones(len(futures.count), bool)
        for demand in demands:
            quantity = counterpart(findings, demand.quantity, analysis)
            targets = np.full(len(holds), quantity.working(np.array(demand.required)))
            held = maximise_held(batch, quantity, targets, np.tile(start, (len(holds), 1)), None, RESAMPLE_TOLERANCE)
            with np.errstate(invalid="ignore"):
                root = np.sign(quantity.gap(free.point, targets)) * np.sqrt(2 * np.maximum(free.value - held.value, 0))
            holds &= np.isfinite(held.value) & (root >= normal_quantile(2 * level - 1))
        aic.append(2 * (batch.size - free.value))
        shown.append(holds)
    return np.asarray((np.array(shown) | (np.array(aic) > np.min(aic, axis=0) + PLAUSIBLE_GAP)).all(axis=0))


def _shown_exactly(findings: Findings, futures: Samples, demands: list[Demand], level: float) -> Array:
    likelihood = findings.analysis.likelihood
    tests = [exact.shows(likelihood, futures, it.quantity, it.required, level) for it in demands]
    if (applies := exact.applies_to(likelihood.model, futures)).all():
        return np.asarray(np.all(tests, axis=0))
    return np.where(applies, np.all(tests, axis=0), _shown_by_profiles(findings, futures, demands, level))


def extension_of(findings: Findings, time: float) -> Extension:
    """Simulate the survivors' further time. It raises `Unavailable` if there is no posterior to simulate from."""
    answers = [
        answer for answer in findings.life if answer.quantity.kind in ("quantile", "reliability", "mean", "rate")
    ]
    if any(answer.quantity.lot is not None for answer in answers):
        raise Refusal.EXTENDED_LOT.error()
    weights, request, observed = posterior_weights(findings), findings.request, findings.dataset.samples
    futures, demands = _futures(findings, weights, time), findings.requirement.demands if findings.requirement else []
    quoted = {demand.method for demand in demands}
    method = "posterior" if quoted & {*BAYESIAN} else "exact" if quoted == {"exact"} else "profile"
    count = len(futures.count) if method == "posterior" else min(len(futures.count), _FOR_INTERVALS)
    reweighted, shown = _Reweighted(findings, weights, futures, count), np.array([np.nan])
    if method == "posterior":
        shown = np.all([reweighted.shows(demand, request.level) for demand in demands], axis=0)
    elif demands:
        shown = (_shown_exactly if method == "exact" else _shown_by_profiles)(findings, futures, demands, request.level)

    def by_history(samples: Samples) -> Array:
        histories = findings.dataset.timeline.histories.count
        return np.array([np.bincount(*pair, histories) for pair in zip(samples.history, samples.failures, strict=True)])

    intervals = [reweighted.typical_bounds(answer.quantity, request.two_sided_level) for answer in answers]
    least, chance, most = np.broadcast_to(shown.mean(axis=-1), 3).tolist()
    return Extension(time, by_history(futures) - by_history(observed), intervals, chance, (least, most), method)
