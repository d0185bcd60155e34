"""Figures of the data and of life."""

from dataclasses import replace

import numpy as np

from bayesalt.analysis.findings import Findings
from bayesalt.analysis.nonparametric import plotting_positions
from bayesalt.common.errors import InputError, Unavailable
from bayesalt.common.thinning import thinned
from bayesalt.common.types import Array
from bayesalt.distributions.wrapper import innermost
from bayesalt.inference.interval import tails
from bayesalt.model.curves import hazard_by, log_hazard_rate, log_time_at, row_hazards
from bayesalt.model.histories import Timeline
from bayesalt.model.kernels import Kernels
from bayesalt.model.samples import Samples
from bayesalt.model.use import Use
from bayesalt.reporting.figures.style import (
    COLOURS,
    MARKERS,
    MOST_POINTS,
    Axes,
    finish,
    log_axis,
    plain,
    spaced_ticks,
    time_label,
)

_MOST_PANELS = 6
_PERCENTS = (10, 50, 1, 90, 99, 0.1, 0.01, 0.001, 0.0001, 99.9, 5, 30, 70, 2, 20, 0.5, 0.2, 95)


def require_use(findings: Findings) -> Use:
    """Give the conditions of use, or say that the figure needs them."""
    if findings.use is None:
        raise Unavailable("no_use", "This figure needs the conditions of use; give them with --use.")
    return findings.use


def band(findings: Findings, curves: Array) -> tuple[Array, Array, str]:
    """Give pointwise limits for curves drawn from `Findings.fitted`, and their name."""
    low, high = np.nanquantile(curves, tails(findings.request.level), axis=0, method="nearest")
    return low, high, f"{100 * findings.request.level:g}% {findings.fitted[2]} band"


def _residual_points(timeline: Timeline, samples: Samples, theta: Array) -> tuple[Array, Array]:
    lower, upper, entry = (own[0] for own in row_hazards(timeline, theta, samples))
    finite = np.isfinite(samples.upper[0])
    return plotting_positions(
        np.minimum(lower, 1e300), np.where(finite, np.minimum(upper, 1e300), np.inf), entry, samples.count[0]
    )


def panels(findings: Findings) -> list[Array]:
    """Deal the tested conditions into panels that the colours can tell apart. If they are very many, give none."""
    count = findings.dataset.timeline.histories.count
    return np.array_split(np.arange(count), -(-count // len(COLOURS))) if count <= _MOST_PANELS * len(COLOURS) else []


def _groups(findings: Findings, panel: int | None) -> list[int]:
    """Give the conditions to draw apart; none if all are to be pooled."""
    found = panels(findings)
    if panel is None:
        return found[0].tolist() if len(found) == 1 else []
    if panel not in range(1, len(found) + 1):
        raise InputError(f"the panel is {panel!r}, and this test has {len(found)}; give a number from 1, or none")
    return found[int(panel) - 1].tolist()


def probability(findings: Findings, ax: Axes, mode: str | None = None, panel: int | None = None) -> Axes:
    """Plot the share failed at each stress on the family's paper, with the line and band at use.

    For one ``mode``, the failures by the others, and those of unknown cause, count as survivors. Many stresses are
    drawn a ``panel`` at a time, or else pooled.
    """
    timeline, samples, (theta, draws, _) = findings.dataset.timeline, findings.dataset.samples, findings.fitted
    model, use, histories = timeline.model, findings.use, timeline.histories
    if mode is not None:
        part = model.part_named(mode, "the plot")
        timeline, use = timeline.only([part]), use and Use(model, use.history, model.modes[part])
        samples = replace(samples, upper=np.where(samples.cause == part, samples.upper, np.inf))
    family = innermost(model.parts[timeline.parts[0]].family)
    shapes = model.local(theta[0], model.central_design, 0, timeline.parts[0])[1][: len(family.shapes)]

    def paper(share: Array) -> Array:
        return Kernels(family).log_quantile(-np.log1p(-share), shapes)

    groups = _groups(findings, panel)
    if apart := bool(groups):
        points = [
            plotting_positions(*[field[0] for field in samples.rows(samples.history[0] == own)][:4]) for own in groups
        ]
    else:
        hazard, share = _residual_points(timeline, samples, theta)
        points = [(np.exp(log_time_at((use or require_use(findings)).timeline, theta, 0, hazard[None])[0]), share)]
    seen = np.concatenate([[0.02, 0.6], findings.questions.quantiles, *(share for _, share in points)])
    grid = 1 / (1 + np.exp(-np.linspace(np.log(seen.min() / 2), -np.log((1 - seen.max()) / 2), 50)))
    hazard, reach = -np.log1p(-grid)[None], [times for times, _ in points]
    for place, (own, (times, share)) in enumerate(zip(groups or [0], points, strict=True)):
        item = histories.item(own)
        label = (
            "all units, moved to use"
            if not apart
            else Use(model, item).label
            if isinstance(item, dict)
            else f"profile {item.name}".strip()
            if len(points) > 1
            else "as tested"
        )
        kept = thinned(len(times), 600 // len(points))
        ax.plot(
            times[kept],
            paper(share[kept]),
            MARKERS[place],
            color=COLOURS[place],
            markersize=4.5,
            label=plain(
                (label or "data") + " (no failures)" * (not samples.failures[samples.history == own].any() and apart)
            ),
        )
        if apart and model.spec.columns:
            reach.append(np.exp(log_time_at(timeline, theta, own, hazard)[0]))
            ax.plot(reach[-1], paper(grid), color=COLOURS[place], linewidth=1)
    if use is not None:
        reach.append(np.exp(log_time_at(use.timeline, theta, 0, hazard)[0]))
        low, high, name = band(findings, np.exp(np.clip(log_time_at(use.timeline, draws, 0, hazard), -400, 400)))
        ax.plot(reach[-1], paper(grid), color="black", label=plain(f"use: {use.label}" if use.label else "fit"))
        ax.fill_betweenx(paper(grid), low, high, color="black", alpha=0.12, linewidth=0, label=name)
    times = np.concatenate(reach)
    times = times[np.isfinite(times) & (times > 0)]
    log_axis(ax, "x", times.min() / 1.5, times.max() * 2)
    ax.set_ylim(*paper(grid[[0, -1]]))
    spaced_ticks(ax.yaxis, paper(np.array(_PERCENTS) / 100), [f"{own:g}" for own in _PERCENTS], 0.05)
    return finish(
        ax,
        time_label(findings.dataset.lives.time_unit),
        plain(f"Failed{f' by {mode}' if mode else ''} (%), {family.name} paper"),
    )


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
    for time in findings.questions.times:
        ax.axvline(time, color="#666666", linestyle=":", linewidth=1)
    ax.set_ylim(0, 1.02)
    return finish(ax, time_label(findings.dataset.lives.time_unit), "Reliability")


def hazard(findings: Findings, ax: Axes) -> Axes:
    """Plot the hazard rate at use."""
    use, unit = require_use(findings), findings.dataset.lives.time_unit
    times = _times_in_use(findings, use)
    line, curves = (
        np.exp(np.clip(log_hazard_rate(use.timeline, theta, 0, times), -400, 400)) for theta in findings.fitted[:2]
    )
    _curve(findings, ax, times, line, curves)
    log_axis(ax, "y", np.nanmin(line) / 10, np.nanmax(line) * 10)
    return finish(ax, time_label(unit), plain(f"Hazard (failures per {unit or 'unit of time'})"))


def residuals(findings: Findings, ax: Axes) -> Axes:
    """Plot the nonparametric cumulative hazard of the Cox-Snell residuals against them."""
    fitted, share = _residual_points(findings.dataset.timeline, findings.dataset.samples, findings.fitted[0])
    if not len(kept := thinned(len(fitted), MOST_POINTS)):
        raise Unavailable("no_failures", "There are too few failures to show residuals.")
    fitted, observed = np.maximum(fitted[kept], 1e-30), -np.log1p(-share[kept])
    ends = min(fitted.min(), observed.min()) / 1.5, max(fitted.max(), observed.max()) * 1.5
    ax.plot(ends, ends, color="black", linewidth=1, label="a perfect fit")
    ax.plot(fitted, observed, "o", color=COLOURS[0], markersize=4.5, label="failures")
    log_axis(ax, "x", *ends)
    log_axis(ax, "y", *ends)
    return finish(ax, "Cox-Snell residual (fitted cumulative hazard)", "Observed cumulative hazard")
