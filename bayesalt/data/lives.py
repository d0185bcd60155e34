"""The validated table of lives."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from bayesalt.common.errors import Notice
from bayesalt.common.types import Array


class Scatter(NamedTuple):
    """A point for each row of a sheet, in named ``series``."""

    x_title: str
    x: Array
    y_title: str
    y: Array
    series: Array
    log_y: bool


@dataclass(frozen=True)
class Lives:
    """Rows of lives. Each says that ``count`` units, watched from ``entry``, failed in (``lower``, ``upper``].

    ``lower == upper`` is an exact failure, and an infinite ``upper`` a survivor. ``spare`` holds the raw cells of the
    columns that were not used; a saved fit keeps only the warnings about them.
    """

    lower: Array
    upper: Array
    entry: Array
    count: Array
    row: Array
    stress: Mapping[str, Array] = field(default_factory=dict)
    profile: Array | None = None
    understood: Mapping[str, str] = field(default_factory=dict)
    time_unit: str = ""
    notices: tuple[Notice, ...] = ()
    spare: Mapping[str, Array] = field(default_factory=dict)
    cause: Array | None = None  # each failure's place among ``modes``, or -1
    modes: tuple[str, ...] = ()
    lot: Array | None = None  # each row's lot, by name
    seen_by: Array | None = None  # the age by which a row had to fail to be in the sheet; infinite if none
    held: str = ""  # the stresses outside the model that all rows share, in words

    def __post_init__(self) -> None:
        for array in (self.lower, self.upper, self.entry, self.count, self.row, *self.stress.values()):
            array.flags.writeable = False

    def place_of(self, position: int) -> str:
        """Name a row. Those of the field's sheet have negative numbers."""
        row = self.row[position]
        return f"row {row}" if row > 0 else f"the field's row {-row}"

    @property
    def latest(self) -> Array:
        """The last time that each row names."""
        return np.where(np.isfinite(self.upper), self.upper, self.lower)

    @property
    def informs(self) -> Array:
        """Mark the rows that say most of life: the failures."""
        return np.isfinite(self.upper)

    @property
    def owners(self) -> Array:
        """Name each row's source: its row in the sheet, or its unit if that is read repeatedly."""
        return self.row

    @property
    def informing(self) -> float:
        """The number of failures, or of readings."""
        return float(self.count[self.informs].sum())

    @property
    def scatter(self) -> Scatter:
        """The lives against their first stress, with no model."""
        name, stress = next(iter(self.stress.items()), ("Row", self.row))
        kinds = np.where(np.isinf(self.upper), "still working", "failed")
        title = f"Time ({self.time_unit})" if self.time_unit else "Time"
        return Scatter(name, stress, title, self.latest, kinds, True)

    def taking(self, rows: Array) -> Self:
        """Keep some of the rows."""
        arrays = {name: values[rows] for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        tables = {
            key: {name: values[rows] for name, values in getattr(self, key).items()} for key in ("stress", "spare")
        }
        return replace(self, **arrays, **tables)  # type: ignore[arg-type]
