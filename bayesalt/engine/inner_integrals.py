"""Integrate one or two correlated normal effects out of each inner group of rows.

    I = ∫ φ(z) exp(l(first two locals + C z)) dz,   where l is the log-likelihood of the group's rows

z is a pair of standard normals, and C the Cholesky factor of the effects' covariance. As in `outer_integrals`,
Gauss-Hermite nodes in z are centred on each group's peak, scaled by its curvature, and follow it as theta moves.

A group's rows share one condition, so derivatives are taken in a few *variables*, and carried to theta afterwards: the
formula's locals, then the three entries of C, then z.
"""

from typing import Any

import numpy as np

from bayesalt.common.types import Array
from bayesalt.engine import terms as at
from bayesalt.engine.boxes import BOX, boxed
from bayesalt.engine.cache import compiled, helper, inlined_helper, light_helper
from bayesalt.engine.problem import INNER, INNER_FUNCTION, Quadrature, Rows
from bayesalt.engine.stage import jet_size

_MOST_STEPS = 100
_CLOSE = 1e-3  # the squared length of a step, in standard deviations; it is still taken
_LONGEST_STEP = 3.0
_BLOCK = 256  # rows times nodes that a formula takes in one call


@inlined_helper
def _sum_rows(
    steps: Array, weights: Array, formulas: Any, first: int, special: Any, values: Array, z: Array, nodes: int,
    order: int, inputs: Array, outputs: Array, sums: Array,
) -> None:  # fmt: skip
    """Set ``sums`` to the jet of a group's rows in the locals, at each of the first ``nodes`` rows of z."""
    local, start = len(values) - 3, 0
    size, longest = jet_size(local, order), max(1, len(inputs) // nodes)
    for node in range(nodes):
        for k in range(size):
            sums[node, k] = 0.0
    while start < len(weights):
        formula, stop = steps[start, 0, at.FORMULA], start + 1
        while stop < min(len(weights), start + longest) and steps[stop, 0, at.FORMULA] == formula:
            stop += 1
        count = 0
        for node in range(nodes):
            for row in range(start, stop):
                for a in range(2, local):
                    inputs[count, a] = values[a]
                inputs[count, 0] = values[0] + values[local] * z[node, 0]
                inputs[count, 1] = values[1] + values[local + 1] * z[node, 0] + values[local + 2] * z[node, 1]
                inputs[count, local], inputs[count, local + 1] = steps[row, 0, at.FIRST], steps[row, 0, at.SECOND]
                count += 1
        formulas[first + int(formula)](order, count, inputs, outputs, special)
        count = 0
        for node in range(nodes):
            for row in range(start, stop):
                for k in range(size if weights[row] else 0):
                    sums[node, k] += weights[row] * outputs[count, k]
                count += 1
        start = stop


@light_helper
def _precision(jet: Array, values: Array) -> tuple[float, float, float]:
    """Give the curvature of the log integrand in z, with the rows' part reflected where it is not concave."""
    local = len(values) - 3
    c00, c10, c11 = values[local], values[local + 1], values[local + 2]
    h00, h01, h11 = -jet[1 + local], -jet[2 + local], -jet[2 + 2 * local]
    a, b, c = c00 * (c00 * h00 + 2 * c10 * h01) + c10 * c10 * h11, c11 * (c00 * h01 + c10 * h11), c11 * c11 * h11
    middle, radius = (a + c) / 2, np.sqrt((a - c) ** 2 / 4 + b * b)
    if middle - radius > -0.5:
        return 1 + a, b, 1 + c
    high, low = max(middle + radius, -1 - middle - radius), -1 - middle + radius
    tilt = (high - low) / (2 * radius) if radius > 0 else 0.0
    return 1 + (high + low) / 2 + tilt * (a - middle), tilt * b, 1 + (high + low) / 2 + tilt * (c - middle)


@inlined_helper
def _find_peak(
    steps: Array, weights: Array, formulas: Any, first: int, special: Any, values: Array, z: Array, inputs: Array,
    outputs: Array, sums: Array,
) -> tuple[float, float, float, float, float, float]:  # fmt: skip
    """Give the highest log integrand, the z at which it lies, and a Cholesky factor of the covariance there."""
    local, best, x, y, dx, dy, a, b, c = len(values) - 3, -np.inf, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 1.0
    for _ in range(_MOST_STEPS):
        z[0, 0], z[0, 1] = x + dx, y + dy
        _sum_rows(steps, weights, formulas, first, special, values, z, 1, 2, inputs, outputs, sums)
        log_integrand = sums[0, 0] - (z[0, 0] ** 2 + z[0, 1] ** 2) / 2
        if np.isfinite(log_integrand + sums[0, 1 + local]) and log_integrand >= best:
            best, x, y = log_integrand, z[0, 0], z[0, 1]
            a, b, c = _precision(sums[0], values)
            gx, gy = values[local] * sums[0, 1] + values[local + 1] * sums[0, 2] - x, values[local + 2] * sums[0, 2] - y
            dx, dy = (c * gx - b * gy) / (a * c - b * b), (a * gy - b * gx) / (a * c - b * b)
            shorter = min(1.0, _LONGEST_STEP / np.sqrt(dx * dx + dy * dy))
            dx, dy = dx * shorter, dy * shorter
        else:
            dx, dy = dx / 3, dy / 3
        if not a * dx * dx + 2 * b * dx * dy + c * dy * dy > _CLOSE:
            break
    spread = 1 / np.sqrt(a - b * b / c)
    return best, x + dx, y + dy, spread, -b / c * spread, 1 / np.sqrt(c)


@inlined_helper
def _add_node(
    moments: Array, jet: Array, mass: float, x: float, y: float, values: Array, order: int, spare: Array
) -> None:
    """Add a node to the integrals of f', f' f_z and f'' + f' f', where f is the log integrand.

    They are rows 0, 1 and 2, and the rest, of ``moments``. Each variable moves one or two locals, by ``moves``.
    """
    local = len(values) - 3
    size, moves, slopes = local + 5, spare[:2], spare[2]
    moves[0, local], moves[1, local + 1], moves[1, local + 2] = x, x, y
    for j in range(size):
        slopes[j] = jet[1 + j] if j < local else moves[0, j] * jet[1] + moves[1, j] * jet[2]
    slopes[size - 2] -= x
    slopes[size - 1] -= y
    for j in range(size):
        weighed = mass * slopes[j]
        moments[0, j] += weighed
        moments[1, j] += weighed * slopes[size - 2]
        moments[2, j] += weighed * slopes[size - 1]
        if order < 2:
            continue
        for a in range(local):
            both = moves[0, j] * jet[1 + local + a] + moves[1, j] * jet[1 + 2 * local + a]
            spare[3, a] = mass * (jet[1 + local * (1 + j) + a] if j < local else both)
        for k in range(j + 1):
            curvature = spare[3, k] if k < local else moves[0, k] * spare[3, 0] + moves[1, k] * spare[3, 1]
            moments[3 + j, k] += curvature + weighed * slopes[k]
    if order > 1:  # the effects are products of C and z, and z has a density too
        moments[1 + size, local] += mass * jet[1]
        moments[1 + size, local + 1] += mass * jet[2]
        moments[2 + size, local + 2] += mass * jet[2]
        moments[1 + size, size - 2] -= mass
        moments[2 + size, size - 1] -= mass


@light_helper
def _add_group(total: Array, moments: Array, mass: float, effects: int, order: int) -> None:
    """Add a group's gradient and Hessian, in all variables but z, to the first and the other rows of ``total``."""
    kept = moments.shape[1] - 2
    a, b, c = moments[1, kept], moments[1, kept + 1], moments[2, kept + 1] if effects > 1 else 1.0
    slopes, hessian, x, y = moments[0], moments[3:], kept, kept + 1
    for j in range(kept):
        p, q = moments[1, j], moments[2, j]
        p, q = (b * q - c * p) / (a * c - b * b), (b * p - a * q) / (a * c - b * b)
        moments[1, j], moments[2, j] = p, q  # how z follows this variable
        slopes[j] = (slopes[j] + p * slopes[x] + q * slopes[y]) / mass
        total[0, j] += slopes[j]
        for k in range(j + 1 if order > 1 else 0):
            r, s = moments[1, k], moments[2, k]
            curvature = hessian[j, k] + p * hessian[x, k] + q * hessian[y, k] + r * hessian[x, j] + s * hessian[y, j]
            curvature += p * r * hessian[x, x] + (p * s + q * r) * hessian[y, x] + q * s * hessian[y, y]
            total[1 + j, k] += curvature / mass - slopes[j] * slopes[k]


@light_helper
def _cholesky_factor(first_sd: float, second_sd: float, atanh_correlation: float) -> tuple[float, float, float]:
    """Give the lower triangle of C."""
    return first_sd, second_sd * np.tanh(atanh_correlation), second_sd / np.cosh(atanh_correlation)


@light_helper
def _set_values(values: Array, design: Array, theta: Array, effects: int) -> None:
    """Find the locals at a condition, and put C in the place of the last three."""
    local = len(values) - 3
    for a in range(len(design)):
        values[a] = design[a, len(theta)]
        for j in range(len(theta)):
            values[a] += design[a, j] * theta[j]
    if effects > 1:
        factor = _cholesky_factor(np.exp(values[local]), np.exp(values[local + 1]), values[local + 2])
    else:
        factor = _cholesky_factor(np.exp(values[local]), 0.0, 0.0)
    values[local], values[local + 1], values[local + 2] = factor


@helper
def _carry_to_theta(target: Array, total: Array, values: Array, design: Array, order: int) -> None:
    """Add to a jet in theta one in the variables, which is then cleared."""
    size, count, full = len(values), len(design), design.shape[1] - 1
    local, inner, jacobian = size - 3, np.zeros((size, size)), np.zeros((size, full))
    for a in range(local):
        inner[a, a] = 1.0
    c00, c10, c11 = values[local], values[local + 1], values[local + 2]
    rho = c10 / np.sqrt(c10 * c10 + c11 * c11) if count == size else 0.0
    c10_by_atanh = c11 * c11 / np.sqrt(c10 * c10 + c11 * c11) if count == size else 0.0
    inner[local, local], inner[local + 1, local + 1], inner[local + 2, local + 1] = c00, c10, c11
    inner[local + 1, local + 2], inner[local + 2, local + 2] = c10_by_atanh, -rho * c11
    hessian, g10, g11 = np.zeros((size, size)), total[0, local + 1], total[0, local + 2]
    hessian[local, local], hessian[local + 1, local + 1] = c00 * total[0, local], c10 * g10 + c11 * g11
    hessian[local + 1, local + 2] = hessian[local + 2, local + 1] = c10_by_atanh * g10 - rho * c11 * g11
    hessian[local + 2, local + 2] = -2 * rho * c10_by_atanh * g10 + (2 * rho * rho - 1) * c11 * g11
    for a in range(size):
        for j in range(full):
            for b in range(count):
                jacobian[a, j] += inner[a, b] * design[b, j]
            target[1 + j] += total[0, a] * jacobian[a, j]
    for a in range(size if order > 1 else 0):
        for j in range(full):
            for b in range(size if jacobian[a, j] != 0 or (a < count and design[a, j] != 0) else 0):
                curvature = total[1 + max(a, b), min(a, b)] * jacobian[a, j]
                through_spreads = hessian[a, b] * design[a, j] if max(a, b) < count else 0.0
                for k in range(full):
                    target[1 + full + j * full + k] += (
                        curvature * jacobian[b, k] + through_spreads * design[min(b, count - 1), k]
                    )
    total.fill(0.0)


@compiled(INNER, no_cpython_wrapper=True)
def add_inner_groups(
    data: Rows, formulas: Any, special: Any, quadrature: Quadrature, theta: Array, sample: int, order: int,
    targets: Array,
) -> None:  # fmt: skip
    """Add the jet of each group's log integral to the row of ``targets`` that is its condition's owner.

    With ``order`` 0 and six columns, each row of ``targets`` gets what `density.GroupPeaks` has of a group.
    """
    steps, weights, wiring, design, _, owners, first = data
    rule, starts = quadrature.inner_rule, quadrature.inner_starts
    local, nodes = wiring[0, at.LOCALS], rule.shape[1]
    effects, describing = 1 if design.shape[1] == local + 1 else 2, order == 0 and targets.shape[1] == 6
    size, width = local + 5, jet_size(local, 2)
    inputs, outputs = np.empty((max(_BLOCK, nodes), local + 2)), np.empty((max(_BLOCK, nodes), width))
    values, z, sums = np.zeros(local + 3), np.empty((nodes, 2)), np.empty((nodes, width))
    moments, total, spare = np.empty((3 + size, size)), np.zeros((size - 1, size - 2)), np.zeros((4, size))
    condition = -1
    for g in range(len(starts) - 1):
        rows, counts = steps[sample, starts[g] : starts[g + 1]], weights[sample, starts[g] : starts[g + 1]]
        if not describing and not counts.any():
            continue
        if rows[0, 0, at.CONDITION] != condition:
            if condition >= 0 and order > 0:
                _carry_to_theta(targets[owners[condition]], total, values, design[condition], order)
            condition = int(rows[0, 0, at.CONDITION])
            _set_values(values, design[condition], theta, effects)
            spare[0, size - 2], spare[1, size - 2], spare[1, size - 1] = values[-3], values[-2], values[-1]
        top, x, y, l00, l10, l11 = _find_peak(rows, counts, formulas, first, special, values, z, inputs, outputs, sums)
        for node in range(nodes):
            z[node, 0], z[node, 1] = x + l00 * rule[0, node], y + l10 * rule[0, node] + l11 * rule[1, node]
        _sum_rows(rows, counts, formulas, first, special, values, z, nodes, order, inputs, outputs, sums)
        whole = 0.0
        moments.fill(0.0)
        for node in range(nodes):
            mass = rule[2, node] * np.exp(sums[node, 0] - (z[node, 0] ** 2 + z[node, 1] ** 2) / 2 - top)
            if mass > 1e-30:
                whole += mass
                if order > 0:
                    _add_node(moments, sums[node], mass, z[node, 0], z[node, 1], values, order, spare)
        value = top + np.log(whole * l00 * l11)
        if describing:
            for column, entry in enumerate((value, x, y, l00, l10, l11)):
                targets[g, column] = entry
            continue
        targets[owners[condition], 0] += value
        if order > 0:
            _add_group(total, moments, whole, effects, order)
    if condition >= 0 and order > 0:
        _carry_to_theta(targets[owners[condition]], total, values, design[condition], order)


@compiled(BOX(INNER_FUNCTION), no_cfunc_wrapper=True)
def boxed_integral(integral: Any) -> Array:
    """Put `add_inner_groups` in a box."""
    return boxed(integral)
