"""Find a life that is far too short or too long for its stress.

Its p-value is the chance of a life so extreme, predicted from the others:
p = ∫ L(rest) P(as extreme) dθ / ∫ L(rest) dθ, with Laplace's method for both integrals (Tierney and Kadane, 1986).
That allows for parameters that few failures show only roughly.
"""

from dataclasses import replace

import numpy as np

from bayesalt.analysis.suspects import FALSE_ALARMS, Fitted, Outlier
from bayesalt.common.numerals import counted, number
from bayesalt.common.types import Array
from bayesalt.inference.mle import fit_mle
from bayesalt.model.curves import row_hazards
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.samples import UNKNOWN_CAUSE, Samples

_FEWEST_FAILURES = 5
_HIGH_LEVERAGE = 0.15


def _log_evidence(fitted: Fitted, samples: Samples) -> float:
    mle = fit_mle(Likelihood(fitted.analysis.timeline, samples))
    return mle.loglik + np.linalg.slogdet(mle.covariance)[1] / 2 if mle.describes_life else np.nan


def _predicted_tail(fitted: Fitted, position: int, is_early: bool) -> float:
    samples = fitted.dataset.samples
    suspect = np.arange(samples.count.size) == position
    as_extreme = replace(
        samples,
        lower=np.where(suspect & is_early, samples.entry, samples.lower),
        upper=np.where(suspect & (not is_early), np.inf, samples.upper),
        cause=np.where(suspect, UNKNOWN_CAUSE, samples.cause),
    )
    return float(np.exp(_log_evidence(fitted, as_extreme) - _log_evidence(fitted, samples.rows(~suspect))))


def _described(fitted: Fitted, position: int, is_early: bool) -> str:
    lives = fitted.dataset.lives
    lower, upper, count = lives.lower[position], lives.upper[position], int(lives.count[position])
    kind, when = ("survivor", "at") if np.isinf(upper) else ("failure", "at" if lower == upper else "by")
    time = f"{number(lower if np.isinf(upper) else upper)} {lives.time_unit}".strip()
    units = f"a {kind}" if count == 1 else counted(count, kind)
    side = "earlier" if is_early else "later"
    return f"{lives.place_of(position)}, {units} {when} {time}, is far {side} than the rest allow"


def _tails(fitted: Fitted, theta: Array) -> tuple[Array, Array]:
    """Give for each row the chance that one unit ends so early or so late, and whether it is early."""
    samples = fitted.dataset.samples
    with np.errstate(all="ignore"):
        at_lower, at_upper, at_entry = row_hazards(fitted.analysis.timeline, theta, samples)
        early = np.where(np.isfinite(samples.upper), -np.expm1(at_entry - at_upper), 1.0)[0]
        late = np.exp(at_entry - at_lower)[0]
    return np.fmin(early, late), early < late


def _tested(fitted: Fitted, position: int, tails: Array, is_early: Array) -> Outlier | None:
    samples, early = fitted.dataset.samples, bool(is_early[position])
    failures, units = samples.failures.sum(), samples.count.sum()
    # An outlier bends the fit towards itself, and the more so the fewer the failures.
    if not units * tails[position] <= np.clip(2 / failures, 0.02, 0.25):
        return None
    if not (p_value := 2 * units * _predicted_tail(fitted, position, early)) < FALSE_ALARMS:
        return None
    rest = fitted.without(np.arange(len(tails)) == position)
    return Outlier(_described(fitted, position, early), p_value, fitted.way_to_drop(position), rest)


def _remote_row(fitted: Fitted) -> int | None:
    """Find the row that is alone at its stress and furthest from the others', if it has a high leverage."""
    timeline, samples = fitted.analysis.timeline, fitted.dataset.samples
    history, count = samples.history[0], samples.count[0]
    alone = np.flatnonzero((np.bincount(history, count > 0)[history] == 1) & (count > 0))
    if not len(alone) or timeline.exposure != "constant":
        return None
    design, units = timeline.design[:, 0, 0, :-1], np.bincount(history, count, len(timeline.design))
    leverage = units * ((design @ np.linalg.pinv(design.T * units @ design)) * design).sum(axis=1)
    position = int(alone[leverage[history[alone]].argmax()])
    return position if leverage[history[position]] > _HIGH_LEVERAGE else None


def stray_stress(fitted: Fitted) -> Outlier | None:
    """Test a row whose stress may be mistyped. That bends the fit so far that the row no longer stands out in it."""
    samples = fitted.dataset.samples
    if samples.failures.sum() < _FEWEST_FAILURES or (position := _remote_row(fitted)) is None:
        return None
    others = samples.rows(np.arange(samples.count.size) != position)
    if not others.failures.any() or not (mle := fit_mle(Likelihood(fitted.analysis.timeline, others))).describes_life:
        return None
    if outlier := _tested(fitted, position, *_tails(fitted, fitted.analysis.model.theta(mle.point[None]))):
        return replace(outlier, description=f"{outlier.description} at its stress, which no other row has")
    return None


def stray_life(fitted: Fitted) -> Outlier | None:
    """Test the least likely row of one unit."""
    samples = fitted.dataset.samples
    if samples.failures.sum() < _FEWEST_FAILURES or not fitted.analysis.mle.describes_life:
        return None
    tails, is_early = _tails(fitted, fitted.theta)
    tails = np.where(samples.count[0] == 1, tails, 1.0)
    return _tested(fitted, int(np.nanargmin(tails)), tails, is_early)
