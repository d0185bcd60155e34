"""Figures with stress on an axis."""

import numpy as np
from matplotlib import ticker

from bayesalt.analysis.findings import Findings
from bayesalt.common.errors import Unavailable, unknown
from bayesalt.common.types import Array
from bayesalt.data.profiles import stress_array
from bayesalt.model.curves import hazard_by, log_time_at
from bayesalt.model.histories import Histories, Timeline
from bayesalt.model.relations import Term
from bayesalt.reporting.figures.life import band
from bayesalt.reporting.figures.style import (
    COLOURS,
    Axes,
    finish,
    log_axis,
    mode_colour,
    plain,
    spaced_ticks,
    time_label,
)


def term_named(findings: Findings, name: str | None, among: list[str]) -> Term:
    if not among:
        raise Unavailable("no_stress", "The model has no such stress to plot.")
    if name is not None and name not in among:
        raise unknown("stress", name, among)
    return next(term for term in findings.analysis.model.spec.stresses if term.column == (name or among[0]))


def stress_label(term: Term) -> str:
    unit = {"C": "°C", "F": "°F"}.get(term.unit, term.unit)
    return f"{term.column} ({unit})" if unit and not term.column.rstrip(")]").endswith(unit) else term.column


def stress_at(timeline: Timeline, name: str, history: Array, time: Array) -> Array:
    if timeline.exposure == "constant":
        return np.asarray(timeline.histories.constant[name][history])
    _, within, panel = timeline.locate(history, time)
    start, end = timeline.panels.start[panel], timeline.panels.end[panel]
    return timeline.panels.stress(panel, np.nan_to_num((within - start) / (end - start)))[name]


def marker_sizes(count: Array) -> Array:
    return np.asarray(18 * np.minimum(count, 100) ** 0.4)


def axis_of_lives(ax: Axes, side: str, shown: list[Array]) -> None:
    """Fit a log axis to the lives that are neither 0 nor infinite."""
    times = np.concatenate(shown)
    if not len(times := times[(times > 1e-160) & (times < 1e160)]):
        raise Unavailable("undefined", "At the fitted values too few units ever fail, or too many start failed.")
    log_axis(ax, side, times.min() / 2, times.max() * 2)


def life_stress(findings: Findings, ax: Axes, stress: str | None = None) -> Axes:
    """Plot life against one stress on its relation's axis. Times are moved to the other stresses' use."""
    timeline, (theta, draws, _), model = findings.dataset.timeline, findings.fitted, findings.analysis.model
    term, tested = term_named(findings, stress, model.spec.columns), timeline.histories.tested()[0]
    use = findings.use.history if findings.use and isinstance(findings.use.history, dict) else None
    held = use or {name: values[:1].tolist()[0] for name, values in tested.items()}

    def position(values: Array) -> Array:
        return (
            np.array([*map(term.levels.index, values)], float) if term.is_factor else -term.regressors(values)[0][:, 0]
        )

    def lives(values: Array, theta: Array, hazard: Array | float, parts: list[int] | None = None) -> Array:
        stresses = {name: np.repeat(stress_array([value]), len(values)) for name, value in held.items()} | {
            term.column: values
        }
        index = np.arange(len(values))[None]
        return np.exp(
            np.clip(
                log_time_at(
                    Timeline(model, Histories(stresses, len(values)), parts), theta, index, hazard + 0.0 * index
                ),
                -400,
                400,
            )
        )

    levels, shown = np.unique(tested[term.column]), []
    marks = np.append(levels, [held[term.column]])
    grid = (
        np.array(term.levels, object)
        if term.is_factor
        else np.union1d(np.linspace(marks.min(), marks.max(), 40), [levels.min(), levels.max()])
    )
    if any(other.is_factor and other.column == term.column for other in model.spec.every_term) and not term.is_factor:
        grid = levels  # a shape has a value only at these
    all_fail = not any(part.has_immune_units for part in model.parts)
    x, usual = position(grid), [(0.1, "-")] if len(model.parts) > 1 else [(0.1, "-"), (0.5, "--"), (0.9, ":")]
    for p, dashes in usual if all_fail else [(findings.questions.quantile, "-")]:
        shown.append(lives(grid, theta, -np.log1p(-p))[0])
        ax.plot(x, shown[-1], dashes, color="black", linewidth=1.1, label=f"B{100 * p:g}")
    first = 0.1 if all_fail else findings.questions.quantile
    low, high, name = band(findings, lives(grid, draws, -np.log1p(-first)))
    ax.fill_between(x, low, high, color="black", alpha=0.12, linewidth=0, label=f"B{100 * first:g}: {name}")
    for part, mode in enumerate(model.modes):
        of_mode = lives(grid, theta, -np.log1p(-first), [part])[0]
        ax.plot(x, of_mode, "--", color=mode_colour(part), linewidth=1.4, label=plain(f"B{100 * first:g} of {mode}"))
        shown.append(np.minimum(of_mode, 1000 * shown[0].max()))
    for failed, label, colour, history, time, count in model.spec.response.events(findings.dataset):
        if len(time):
            values = stress_at(timeline, term.column, history, time)
            moved = lives(values, theta, hazard_by(timeline, theta, history[None], time[None]))[0]
            # With one constant stress there is nothing to move, and a hazard that has levelled off would lose the time.
            shown.append(time if timeline.exposure == "constant" and len(held) == 1 else moved)
            style = {"marker": "o" if failed else "^", "facecolors": colour if failed else "none", "edgecolors": colour}
            ax.scatter(position(values), shown[-1], marker_sizes(count), **style, label=label, zorder=3)
    if use:
        there, inside = position(marks[-1:])[0], position(levels)
        if not inside.min() <= there <= inside.max():
            ax.axvspan(
                there,
                np.clip(there, inside.min(), inside.max()),
                color=COLOURS[1],
                alpha=0.13,
                linewidth=0,
                label="extrapolated",
            )
        ax.axvline(there, color=COLOURS[2], linewidth=1, label="use")
    axis_of_lives(ax, "y", shown)
    if not term.is_factor:
        steady = timeline.exposure == "constant" or not timeline.panels.ramp.any()
        marks = np.concatenate(
            [
                marks[-1:],
                levels if steady and len(levels) <= 8 else ticker.MaxNLocator(6).tick_values(marks.min(), marks.max()),
            ]
        )
        marks = marks[~term.outside(marks)]
    spaced_ticks(ax.xaxis, position(marks), [plain(mark if term.is_factor else f"{mark:.5g}") for mark in marks], 0.06)
    others = ", ".join(other.show(held[other.column]) for other in model.spec.stresses if other is not term)
    place = f" at {others}".replace(" at in the ", " in the ") if others else ""
    life = ("Life" if timeline.exposure == "constant" else "Equivalent life") + place
    return finish(
        ax,
        plain(stress_label(term)) + (f", {term.relation} scale" if not term.is_factor else ""),
        time_label(findings.dataset.lives.time_unit, life),
    )
