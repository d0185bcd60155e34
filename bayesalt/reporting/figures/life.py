"""Figures of life in use."""

import numpy as np

from bayesalt.analysis.findings import Findings
from bayesalt.common.errors import Unavailable
from bayesalt.common.types import Array
from bayesalt.data.profiles import Profile
from bayesalt.inference.interval import tails
from bayesalt.model.curves import hazard_by, log_hazard_rate, log_time_at
from bayesalt.model.use import Use
from bayesalt.reporting.figures.style import (
    COLOURS,
    Axes,
    finish,
    log_axis,
    plain,
    time_label,
)

_MOST_CYCLES = 5
_AS_GOOD_AS_NONE = 1e-30  # of the highest rate, as in the rests of a duty cycle


def require_use(findings: Findings) -> Use:
    """Give the conditions of use, or say that the figure needs them."""
    if findings.use is None:
        raise Unavailable("no_use", "This figure needs the conditions of use; give them with --use.")
    return findings.use


def band(findings: Findings, curves: Array) -> tuple[Array, Array, str]:
    """Give pointwise limits for curves drawn from `Findings.fitted`, and their name."""
    low, high = np.nanquantile(curves, tails(findings.request.level), axis=0, method="nearest")
    return low, high, f"{100 * findings.request.level:g}% {findings.fitted[2]} band"


def _times_in_use(findings: Findings, use: Use) -> Array:
    theta = findings.fitted[0]
    most = min(3.0, 0.99 * use.hazard(theta, np.inf)[0])  # less than all may be able to fail
    early, late = np.exp(np.clip(log_time_at(use.timeline, theta, 0, most * np.array([[1 / 1500, 1]]))[0], -200, 200))
    return np.geomspace(min([early, *findings.questions.times]), max([late, *findings.questions.times]), 100)[None]


def _curve(findings: Findings, ax: Axes, times: Array, line: Array, curves: Array) -> None:
    low, high, name = band(findings, curves)
    label = require_use(findings).label
    ax.plot(times[0], line[0], color=COLOURS[0], label=plain(f"at {label}" if label else "fit"))
    ax.fill_between(times[0], low, high, color=COLOURS[0], alpha=0.2, linewidth=0, label=name)
    log_axis(ax, "x", times.min(), times.max())


def reliability(findings: Findings, ax: Axes) -> Axes:
    """Plot reliability at use."""
    use = require_use(findings)
    times = _times_in_use(findings, use)
    line, curves = (np.exp(-hazard_by(use.timeline, theta, 0, times)) for theta in findings.fitted[:2])
    _curve(findings, ax, times, line, curves)
    for place, time in enumerate(findings.questions.times):
        ax.axvline(time, color="#666666", linestyle=":", linewidth=1, label=None if place else "time asked about")
    ax.set_ylim(0, 1.02)
    return finish(ax, time_label(findings.dataset.lives.time_unit), "Reliability")


def _short_period(use: Use, times: Array) -> float | None:
    """Give the length of a duty cycle that comes round too often to be drawn."""
    if not isinstance(use.history, Profile) or not use.history.repeats:
        return None
    period = float(use.timeline.period[0] if use.history.shares else use.history.knots[-1])
    return period if period < times.max() / _MOST_CYCLES else None


def _rates(use: Use, theta: Array, times: Array, period: float | None) -> Array:
    """Give the hazard rate; with a period, its mean over some whole cycles."""
    if period is None:
        return np.exp(np.clip(log_hazard_rate(use.timeline, theta, 0, times), -400, 400))
    span = period * np.ceil(0.01 * times / period)
    return np.asarray(hazard_by(use.timeline, theta, 0, times + span) - hazard_by(use.timeline, theta, 0, times)) / span


def hazard(findings: Findings, ax: Axes) -> Axes:
    """Plot the hazard rate at use."""
    use, unit = require_use(findings), findings.dataset.lives.time_unit
    times = _times_in_use(findings, use)
    period = _short_period(use, times)
    line, curves = (_rates(use, theta, times, period) for theta in findings.fitted[:2])
    _curve(findings, ax, times, line, curves)
    highest = np.nanmax(line)
    log_axis(ax, "y", np.min(line, initial=highest, where=line > _AS_GOOD_AS_NONE * highest) / 10, highest * 10)
    name = "Hazard" if period is None else "Mean hazard over a cycle"
    return finish(ax, time_label(unit), plain(f"{name} (failures per {unit or 'unit of time'})"))
