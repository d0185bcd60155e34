"""How a sum of formulas is laid out.

A *row* is a short list of *steps*. A step evaluates one formula, and adds it with a weight to the row's value or to one
of the row's *slots*, which later steps may read. A formula's variables are the local parameters of a *condition*, which
are linear in theta through a design array, and then up to two slots. Its constants are two numbers of the step's own.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from bayesalt.common.types import Array, Tensor

# The fields of a step.
FORMULA, WEIGHT, CONDITION, FIRST, SECOND, FIELDS = range(6)
# The columns of the wiring, which is the same for all rows: the locals that a step takes, the slots that it reads, and
# the one that it adds to.
LOCALS, READS_FIRST, READS_SECOND, WRITES = range(4)
NO_SLOT = -1
# In place of a formula: the step adds the running sum whose number stands in CONDITION. Sum 0 is empty.
RUNNING_SUM = -1


class Formula(Hashable, Protocol):
    """A scalar PyTensor function of ``variables`` and then ``constants``. Equal formulas share their machine code."""

    @property
    def variables(self) -> int: ...

    @property
    def constants(self) -> int: ...

    @property
    def title(self) -> str: ...

    @property
    def source_key(self) -> str | None:
        """A text that changes whenever the formula does, or None if only tracing it can tell."""

    def __call__(self, *inputs: Tensor, differenced: bool = False) -> Tensor:
        """Build the graph; with ``differenced``, one that needs no derivative of PyTensor's in the shapes."""


class Terms(NamedTuple):
    """Rows of steps for a batch of samples.

    Attributes
    ----------
    steps : array (samples, rows, steps, FIELDS)
    weights : array (samples, rows)
        A row of weight 0 is skipped, as is such a step.
    wiring : integer array (steps, 4)
    design : array (conditions, locals, theta + 1)
        The last column is a constant.
    """

    steps: Array
    weights: Array
    wiring: Array
    design: Array

    @classmethod
    def none(cls) -> "Terms":
        """Give no rows."""
        return cls(np.zeros((1, 0, 0, FIELDS)), np.zeros((1, 0)), np.zeros((0, 4), np.int64), np.zeros((0, 0, 0)))


@dataclass(frozen=True, eq=False)
class Sum:
    """Terms with the formulas that their steps number.

    The rows of ``shared`` are evaluated once for all rows. Running sum i + 1 runs through shared row i, from the latest
    row that ``restarts`` marks.
    """

    formulas: tuple[Formula, ...]
    terms: Terms
    shared: Terms = field(default_factory=Terms.none)
    restarts: Array = field(default_factory=lambda: np.zeros(0, bool))


class Jet(NamedTuple):
    """Values at a batch of points, with gradients and Hessians where they were asked for."""

    value: Array
    gradient: Array
    hessian: Array
