"""Rows of lives, for one sample or for a batch."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from bayesalt.common.types import Array

UNKNOWN_CAUSE = -1


def _side_by_side(fields: Sequence[Array]) -> Array:
    """Join the columns of one field. If all samples share it, as they do an entry of 0, it is stored once."""
    if any(field.strides[0] for field in fields):
        return np.concatenate(fields, axis=1)
    shared = np.concatenate([field[0] for field in fields])
    return np.broadcast_to(shared, (len(fields[0]), len(shared)))


@dataclass(frozen=True, eq=False)
class Samples:
    """Rows of lives, each field shaped (samples, rows). Rows with count 0 are padding.

    ``cause`` numbers the part by which a unit failed, where that is known, and ``lot`` its lot. Unpacking gives the
    other five.
    """

    lower: Array
    upper: Array
    entry: Array
    count: Array
    history: Array
    cause: Array
    lot: Array

    @classmethod
    def of(
        cls,
        lower: Array,
        upper: Array | float,
        entry: Array | float,
        count: Array | float,
        history: Array | int,
        cause: Array | int = UNKNOWN_CAUSE,
        lot: Array | int = 0,
    ) -> "Samples":
        """Broadcast the fields to one shape."""
        return cls(*np.broadcast_arrays(np.atleast_2d(lower), upper, entry, count, history, cause, lot))

    @classmethod
    def joined(cls, parts: "list[Samples]") -> "Samples":
        """Put the rows of several batches side by side."""
        return cls(*map(_side_by_side, zip(*(part.fields for part in parts), strict=True)))

    def __iter__(self) -> Iterator[Array]:
        return iter((self.lower, self.upper, self.entry, self.count, self.history))

    @property
    def fields(self) -> tuple[Array, ...]:
        """All the fields."""
        return *self, self.cause, self.lot

    def rows(self, kept: Array) -> Self:
        """Keep some of the rows."""
        return type(self)(*(field[:, kept] for field in self.fields))

    def one(self, index: int) -> Self:
        """Take one sample, without its padding."""
        return type(self)(*(field[index : index + 1, self.count[index] != 0] for field in self.fields))

    def residuals(self, hazard_at: Callable[[Array], Array]) -> tuple[Array, Array, Array]:
        """Give the cumulative hazard at each row's lower end, upper end and entry: its Cox-Snell residuals."""
        lower, upper, entry = map(hazard_at, (self.lower, self.upper, self.entry))
        return lower, np.where(np.isinf(self.upper), np.inf, upper), entry

    @property
    def latest(self) -> Array:
        """The last time that each row names: a failure's upper end, or a survivor's time."""
        return np.where(np.isfinite(self.upper), self.upper, self.lower)

    @property
    def failures(self) -> Array:
        """The number of failures in each row."""
        return np.where(np.isfinite(self.upper), self.count, 0.0)

    @property
    def failing_histories(self) -> Array:
        """The stress histories under which any unit failed."""
        return np.unique(self.history[self.failures > 0])
