"""Warn of columns that a degradation model leaves out and that matter."""

from contextlib import suppress

import numpy as np
import pandas as pd

from bayesalt.analysis.methods import Analysis
from bayesalt.common.errors import Notice, Unavailable
from bayesalt.data.readings import Readings
from bayesalt.data.spare import Spare
from bayesalt.responses.wear.residuals import residuals_of

_FALSE_ALARMS = 0.01
_MOST_UNITS = 300


def unnamed_units(readings: Readings, columns: list[Spare], analysis: Analysis) -> list[Notice]:
    """Warn if readings that are taken for destructive seem to follow units: those of a column, or of a wide row."""
    if not analysis.mle.bounded:
        return []
    labels = {column.name: readings.spare[column.name] for column in columns if not column.kind}
    p_values: dict[str, float] = {}
    with suppress(Unavailable):
        residuals = residuals_of(analysis)
        history, time = residuals.samples.history[0], residuals.samples.time[0]
        for name, cells in (labels | {"": readings.row}).items():
            rows = pd.DataFrame({"history": history, "label": cells[residuals.rows].astype(str), "time": time})[
                time > 0
            ]
            unit = np.full(len(time), -1)
            unit[time > 0] = rows.groupby(["history", "label"]).ngroup()
            if rows.duplicated().mean() < 0.05 and unit.max() + 1 <= len(rows) / 2:
                with suppress(Unavailable):
                    p_values[name] = residuals.f_test(residuals.share_of(np.where(unit < _MOST_UNITS, unit, -1)))[2]
    name = min(p_values, key=p_values.__getitem__, default="")
    if not p_values or p_values[name] * len(p_values) > _FALSE_ALARMS:
        return []
    whose, cure = (f'"{name}"', f'--unit "{name}"') if name else ("row", "--unit, with a column that names them")
    message = (
        f"The readings of each {whose} are alike (p = {p_values[name]:.2g}), so they seem to follow units and not to"
        f" destroy them. Give {cure}."
    )
    return [Notice("unused_column", message)]
