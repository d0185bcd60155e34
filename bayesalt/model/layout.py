"""Write rows as the engine's steps. This is where a formula gets the exposure that it needs."""

from dataclasses import dataclass

import numpy as np

from bayesalt.common.types import Array
from bayesalt.distributions.exponential import Exponential
from bayesalt.distributions.family import Family
from bayesalt.engine import terms as at
from bayesalt.engine.terms import NO_SLOT, Formula, Sum, Terms
from bayesalt.model.formulas import Kind, OfSum, RowFormula
from bayesalt.model.histories import Integrals, Timeline

Field = Array | float
_RATES = Exponential()


@dataclass(frozen=True, eq=False)
class _Evaluation:
    part: int
    kind: Array
    weight: Field
    times: tuple[Array, Array]
    into: int
    withdrawn: Array | None


@dataclass(frozen=True, eq=False)
class Step:
    """A step with a response's own ``formulas``, among which each row's is ``chosen``.

    A formula takes the first locals of the row's history, then the slot that it ``reads``, then the ``constants``.
    Where stress varies, a step with a ``time`` reads the exposure up to that.
    """

    formulas: tuple[Formula, ...]
    constants: tuple[Field, Field]
    chosen: Array | int = 0
    weight: Field = 1.0
    time: Array | None = None
    reads: int = NO_SLOT
    into: int = NO_SLOT

    @property
    def times(self) -> tuple[Array, ...]:
        return () if self.time is None else (self.time,)


class Layout:
    """Collects what each row adds up. All arrays broadcast to the shape of ``weights``: (samples, rows)."""

    def __init__(self, timeline: Timeline, history: Array, weights: Array) -> None:
        self.timeline, self.history, self.weights = timeline, history, weights
        self._wanted: list[_Evaluation | Step | tuple[str, int, Field, int]] = []
        self._steps: list[tuple[Field, ...]] = []
        self._wiring: list[tuple[int, int, int, int]] = []
        self._formulas: list[Formula] = []
        self._slots = 0

    def slot(self) -> int:
        """Open a slot."""
        self._slots += 1
        return self._slots - 1

    def add(
        self,
        part: int,
        kind: Array | Kind,
        weight: Field,
        first: Array,
        second: Array | None = None,
        into: int = NO_SLOT,
        withdrawn: Array | None = None,
    ) -> None:
        """Add a part's formula at a time, or between two, to the row or to a slot.

        ``withdrawn`` counts the survivors that leave with each row of `Kind.WITHDRAWAL`.
        """
        if np.any(weight):
            times = first, first if second is None else second
            self._wanted.append(_Evaluation(part, np.asarray(kind), weight, times, into, withdrawn))

    def add_step(self, step: Step) -> None:
        """Add a step of the only part."""
        if np.any(step.weight):
            self._wanted.append(step)

    def combine(self, function: str, slot: int, weight: Field, into: int = NO_SLOT) -> None:
        """Add a function of a slot, as `OfSum` names it."""
        if np.any(weight):
            self._wanted.append((function, slot, weight, into))

    def _number(self, formula: Formula) -> int:
        if formula not in self._formulas:
            self._formulas.append(formula)
        return self._formulas.index(formula)

    def _integrand(self, part: int) -> Family:
        """Give the family of an integral's terms. An exposure is a sum of rates, which need no shape."""
        return _RATES if self.timeline.exposure == "cumulative" else self.timeline.model.parts[part].family

    def _numbers(self, family: Family, kind: Array, used: Array, exposure: str) -> Array:
        """Number the formulas of some kinds. Only those in use are compiled."""
        numbers = np.zeros(len(Kind))
        kind = kind.astype(int, copy=False)
        for number in np.flatnonzero(np.bincount(np.broadcast_to(kind, used.shape)[used])):
            numbers[number] = self._number(RowFormula(family, Kind(int(number)), exposure))
        return np.asarray(numbers[kind])

    def _step(self, fields: tuple[Field, ...], width: int, reads: tuple[int, int], into: int) -> None:
        self._steps.append(fields)
        self._wiring.append((width, *reads, into))

    def _condition(self, condition: Array, part: int) -> Array:
        count = len(self.timeline.model.parts)
        return condition if count == 1 else condition * count + part

    def _exposure(self, integrals: Integrals, column: int, part: int) -> int:
        """Add up a part's integral to one column of times, and give its slot."""
        slot, first_sum = self.slot(), self.timeline.parts.index(part) * len(integrals.shared)
        for place, weight in ((integrals.before, np.ones(integrals.cycles.shape)), (integrals.cycle, integrals.cycles)):
            if (used := place[column] > 0).any():
                running = at.RUNNING_SUM, weight[column] * used, place[column] + first_sum, 0.0, 0.0
                self._step(running, 0, (NO_SLOT, NO_SLOT), slot)
        for term in np.moveaxis(integrals.last_panel[column], -2, 0):
            kind, weight, condition, log_time, _ = np.moveaxis(term, -1, 0)
            if (used := weight != 0).any():
                fields = (
                    self._numbers(self._integrand(part), kind, used, "constant"),
                    weight,
                    self._condition(condition, part),
                    log_time,
                    0.0,
                )
                self._step(fields, 1 + len(self._integrand(part).shapes), (NO_SLOT, NO_SLOT), slot)
        return slot

    def _integrals(self) -> tuple[Integrals, dict[int, int]]:
        """Lay out the integrals to every array of times, and say in which column each array stands."""
        arrays = {
            id(times): times for wanted in self._wanted if not isinstance(wanted, tuple) for times in wanted.times
        }
        times = np.array([np.where(np.isfinite(array) & (self.weights != 0), array, 0.0) for array in arrays.values()])
        return self.timeline.integrals(self.history, times), {key: column for column, key in enumerate(arrays)}

    def _shared(self, integrals: Integrals, design: Array) -> tuple[Terms, Array]:
        shared, parts = integrals.shared, self.timeline.parts
        steps = np.zeros((1, len(parts), len(shared), len(parts), at.FIELDS))
        for place, part in enumerate(parts):
            of_part = steps[0, place, :, place]
            of_part[:] = shared
            of_part[:, at.FORMULA] = self._numbers(
                self._integrand(part), shared[:, at.FORMULA], shared[:, at.WEIGHT] != 0, "constant"
            )
            of_part[:, at.CONDITION] = self._condition(shared[:, at.CONDITION], part)
        widths = [1 + len(self._integrand(part).shapes) for part in parts]
        wiring = np.array([(width, NO_SLOT, NO_SLOT, NO_SLOT) for width in widths], np.int64)
        rows = len(parts) * len(shared)
        terms = Terms(steps.reshape(1, rows, len(parts), at.FIELDS), np.ones((1, rows)), wiring, design)
        return terms, np.tile(shared[:, at.SECOND] == 1, len(parts))

    def _add_formula_step(self, step: Step, reads: int) -> None:
        numbers = np.array([*map(self._number, step.formulas)])[step.chosen]
        fields = numbers, step.weight, self.timeline.first_condition(self.history), *step.constants
        self._step(fields, step.formulas[0].variables - (reads != NO_SLOT), (reads, NO_SLOT), step.into)

    def finish(self) -> Sum:
        """Give the sum that the engine evaluates."""
        timeline, slots, live = self.timeline, dict[tuple[int, int], int](), self.weights != 0
        integrals, columns = self._integrals() if timeline.exposure != "constant" and self._wanted else (None, {})
        for wanted in self._wanted:
            if isinstance(wanted, Step):
                if integrals is None or wanted.time is None:
                    self._add_formula_step(wanted, wanted.reads)
                else:
                    self._add_formula_step(wanted, self._exposure(integrals, columns[id(wanted.time)], 0))
                continue
            if isinstance(wanted, tuple):
                function, slot, weight, into = wanted
                self._step((self._number(OfSum(function)), weight, 0.0, 0.0, 0.0), 0, (slot, NO_SLOT), into)
                continue
            part, condition, reads = wanted.part, self.history, (NO_SLOT, NO_SLOT)
            if integrals is not None:
                first, second = (columns[id(times)] for times in wanted.times)
                for column in sorted({first, second} - {column for column, owner in slots if owner == part}):
                    slots[column, part] = self._exposure(integrals, column, part)
                condition, reads = integrals.condition[first], (slots[first, part], slots[second, part])
            with np.errstate(divide="ignore", invalid="ignore"):
                logs = [np.log(wanted.times[0])] * 2
                if wanted.times[1] is not wanted.times[0]:
                    logs[1] = np.log(wanted.times[1])
            if wanted.withdrawn is not None:
                logs[1] = np.where(wanted.kind == Kind.WITHDRAWAL, wanted.withdrawn, logs[1])
            family = timeline.model.parts[part].family
            numbers = self._numbers(family, wanted.kind, live & (wanted.weight != 0), timeline.exposure)
            self._step(
                (numbers, wanted.weight, self._condition(condition, part), *logs),
                1 + len(family.shapes),
                reads,
                wanted.into,
            )
        steps = np.empty((*self.weights.shape, len(self._steps), at.FIELDS))
        for step, fields in enumerate(self._steps):
            for place, values in enumerate(fields):
                steps[..., step, place] = values
        design = timeline.design if integrals is None else integrals.design
        design = np.ascontiguousarray(design.reshape(-1, *design.shape[2:]))
        wiring = np.array(self._wiring, np.int64).reshape(-1, 4)
        terms = Terms(steps, np.array(self.weights, float, order="C"), wiring, design)
        if integrals is None:
            return Sum(tuple(self._formulas), terms)
        shared, restarts = self._shared(integrals, design)
        return Sum(tuple(self._formulas), terms, shared, restarts)


def kinds_of(lower: Array, upper: Array) -> Array:
    """Say what kind of row each pair of ends makes."""
    kind = np.where(lower == 0, Kind.LEFT, Kind.INTERVAL)
    kind[lower == upper] = Kind.EXACT
    kind[np.isinf(upper)] = Kind.SURVIVOR
    return kind
