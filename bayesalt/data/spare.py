"""What the columns that a fit does not use look like, by their headers and their patterns."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayesalt.common.types import Array
from bayesalt.data.dates import holds_dates
from bayesalt.data.doubts import as_numbers
from bayesalt.data.headers import folded, time_unit, words
from bayesalt.data.lives import Lives
from bayesalt.data.sheet import PLACEHOLDERS, distinct, text_of
from bayesalt.data.stress_headers import mentions_stress, names_setting

_KINDS = {
    "mode": r"modes?|causes?|mechanisms?|(failure|fail|defect|fault) (type|code|site|location|reason)|ursache",
    "lot": r"lots?|lotid|batch(es)?|wafers?|^charge( (nr|no|id|nummer))?$|date code",
    "group": r"suppliers?|vendors?|manufacturers?|materials?",
}
_DESIGN = re.compile(r"\b(design|rev|revision|variant|version|product|part (number|no)|formulation|coating|package)\b")
_WAY_OF_RUNNING = re.compile(
    r"\b(op|operat\w+|test|drive|power|load(ing)?|control|run(ning)?|us(ag)?e|charg\w+) modes?\b"
)
_IDENTIFIER = re.compile(r"\b(id|serial|sn|s n|unit|specimen|sample|device|dut|part|item|no|nr|number|index|row|obs)\b")
_MEASURED = re.compile(r"\b(initial|pre|before|baseline|leakage|threshold|forward|breakdown|room|lab)\b")
_MEASURED_AFTER = re.compile(r"\b(final|post|after|at fail(ure)?)\b")
_ABOUT_LIFE = re.compile(r"\b(early|late|pass(ed)?|surviv\w+|fail\w*|bin|interval|period|day|week|month)\b")
_MOST_LEVELS = 60
_MOST_SETTINGS = 6  # a column with so few values may be a setting, such as a forward current or a post-cure
JITTER = 0.02  # of a setting, as a standard deviation


def kind_of(header: str) -> str:
    """Say what a header names: "mode", "lot", "group", "stress", or nothing known."""
    name = words(re.sub(r"(?<=[^\W\d])(?=\d)", " ", header))
    if _WAY_OF_RUNNING.search(name):
        return "group"
    kinds = (kind for kind, pattern in _KINDS.items() if re.search(rf"\b({pattern})\b", name))
    return next(kinds, "stress" if mentions_stress(name) else "")


def names_units(header: str) -> bool:
    """Say whether a header names a serial number."""
    return bool(_IDENTIFIER.search(words(header)))


@dataclass(frozen=True, eq=False)
class Spare:
    """One unused column, on the rows that hold units. ``condition`` numbers each row's stresses."""

    name: str
    cells: Array
    failed: Array
    time: Array
    condition: Array

    @cached_property
    def labels(self) -> Array:
        """A number for each different value, and -1 for a blank."""
        codes, values = distinct(self.cells)
        texts = np.array([folded(text_of(value)[:200]) for value in values], object)
        return np.where(np.isin(texts, list(PLACEHOLDERS)), -1, pd.factorize(texts)[0])[codes]

    @cached_property
    def numbers(self) -> Array | None:
        """The values, if all are numbers or blank."""
        return as_numbers(self.cells)

    @cached_property
    def kind(self) -> str:
        """What the header names."""
        return kind_of(self.name)

    @property
    def levels(self) -> int:
        """The number of different values."""
        return len(np.unique(self.labels[self.labels >= 0]))

    @property
    def is_grouping(self) -> bool:
        """Whether the values name a few groups, and not single units."""
        return 1 < self.levels <= min(_MOST_LEVELS, (self.labels >= 0).sum() / 2)

    @property
    def is_nested(self) -> bool:
        """Whether there are several conditions, and each value stands at just one of them."""
        pairs = set(zip(self.labels, self.condition, strict=True))
        return len(set(self.condition)) > 1 and len(pairs) == len(set(self.labels))

    @property
    def looks_like_a_stress(self) -> bool:
        """Whether its header names a stress, and it is no measurement of the units, nor one setting with jitter."""
        if self.kind != "stress" or self.only_on_failures:
            return False
        is_measured = _MEASURED.search(words(self.name)) or _MEASURED_AFTER.search(words(self.name))
        if is_measured and self.levels > _MOST_SETTINGS:
            return False
        if self.numbers is None or self.is_grouping:
            return True
        return bool(np.nanstd(self.numbers) > JITTER * abs(np.nanmean(self.numbers)))

    @property
    def names_design(self) -> bool:
        """Whether its header says that the units were built differently."""
        return bool(_DESIGN.search(words(self.name)))

    @property
    def names_setting(self) -> bool:
        """Whether its header names a physical quantity other than a temperature, and it holds numbers."""
        return names_setting(self.name) and self.numbers is not None

    @property
    def names_among_failures(self) -> int:
        """The number of different values on the failures."""
        return len(set(self.labels[self.failed]) - {-1})

    @property
    def only_on_failures(self) -> bool:
        """Whether the survivors have no value, or one of their own, while the failures have one."""
        on_survivors, on_failures = set(self.labels[~self.failed]) - {-1}, self.labels[self.failed]
        if self.failed.all() or len(on_survivors) > 1 or on_survivors & set(on_failures):
            return False
        return bool(len(on_failures) and (on_failures >= 0).mean() > 0.5)

    @property
    def marks_causes(self) -> bool:
        """Whether a few labels, each used again, stand on the failures alone."""
        repeated = self.names_among_failures <= min(_MOST_LEVELS, (self.labels[self.failed] >= 0).sum() / 2)
        are_labels = not holds_dates(self.cells) and (self.numbers is None or not np.nansum(self.numbers % 1))
        return self.only_on_failures and self.names_among_failures > 1 and repeated and are_labels

    @property
    def is_serial(self) -> bool:
        """Whether it numbers the units. Such numbers often follow the order of failing, and explain nothing."""
        numbers = self.numbers
        if numbers is None or np.isnan(numbers).any() or (numbers % 1).any():
            return False
        if pd.DataFrame({"condition": self.condition, "number": numbers}).duplicated().mean() > 0.1:
            return False
        in_order = np.mean(np.diff(numbers) > 0) > 0.8 or np.ptp(numbers) < 1.5 * len(numbers)
        return bool(names_units(self.name) or "#" in self.name or in_order)

    @property
    def _bins_the_life(self) -> bool:
        """Whether its header speaks of time or of failing, and each value has a stretch of time to itself."""
        if not time_unit(self.name) and not _ABOUT_LIFE.search(words(self.name)):
            return False
        spans = pd.Series(self.time).groupby(self.labels).agg(["min", "max"]).sort_values(["min", "max"]).to_numpy()
        return bool((spans[1:, 0] >= spans[:-1, 1]).all())

    @property
    def follows_from_life(self) -> bool:
        """Whether it is an outcome, such as a date, the status again, or the life in another unit."""
        if self.only_on_failures or holds_dates(self.cells) or self._bins_the_life:
            return True
        if _MEASURED_AFTER.search(words(self.name)) and self.levels > _MOST_SETTINGS:
            return True
        if not self.failed.all() and not set(self.labels[self.failed]) & set(self.labels[~self.failed]):
            return self.numbers is None or self.levels == 2
        if self.numbers is None:
            return False
        ranks = pd.DataFrame({"value": self.numbers, "time": self.time}).groupby(self.condition).rank(pct=True)
        return bool(abs(ranks.corr().iloc[0, 1]) > 0.98)

    def varies_within(self, groups: Array) -> bool:
        """Say whether some group has two different values."""
        return len(set(zip(groups, self.labels, strict=True))) > len(set(groups))


def spare_columns(lives: Lives, condition: Array, rows: Array) -> list[Spare]:
    """List the unused columns that vary on some rows."""
    failed, time = lives.informs[rows], lives.lower[rows]
    columns = [Spare(name, cells[rows], failed, time, condition[rows]) for name, cells in lives.spare.items()]
    return [column for column in columns if column.levels > 1]


def repeated_readings(columns: list[Spare]) -> tuple[Spare, Spare] | None:
    """Find a column that names the same unit at several times, and one that holds what was read at each."""
    for unit in columns:
        rows = pd.DataFrame({"condition": unit.condition, "unit": unit.labels, "time": unit.time})[unit.labels >= 0]
        sizes = rows.groupby(["condition", "unit"]).size()
        if unit.kind or (sizes > 1).mean() < 0.5 or rows.duplicated().mean() > 0.05:
            continue
        # Units that are read together share their times. A socket that held one unit after another does not.
        on_schedule = rows.duplicated(["condition", "time"]).mean() >= 0.4
        if not on_schedule and not (names_units(unit.name) and unit.failed.all() and sizes.median() > 2):
            continue
        groups = unit.condition * (unit.labels.max() + 2) + unit.labels
        for reading in columns:
            measured = reading.numbers is not None and not np.all(np.diff(reading.numbers) == 1)
            if reading is not unit and measured and reading.varies_within(groups):
                return unit, reading
    return None
