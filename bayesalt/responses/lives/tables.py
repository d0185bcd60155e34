"""Lives as tables: what was read, and the sheet of a simulated test."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesalt.common.types import Array
from bayesalt.experiment.schemes import TITLES
from bayesalt.model.dataset import Dataset
from bayesalt.model.effects import LOT
from bayesalt.model.histories import Timeline
from bayesalt.model.samples import Samples
from bayesalt.reporting.blocks import Block, Table
from bayesalt.responses.profile_table import profile_blocks, stress_cell

_MOST_GROUPS = 24


def lives_read(dataset: Dataset) -> list[dict[str, Any]]:
    """Count the units, failures and survivors at each stress; all together if there are very many stresses."""
    samples, histories = dataset.samples, dataset.timeline.histories
    history = samples.history[0] * (histories.count <= _MOST_GROUPS)
    units, failures = np.bincount(history, samples.count[0]), np.bincount(history, samples.failures[0])
    groups = []
    for tested, first in zip(*np.unique(history, return_index=True), strict=True):
        stress = {name: values[first : first + 1].tolist()[0] for name, values in dataset.lives.stress.items()}
        stress |= {"profile": histories.profiles[tested].name} if len(dataset.profiles) > 1 else {}
        counts = {
            "units": int(units[tested]),
            "failures": int(failures[tested]),
            "survivors": int(units[tested] - failures[tested]),
        }
        groups.append({"stress": stress if histories.count <= _MOST_GROUPS else {}} | counts)
    return groups


def lives_blocks(dataset: Dataset, scheme: str) -> list[Block]:
    """Show the counts, any profile and the censoring."""
    groups, counts = lives_read(dataset), ("units", "failures", "survivors")
    names = list(groups[0]["stress"])
    rows = [[*map(stress_cell, group["stress"].values()), *(f"{group[key]:,}" for key in counts)] for group in groups]
    if len(groups) > 1:
        rows.append(["all", *[""] * (len(names) - 1), *(f"{sum(group[key] for group in groups):,}" for key in counts)])
    censoring = [f"Censoring: {'; '.join(TITLES[name] for name in scheme.split(' and '))}."] if scheme else []
    return [Table([*names, *counts], rows, len(names)), *profile_blocks(dataset), *censoring]


def lives_sheet(
    timeline: Timeline, samples: Samples, numbered: bool = False, more: Mapping[str, Array] | None = None
) -> pd.DataFrame:
    """Give the rows in order of sample, group and time. With ``numbered``, a column tells the samples apart."""
    histories, spec = timeline.histories, timeline.model.spec
    # An inspection that found no failure is kept, as it shows the scheme.
    kept = (samples.count > 0) | (np.isfinite(samples.upper) & (samples.lower < samples.upper))
    lower, upper, _, count, history = (field[kept] for field in samples)
    replicate = np.nonzero(kept)[0] + 1
    if (np.isfinite(upper) & (lower < upper)).any():
        columns = {"lower": lower, "upper": np.where(np.isinf(upper), np.nan, upper)}
    else:
        columns = {"time": lower, "status": np.where(np.isinf(upper), "censored", "failed")}
    columns |= {"count": count.astype(np.int64)} | {
        name: values[history] for name, values in histories.constant.items()
    }
    columns |= {name: values[kept] for name, values in (more or {}).items()}
    if spec.modes:
        names = np.array([*timeline.model.modes, "unknown"])[samples.cause[kept]]
        columns[spec.mode_column] = np.where(np.isfinite(upper) & (count > 0), names, "")
    if spec.lot:
        columns[spec.lot] = np.array(spec.groups(LOT))[samples.lot[kept]]
    if len(histories.profiles) > 1:
        columns["profile"] = history + 1
    columns |= {"replicate": replicate} if numbered else {}
    return (
        pd.DataFrame(columns)
        .iloc[np.lexsort((upper, lower, samples.lot[kept], history, replicate))]
        .reset_index(drop=True)
    )
