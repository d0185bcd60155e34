"""The figures of lives."""

from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from bayesalt.analysis.findings import Findings
from bayesalt.common.cores import in_slices
from bayesalt.common.errors import InputError, Unavailable
from bayesalt.common.thinning import thinned
from bayesalt.common.types import Array
from bayesalt.distributions.wrapper import innermost
from bayesalt.model.curves import log_time_at, row_hazards
from bayesalt.model.dataset import Dataset
from bayesalt.model.histories import Timeline
from bayesalt.model.kernels import Kernels
from bayesalt.model.samples import UNKNOWN_CAUSE, Samples
from bayesalt.model.use import Use
from bayesalt.reporting.figures.catalogue import Figure, Variants, shared
from bayesalt.reporting.figures.life import band, require_use
from bayesalt.reporting.figures.stress import marker_sizes, stress_at, stress_label, term_named
from bayesalt.reporting.figures.style import (
    COLOURS,
    MARKERS,
    MOST_POINTS,
    Axes,
    finish,
    log_axis,
    mode_colour,
    plain,
    spaced_ticks,
    time_label,
)
from bayesalt.responses.lives.nonparametric import plotting_positions
from bayesalt.responses.lives.predictive import predictive

_MOST_PANELS = 6


_PERCENTS = (10, 50, 1, 90, 99, 0.1, 0.01, 0.001, 0.0001, 99.9, 5, 30, 70, 2, 20, 0.5, 0.2, 95)


def _residual_points(timeline: Timeline, samples: Samples, theta: Array) -> tuple[Array, Array]:
    lower, upper, entry = (hazards[0] for hazards in row_hazards(timeline, theta, samples))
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
    dealt = panels(findings)
    if panel is None:
        return dealt[0].tolist() if len(dealt) == 1 else []
    if panel not in range(1, len(dealt) + 1):
        raise InputError(f"the panel is {panel!r}, and this test has {len(dealt)}; give a number from 1, or none")
    return dealt[int(panel) - 1].tolist()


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
            plotting_positions(*[field[0] for field in samples.rows(samples.history[0] == group)][:4])
            for group in groups
        ]
    else:
        hazard, share = _residual_points(timeline, samples, theta)
        points = [(np.exp(log_time_at((use or require_use(findings)).timeline, theta, 0, hazard[None])[0]), share)]
    seen = np.concatenate([[0.02, 0.6], findings.questions.quantiles, *(share for _, share in points)])
    grid = 1 / (1 + np.exp(-np.linspace(np.log(seen.min() / 2), -np.log((1 - seen.max()) / 2), 50)))
    hazard, reach = -np.log1p(-grid)[None], [times for times, _ in points]
    for place, (condition, (times, share)) in enumerate(zip(groups or [0], points, strict=True)):
        item = histories.item(condition)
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
                (label or "data")
                + (" (no failures)" if not samples.failures[samples.history == condition].any() and apart else "")
            ),
        )
        if apart and model.spec.columns:
            reach.append(np.exp(log_time_at(timeline, theta, condition, hazard)[0]))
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
    spaced_ticks(ax.yaxis, paper(np.array(_PERCENTS) / 100), [f"{percent:g}" for percent in _PERCENTS], 0.05)
    return finish(
        ax,
        time_label(findings.dataset.lives.time_unit),
        plain(f"Failed{f' by {mode}' if mode else ''} (%), {family.name} paper"),
    )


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


def _events(dataset: Dataset, failed: bool, cause: int | None = None) -> tuple[Array, Array, Array]:
    """Give the history, time and count of some failures or survivors. An interval stands at its middle."""
    lower, upper, _, count, history = (field[0] for field in dataset.samples)
    rows = np.flatnonzero((np.isfinite(upper) == failed) & (count > 0))
    rows = rows if cause is None else rows[dataset.samples.cause[0, rows] == cause]
    time = (lower[rows] + upper[rows]) / 2 if failed else lower[rows]
    kept = np.lexsort((time, history[rows]))[thinned(len(rows), MOST_POINTS)]
    return history[rows][kept], time[kept], count[rows][kept]


def events(dataset: Dataset) -> list[tuple[Any, ...]]:
    """Give each kind of mark: whether it failed, its label and its colour, and its histories, times and counts."""
    kinds: list[tuple[bool, int | None, str, str]] = [(True, None, "failures", COLOURS[0])]
    if modes := dataset.timeline.model.modes:
        kinds = [(True, part, plain(mode), mode_colour(part)) for part, mode in enumerate(modes)]
        kinds.append((True, UNKNOWN_CAUSE, "unknown cause", COLOURS[7]))
    kinds.append((False, None, "survivors", COLOURS[3]))
    return [(failed, label, colour, *_events(dataset, failed, cause)) for failed, cause, label, colour in kinds]


def varying_stresses(findings: Findings) -> list[str]:
    """Name the stresses that follow a profile."""
    return [name for profile in list(findings.dataset.profiles.values())[:1] for name in profile.start]


def stress_profile(findings: Findings, ax: Axes, stress: str | None = None) -> Axes:
    """Plot stress against time, with the failures on it. Cycles are folded onto the first."""
    term, timeline = term_named(findings, stress, varying_stresses(findings)), findings.dataset.timeline
    samples, profiles = findings.dataset.samples, timeline.histories.run
    longest = samples.latest.max()

    def position(values: Array) -> Array:
        return np.array([*map(term.levels.index, values)]) if term.is_factor else values

    events = [(_events(findings.dataset, failed), failed) for failed in (True, False)]
    for number, profile in enumerate(profiles[: len(COLOURS)]):
        knots = np.where(np.isfinite(profile.knots), profile.knots, max(longest, profile.knots[-2]))
        levels = np.column_stack([profile.start[term.column], profile.end[term.column]]).ravel()
        ax.plot(
            np.repeat(knots, 2)[1:-1],
            position(levels),
            color=COLOURS[number],
            linewidth=1.2,
            label=plain(f"profile {profile.name}".strip()),
        )
        for (history, time, count), failed in events:
            mine = history == number
            y = position(stress_at(timeline, term.column, history[mine], time[mine]))
            x = time[mine] % knots[-1] if profile.repeats else time[mine]
            label = ("failures" if failed else "survivors") if number == 0 and len(time) else None
            ax.scatter(
                x,
                y,
                marker_sizes(count[mine]),
                marker=MARKERS[0 if failed else 2],
                facecolors="none",
                edgecolors="black" if failed else COLOURS[3],
                label=label,
                zorder=3,
            )
    if term.is_factor:
        ax.set_yticks(range(len(term.levels)), [*map(plain, term.levels)])
    return finish(
        ax,
        time_label(findings.dataset.lives.time_unit, "Time within the cycle" if profiles[0].repeats else "Time"),
        plain(stress_label(term)),
    )


def predictive_check(findings: Findings, ax: Axes) -> Axes:
    """Plot the failures over time against tests simulated from the prior and from the posterior."""
    analysis = findings.analysis
    sources = [("posterior", analysis.chains.flat, COLOURS[0])]
    with suppress(Unavailable):
        sources.insert(0, ("prior", findings.prior_draws, COLOURS[1]))
    shares = in_slices(lambda batch: [predictive(analysis, points) for _, points, _ in sources[batch]], len(sources), 2)
    for (name, _, colour), check in zip(sources, chain(*shares), strict=True):
        low, high = np.quantile(check.simulated, [0.025, 0.975], axis=0)
        ax.fill_between(
            np.append(0, check.times),
            np.append(0, low),
            np.append(0, high),
            step="post",
            color=colour,
            alpha=0.2 if name == "prior" else 0.45,
            linewidth=0,
            label=f"{name} predictive, 95%",
        )
    ax.step(np.append(0, check.times), np.append(0, check.observed), where="post", color="black", label="observed")
    return finish(ax, time_label(findings.dataset.lives.time_unit), "Failures seen so far")


def _papers(findings: Findings) -> Variants:
    count = len(panels(findings))
    each_panel: Variants = [{"panel": number + 1} for number in range(count)] if count > 1 else []
    return [*each_panel, {}, *({"mode": mode} for mode in findings.analysis.model.modes)]


FIGURES = {
    "probability": Figure(
        probability,
        "Probability plot",
        "Points are Kaplan-Meier or Turnbull estimates. They should follow their own line; a bend or a change of slope"
        " speaks against the model.",
        ("mode", "panel"),
        variants=_papers,
    ),
    **shared("life-stress"),
    "profile": Figure(
        stress_profile,
        "Stress profile",
        "When the failures came. One found at an inspection stands in the middle of its interval.",
        ("stress",),
        variants=lambda findings: [{"stress": name} for name in varying_stresses(findings)[:2]],
    ),
    **shared("reliability", "hazard", "lots", "forest", "densities"),
    "residuals": Figure(
        residuals,
        "Residuals",
        "If the model is right, the points scatter about the line, most widely at the lower left.",
    ),
    "predictive": Figure(
        predictive_check,
        "Predictive check",
        "Tests simulated and censored as the real one was. The observed line should stay within the posterior's band."
        " The default prior alone expects many failures, as it gives little weight to tests with none.",
        bayesian=True,
    ),
    **shared("prior-posterior"),
}
