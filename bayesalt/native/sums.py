"""Sum compiled formulas over rows, and carry their derivatives to the parameters by the chain rule.

No formula of any model stands here. A *jet* is a value, its gradient and its Hessian, stored end to end. A formula's
variables are the log scale, the log shapes and, under varying stress, the integrals up to the row's two ends.
"""

from bayesalt.native import layout as at
from bayesalt.native.pointers import Floats, Integers, call, floats, integers, loop, shifted


@loop
def jet_size(variables: int, order: int) -> int:
    return 1 + (variables if order > 0 else 0) + (variables * variables if order > 1 else 0)


@loop
def clear(target: Floats, size: int) -> None:
    for i in range(size):
        target[i] = 0.0


@loop
def add_scaled(target: Floats, weight: float, source: Floats, size: int) -> None:
    for i in range(size):
        target[i] += weight * source[i]


@loop
def add_chained(
    target: Floats, weight: float, jet: Floats, jacobian: Floats, inner: int, outer: int, order: int
) -> None:
    """Add a jet in ``inner`` variables to one in ``outer`` variables, on which the first depend linearly."""
    target[0] += weight * jet[0]
    if order == 0:
        return
    for a in range(inner):
        add_scaled(shifted(target, 1), weight * jet[1 + a], shifted(jacobian, a * outer), outer)
        if order > 1:
            for j in range(outer):
                bend = 0.0
                for b in range(inner):
                    bend += jet[1 + inner + a * inner + b] * jacobian[b * outer + j]
                add_scaled(shifted(target, 1 + outer + j * outer), weight * bend, shifted(jacobian, a * outer), outer)


@loop
def _set_condition(
    problem: Integers, table: Integers, condition: int, theta: Floats, inputs: Floats, jacobian: Floats
) -> None:
    slopes, shapes = problem[at.SLOPES], problem[at.SHAPES]
    full = 1 + slopes + shapes
    stress = shifted(floats(table[at.DESIGN]), condition * (slopes + 1))
    effect = stress[slopes]
    for j in range(slopes):
        effect += stress[j] * theta[1 + j]
    for a in range(1 + shapes):
        own = 0 if a == 0 else slopes + a
        coupling = 1.0 if a == 0 else floats(problem[at.COUPLING])[a - 1]
        inputs[a] = theta[own] + coupling * effect
        jacobian[a * full + own] = 1.0
        for j in range(slopes):
            jacobian[a * full + 1 + j] = coupling * stress[j]


@loop
def _run(problem: Integers, row: Floats, variables: int, order: int, inputs: Floats, outputs: Floats) -> None:
    inputs[variables], inputs[variables + 1] = row[at.FIRST], row[at.SECOND]
    call(integers(problem[at.FORMULAS])[3 * int(row[at.FORMULA]) + order], inputs, outputs)


@loop
def work_size(problem: Integers, table: Integers) -> int:
    full, variables = 1 + problem[at.SLOPES] + problem[at.SHAPES], 3 + problem[at.SHAPES]
    return variables * (full + 1) + 2 + 2 * jet_size(variables, 2) + (3 + table[at.SHARED_COUNT]) * jet_size(full, 2)


@loop
def _add_constant(
    problem: Integers, table: Integers, rows: Floats, count: int, theta: Floats, order: int, total: Floats,
    each: Floats, keep: bool, work: Floats,
) -> None:  # fmt: skip
    """Add rows at constant stress. Neighbours at one condition share one pass of the chain rule."""
    full, variables = 1 + problem[at.SLOPES] + problem[at.SHAPES], 1 + problem[at.SHAPES]
    size = jet_size(variables, order)
    jacobian, inputs = work, shifted(work, (variables + 2) * full)
    outputs = shifted(inputs, variables + 4)
    run = shifted(outputs, jet_size(variables + 2, 2))
    condition = -1
    for r in range(count):
        row = shifted(rows, r * at.ROW_FIELDS)
        if row[at.WEIGHT] == 0:
            continue
        if int(row[at.CONDITION]) != condition:
            if condition >= 0:
                add_chained(total, 1.0, run, jacobian, variables, full, order)
            condition = int(row[at.CONDITION])
            _set_condition(problem, table, condition, theta, inputs, jacobian)
            clear(run, size)
        _run(problem, row, variables, order, inputs, outputs)
        add_scaled(run, row[at.WEIGHT], outputs, size)
        if keep:
            each[r] = outputs[0]
    if condition >= 0:
        add_chained(total, 1.0, run, jacobian, variables, full, order)


@loop
def add_rows(
    problem: Integers, table: Integers, sample: int, rows: Floats, theta: Floats, order: int, total: Floats,
    each: Floats, keep: bool, work: Floats,
) -> None:  # fmt: skip
    """Add one sample's weighted rows to the jet ``total``; with ``keep``, store each row's own value in ``each``."""
    count, shared = table[at.ROW_COUNT], table[at.SHARED_COUNT]
    if shared == 0:
        _add_constant(problem, table, rows, count, theta, order, total, each, keep, work)
        return
    full, local = 1 + problem[at.SLOPES] + problem[at.SHAPES], 1 + problem[at.SHAPES]
    size, own = jet_size(full, order), table[at.OWN_COUNT]
    jacobian, inputs = work, shifted(work, (local + 2) * full)
    outputs = shifted(inputs, local + 4)
    ends = shifted(outputs, 2 * jet_size(local + 2, 2))
    integrals = shifted(ends, 2 * size)
    clear(integrals, (shared + 1) * size)
    for i in range(shared):
        term, integral = shifted(floats(table[at.SHARED]), i * at.ROW_FIELDS), shifted(integrals, (i + 1) * size)
        if term[at.SECOND] == 0:
            add_scaled(integral, 1.0, shifted(integrals, i * size), size)
        _add_constant(problem, table, term, 1, theta, order, integral, each, False, work)
    for r in range(count):
        row = shifted(rows, r * at.ROW_FIELDS)
        if row[at.WEIGHT] == 0:
            continue
        clear(ends, 2 * size)
        for side in range(2):
            index, integral = (sample * count + r) * 2 + side, shifted(ends, side * size)
            end = shifted(floats(table[at.ENDS]), index * at.END_FIELDS)
            add_scaled(integral, 1.0, shifted(integrals, int(end[at.BEFORE]) * size), size)
            if end[at.CYCLES] > 0:
                add_scaled(integral, end[at.CYCLES], shifted(integrals, int(end[at.CYCLE]) * size), size)
            terms = shifted(floats(table[at.OWN]), index * own * at.ROW_FIELDS)
            _add_constant(problem, table, terms, own, theta, order, integral, each, False, work)
        _set_condition(problem, table, int(row[at.CONDITION]), theta, inputs, jacobian)
        for side in range(2):
            inputs[local + side] = ends[side * size]
            for j in range(full if order > 0 else 0):
                jacobian[(local + side) * full + j] = ends[side * size + 1 + j]
        _run(problem, row, local + 2, order, inputs, outputs)
        add_chained(total, row[at.WEIGHT], outputs, jacobian, local + 2, full, order)
        for side in range(2 if order > 1 else 0):
            bend = shifted(ends, side * size + 1 + full)
            add_scaled(shifted(total, 1 + full), row[at.WEIGHT] * outputs[1 + local + side], bend, full * full)
        if keep:
            each[r] = outputs[0]
