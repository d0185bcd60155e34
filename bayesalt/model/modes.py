"""Competing failure modes. They are independent, so S is the product of the modes' survivals."""

import numpy as np

from bayesalt.common.types import Array
from bayesalt.model.formulas import Kind
from bayesalt.model.histories import Timeline
from bayesalt.model.layout import Layout
from bayesalt.model.samples import UNKNOWN_CAUSE, Samples

_MOST_PIECES = 6


def _pieces(timeline: Timeline, samples: Samples, used: Array) -> list[tuple[Array, Array]]:
    """Cut each interval at the first few steps in stress within it, at which the density jumps."""
    lower, upper = np.where(used, samples.lower, 1.0), np.where(used, samples.upper, 1.0)
    cuts = [lower]
    while timeline.exposure != "constant" and len(cuts) < _MOST_PIECES:
        _, within, panel = timeline.locate(samples.history, cuts[-1] * (1 + 1e-12))
        step = cuts[-1] * (1 + 1e-12) + timeline.panels.end[panel] - within
        if not (inside := step < upper * (1 - 1e-9)).any():
            break
        cuts.append(np.where(inside, step, upper))
    return list(zip(cuts, [*cuts[1:], upper], strict=True))


def _add_known_intervals(layout: Layout, samples: Samples, used: Array) -> None:
    """Add ln ∫ h S dt for the row's own mode, by Gauss-Legendre quadrature in the fourth root of time."""
    total, timeline = layout.slot(), layout.timeline
    nodes, weights = np.polynomial.legendre.leggauss(timeline.model.spec.nodes)
    for start, end in _pieces(timeline, samples, used):
        low, half = start**0.25, (end**0.25 - start**0.25) / 2
        for node, weight in zip(nodes, weights, strict=True):
            root, log_density = low + half * (1 + node), layout.slot()
            time = root**4
            for part in timeline.parts:
                kind = np.where(samples.cause == part, Kind.EXACT, Kind.SURVIVOR)
                layout.add(part, kind, 1.0 * (half > 0), time, into=log_density)
            layout.combine("exp", log_density, weight * half * 4 * root**3, into=total)
    layout.combine("log", total, 1.0 * used)


def add_competing(layout: Layout, samples: Samples) -> None:
    """Add the rows of several modes. A failure by a mode that the timeline leaves out is a survivor."""
    lower, upper, parts = samples.lower, samples.upper, layout.timeline.parts
    failed, exact = np.isfinite(upper) & (samples.count != 0), lower == upper
    masked = failed & (samples.cause == UNKNOWN_CAUSE)
    hidden = failed & ~exact & np.isin(samples.cause, parts)
    for part in parts:
        kind = np.where(exact & (samples.cause == part), Kind.EXACT, Kind.SURVIVOR)
        layout.add(part, kind, 1.0 * (~hidden & (lower > 0)), lower)
    if (used := masked & exact).any():
        hazard = layout.slot()
        for part in parts:
            layout.add(part, Kind.HAZARD, 1.0 * used, lower, into=hazard)
        layout.combine("log", hazard, 1.0 * used)
    if (used := masked & ~exact).any():
        accrued = layout.slot()
        for part in parts:
            layout.add(part, Kind.SURVIVOR, 1.0 * (used & (lower > 0)), lower, into=accrued)
            layout.add(part, Kind.SURVIVOR, -1.0 * used, upper, into=accrued)
        layout.combine("log_failing", accrued, 1.0 * used)
    if hidden.any():
        _add_known_intervals(layout, samples, hidden)
