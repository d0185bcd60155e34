"""Write samples and profiles as the tables that ``fit`` reads."""

import numpy as np
import pandas as pd

from bayesalt.model.histories import Histories
from bayesalt.model.likelihood import Samples


def lives_table(histories: Histories, sample: Samples) -> pd.DataFrame:
    """Give one sample's rows, in order of group and time."""
    lower, upper, _, count, history = (field[0] for field in sample)
    if (np.isfinite(upper) & (lower < upper)).any():
        columns = {"lower": lower, "upper": np.where(np.isinf(upper), np.nan, upper)}
    else:
        columns = {"time": lower, "status": np.where(np.isinf(upper), "censored", "failed")}
    columns |= {"count": count.astype(np.int64)} | {name: values[history] for name, values in histories.constant.items()}
    if len(histories.profiles) > 1:
        columns["profile"] = history + 1
    return pd.DataFrame(columns).iloc[np.lexsort((upper, lower, history))].reset_index(drop=True)


def profile_table(histories: Histories) -> pd.DataFrame | None:
    """Give the profiles, if there are any."""
    tables = []
    for number, profile in enumerate(histories.profiles, 1):
        ramps = {f"{name}_end": end for name, end in profile.end.items() if (end != profile.start[name]).any()}
        named = {"profile": number} if len(histories.profiles) > 1 else {}
        tables.append(pd.DataFrame({**named, "start": profile.knots[:-1], "end": profile.knots[1:], **profile.start, **ramps}))
    return pd.concat(tables, ignore_index=True) if tables else None
