"""Figures that compare the methods, and the prior with the posterior."""

import re
from contextlib import suppress

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bayesalt.analysis.answers import BOOTSTRAPS, Answer
from bayesalt.analysis.findings import Findings
from bayesalt.common.errors import Unavailable, unknown
from bayesalt.common.numerals import chance, number
from bayesalt.common.types import Array
from bayesalt.inference.interval import Interval, quantiles
from bayesalt.inference.profile import ProfileCurve
from bayesalt.model.quantity import Quantity
from bayesalt.reporting.figures.style import COLOURS, Axes, finish, log_axis, plain, spaced_ticks, time_label

_BINS = 160
_STRAIGHT = 0.1  # a second difference at which interpolation errs by about 0.01


def _chosen(answers: list[Answer], label: str | None) -> Answer:
    known = {answer.quantity.label: answer for answer in reversed(answers)}
    for name, answer in [*known.items()]:  # a time that was asked in another unit may be named in that of the data
        if time := answer.quantity.keys.get("time"):
            known.setdefault(re.sub(r"[\d,.]+ [^\W\d]+", f"{time:,.10g}", name, count=1), answer)
    if label is not None and label not in known:
        raise unknown("quantity", label, known)
    if not (chosen := known[label] if label else answers[0]).quoted:
        raise Unavailable("no_answer", f"No method gave {chosen.quantity.label}.")
    return chosen


def quantity_label(quantity: Quantity, unit: str) -> str:
    """Label an axis that shows a quantity."""
    return time_label(unit, quantity.label) if quantity.is_time else plain(quantity.label)


def interval_rows(ax: Axes, rows: dict[str, Interval], marked: str | None, quantity: Quantity, unit: str) -> Axes:
    """Draw intervals one above the other. An open end runs to an arrow at the edge."""
    values = np.array([[row.estimate, row.lower, row.upper] for row in rows.values()])
    if not len(finite := values[np.isfinite(values)]):
        raise Unavailable("no_answer", f"No method gave a finite value of {quantity.label}.")
    ax.plot(finite, np.zeros(finite.size), alpha=0)
    if quantity.on_log_axis and finite.min() > 0:
        log_axis(ax, "x", finite.min() / 1.15, finite.max() * 1.15)
    edges = ax.set_xlim(ax.get_xlim())
    for y, (name, (estimate, *ends)) in enumerate(zip(rows, values, strict=True)):
        colour = COLOURS[3] if name == marked else COLOURS[0]
        line = np.clip(np.where(np.isnan(ends), edges, ends), *edges)
        ax.plot(line, [y, y], color=colour, linewidth=3 if name == marked else 1.5)
        ax.plot(estimate, y, "o", color=colour)
        for end, edge, arrow in zip(ends, edges, "<>", strict=True):
            if np.isnan(end):
                ax.plot(edge, y, arrow, color=colour, clip_on=False)
    ax.set_yticks(range(len(rows)), [plain(name) + (" *" if name == marked else "") for name in rows])
    ax.set_ylim(len(rows) - 0.5, -0.5)
    return finish(ax, quantity_label(quantity, unit), "")


def forest(findings: Findings, ax: Axes, quantity: str | None = None) -> Axes:
    """Plot every method's interval for one quantity."""
    answer = _chosen(findings.life + findings.answers, quantity)
    rows = {method: interval for method, interval in answer.intervals.items() if method not in answer.reasons}
    return interval_rows(ax, rows, answer.quoted, answer.quantity, findings.dataset.lives.time_unit)


def _density(draws: Array, grid: Array) -> Array:
    draws = draws[np.isfinite(draws)]
    step = grid[1] - grid[0]
    width = min(np.ptp(np.quantile(draws, [0.25, 0.75])) * len(draws) ** -0.2, 40 * step)
    # The histogram runs past both ends, so that smoothing does not bend the curve there.
    counts = np.histogram(draws, grid[0] + step * (np.arange(-_BINS, 2 * _BINS + 1) - 0.5))[0].astype(float)
    smooth = gaussian_filter1d(counts, max(width / step, 0.5))
    return np.asarray(smooth[_BINS:-_BINS] / max(smooth.max(), 1e-300))


def _is_mostly_finite(draws: Array) -> bool:
    return bool(np.isfinite(draws).mean() > 0.5)


def _grid(draws: Array, widen: float) -> Array:
    if not _is_mostly_finite(draws):
        raise Unavailable("undefined", "Most of the draws are not finite.")
    ends = quantiles(draws[np.isfinite(draws)], np.array([0.005, 0.995]))
    low, high = np.clip(ends, -500, 500) if np.abs(np.nanmedian(draws)) < 500 else ends
    return np.linspace(low - widen * (high - low), high + widen * (high - low), _BINS)


def _working_axis(ax: Axes, quantity: Quantity, grid: Array, ticks: int) -> None:
    """Label an axis on the working scale with round values of the quantity itself."""
    natural, probability = quantity.natural(grid), quantity.is_chance
    picked = natural[np.linspace(_BINS // 16, _BINS - _BINS // 16, ticks).astype(int)]
    for digits in range(1, 8):
        rounded = np.array(
            [
                1 - float(f"{1 - value:.{digits}g}") if probability and value > 0.5 else float(f"{value:.{digits}g}")
                for value in picked
            ]
        )
        if len(set(rounded)) == len(set(picked)):
            break
    ax.set(xlim=grid[[0, -1]], ylim=(0, 1.05), yticks=[])
    labels = [
        chance(value).rstrip("0").rstrip(".") if probability and value >= 0.01 else number(value) for value in rounded
    ]
    spaced_ticks(ax.xaxis, np.interp(rounded, natural, grid, -np.inf, np.inf), labels, 0.55 / ticks)


def _signed_roots(curve: ProfileCurve, ends: Array, costly: bool) -> tuple[Array, Array]:
    """Give values from end to end, and the signed root at each. A few costly points will do if it is straight."""

    def roots_at(values: Array) -> Array:
        return np.asarray(curve.root(curve.at(values)) * np.sign(values - curve.estimate))

    if costly and ends[0] < curve.estimate < ends[1]:
        roots = roots_at(ends)
        if np.abs(roots - (ends - curve.estimate) / curve.se).max() < _STRAIGHT:  # as the normal approximation has it
            return np.insert(ends, 1, curve.estimate), np.insert(roots, 1, 0.0)
    for count in (5, 15) if costly else (41,):
        roots = roots_at(values := np.linspace(ends[0], ends[1], count))
        if np.abs(np.diff(roots, 2)).max() < _STRAIGHT:
            break
    return values, roots


def _profile_likelihood(curve: ProfileCurve, grid: Array, costly: bool) -> Array:
    """Give the profile likelihood, relative to its peak."""
    roots = np.interp(grid, *_signed_roots(curve, grid[[0, -1]], costly))
    return np.asarray(np.exp(-(roots**2) / 2))


def densities(findings: Findings, ax: Axes, quantity: str | None = None) -> Axes:
    """Plot one quantity's posterior against its Laplace approximation, its bootstrap and its profile likelihood."""
    answer, analysis = _chosen(findings.life + findings.answers, quantity), findings.analysis
    ran, target = set(answer.intervals) - set(answer.reasons), answer.quantity
    draws = {"posterior": analysis.drawn(target)} if "posterior" in ran else {}
    draws |= {"Laplace": analysis.drawn(target, "laplace")[::2]} if "laplace" in ran else {}
    draws |= {"bootstrap": target(analysis.bootstrap.refits.optima.point)} if ran & set(BOOTSTRAPS) else {}
    if not draws and target.lot is not None:
        raise Unavailable("no_draws", "For a tested lot this figure needs the method laplace or posterior.")
    grid = _grid(next(iter(draws.values())) if draws else target.of_theta(findings.fitted[1]), 0.12)
    for (name, values), colour, dashes in zip(draws.items(), COLOURS, ("-", "--", "-."), strict=False):
        if _is_mostly_finite(values):
            ax.plot(grid, _density(values, grid), dashes, color=colour, label=name)
    with suppress(Unavailable):
        relative_likelihood = _profile_likelihood(
            ProfileCurve(analysis.mle, target), grid, analysis.simulated_rows >= 5000
        )
        ax.plot(grid, relative_likelihood, ":", color="black", label="profile likelihood")
    _working_axis(ax, target, grid, 6)
    return finish(ax, quantity_label(target, findings.dataset.lives.time_unit), "Height, relative to the peak")


def prior_posterior(findings: Findings, ax: Axes, quantity: str | None = None) -> Axes:
    """Plot one parameter's prior against its posterior."""
    target = _chosen(findings.of_kind("parameter"), quantity).quantity
    posterior = target(findings.analysis.chains.flat)
    grid = _grid(posterior, 0.6)
    try:
        ax.plot(grid, _density(target(findings.prior_draws), grid), "--", color=COLOURS[1], label="prior")
    except Unavailable as error:
        if error.notice.code != "prior_too_wide":
            raise
        ax.plot([], [], "--", color=COLOURS[1], label="prior: too wide to draw")
    ax.fill_between(grid, _density(posterior, grid), color=COLOURS[0], alpha=0.6, linewidth=0, label="posterior")
    _working_axis(ax, target, grid, 4)
    return finish(ax, plain(target.label), "")
