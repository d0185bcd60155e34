"""Test a model against wider ones: shapes that follow stress, a scale for each level, and a susceptible share.

LR = 2 (l(wider) - l(fitted)) / Bartlett's factor ~ χ²
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bayesalt.analysis.methods import Analysis
from bayesalt.analysis.verdicts import Ratio, cannot_tell
from bayesalt.common.types import Array
from bayesalt.distributions.susceptible import Susceptible
from bayesalt.inference.diagnosis import has_ceiling
from bayesalt.inference.mle import fit_mle, refit
from bayesalt.inference.starts import has_ridges, is_wrapped, only_interior, shape_places
from bayesalt.model.curves import hazard_by
from bayesalt.model.dataset import scaled_to
from bayesalt.model.effects import LOT
from bayesalt.model.histories import Histories
from bayesalt.model.life_model import LifeModel
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.lookup import stated_parameters
from bayesalt.model.parameters import Role
from bayesalt.model.relations import Term
from bayesalt.model.samples import Samples
from bayesalt.model.spec import ModelSpec
from bayesalt.model.widening import with_shapes_following

_LEVEL = "\0level"  # a name that no header has
_MOST_LEVELS = 40
_FAILURES_FOR_A_SHAPE = 3
_RESAMPLES = 800
# Chi-square rejects too often with few failures. Simulation corrects it wherever that could change the verdict.
_WORTH_CORRECTING = 0.1
_MOST_SIMULATED_ROWS = 1_000
_QUIET_FAILURES = 1.0  # standard deviations beyond the one failure that each stress is expected to be waiting for

# For each sample of a batch: twice the gain in log-likelihood, and its degrees of freedom.
Statistic = Callable[[Samples], tuple[Array, Array]]


def _logliks(spec: ModelSpec, histories: Histories, samples: Samples) -> tuple[Array, Array]:
    """Give each sample's highest log-likelihood, NaN if it has no ceiling, and whether that describes life."""
    pooled = Samples(*(field.reshape(1, -1) for field in samples.fields))
    likelihood = Likelihood(scaled_to(spec, histories, pooled.rows(pooled.count[0] > 0)), samples)
    if len(samples.count) == 1:
        mle = fit_mle(likelihood)
        return np.array([mle.loglik if mle.bounded else np.nan]), np.array([mle.describes_life])
    fits = refit(likelihood, np.zeros(likelihood.size))
    return np.where(fits.usable | has_ceiling(likelihood, fits.optima), fits.optima.value, np.nan), fits.usable


def _fixed_shapes(model: LifeModel) -> dict[str, float]:
    """Keep what the user fixed of the shapes, for a model whose scale is another."""
    scales = [entry.role in (Role.INTERCEPT, Role.SLOPE) for entry in model.entries]
    as_stated = {
        p.label: model.spec.fix[name]
        for p, name in stated_parameters(model, model.spec.fix)
        if not p.weights[scales].any()
    }
    theta = model.theta(np.zeros((1, len(model.free))))
    shapes = [p for part in range(len(model.parts)) for p in model.parameters_at(None, part).values()]
    shapes += [model.lot_sd] if model.spec.lot else []
    steady = {p.label: p.natural(theta).item() for p in shapes if not p.weights[scales].any() and model.is_fixed(p)}
    return as_stated if any(part.varying for part in model.parts) else steady


def _with_scale(model: LifeModel, *terms: Term) -> ModelSpec:
    """Give the same model with other terms in its scale."""
    spec = model.spec.each_part(lambda part: replace(part, terms=terms, products=(), symbols={}, at_use={}))
    return replace(spec, fix=_fixed_shapes(model))


def _by_level(analysis: Analysis) -> tuple[ModelSpec, Histories]:
    """Give the model with a scale for each tested condition or step, and the test's histories in those terms."""
    histories = analysis.timeline.histories
    if not histories.profiles:
        names = [np.arange(histories.count).astype(str).astype(object)]
        relabelled = replace(histories, constant={**histories.constant, _LEVEL: names[0]})
    elif analysis.timeline.panels.ramp.any():
        raise cannot_tell("A ramp has no levels to compare.")
    else:
        names = [np.array([*map(str, zip(*p.start.values(), strict=True))], object) for p in histories.profiles]
        pairs = zip(histories.profiles, names, strict=True)
        relabelled = Histories.of(
            [replace(p, start={**p.start, _LEVEL: levels}, end={**p.end, _LEVEL: levels}) for p, levels in pairs]
        )
    if len(levels := tuple(dict.fromkeys(np.concatenate(names)))) > _MOST_LEVELS:
        raise cannot_tell(f"There are over {_MOST_LEVELS} different stresses, too many to fit one by one.")
    return _with_scale(analysis.model, Term(_LEVEL, "factor", levels=levels)), relabelled


def _against(analysis: Analysis, wider: ModelSpec, histories: Histories, degrees: int) -> Statistic:
    """Give the statistic of the fitted model against a wider one."""

    def statistic(samples: Samples) -> tuple[Array, Array]:
        if samples is analysis.likelihood.samples:
            narrow = np.array([analysis.mle.loglik])
        else:
            narrow = refit(Likelihood(analysis.timeline, samples), analysis.mle.point).optima.value
        return 2 * (_logliks(wider, histories, samples)[0] - narrow), np.full(len(narrow), degrees)

    return statistic


def _tested(analysis: Analysis, statistic: Statistic, too_little: str) -> Ratio:
    """Refer a statistic to chi-square, divided by Bartlett's factor as resamples show it."""
    from scipy.special import chdtrc

    observed, degrees = (float(part[0]) for part in statistic(analysis.likelihood.samples))
    if not (degrees >= 1 and np.isfinite(observed)):
        raise cannot_tell(too_little)
    observed, factor = max(observed, 0.0), 1.0
    simulable = analysis.simulated_rows <= _MOST_SIMULATED_ROWS and not is_wrapped(analysis.model)
    if simulable and chdtrc(degrees, observed) < _WORTH_CORRECTING:
        # The seed is fixed, so that the same data always get the same verdict.
        count = int(np.clip(40 * _RESAMPLES // analysis.simulated_rows, 200, _RESAMPLES))
        resampler = replace(analysis.resampler, count=count, seed=np.random.SeedSequence(0))
        batches = resampler.batches(analysis.likelihood, analysis.mle.point)
        values, counts = np.concatenate([statistic(batch.samples) for batch in batches], axis=1)
        if (kept := np.isfinite(values) & (counts >= 1)).any():
            factor = max(1.0, values[kept].clip(0).sum() / counts[kept].sum())
    return Ratio(observed, int(degrees), float(chdtrc(degrees, observed / factor)))


def shape_ratio(analysis: Analysis) -> Ratio:
    """Test one shape for all stresses against a shape for each that has enough failures."""
    model, groups = analysis.model, analysis.timeline.histories.count
    if not (shapes := len(shape_places(model))):
        raise cannot_tell("The model has no free shape.")
    if not model.spec.only_scales_time or is_wrapped(model) or model.spec.lot:
        raise cannot_tell("The model is too wide to fit at each stress alone.")
    if analysis.timeline.exposure != "constant" or not 1 < groups <= _MOST_LEVELS:
        raise cannot_tell("It needs a few groups, each at a constant stress.")

    def statistic(samples: Samples) -> tuple[Array, Array]:
        apart, shown = np.zeros(len(samples.count)), np.zeros((len(samples.count), groups), bool)
        for group in range(groups):
            rows = samples.rows(samples.history[0] == group)
            if (enough := rows.failures.sum(axis=1) >= _FAILURES_FOR_A_SHAPE).any():
                alone = replace(rows, history=0 * rows.history)
                loglik, usable = _logliks(_with_scale(model), Histories({}, 1), alone)
                shown[:, group] = enough & usable
                apart += np.where(shown[:, group], loglik, 0)
        degrees = (shown.sum(axis=1) - 1) * shapes
        if not (degrees > 0).any():
            return apart, degrees
        kept = replace(samples, count=samples.count * shown[:, samples.history[0]])
        return 2 * (apart - _logliks(*_by_level(analysis), kept)[0]), degrees

    too_little = f"Fewer than two stresses have the {_FAILURES_FOR_A_SHAPE} failures that it takes to show a shape."
    return _tested(analysis, statistic, too_little)


def wider_ratio(analysis: Analysis, wider: ModelSpec, degrees: int) -> Ratio:
    """Test the fitted model against a wider one on the same stresses."""
    statistic = _against(analysis, wider, analysis.timeline.histories, degrees)
    return _tested(analysis, statistic, "There are too few failures.")


def rough_p_value(analysis: Analysis, wider: ModelSpec, degrees: int) -> float:
    """Do the same by chi-square alone, which is enough to rank the cures for a misfit."""
    from scipy.special import chdtrc

    if degrees < 1:
        return 1.0
    gain = _against(analysis, wider, analysis.timeline.histories, degrees)(analysis.likelihood.samples)[0][0]
    return float(chdtrc(degrees, max(gain, 0.0))) if np.isfinite(gain) else 1.0


def shapes_following(analysis: Analysis, terms: Sequence[Term]) -> tuple[ModelSpec, int]:
    """Give the model in which constant shapes follow some stresses, and the number of parameters that it adds."""
    model = analysis.model
    wider, pairs = with_shapes_following(model, terms)
    if not pairs or analysis.timeline.exposure != "constant" or has_ridges(model) or only_interior(model):
        raise cannot_tell("No constant shape could follow a stress here.")
    if model.full + (added := sum(len(term.names) for _, term in pairs)) > _MOST_LEVELS:
        raise cannot_tell("There are too many levels to give each a shape.")
    return wider, added


def relation_ratio(analysis: Analysis) -> Ratio:
    """Test the life-stress relation against a separate scale at each level."""
    model, observed = analysis.model, analysis.likelihood.samples
    if not any(part.terms for part in model.spec.parts):
        raise cannot_tell("The model has no stress.")
    spec, histories = _by_level(analysis)
    if histories.profiles:
        levels = len(set(histories.as_run(observed).values_of(_LEVEL)))
    else:
        levels = len(np.unique(observed.history[observed.count > 0]))
    if (degrees := levels * len(model.parts) - len(model.coordinates(Role.INTERCEPT, Role.SLOPE))) < 1:
        raise cannot_tell("The relation has a coefficient for every level, so it cannot miss; test at one more level.")
    too_little = "There are too few failures to fit each level."
    if model.spec.lot and len(model.spec.groups(LOT)) <= levels:
        too_little = "With no more lots than levels, a level that the relation misses looks like an unusual lot."
    return _tested(analysis, _against(analysis, spec, histories, degrees), too_little)


def _levels_off(analysis: Analysis) -> bool:
    """Say whether the model expects some failures after the last one seen at each stress."""
    samples, timeline = analysis.likelihood.samples, analysis.timeline
    last, theta = np.zeros(timeline.histories.count), analysis.model.theta(analysis.mle.point[None])
    np.maximum.at(last, samples.history[samples.failures > 0], samples.upper[samples.failures > 0])
    survivors = samples.rows(np.isinf(samples.upper[0]) & (last[samples.history[0]] > 0))
    if not survivors.count.size:
        return False
    since = np.maximum(last[survivors.history], survivors.entry)
    quiet = hazard_by(timeline, theta, survivors.history, survivors.lower) - hazard_by(
        timeline, theta, survivors.history, since
    )
    expected = np.bincount(survivors.history[0], (quiet.clip(0) * survivors.count)[0], len(last))
    return bool(expected.sum() > (last > 0).sum() + _QUIET_FAILURES * np.sqrt((last > 0).sum()))


def plateau_ratio(analysis: Analysis) -> Ratio | None:
    """Test that every unit can fail, against a susceptible share. Give None if failures do not seem to level off."""
    from scipy.special import chdtrc

    model = analysis.model
    if model.modes or is_wrapped(model) or not analysis.mle.describes_life or not _levels_off(analysis):
        return None
    wider = replace(model.spec, family=Susceptible(model.spec.family))
    gain = _against(analysis, wider, analysis.timeline.histories, 1)(analysis.likelihood.samples)[0][0]
    gain = float(np.nan_to_num(max(gain, 0.0)))
    return Ratio(gain, 1, float(chdtrc(1, gain)) / 2)  # the share is at its boundary if all can fail
