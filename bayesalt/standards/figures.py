"""The figure of a shelf life."""

import numpy as np

from bayesalt.reporting.figures.style import COLOURS, MARKERS, Axes, finish, plain, time_label
from bayesalt.standards.q1e import Evaluation

READING = (
    "Each solid line is a batch's fitted mean, and each dashed one its confidence bound. The shelf life ends where the"
    " first bound meets a limit. A hollow mark is a result beyond the range of the method."
)


def batch_lines(evaluation: Evaluation, ax: Axes) -> Axes:
    """Plot the results, each batch's line and bound, the limits and the shelf life."""
    study = evaluation.study
    end = 1.15 * max(study.covered, min(evaluation.shelf_life, 3 * study.covered))
    times, shown = np.linspace(0, end, 100), np.exp if study.log else np.asarray
    for number, name in enumerate(study.batches):
        colour, marker = COLOURS[number % len(COLOURS)], MARKERS[number % len(MARKERS)]
        for beyond in (False, True):
            rows = (study.batch == number) & ((study.side != 0) == beyond)
            label = None if beyond or len(study.batches) > 12 else plain(name or "results")
            style = {"color": colour, "markerfacecolor": "none" if beyond else colour, "markersize": 4, "label": label}
            ax.plot(study.time[rows], shown(study.y[rows]), marker, **style)
        if evaluation.is_pooled and number:
            continue
        colour = "black" if evaluation.is_pooled else colour
        ax.plot(times, shown(evaluation.bound(number, times, 0)), color=colour, linewidth=1.3)
        for side in study.limits:
            ax.plot(times, shown(evaluation.bound(number, times, side)), "--", color=colour, linewidth=1)
    ax.plot([], [], color="#666666", linewidth=1.3, label="fitted mean")
    ax.plot([], [], "--", color="#666666", linewidth=1, label="its confidence bound")
    for place, limit in enumerate(study.limits.values()):
        ax.axhline(shown(limit), color=COLOURS[3], linewidth=1.5, linestyle="-.", label=None if place else "limit")
    if evaluation.shelf_life < end:
        ax.axvline(
            evaluation.shelf_life, color="black", linestyle=":", label=f"shelf life, {evaluation.shelf_life:.3g}"
        )
    return finish(ax, time_label(study.unit), plain(study.readings.value))
