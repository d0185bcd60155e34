"""Model checks, each with a plain verdict."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bayesalt.analysis.analysis import Analysis
from bayesalt.common.errors import Unavailable
from bayesalt.common.types import Array, Stresses
from bayesalt.data.profiles import Profile
from bayesalt.inference.mle import Mle, fit_mle, refit
from bayesalt.model.curves import row_hazards
from bayesalt.model.dataset import scaled_to
from bayesalt.model.histories import Histories, Timeline
from bayesalt.model.likelihood import Likelihood, Samples
from bayesalt.model.relations import Term
from bayesalt.model.spec import ModelSpec

_SIGNIFICANT = 0.05
_MOST_LEVELS = 40
_MOST_ROWS = 500_000


@dataclass(frozen=True)
class Check:
    """One check. ``passed`` is None where the data cannot tell."""

    name: str
    passed: bool | None
    verdict: str
    statistic: float = np.nan
    p_value: float = np.nan


def _cannot(reason: str) -> Unavailable:
    return Unavailable("not_checked", reason)


def _plain_fit(analysis: Analysis, samples: Samples, histories: Histories, levels: tuple[str, ...] = ()) -> Mle:
    """Fit the same family with a scale for each level of the stress "level", keeping shapes that the user fixed."""
    model = analysis.model
    own, theta = model.parameters_at(np.zeros(model.slopes + 1)), model.theta(analysis.mle.point[None])
    fixed = {
        shape: own[shape].natural(theta).item() for shape in model.spec.family.shapes if model.is_fixed(own[shape])
    }
    spec = ModelSpec(
        model.spec.family, (Term("level", "factor", levels=levels),) if levels else (), model.spec.exposure, fixed
    )
    return fit_mle(Likelihood(scaled_to(spec, histories, samples), samples))


def _scale_for_each(analysis: Analysis, samples: Samples) -> Mle:
    histories = analysis.timeline.histories
    if histories.profiles:
        if analysis.timeline.panels.ramp.any():
            raise _cannot("A ramp has no levels to compare.")
        names = [
            np.array([str(own) for own in zip(*profile.start.values(), strict=True)], object)
            for profile in histories.profiles
        ]
        relabelled = Histories.of(
            [
                replace(p, start={"level": own}, end={"level": own})
                for p, own in zip(histories.profiles, names, strict=True)
            ]
        )
    else:
        present, index = np.unique(samples.history, return_inverse=True)
        samples, names = replace(samples, history=index.reshape(1, -1)), [present.astype(str).astype(object)]
        relabelled = Histories({"level": names[0]}, len(present))
    if len(levels := tuple(dict.fromkeys(np.concatenate(names)))) > _MOST_LEVELS:
        raise _cannot(f"There are over {_MOST_LEVELS} different stresses, too many to fit one by one.")
    return _plain_fit(analysis, samples, relabelled, levels)


def _likelihood_ratio(name: str, gain: float, degrees: int, fine: str, poor: str) -> Check:
    from scipy.special import chdtrc

    statistic = max(2 * gain, 0.0)
    p_value = float(chdtrc(degrees, statistic))
    passed = p_value >= _SIGNIFICANT
    return Check(
        name,
        passed,
        f"{fine if passed else poor} (likelihood ratio {statistic:.2f} on {degrees} df, p = {p_value:.2g}).",
        statistic,
        p_value,
    )


def common_shape(analysis: Analysis) -> Check:
    """Test one shape for all stresses against a shape for each."""
    samples, model = analysis.likelihood.samples, analysis.model
    if not any(place > model.slopes for place in model.free):
        raise _cannot("The model has no free shape.")
    if analysis.timeline.exposure != "constant" or not 1 < analysis.timeline.histories.count <= _MOST_LEVELS:
        raise _cannot("It needs a few groups, each at a constant stress.")
    groups = {own: samples.rows(samples.history[0] == own) for own in np.unique(samples.history[samples.failures > 0])}
    fits = {
        own: _plain_fit(analysis, replace(rows, history=0 * rows.history), Histories({}, 1))
        for own, rows in groups.items()
    }
    fits = {own: fit for own, fit in fits.items() if fit.describes_life}
    if len(fits) < 2:
        raise _cannot("Fewer than two stresses have enough failures to show a shape.")
    common = _scale_for_each(analysis, samples.rows(np.isin(samples.history[0], list(fits))))
    degrees = sum(fit.likelihood.size for fit in fits.values()) - common.likelihood.size
    poor = "The shape differs between stresses, so the way in which units fail may change with stress"
    return _likelihood_ratio(
        "common shape",
        sum(fit.loglik for fit in fits.values()) - common.loglik,
        degrees,
        "One shape suits all stresses",
        poor,
    )


def lack_of_fit(analysis: Analysis) -> Check:
    """Test the life-stress relation against a separate scale at each level."""
    if not analysis.model.slopes:
        raise _cannot("The model has no stress.")
    separate = _scale_for_each(analysis, analysis.likelihood.samples)
    if (degrees := separate.likelihood.size - analysis.likelihood.size) < 1:
        raise _cannot("The relation has a coefficient for every level, so it cannot miss; test at one more level.")
    poor = "The relation misses the tested levels, so do not trust it beyond them"
    return _likelihood_ratio(
        "life-stress relation",
        separate.loglik - analysis.mle.loglik,
        degrees,
        "The relation suits the tested levels",
        poor,
    )


def _discrepancy(timeline: Timeline, theta: Array, samples: Samples, grid: Array) -> Array:
    """Give the mean square of observed less expected failures, up to each fitted cumulative hazard of a grid."""
    start, end, entry = row_hazards(timeline, theta, samples)
    total, binned = np.zeros(len(start)), np.isfinite(samples.upper) & (samples.lower < samples.upper)
    for hazard in grid:
        excess = (
            (start <= hazard) * (samples.lower == samples.upper) - np.minimum(start, hazard) + np.minimum(entry, hazard)
        )
        if binned.any():
            # A failure within an interval is spread over it, and so is its time at risk.
            part = np.clip(hazard, start, end) - start
            excess = excess + np.where(binned, part / np.expm1(end - start), 0)
        total += np.where(samples.count > 0, excess * samples.count, 0).sum(axis=1) ** 2
    return np.asarray(total / len(grid) / np.maximum(samples.failures.sum(axis=1), 1))


def goodness_of_fit(analysis: Analysis) -> Check:
    """Compare the misfit of the Cox-Snell residuals with that of refitted resamples."""
    mle, model, samples = analysis.mle, analysis.model, analysis.likelihood.samples
    if analysis.simulated_rows > _MOST_ROWS:
        raise _cannot(f"It simulates up to {_MOST_ROWS:,} rows.")
    theta, simulated = model.theta(mle.point[None]), [np.empty(0)]
    resampler = replace(analysis.resampler, count=int(np.clip(1_000_000 // analysis.simulated_rows, 39, 499)))
    with np.errstate(all="ignore"):
        reached = row_hazards(analysis.timeline, theta, samples)[1][samples.failures > 0]
        grid = -np.log1p(np.expm1(-min(reached.max(), 5.0)) * np.arange(1, 13) / 12)
        observed = _discrepancy(analysis.timeline, theta, samples, grid).item()
        for batch in resampler.batches(mle.likelihood, mle.point):
            fits = refit(batch, mle.point)
            simulated.append(
                _discrepancy(analysis.timeline, model.theta(fits.optima.point), batch.samples, grid)[fits.usable]
            )
    values = np.concatenate(simulated)
    if len(values := values[np.isfinite(values)]) < resampler.count / 2 or not np.isfinite(observed):
        raise _cannot("Too few resamples have an MLE.")
    p_value = (1 + int((values >= observed).sum())) / (1 + len(values))
    passed, family = p_value >= _SIGNIFICANT, model.spec.family.name
    verdict = (
        f"The data follow the fitted {family} distribution"
        if passed
        else f"The data stray from the fitted {family} distribution; see bayesalt compare"
    )
    return Check(
        "goodness of fit", passed, f"{verdict} (p = {p_value:.2g} from {len(values)} resamples).", observed, p_value
    )


def extrapolation(analysis: Analysis, use: Stresses | Profile | None) -> Check:
    """Measure how far use lies outside the tested stresses, in widths of their range on each relation's scale."""
    terms = [term for term in analysis.model.spec.terms if not term.is_factor]
    if use is None or not terms:
        raise _cannot("It needs a numeric stress and its value in use.")
    tested, wanted = analysis.timeline.histories.tested()[0], Histories.of([use]).tested()[0]
    distances = {}
    for term in terms:
        own, there = (term.regressors(values[term.column])[0] for values in (tested, wanted))
        beyond = max(own.min() - there.min(), there.max() - own.max(), 0.0)
        distances[term.column] = float(beyond / np.ptp(own) if np.ptp(own) else np.inf if beyond else 0.0)
    name = max(distances, key=distances.__getitem__)
    if not (distance := distances[name]):
        return Check("extrapolation", True, "Use lies within the tested stresses.", 0.0)
    where = (
        f"{distance:.2f} widths of the tested range beyond it"
        if np.isfinite(distance)
        else "away from its only tested level"
    )
    risk = "The intervals assume that the relation still holds there" + (
        ", which these data cannot confirm." if distance > 1 else "."
    )
    return Check("extrapolation", distance <= 1, f"In use, {name} lies {where}. {risk}", distance)


def run_checks(analysis: Analysis, use: Stresses | Profile | None) -> list[Check]:
    """Run every check. One that cannot run says why."""

    def attempt(name: str, check: Callable[[Analysis], Check]) -> Check:
        try:
            if name != "extrapolation" and not analysis.mle.describes_life:
                raise _cannot("There is no MLE.")
            return check(analysis)
        except Unavailable as error:
            return Check(name, None, str(error))

    checks = {"common shape": common_shape, "life-stress relation": lack_of_fit, "goodness of fit": goodness_of_fit}
    return [attempt(*item) for item in checks.items()] + [attempt("extrapolation", lambda own: extrapolation(own, use))]
