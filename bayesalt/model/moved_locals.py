"""Let the engine's effects, which add to the first local, move another."""

from dataclasses import dataclass, replace

import numpy as np

from bayesalt.common.types import Tensor
from bayesalt.engine import terms as at
from bayesalt.engine.terms import Formula, Sum, Terms


@dataclass(frozen=True)
class _Moved:
    """A formula with one more variable in front, which is added to the local at ``place`` if it takes that one."""

    formula: Formula
    place: int

    @property
    def variables(self) -> int:
        return self.formula.variables + 1

    @property
    def constants(self) -> int:
        return self.formula.constants

    @property
    def title(self) -> str:
        return f"{self.formula.title}, with an effect on local {self.place}"

    @property
    def source_key(self) -> str | None:
        return self.formula.source_key and self.title + self.formula.source_key

    def __call__(self, *inputs: Tensor, differenced: bool = False) -> Tensor:
        effect, *arguments = inputs
        if self.place < self.formula.variables:
            arguments[self.place] = arguments[self.place] + effect
        return self.formula(*arguments, differenced=differenced)


def _widened(terms: Terms) -> Terms:
    wiring = terms.wiring.copy()
    wiring[:, at.LOCALS] += wiring[:, at.LOCALS] > 0
    return terms._replace(wiring=wiring, design=np.pad(terms.design, [(0, 0), (1, 0), (0, 0)]))


def moving(rows: Sum, place: int) -> Sum:
    """Give the same sum with a new first local, which is 0 and is added to the one at ``place``."""
    if not place:
        return rows
    formulas = tuple(_Moved(formula, place) for formula in rows.formulas)
    return replace(rows, formulas=formulas, terms=_widened(rows.terms), shared=_widened(rows.shared))
