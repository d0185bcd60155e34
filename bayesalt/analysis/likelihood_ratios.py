"""Test a model against wider ones: a shape for each stress, and a scale for each."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bayesalt.analysis.analysis import Analysis
from bayesalt.common.errors import Unavailable
from bayesalt.common.types import Array
from bayesalt.inference.diagnosis import has_ceiling
from bayesalt.inference.mle import fit_mle, refit
from bayesalt.model.dataset import scaled_to
from bayesalt.model.histories import Histories
from bayesalt.model.likelihood import Likelihood, Samples
from bayesalt.model.relations import Term
from bayesalt.model.spec import ModelSpec

_MOST_LEVELS = 40
_FAILURES_FOR_A_SHAPE = 3
_RESAMPLES = 400
# Chi-square rejects too often with few failures. Simulation corrects it wherever that could change the verdict.
_WORTH_CORRECTING = 0.1
_MOST_SIMULATED_ROWS = 1_000

# For each sample of a batch: twice the gain in log-likelihood, and its degrees of freedom.
Statistic = Callable[[Samples], tuple[Array, Array]]


@dataclass(frozen=True)
class Ratio:
    """A likelihood-ratio test."""

    statistic: float
    degrees: int
    p_value: float


def cannot_tell(reason: str) -> Unavailable:
    """Build the error by which a check says that it has too little to go on."""
    return Unavailable("not_checked", reason)


def _heights(spec: ModelSpec, histories: Histories, samples: Samples) -> tuple[Array, Array]:
    """Give each sample's highest log-likelihood, NaN if it has no ceiling, and whether that describes life."""
    pooled = Samples(*(field.reshape(1, -1) for field in samples))
    likelihood = Likelihood(scaled_to(spec, histories, pooled.rows(pooled.count[0] > 0)), samples)
    if len(samples.count) == 1:
        mle = fit_mle(likelihood)
        return np.array([mle.loglik if mle.bounded else np.nan]), np.array([mle.describes_life])
    fits = refit(likelihood, np.zeros(likelihood.size))
    return np.where(fits.usable | has_ceiling(likelihood, fits.optima), fits.optima.value, np.nan), fits.usable


def _plain_spec(analysis: Analysis, levels: tuple[str, ...] = ()) -> ModelSpec:
    """Give the same family with a scale for each level of the stress "level", keeping shapes that the user fixed."""
    model = analysis.model
    own, theta = model.parameters_at(np.zeros(model.slopes + 1)), model.theta(analysis.mle.point[None])
    fixed = {name: own[name].natural(theta).item() for name in model.spec.family.shapes if model.is_fixed(own[name])}
    terms = (Term("level", "factor", levels=levels),) if levels else ()
    return ModelSpec(model.spec.family, terms, model.spec.exposure, fixed)


def _by_level(analysis: Analysis) -> tuple[ModelSpec, Histories]:
    """Give the model with a scale for each tested condition or step, and the test's histories in those terms."""
    histories = analysis.timeline.histories
    if not histories.profiles:
        names = [np.arange(histories.count).astype(str).astype(object)]
        relabelled = Histories({"level": names[0]}, histories.count)
    elif analysis.timeline.panels.ramp.any():
        raise cannot_tell("A ramp has no levels to compare.")
    else:
        names = [np.array([*map(str, zip(*p.start.values(), strict=True))], object) for p in histories.profiles]
        pairs = zip(histories.profiles, names, strict=True)
        relabelled = Histories.of([replace(p, start={"level": own}, end={"level": own}) for p, own in pairs])
    if len(levels := tuple(dict.fromkeys(np.concatenate(names)))) > _MOST_LEVELS:
        raise cannot_tell(f"There are over {_MOST_LEVELS} different stresses, too many to fit one by one.")
    return _plain_spec(analysis, levels), relabelled


def _tested(analysis: Analysis, statistic: Statistic, too_little: str) -> Ratio:
    """Refer a statistic to chi-square, divided by Bartlett's factor as resamples show it."""
    from scipy.special import chdtrc

    observed, degrees = (float(part[0]) for part in statistic(analysis.likelihood.samples))
    if not (degrees >= 1 and np.isfinite(observed)):
        raise cannot_tell(too_little)
    observed, factor = max(observed, 0.0), 1.0
    if chdtrc(degrees, observed) < _WORTH_CORRECTING and analysis.simulated_rows <= _MOST_SIMULATED_ROWS:
        resampler = replace(analysis.resampler, count=_RESAMPLES, seed=analysis.options.seed_for("checks"))
        batches = resampler.batches(analysis.likelihood, analysis.mle.point)
        values, counts = np.concatenate([statistic(batch.samples) for batch in batches], axis=1)
        if (kept := np.isfinite(values) & (counts >= 1)).any():
            factor = max(1.0, values[kept].clip(0).sum() / counts[kept].sum())
    return Ratio(observed, int(degrees), float(chdtrc(degrees, observed / factor)))


def shape_ratio(analysis: Analysis) -> Ratio:
    """Test one shape for all stresses against a shape for each that has enough failures."""
    model, groups = analysis.model, analysis.timeline.histories.count
    if not (shapes := sum(place > model.slopes for place in model.free)):
        raise cannot_tell("The model has no free shape.")
    if analysis.timeline.exposure != "constant" or not 1 < groups <= _MOST_LEVELS:
        raise cannot_tell("It needs a few groups, each at a constant stress.")

    def statistic(samples: Samples) -> tuple[Array, Array]:
        apart, shown = np.zeros(len(samples.count)), np.zeros((len(samples.count), groups), bool)
        for group in range(groups):
            rows = samples.rows(samples.history[0] == group)
            if (enough := rows.failures.sum(axis=1) >= _FAILURES_FOR_A_SHAPE).any():
                alone = replace(rows, history=0 * rows.history)
                height, usable = _heights(_plain_spec(analysis), Histories({}, 1), alone)
                shown[:, group] = enough & usable
                apart += np.where(shown[:, group], height, 0)
        degrees = (shown.sum(axis=1) - 1) * shapes
        if not (degrees > 0).any():
            return apart, degrees
        kept = replace(samples, count=samples.count * shown[:, samples.history[0]])
        return 2 * (apart - _heights(*_by_level(analysis), kept)[0]), degrees

    too_little = f"Fewer than two stresses have the {_FAILURES_FOR_A_SHAPE} failures that it takes to show a shape."
    return _tested(analysis, statistic, too_little)


def relation_ratio(analysis: Analysis) -> Ratio:
    """Test the life-stress relation against a separate scale at each level."""
    model, observed = analysis.model, analysis.likelihood.samples
    if not model.slopes:
        raise cannot_tell("The model has no stress.")
    spec, histories = _by_level(analysis)
    levels = len(spec.terms[0].levels) if histories.profiles else len(np.unique(observed.history[observed.count > 0]))
    if (degrees := levels - sum(place <= model.slopes for place in model.free)) < 1:
        raise cannot_tell("The relation has a coefficient for every level, so it cannot miss; test at one more level.")

    def statistic(samples: Samples) -> tuple[Array, Array]:
        if samples is observed:
            joint = np.array([analysis.mle.loglik])
        else:
            joint = refit(Likelihood(analysis.timeline, samples), analysis.mle.point).optima.value
        return 2 * (_heights(spec, histories, samples)[0] - joint), np.full(len(joint), degrees)

    return _tested(analysis, statistic, "There are too few failures to fit each level on its own.")
