"""One cell of a study: a test, its true values, and what is computed on each simulated sample."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from bayesalt.analysis.answers import Request
from bayesalt.analysis.candidates import Candidate, Candidates
from bayesalt.analysis.methods import ACROSS_MODELS, AVERAGED, MULTIMODEL, Analysis
from bayesalt.analysis.multimodel import Ensemble, meaning
from bayesalt.analysis.options import Options
from bayesalt.analysis.questions import Questions
from bayesalt.common.errors import Notice, Unavailable
from bayesalt.common.types import Array
from bayesalt.distributions.fingerprints import fingerprint_of, graph_fingerprint
from bayesalt.experiment.conditional import Conditional
from bayesalt.experiment.design import Design
from bayesalt.inference.calibrated import calibrated_miss
from bayesalt.inference.importance import TRUSTED_K, Weighted, importance_sample
from bayesalt.inference.interval import Interval, from_draws
from bayesalt.inference.profile import profile_miss, signed_root
from bayesalt.model.dataset import scaled_to
from bayesalt.model.histories import Timeline
from bayesalt.model.quantity import Quantity
from bayesalt.model.spec import ModelSpec

# What is kept of each method on each sample. MISS is +1 if the lower bound is too high, -1 if the upper is too low.
ESTIMATE, LOWER, UPPER, MISS, NO_MLE, FAILURES, FIELDS = range(7)
_IMPORTANCE_DRAWS, _RESAMPLED_DRAWS = 4000, 1000


def _estimate(analysis: Analysis, quantity: Quantity) -> float:
    return (
        float(quantity.natural(quantity(analysis.mle.point[None]))[0]) if analysis.mle.determines(quantity) else np.nan
    )


def _record(interval: Interval, quantity: Quantity, truth: float) -> list[float]:
    value = quantity.natural(np.array([truth]))[0]
    return [
        interval.estimate,
        interval.lower,
        interval.upper,
        int(interval.lower > value) - int(interval.upper < value),
    ]


def _on_scale_of(quantity: Quantity, twin: Quantity, working: float) -> float:
    return float(quantity.from_twin(twin, np.array([working]))[0])


def _some_profile_reaches(ensemble: Ensemble, quantity: Quantity, truth: float, level: float) -> bool:
    """Say whether a working value lies within the outermost profile bounds, which calibration can only widen."""
    misses = set()
    for candidate, twin in ensemble.twins(quantity).items():
        with suppress(Unavailable):
            root, _ = signed_root(candidate.analysis.mle, twin, _on_scale_of(twin, quantity, truth))
            misses.add(profile_miss(root, level))
        if 0 in misses or len(misses) > 1:
            return True
    return False


@dataclass(frozen=True, eq=False)
class Cell:
    """A cell. Without ``widths`` the slowest methods only test the true value, which is several times quicker.

    With ``candidates``, each sample is fitted by those, and the methods of one model use the best by AIC.
    """

    name: str
    timeline: Timeline
    design: Design | Conditional
    theta: Array
    questions: Questions
    methods: tuple[str, ...]
    options: Options
    samples: int
    level: float = 0.95
    widths: bool = True
    nuts: bool = False
    candidates: tuple[ModelSpec, ...] = ()

    @property
    def quantities(self) -> list[Quantity]:
        """The quantities under study."""
        return self.questions.quantities(self.timeline.model)

    @property
    def truths(self) -> Array:
        """Their true working values."""
        with np.errstate(all="ignore"):
            return np.array([quantity.of_theta(self.theta[None])[0] for quantity in self.quantities])

    @property
    def fingerprints(self) -> list[str]:
        """Those of the user's own families, paths and PyMC priors, which no name describes."""
        prior = self.options.prior if isinstance(self.options.prior, Mapping) else {}
        users_code = (part.response.own_code(part.family) for part in self.timeline.model.spec.parts)
        families = [fingerprint_of(code) for code in users_code if code is not None]
        beliefs = [graph_fingerprint([belief]) for belief in prior.values() if hasattr(belief, "owner")]
        return [*filter(None, families), *beliefs]

    def only_tests(self, method: str) -> bool:
        """Say whether a method tests the true value in place of searching for its bounds."""
        return method in ("profile", "calibrated", MULTIMODEL) and not self.widths

    def fitted(self, number: int) -> Candidates:
        """Simulate one sample and fit it. Its random numbers depend on the seed, the cell and its number alone."""
        options = replace(self.options, stream=(*self.options.stream, number))
        sample = self.design.draw(self.timeline, self.theta[None], 1, options.rng("sample")).one(0)
        design = replace(self.design, observed=sample) if isinstance(self.design, Conditional) else self.design
        specs = self.candidates or [self.timeline.model.spec]
        timelines = (scaled_to(spec, self.timeline.histories.as_run(sample), sample) for spec in specs)
        return Candidates.of(Candidate(Analysis(timeline, sample, options, design)) for timeline in timelines)

    def _across(self, ensemble: Ensemble, quantity: Quantity, method: str, truth: float) -> list[float]:
        """Judge a method that answers across the candidates."""
        if self.only_tests(method) and _some_profile_reaches(ensemble, quantity, truth, self.level):
            return [_estimate(ensemble.candidates.best.analysis, quantity), np.nan, np.nan, 0]
        result = ensemble.interval(quantity, method, Request(method, self.level))
        if isinstance(result, Notice):
            raise Unavailable(result.code, result.message)
        return _record(result, quantity, truth)

    def _weighted(self, analysis: Analysis) -> Weighted | None:
        """Give importance-sampled draws, or None where NUTS must be used."""
        if {"posterior", AVERAGED} & set(self.methods) and not self.nuts:
            with suppress(Unavailable):
                analysis.require_proper()
                weighted = importance_sample(
                    analysis.posterior, analysis.map_estimate, _IMPORTANCE_DRAWS, analysis.options.rng("importance")
                )
                return weighted if weighted.pareto_k <= TRUSTED_K else None
        return None

    def _judge(
        self,
        analysis: Analysis,
        quantity: Quantity,
        method: str,
        truth: float,
        weighted: Weighted | None,
        at_truth: Callable[[], tuple[float, Array]],
    ) -> list[float]:
        if self.only_tests(method):
            root, point = at_truth()
            if method == "profile":
                miss = profile_miss(root, self.level)
            else:
                miss = calibrated_miss(analysis.mle, quantity, self.level, analysis.resampler, root, point)
            return [_estimate(analysis, quantity), np.nan, np.nan, miss]
        if method == "posterior" and weighted is not None:
            interval = from_draws(quantity, quantity(weighted.points), self.level, weights=weighted.weights)
        else:
            interval = analysis.interval(quantity, method, self.level)
        return _record(interval, quantity, truth)

    def run(self, numbers: Array) -> Array:
        """Give records shaped (samples, quantities, methods, fields), with NaN where there is no answer."""
        studied, truths = self.quantities, self.truths
        places = {meaning(quantity): place for place, quantity in enumerate(studied)}
        records = np.full((len(numbers), len(places), len(self.methods), FIELDS), np.nan)
        for record, number in zip(records, numbers, strict=True):
            candidates = self.fitted(int(number))
            analysis = candidates.best.analysis
            counts = analysis.model.spec.response.counts(analysis.model.spec, analysis.likelihood.samples)
            record[..., NO_MLE], record[..., FAILURES] = bool(analysis.mle.fault), counts.get("failures", np.nan)
            asked = {each: self.questions.quantities(each.analysis.model) for each in candidates.plausible}
            weighted, ensemble = self._weighted(analysis), Ensemble(candidates, asked)
            for each in candidates.plausible if AVERAGED in self.methods else ():
                if draws := weighted if each is candidates.best else self._weighted(each.analysis):
                    each.analysis.chains = draws.as_chains(_RESAMPLED_DRAWS, each.analysis.options.rng("resampled"))
            for quantity in (quantity for quantity in asked[candidates.best] if meaning(quantity) in places):
                place = places[meaning(quantity)]
                truth = _on_scale_of(quantity, studied[place], truths[place])
                at_truth = cache(partial(signed_root, analysis.mle, quantity, truth))  # two methods need it
                for fields, method in zip(record[place], self.methods, strict=True):
                    with suppress(Unavailable), np.errstate(over="ignore"):
                        if method in ACROSS_MODELS:
                            fields[: MISS + 1] = self._across(ensemble, quantity, method, truth)
                        else:
                            fields[: MISS + 1] = self._judge(analysis, quantity, method, truth, weighted, at_truth)
        return records
