"""What all figures share: colours, ticks, labels and files."""

import base64
import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context, ticker
from matplotlib.figure import Figure

from bayesalt.common.files import figure_format, whole_file
from bayesalt.common.numerals import digits_apart, number
from bayesalt.common.types import Array, FilePath
from bayesalt.inference.compat import quietly

Axes = Any
# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#8C6D1F", "#666666")
MARKERS = "os^Dv<>P"
SIZE = (6.4, 4.2)
MOST_POINTS = 300
_WIDE_TICKS = 1e6  # from here on, the usual number of labels would touch
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_FOR_A_PAGE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "bayesalt",
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}


def plain(text: str) -> str:
    """Keep a name from being read as mathematics, or from being hidden in a legend."""
    return (text if len(text) <= 60 else f"{text[:57]}...").replace("$", r"\$").lstrip("_")


def time_label(unit: str, name: str = "Time") -> str:
    """Label an axis of time."""
    return plain(f"{name} ({unit or 'in the unit of the data'})")


def tick_label(value: float) -> str:
    """Write a tick in plain digits, or as a power of ten where those would be too many."""
    if value <= 0 or 1e-4 <= value < 1e7:
        return number(value, 3)
    factor, exponent = f"{value:.2e}".split("e")
    power = "10" + str(int(exponent)).translate(_RAISED)
    return power if float(factor) == 1 else f"{float(factor):g}×{power}"


def log_axis(ax: Axes, side: str, low: float, high: float) -> None:
    """Make an axis logarithmic, with a few ticks in plain numbers."""
    getattr(ax, f"set_{side}scale")("log")
    getattr(ax, f"set_{side}lim")(max(low, 1e-200), min(high, 1e200))
    axis = getattr(ax, f"{side}axis")
    decades = np.ptp(np.log10(axis.get_view_interval()))
    axis.set_major_locator(
        ticker.MaxNLocator(5)
        if decades < 0.8
        else ticker.LogLocator(subs=(1, 2, 5) if decades < 2.4 else (1,), numticks=7)
    )
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: tick_label(value)))
    axis.set_minor_locator(ticker.NullLocator())


def spaced_ticks(axis: Any, positions: Sequence[float] | Array, labels: Sequence[str], gap: float) -> None:
    """Set the ticks that lie in view, leaving out any within a share ``gap`` of the axis from an earlier one."""
    low, high = sorted(axis.get_view_interval())
    kept: dict[float, str] = {}
    for position, label in zip(positions, labels, strict=True):
        if low <= position <= high and all(abs(position - other) > gap * (high - low) for other in kept):
            kept[position] = label
    axis.set_ticks(list(kept), list(kept.values()))


def _whole_ticks(axis: Any) -> None:
    """Write each tick of a linear axis in full. Matplotlib's common factor or offset would lie under the legend."""

    def label(value: float, _: int | None) -> str:
        low, high = axis.get_view_interval()
        if abs(value) < 1e-9 * abs(high - low):  # rounding may miss 0
            return "0"
        digits = digits_apart(low, high, 3) + 1
        return ticker.Formatter.fix_minus(number(value, digits))

    if isinstance(axis.get_major_formatter(), ticker.ScalarFormatter):
        axis.set_major_formatter(label)


def finish(ax: Axes, x: str, y: str) -> Axes:
    """Label the axes, and put the legend above them, where it hides nothing."""
    ax.set(xlabel=x, ylabel=y)
    _whole_ticks(ax.xaxis)
    _whole_ticks(ax.yaxis)
    if isinstance(ax.xaxis.get_major_locator(), ticker.AutoLocator) and np.abs(ax.get_xlim()).max() > _WIDE_TICKS:
        ax.locator_params(axis="x", nbins=5)
    ax.grid(color="#e4e4e4", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=9)
    if labels := ax.get_legend_handles_labels()[1]:
        columns = max(1, min(len(labels), 86 // (max(map(len, labels)) + 6)))
        ax.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=columns,
            frameon=False,
            fontsize=8.5,
            borderaxespad=0.2,
            columnspacing=1.2,
        )
    return ax


def new_figure(size: tuple[float, float] = SIZE) -> Figure:
    """Make a figure that no window manager knows of."""
    return Figure(figsize=size, layout="constrained")


def save_figure(figure: Any, path: FilePath) -> None:
    """Write a figure, whole or not at all."""
    kind = figure_format(path)
    with whole_file(path) as draft, quietly():
        figure.savefig(draft, format=kind, dpi=150)


def data_address(figure: Any, kind: str = "svg") -> str:
    """Give a figure as an address that an image element can show, and in which no script can run."""
    buffer = io.BytesIO()
    with quietly(), rc_context(_FOR_A_PAGE):
        if layout := figure.get_layout_engine():  # a figure that still has one is drawn twice
            layout.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(
            buffer,
            format=kind,
            dpi=100,
            metadata={"Date": None, "Creator": None} if kind == "svg" else {"Software": None},
        )
    return f"data:image/{kind}{'+xml' if kind == 'svg' else ''};base64,{base64.b64encode(buffer.getvalue()).decode()}"


def mode_colour(part: int) -> str:
    """Give a failure mode its colour."""
    return COLOURS[(0, 4, 2, 5, 6, 1)[part % 6]]
