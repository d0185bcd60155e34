"""The regressors of one local parameter, centred and scaled to a test.

local = intercept + Σ slope × (regressor - centre) / half its range
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from bayesalt.common import limits
from bayesalt.common.errors import InputError
from bayesalt.common.types import Array
from bayesalt.model.relations import Term

_AT_REST = 150.0  # what the log of life gains while a stress is off: for ever, but within what a float can hold


@dataclass(frozen=True, eq=False)
class Regressors:
    """The columns of some terms, then of products of two of them, then their summed offset.

    ``(raw - centre) @ basis`` gives the standardised columns, in which a product is one of centred columns.
    """

    terms: tuple[Term, ...]
    products: tuple[tuple[str, str], ...]
    centre: Array
    basis: Array

    @classmethod
    def scaled(
        cls, terms: Sequence[Term], products: Sequence[tuple[str, str]], stress: Mapping[str, Array], weights: Array
    ) -> "Regressors":
        """Centre on the weighted stresses of a test, and scale to half their range."""
        unscaled = cls(tuple(terms), tuple(products), np.empty(0), np.empty(0))
        if (count := len(unscaled.names)) >= limits.COEFFICIENTS:
            raise InputError(f"the model has {count + 1} coefficients; the limit is {limits.COEFFICIENTS}")
        raw = unscaled.raw(stress, len(weights))
        centre, extent = weights @ raw / weights.sum(), raw.max(axis=0) - raw.min(axis=0)
        # A stress that never varies has no slope to estimate; any spread in its own unit will do.
        spread = np.where(extent > 1e-12 * np.abs(centre), extent / 2, np.where(centre == 0, 1.0, np.abs(centre) / 10))
        spread[-1] = 1.0
        basis = np.diag(1 / spread)
        for column, (first, second) in enumerate(unscaled.pairs, count - len(unscaled.pairs)):
            scale = basis[column, column] = 1 / (spread[first] * spread[second])
            basis[first, column] -= centre[second] * scale
            basis[second, column] -= centre[first] * scale
        return replace(unscaled, centre=centre, basis=basis)

    @cached_property
    def owners(self) -> list[Term]:
        """The term of each column that is no product."""
        return [term for term in self.terms for _ in term.names]

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        """The two columns of each product."""
        columns = {term.column: [j for j, owner in enumerate(self.owners) if owner is term] for term in self.terms}
        return [pair for first, second in self.products for pair in product(columns[first], columns[second])]

    @cached_property
    def names(self) -> list[str]:
        """The names of the coefficients."""
        plain = [name for term in self.terms for name in term.names]
        return [*plain, *(f"{plain[first]}:{plain[second]}" for first, second in self.pairs)]

    def raw(self, stress: Mapping[str, Array], rows: int) -> Array:
        """Give the columns as the relations define them."""
        raw, start = np.zeros((rows, len(self.names) + 1)), 0
        for term in self.terms:
            columns, offset = term.regressors(stress[term.column])
            raw[:, start : start + columns.shape[1]] = columns
            raw[:, -1] += offset
            start += columns.shape[1]
        for column, (first, second) in enumerate(self.pairs, start):
            raw[:, column] = raw[:, first] * raw[:, second]
        return raw

    def standardised(self, stress: Mapping[str, Array] | None, rows: int) -> Array:
        """Give the standardised columns; with no stresses, those at which every raw column is 0."""
        if stress is None:
            return np.asarray(-self.centre @ self.basis)
        is_off = np.any([term.is_off(stress[term.column]) for term in self.terms], axis=0)
        if not is_off.any():
            return np.asarray((self.raw(stress, rows) - self.centre) @ self.basis)
        columns = np.zeros((rows, len(self.names) + 1))
        columns[is_off, -1] = _AT_REST
        running = {name: values[~is_off] for name, values in stress.items()}
        columns[~is_off] = (self.raw(running, np.sum(~is_off)) - self.centre) @ self.basis
        return columns
