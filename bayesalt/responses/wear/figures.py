"""Figures of readings and of their paths."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesalt.analysis.findings import Findings
from bayesalt.common.thinning import thinned
from bayesalt.common.types import Array, Stresses
from bayesalt.data.profiles import Profile
from bayesalt.data.readings import Readings
from bayesalt.model.curves import log_age, log_time_at
from bayesalt.model.histories import Timeline
from bayesalt.model.life_model import LifeModel
from bayesalt.model.use import conditions_label
from bayesalt.reporting.figures.catalogue import Figure, shared
from bayesalt.reporting.figures.life import band, require_use
from bayesalt.reporting.figures.style import COLOURS, MARKERS, MOST_POINTS, Axes, finish, plain, time_label
from bayesalt.responses.wear.family import wear_of, wear_response
from bayesalt.responses.wear.means import kernels_of, readings_of
from bayesalt.responses.wear.rows import Measured

_MOST_UNITS, _MOST_CELLS = 60, 80
_UNAGED = len(COLOURS) - 1  # grey


def _values(findings: Findings, y: Array) -> Array:
    return np.exp(np.clip(y, -300, 300)) if kernels_of(findings.analysis.model).family.log else y


def _name(findings: Findings) -> str:
    assert isinstance(findings.dataset.lives, Readings)
    return plain(findings.dataset.lives.value)


def _label(model: LifeModel, history: Stresses | Profile) -> str:
    return f"profile {history.name}" if isinstance(history, Profile) else conditions_label(model, history)


def _groups(findings: Findings) -> list[tuple[int, Array, str]]:
    """Give each stress with its rows and its name; all together if they are many. Unaged units come last."""
    model, histories = findings.analysis.model, findings.dataset.timeline.histories
    samples = readings_of(findings.analysis.likelihood)
    if not 1 < histories.count <= _UNAGED:
        return [(0, np.arange(samples.count.size), "readings")]
    number = np.where((samples.time[0] == 0) & (not bool(wear_of(model.spec).unit)), _UNAGED, samples.history[0])
    return [
        (
            group,
            np.flatnonzero(number == group),
            "unaged" if group == _UNAGED else plain(_label(model, histories.item(group))),
        )
        for group in np.unique(number).tolist()
    ]


def _typical(timeline: Timeline, theta: Array, history: int, times: Array) -> Array:
    """Give the typical unit's y, at constant stress or under a duty cycle."""
    return kernels_of(timeline.model).mean(
        log_age(timeline, theta, history, times[None], 0),
        timeline.local(theta, timeline.first_condition(history), 0)[1],
    )


def _limit(findings: Findings, ax: Axes) -> float:
    kernels, timeline = kernels_of(findings.analysis.model), findings.analysis.timeline
    level = kernels.family.level(kernels.start(timeline.local(findings.fitted[0], 0, 0)[1]).item())
    ax.axhline(_values(findings, np.array(level)), color="black", linestyle="--", linewidth=1, label="limit")
    return float(level)


def _points(ax: Axes, x: Array, y: Array, side: Array, number: int, label: str) -> None:
    colour, kept = COLOURS[number], thinned(len(x), MOST_POINTS)
    for beyond, marker in ((0, MARKERS[(0, 1, 3)[number % 3]]), (1, "^"), (-1, "v")):
        rows = kept[side[kept] == beyond]
        style = {"markersize": 5 if beyond else 3.5, "alpha": 0.8, "markerfacecolor": "none" if beyond else colour}
        ax.plot(x[rows], y[rows], marker, color=colour, label=None if beyond or not len(rows) else label, **style)


def paths(findings: Findings, ax: Axes) -> Axes:
    """Plot the readings, the typical path at each stress, and the limit."""
    samples, timeline = readings_of(findings.analysis.likelihood), findings.analysis.timeline
    time, values, side, repeated = (
        samples.time[0],
        _values(findings, samples.y[0]),
        samples.side[0],
        bool(wear_of(timeline.model.spec).unit),
    )
    groups = _groups(findings)
    for number, rows, label in groups:
        _points(ax, time[rows], values[rows], side[rows], number, label)
        for unit in np.unique(samples.unit[0, rows])[: _MOST_UNITS // len(groups) * repeated]:
            of_unit = rows[samples.unit[0, rows] == unit]
            ax.plot(time[of_unit], values[of_unit], color=COLOURS[number], linewidth=0.5, alpha=0.5)
        if timeline.histories.count <= _UNAGED and number != _UNAGED:
            grid = time[rows].max() * np.linspace(0, 1, 80) ** 2
            typical = _typical(timeline, findings.fitted[0], number, grid)[0]
            ax.plot(grid, _values(findings, typical), color=COLOURS[number], linewidth=1.8)
    _limit(findings, ax)
    return finish(ax, time_label(findings.dataset.lives.time_unit), _name(findings))


def path_in_use(findings: Findings, ax: Axes) -> Axes:
    """Plot the typical path in use with its band, the limit, and the range of the readings."""
    use, (theta, draws, _), samples = require_use(findings), findings.fitted, readings_of(findings.analysis.likelihood)
    timeline = use.timeline.within_lot()
    end = 1.5 * np.exp(log_time_at(timeline, theta, 0, np.array([[np.log(2)]])).item())
    if not 0 < end < np.inf:  # the typical unit never fails, so the path is shown until it levels off
        end = 8 * np.exp(timeline.local(theta, 0, 0)[0].item())
    grid = max([end, *findings.questions.times]) * np.linspace(0, 1, 100) ** 2
    line = _typical(timeline, theta, 0, grid)[0]
    low, high, name = band(findings, _values(findings, _typical(timeline, draws, 0, grid)))
    seen = _values(findings, np.array([samples.y.min(), samples.y.max()]))
    ax.axhspan(*seen, color=COLOURS[1], alpha=0.12, linewidth=0, label="range of the readings")
    ax.plot(
        grid,
        _values(findings, line),
        color=COLOURS[0],
        label=plain(f"typical unit{(f' at {use.label}' if use.label else '')}"),
    )
    ax.fill_between(grid, low, high, color=COLOURS[0], alpha=0.2, linewidth=0, label=name)
    shown = np.append(line, _limit(findings, ax))
    ax.set_ylim(*_values(findings, np.array([shown.min(), shown.max()]) + 0.2 * np.ptp(shown) * np.array([-1, 1])))
    ax.set_xlim(0, grid[-1])
    ax.xaxis.set_major_formatter(lambda value, _: f"{value:,.10g}" if value < 1e7 else f"{value:.3g}")
    ax.locator_params(axis="x", nbins=6)
    return finish(ax, time_label(findings.dataset.lives.time_unit), _name(findings))


def residuals(findings: Findings, ax: Axes) -> Axes:
    """Plot each reading's distance from what the model expects of it."""
    analysis, theta = findings.analysis, findings.fitted[0]
    samples = readings_of(analysis.likelihood)
    mean, scores = wear_response(analysis.model.spec).scores(analysis, theta)
    ax.axhline(0, color="black", linewidth=1)
    for number, rows, label in _groups(findings):
        _points(ax, _values(findings, mean[rows]), scores[rows], samples.side[0, rows], number, label)
    return finish(ax, f"Fitted {_name(findings)}", "Residual, in standard deviations")


def predictive_check(findings: Findings, ax: Axes) -> Axes:
    """Plot, for each time and stress, the means of tests simulated from the posterior, less the mean that was seen."""
    analysis = findings.analysis
    samples, points = readings_of(analysis.likelihood), analysis.chains.flat
    theta = analysis.model.theta(points[thinned(len(points), int(np.clip(2e6 // samples.count.size, 40, 400)))])
    tests = analysis.design.draw(analysis.timeline, theta, len(theta), analysis.options.rng("predictive"))
    assert isinstance(tests, Measured)
    groups, time, gaps = _groups(findings), samples.time[0], tests.y - samples.y
    for place, (number, rows, label) in enumerate(groups):
        means = pd.DataFrame(gaps[:, rows].T).groupby(time[rows]).mean()
        means = means.iloc[thinned(len(means), _MOST_CELLS // len(groups))]
        low, high = np.quantile(means, [0.025, 0.975], axis=1)
        ax.vlines(means.index + 0.008 * place * time.max(), low, high, color=COLOURS[number], linewidth=2, label=label)
    ax.axhline(0, color="black", linewidth=1)
    what = f"ln({_name(findings)})" if kernels_of(analysis.model).family.log else _name(findings)
    return finish(ax, time_label(findings.dataset.lives.time_unit), f"Simulated less observed mean {what}")


FIGURES = {
    "paths": Figure(
        paths,
        "Readings and fitted paths",
        "Each line is the typical path at one stress. A triangle is a reading past the gauge's range.",
    ),
    "path-in-use": Figure(
        path_in_use,
        "The path in use",
        "Half of the units have failed where the typical path meets the limit. Past the wear that was seen, only the"
        " path's form supports it.",
    ),
    "life-stress": replace(
        shared("life-stress")["life-stress"],
        reading="The lines carry the test to use. In the yellow stretch, only the relation supports them.",
    ),
    **shared("reliability", "hazard", "lots", "forest", "densities"),
    "residuals": Figure(
        residuals,
        "Residuals",
        "They should form a level band. A bend speaks against the path, and a funnel against the transform.",
    ),
    "predictive": Figure(
        predictive_check,
        "Predictive check",
        "Each bar holds 95% of the means that new tests like this one would give. Nearly all should cross 0, which"
        " is the mean that was seen.",
        bayesian=True,
    ),
    **shared("prior-posterior"),
}
