"""Read a stability study: results by batch and time, and the limits that they must keep."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesalt.common.errors import InputError, Notice, unknown
from bayesalt.common.numerals import as_given, counted
from bayesalt.common.types import Array
from bayesalt.data.durations import unit_named
from bayesalt.data.headers import folded
from bayesalt.data.readings import Readings, open_readings, read_readings
from bayesalt.data.repeats import pasted_twice
from bayesalt.data.sheet import distinct
from bayesalt.job.options import Job
from bayesalt.job.sources import read_options
from bayesalt.responses.wear.family import TRANSFORMS

LIMIT_FLAGS = {-1: "--lower-limit", 1: "--upper-limit"}
_FEWEST_TIMES, _MOST_BATCHES, _MOST_LEVELS = 3, 100, 12


@dataclass(frozen=True, eq=False)
class Stability:
    """Results as y, which with ``log`` is their logarithm. ``limits`` has the lower one at -1, and the upper at +1."""

    readings: Readings
    batch: Array
    batches: tuple[str, ...]
    y: Array
    side: Array
    limits: dict[int, float]
    log: bool
    sha256: str

    @property
    def time(self) -> Array:
        """Each result's time."""
        return self.readings.time

    @property
    def unit(self) -> str:
        """The unit of time, if it is known."""
        return self.readings.time_unit

    @property
    def covered(self) -> float:
        """The time that the data of every batch cover."""
        return float(pd.Series(self.time).groupby(self.batch).max().min())


def _limits(job: Job, log: bool) -> dict[int, float]:
    given = {side: limit for side, limit in ((-1, job.lower_limit), (1, job.upper_limit)) if limit is not None}
    if not given:
        raise InputError("there is no limit to keep; give --lower-limit LIMIT, --upper-limit LIMIT, or both")
    for side, limit in given.items():
        if not isinstance(limit, int | float) or not np.isfinite(limit) or (log and limit <= 0):
            wanted = "a number above 0, for its logarithm" if log else "a number"
            raise InputError(f"{LIMIT_FLAGS[side]} is {limit}; give {wanted}")
    if len(given) > 1 and given[-1] >= given[1]:
        lower, upper = as_given(given[-1]), as_given(given[1])
        raise InputError(f"--lower-limit {lower} is not below --upper-limit {upper}; swap them")
    return {side: float(np.log(limit) if log else limit) for side, limit in given.items()}


def _unused(readings: Readings, has_batches: bool) -> list[Notice]:
    """Name each unused column that splits the results into a few series, as batches, packs or climates do."""
    notices = []
    for name, cells in readings.spare.items():
        codes, levels = distinct(cells)
        times = pd.Series(readings.time).groupby(codes).nunique()
        if 1 < len(levels) <= _MOST_LEVELS and times.min() >= _FEWEST_TIMES:
            cure = f'evaluate each on its own with --where "{name}=VALUE"'
            cure = cure if has_batches else f'give --batch "{name}" if they are batches, or {cure}'
            message = f'"{name}" splits the results into {len(levels)} series, which are fitted as one; {cure}.'
            notices.append(Notice("unused_column", message))
    return notices


def _doubtful_limits(job: Job, readings: Readings) -> list[Notice]:
    """Doubt a lower limit that is a share, beside results in per cent."""
    if job.lower_limit is None or not 0.5 <= job.lower_limit < 1 or not 50 < np.median(readings.lower) < 150:
        return []
    message = (
        f"--lower-limit is {job.lower_limit:g}, and the results are about {np.median(readings.lower):.3g}. If they are"
        f" in per cent, give --lower-limit {100 * job.lower_limit:g}."
    )
    return [Notice("doubtful_limit", message)]


def read_stability(job: Job) -> Stability:
    """Read a job's sheet, and refuse one through which no lines can be drawn."""
    if job.transform not in (None, *TRANSFORMS):
        raise unknown("transform", job.transform, TRANSFORMS)
    log, options = job.transform == "log", replace(read_options(job), lot=job.batch or "")
    limits, opened = _limits(job, log), open_readings(job.data, job.value or "", "", [], options)
    readings, _ = read_readings(opened.sheet, opened.value, "", log, [], [], options)
    clock = next((name for name, role in readings.understood.items() if role.startswith("time")), "")
    understood = {name: "batch" if role == "lot" else role for name, role in readings.understood.items()}
    of_sheet = [notice for notice in readings.notices if notice.code != "unused_stress"]  # no stress can be named here
    notices = (
        *of_sheet,
        *pasted_twice(readings),
        *_unused(readings, bool(job.batch)),
        *_doubtful_limits(job, readings),
    )
    unit = readings.time_unit or job.time_unit or unit_named(clock)
    readings = replace(readings, time_unit=unit, understood=understood, notices=notices)
    labels = np.full(len(readings.row), "", object) if readings.lot is None else readings.lot
    batch = pd.factorize(np.array([*map(folded, labels)], object))[0]
    batches = tuple(str(labels[np.argmax(batch == number)]) for number in range(batch.max() + 1))
    if job.batch and not 1 < len(batches) <= _MOST_BATCHES:
        cure = "leave out --batch" if len(batches) == 1 else f"the limit is {_MOST_BATCHES}"
        raise InputError(f'--batch "{job.batch}" names {counted(len(batches), "batch", "batches")}; {cure}')
    side = np.isinf(readings.upper).astype(int) - np.isinf(readings.lower)
    for number, name in enumerate(batches):
        whose = f'the batch "{name}" has' if name else "the sheet has"
        if (times := len(np.unique(readings.time[batch == number]))) < _FEWEST_TIMES:
            raise InputError(f"{whose} results at {times} time(s), and a line needs three; add more, or leave it out")
        if len(np.unique(readings.time[(batch == number) & (side == 0)])) < 2:
            raise InputError(f"{whose} results within the range of the method at under two times, which fix no line")
    values = np.where(side < 0, readings.upper, readings.lower)
    return Stability(
        readings, batch, batches, np.log(values) if log else values, side, limits, log, opened.sheet.sha256
    )
