"""Say what some lives cannot show."""

import numpy as np

from bayesalt.common.errors import Notice, listed
from bayesalt.common.thinning import thinned
from bayesalt.common.types import Array
from bayesalt.inference.diagnosis import has_ceiling, spiked_shapes
from bayesalt.inference.newton import Optima
from bayesalt.inference.starts import only_interior, shape_places
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.samples import Samples

_MOST_ROWS = 2000


def hazard_slopes(likelihood: Likelihood, point: Array) -> Array:
    """Give the gradients of the log cumulative hazard at the times that the test watched."""
    lower, upper, _, count, history = (field[0] for field in likelihood.samples)
    watched = np.where((lower == upper).any(), likelihood.samples.latest[0], 0)
    times = np.concatenate([lower, upper, 0.8 * watched, 0.55 * watched, 0.3 * watched])
    seen = np.unique(
        np.column_stack([times, np.tile(history, 5)])[np.isfinite(times) & (times > 0) & np.tile(count > 0, 5)], axis=0
    )
    seen = seen[thinned(len(seen), _MOST_ROWS)]
    survivors, size = Samples.of(seen[:, 0], np.inf, 0.0, 1.0, seen[:, 1].astype(int)), likelihood.size
    slopes = np.empty((0, size))
    for part in likelihood.timeline.parts:
        of_part = Likelihood(likelihood.timeline.only([part]).within_lot(), survivors)
        with np.errstate(all="ignore"):
            up, down = (np.log(-of_part.pointwise(point + sign * 1e-5 * np.eye(size))) for sign in (1, -1))
            slopes = np.vstack([slopes, np.nan_to_num((up - down).T / 2e-5, nan=0.0, posinf=0.0, neginf=0.0)])
    return slopes


def _weak_modes(likelihood: Likelihood, best: Optima) -> list[str]:
    """Name the modes whose own parameters have no peak."""
    model, weak = likelihood.model, []
    for part, mode in enumerate(model.modes):
        of_mode = [j for j in range(likelihood.size) if model.entry(j).part == part]
        information = np.nan_to_num(-best.hessian[0][np.ix_(of_mode, of_mode)])
        if of_mode and (
            spiked_shapes(model, best.point)[0, of_mode].any() or np.linalg.eigvalsh(information)[0] < 1e-3
        ):
            weak.append(mode)
    return weak


def sole_failing_level(likelihood: Likelihood) -> str:
    """Say in words that all failures share one level of a stress whose effect is fitted, or give nothing."""
    model, failing = likelihood.model, likelihood.samples.failing_histories
    if likelihood.timeline.exposure != "constant" or not len(failing):
        return ""
    stress, owner = likelihood.timeline.histories.tested()
    of_a_failure = {name: np.repeat(values[failing[:1]], len(owner)) for name, values in stress.items()}

    def is_fitted(column: str) -> bool:
        log_scales = model.design(of_a_failure | {column: stress[column]}, len(owner))[:, :, 0, :-1]
        return bool(np.ptp(log_scales @ model.affine[:, :-1], axis=0).max() > 1e-9)

    numeric = [term.column for term in model.spec.stresses if not term.is_factor]
    if not (alike := [column for column in numeric if np.ptp(stress[column][failing]) == 0 and is_fitted(column)]):
        return ""
    return "All failures are at one " + ("stress" if len(failing) == 1 else f"level of {listed(alike)}")


def cure_for_blind_lives(likelihood: Likelihood) -> str:
    """Say how a test could show all the parameters."""
    if (likelihood.samples.lower == likelihood.samples.upper).any():
        return "vary each stress on its own, test at more levels, or fix a parameter with --fix"
    if likelihood.timeline.exposure != "constant":
        return f"inspect twice a step, or fix {'δ' if likelihood.model.spec.factors else 'a parameter'} with --fix"
    if len(np.unique(likelihood.samples.latest)) == 1 and shape_places(likelihood.model):
        return "one time of inspection cannot show a shape, so inspect at a second, or give the shape with --fix"
    return "inspect at more times or more stresses, or fix a parameter with --fix"


def unbounded_lives(likelihood: Likelihood, best: Optima, parameters: list[str]) -> Notice:
    """Explain a likelihood that rises without end as some parameters move."""
    model = likelihood.model
    cause = f"The data do not bound {listed(parameters) or 'the parameters'}"
    if only_interior(model) and not has_ceiling(likelihood, best)[0]:
        cause = "There is no interior peak, only a spike on a single failure"
    elif model.spec.modes and (weak := _weak_modes(likelihood, best)):
        cause = (
            f"There are too few failures by {listed(weak)}, or all are at one stress, to bound that mode's parameters"
        )
    elif sole_level := sole_failing_level(likelihood):
        cause = f"{sole_level}, so the effect of stress has no bound"
    elif likelihood.samples.failures.sum() == 1:
        cause = "One failure cannot show both the typical life and its spread"
    return Notice(
        "no_mle",
        f"{cause}: the likelihood has no finite maximum. The methods profile and calibrated give any bound that it does"
        " set. Get more failures, or state what is known with --fix or --prior.",
    )
