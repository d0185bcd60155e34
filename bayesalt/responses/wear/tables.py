"""Readings as tables: what was read, and the sheet of a simulated test."""

from typing import Any

import numpy as np
import pandas as pd

from bayesalt.common.numerals import as_given, number
from bayesalt.model.dataset import Dataset
from bayesalt.model.effects import LOT
from bayesalt.model.histories import Timeline
from bayesalt.reporting.blocks import Table
from bayesalt.responses.profile_table import stress_cell
from bayesalt.responses.wear.family import wear_of
from bayesalt.responses.wear.rows import Measured

_MOST_GROUPS = 24


def readings_read(dataset: Dataset) -> list[dict[str, Any]]:
    """Count the units and readings at each stress. Destructive readings at time 0 have none, and stand apart."""
    samples, histories, repeated = (
        dataset.samples,
        dataset.timeline.histories,
        bool(wear_of(dataset.timeline.model.spec).unit),
    )
    assert isinstance(samples, Measured)
    few, time = histories.count <= _MOST_GROUPS, samples.time[0]
    unaged = (time == 0) & (not repeated) & bool(histories.constant)
    groups = []
    for tested, rows in pd.Series(time).groupby(np.where(unaged, -1, samples.history[0] * few)).indices.items():
        stress = {name: values[rows[:1]].tolist()[0] for name, values in dataset.lives.stress.items()}
        stress |= {"profile": histories.profiles[tested].name} if len(dataset.profiles) > 1 else {}
        stress = stress if few and tested >= 0 else {}
        counts = {"units": len(np.unique(samples.unit[0, rows])) if repeated else len(rows), "readings": len(rows)}
        counts["censored"] = int(np.count_nonzero(samples.side[0, rows]))
        groups.append({"stress": stress, **counts, "last_time": float(time[rows].max())})
    return groups


def readings_table(dataset: Dataset) -> Table:
    """Give those counts."""
    groups, spec = readings_read(dataset), dataset.timeline.model.spec
    shown = {"units": wear_of(spec).unit, "readings": True, "censored": any(group["censored"] for group in groups)}
    counts = [key for key in ("units", "readings", "censored") if shown[key]]
    rows, names = [], [*dataset.lives.stress]
    if len(dataset.profiles) > 1:
        names.append("profile")
    for group in groups:
        stress = [*map(stress_cell, group["stress"].values())]
        stress = stress or ["all" if group["last_time"] else "unaged", *[""] * len(names)][: len(names)]
        rows.append([*stress, *(f"{group[key]:,}" for key in counts), number(group["last_time"])])
    return Table([*names, *counts, "last time"], rows, len(names))


def readings_sheet(timeline: Timeline, samples: Measured, numbered: bool = False) -> pd.DataFrame:
    """Give a row for each reading. One past the gauge's range is written as in >120."""
    spec, side = timeline.model.spec, samples.side.ravel()
    values = np.exp(samples.y.ravel()) if wear_of(spec).log else samples.y.ravel()
    if side.any():
        values = values.astype(object)
        values[side != 0] = [
            f"{'<>'[beyond > 0]}{as_given(value)}"
            for beyond, value in zip(side[side != 0].tolist(), values[side != 0], strict=True)
        ]
    groups = ((spec.lot, spec.groups(LOT), samples.lot), (wear_of(spec).unit, spec.unit_names, samples.unit))
    columns = {column: np.array(names)[members.ravel()] for column, names, members in groups if column}
    columns |= {name: levels[samples.history.ravel()] for name, levels in timeline.histories.constant.items()}
    columns |= {"profile": samples.history.ravel() + 1} if len(timeline.histories.profiles) > 1 else {}
    columns |= {"time": samples.time.ravel(), "value": values}
    return pd.DataFrame(columns | ({"replicate": np.indices(samples.y.shape)[0].ravel() + 1} if numbered else {}))
