"""The entries of theta, and the parameters that users see."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum
from itertools import chain, count

import numpy as np

from bayesalt.common.errors import InputError
from bayesalt.common.types import Array
from bayesalt.distributions.family import Family
from bayesalt.distributions.links import LINKS


class Role(Enum):
    """The blocks of theta, in their order within one part."""

    INTERCEPT = "the log scale at the centre of the test"
    SLOPE = "the effect of a standardised regressor on the log scale"
    SHAPE = "a shape at the centre of the test, on its link's scale"
    SHAPE_SLOPE = "the effect of a standardised regressor on that"
    LOT_EFFECT = "one tested lot's effect, while it is profiled"
    LOT_SD = "the log of the spread of the lots' effects on every log scale; it follows all the parts"


# The ln(lot_sd) that stands for 0: lots whose lives differ by a part in ten thousand.
LOT_FLOOR = -9.0
NO_PART = -1


@dataclass(frozen=True)
class Entry:
    """One entry of theta. ``shape`` names the shape that it belongs to, if any."""

    role: Role
    name: str
    family: Family
    shape: str = ""
    part: int = 0

    @property
    def link(self) -> str:
        """The link of its shape."""
        return self.family.links.get(self.shape, "log")

    def linear(self, values: object) -> Array:
        """Take values of its shape to the link's scale."""
        return np.asarray(LINKS[self.link].to_linear(np, np.asarray(values, float)))

    def limit(self, direction: int) -> str | None:
        """Name what the family becomes as this entry runs down (-1) or up (+1), if it has a limit there."""
        return self.family.limits.get((self.shape, direction)) if self.role is Role.SHAPE else None


@dataclass(frozen=True, eq=False)
class Parameter:
    """A value that users see. On its link's scale it is ``weights @ theta + offset``; from ``floor`` down it is 0."""

    name: str
    weights: Array
    offset: float = 0.0
    link: str = "identity"
    meaning: str = ""
    mode: str = ""
    floor: float = -np.inf

    @property
    def label(self) -> str:
        """The name, with that of its failure mode if it has one."""
        return f"{self.mode}.{self.name}" if self.mode else self.name

    @property
    def positive(self) -> bool:
        """Whether it is the exponential of a linear function."""
        return self.link == "log"

    def to_linear(self, value: float, where: str) -> float:
        """Take a user's value to the link's scale."""
        link = LINKS[self.link]
        if value == 0 and np.isfinite(self.floor):
            return self.floor
        if isinstance(value, bool | str) or not link.domain[0] < value < link.domain[1]:
            raise InputError(f'{where}: "{self.label}" cannot be {value}; give a number {link.rule}'.strip())
        return float(link.to_linear(np, value))

    def from_linear(self, linear: Array) -> Array:
        """Undo `to_linear`."""
        with np.errstate(over="ignore"):
            natural = np.asarray(LINKS[self.link].to_natural(np, linear))
        return np.where(linear <= self.floor, 0.0, natural) if np.isfinite(self.floor) else natural

    def natural(self, theta: Array) -> Array:
        """Give the value as users see it."""
        return self.from_linear(theta @ self.weights + self.offset)

    def plus(self, other: "Parameter", sign: float = 1.0) -> "Parameter":
        """Add or subtract another on the link's scale."""
        return replace(self, weights=self.weights + sign * other.weights, offset=self.offset + sign * other.offset)


def row_sizes(weights: Array) -> Array:
    """Give what to divide some parameters' weights by before solving for theta, as each is in its own unit."""
    sizes = np.linalg.norm(weights, axis=1)
    return np.where(sizes > 0, sizes, 1.0)


def rank_of(weights: Array | list[Array]) -> int:
    """Count the independent ones among some parameters' weights, whatever their units."""
    rows = np.asarray(weights)
    return int(np.linalg.matrix_rank(rows / row_sizes(rows)[:, None])) if len(rows) else 0


def _variable_name(name: str) -> str:
    """Make a name that PyMC and netCDF accept, and that is not one of ArviZ's dimensions."""
    safe = re.sub(r"^\W+|[/:\x00-\x1f]", "_", name)
    return f"{safe}_" if safe in ("chain", "draw", "likelihood", "point") else safe


def variable_names(names: Iterable[str]) -> dict[str, str]:
    """Give each name one that PyMC and netCDF accept. Those that would merge, as A/B and A:B do, are numbered."""
    safe = {name: _variable_name(name) for name in names}
    taken = {name for name in safe if safe[name] == name}
    for name in [name for name in safe if name not in taken]:
        numbered = (f"{safe[name]}_{number}" for number in count(2))
        safe[name] = next(choice for choice in chain([safe[name]], numbered) if choice not in taken)
        taken.add(safe[name])
    return safe
