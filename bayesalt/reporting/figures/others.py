"""Figures of comparisons, plans and studies."""

import numpy as np
import pandas as pd

from bayesalt.analysis.comparison import Compared
from bayesalt.common.errors import Unavailable
from bayesalt.planning.goal import SINGULAR
from bayesalt.planning.planner import Planned
from bayesalt.reporting.figures.methods import interval_rows
from bayesalt.reporting.figures.style import COLOURS, MARKERS, Axes, finish, plain


def predictions(compared: Compared, ax: Axes, index: int = 0) -> Axes:
    """Plot each model's posterior interval for one quantity, and their average."""
    rows = {own.name: own.answers[index].intervals["posterior"] for own in compared.candidates if own.answers}
    rows = {name: found for name, found in rows.items() if np.isfinite(found.estimate)}
    if not rows:
        raise Unavailable("no_use", "There is no prediction to plot; give the conditions of use with --use.")
    rows |= {"average": compared.averaged[index]} if compared.averaged else {}
    return interval_rows(ax, rows, "average", compared.asked[index].quantity, compared.dataset.lives.time_unit)


def criterion(planned: Planned, ax: Axes) -> Axes:
    """Plot a plan's efficiency against what was chosen, or else against the planning values."""
    if "sensitivity" not in planned.results:
        raise Unavailable("not_identified", "There is no plan to plot.")
    if planned.choice.curve is None:
        rows = planned.results["sensitivity"]
        ax.barh(
            [plain(own["change"]) for own in rows], [min(own["units_factor"], 20) for own in rows], color=COLOURS[0]
        )
        ax.axvline(1, color="black", linewidth=1)
        return finish(ax, "Factor on the units needed", "")
    name, values, losses, chosen = planned.choice.curve
    efficiency = np.where(
        losses < SINGULAR / 2, 100 * np.exp(np.minimum(planned.goal.loss(planned.choice.layout) - losses, 50)), 0
    )
    ax.plot(values, efficiency, "o" if "removals" in planned.results else "-", color=COLOURS[0], label="other choices")
    ax.axvline(chosen, color=COLOURS[3], linestyle="--", label="chosen")
    ax.set_ylim(bottom=0)
    return finish(ax, plain(name), f"{planned.goal.criterion}-efficiency against the plan (%)")


def misses(table: pd.DataFrame, ax: Axes, level: float = 0.95) -> Axes:
    """Plot how often each method's bounds miss, with a point for each case and quantity."""
    methods, nominal = list(dict.fromkeys(table["method"])), 50 * (1 - level)
    for side, (key, label) in enumerate(
        (("lower_miss", "lower bound too high"), ("upper_miss", "upper bound too low"))
    ):
        y = table["method"].map(methods.index) + 0.3 * side - 0.15
        ax.errorbar(
            100 * table[key],
            y,
            xerr=100 * table[f"{key}_se"],
            fmt=MARKERS[side],
            color=COLOURS[3 - 3 * side],
            markersize=3.5,
            alpha=0.7,
            elinewidth=0.6,
            label=label,
        )
    ax.axvline(nominal, color="black", linewidth=1, label=f"promised: {nominal:.3g}%")
    ax.set_yticks(range(len(methods)), methods)
    ax.set(ylim=(len(methods) - 0.5, -0.5), xlim=(0, None))
    return finish(ax, "Samples in which the bound misses (%), ± 1 standard error", "")
