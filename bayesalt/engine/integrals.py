"""Integrate a normal effect out of each group of rows, by adaptive Gauss-Hermite quadrature.

An effect is ``sd * z`` with a standard normal z. The nodes in z are centred on each group's mode and scaled by its
curvature (Liu and Pierce, 1994), and are held still when differentiating. This file is compiled only when needed.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import register_jitable

from bayesalt.common.types import Array
from bayesalt.engine.cache import compiled
from bayesalt.engine.loops import INTEGRAL, INTEGRAL_FUNCTION, INTEGRALS, add_stage, jet_size, needs, workspace

_MOST_STEPS = 80
_CLOSE = 0.1  # in standard deviations; the step is still taken, so the mode is far nearer than this
_LONGEST_STEP = 4.0
_helper = register_jitable(error_model="numpy", no_cfunc_wrapper=True)


@_helper
def _sum_groups(
    shared: Any, data: Any, design: Array, formulas: Any, special: Any, theta: Array, sample: int, order: int,
    work: Any, sums: Array,
) -> None:  # fmt: skip
    for stage in range(0 if len(shared.value.restarts) else 1, 2):
        rows, targets = (data.value, sums) if stage else (shared.value, work[-1][1:])
        add_stage(rows, design, formulas, special, theta, sample * stage, order, work, targets, stage == 1)


@_helper
def _find_modes(
    shared: Any, data: Any, formulas: Any, special: Any, sd: float, theta: Array, sample: int, found: Array
) -> None:
    """Fill ``found`` with each group's highest log integrand, the z at which it lies, and the spread there."""
    rows, groups = data.value, len(found)
    # A design whose one variable is z. Its constants hold the locals at theta.
    design, origin, base = np.zeros((*rows.design.shape[:2], 2)), np.zeros(1), np.empty(len(rows.design))
    for c in range(len(design)):
        for a in range(design.shape[1]):
            design[c, a, 1] = rows.design[c, a, len(theta)]
            for j in range(len(theta)):
                design[c, a, 1] += rows.design[c, a, j] * theta[j]
        design[c, 0, 0], base[c] = sd, design[c, 0, 1]
    work, sums = workspace(needs(rows, needs(shared.value, (2, 0, 0))), 1, 2), np.empty((groups, 3))
    steps, newton, boost = np.zeros(groups), np.zeros(groups), np.ones(groups)
    for g in range(groups):
        found[g, 0], found[g, 1], found[g, 2] = -np.inf, 0.0, 1.0
    for attempt in range(_MOST_STEPS):
        for c in range(len(design)):
            design[c, 0, 1] = base[c] + sd * (found[rows.owners[c], 1] + steps[rows.owners[c]])
        _sum_groups(shared, data, design, formulas, special, origin, sample, 2, work, sums)
        moving = False
        for g in range(groups):
            z = found[g, 1] + steps[g]
            height, curvature = sums[g, 0] - z * z / 2, 1 + max(-sums[g, 2], 0.0)
            if np.isfinite(height + sums[g, 1] + sums[g, 2]) and height >= found[g, 0]:
                step = (sums[g, 1] - z) / curvature
                # Down the steep side of an exponential, Newton's steps do not shrink, so they are stretched.
                boost[g] = 2 * boost[g] if step * newton[g] > 0.7 * newton[g] ** 2 else 1.0
                found[g, 0], found[g, 1], found[g, 2], newton[g] = height, z, 1 / np.sqrt(curvature), step
                steps[g] = min(max(step * boost[g], -_LONGEST_STEP), _LONGEST_STEP)
            elif np.isfinite(found[g, 0]):
                steps[g], boost[g], newton[g] = steps[g] / 3, 1.0, 0.0
            elif attempt < 12:  # look to both sides for an effect under which the rows are possible
                steps[g] = (-1.0 if attempt % 2 == 0 else 1.0) * 0.25 * 2.0 ** (attempt // 2)
                moving = True
            else:
                steps[g] = 0.0
            moving = moving or abs(steps[g]) > _CLOSE * found[g, 2]
        if not moving:
            break
    for g in range(groups):
        found[g, 1] += steps[g]


@compiled(INTEGRAL)
def integral(
    shared: Any, data: Any, formulas: Any, special: Any, rule: Array, sd_place: int, groups: int, theta: Array,
    sample: int, order: int, targets: Array,
) -> None:  # fmt: skip
    """Add the jet of the groups' log integrals to ``targets[0]``, where ``theta[sd_place]`` is ln(sd).

    With ``order`` 0 and three columns, each row of ``targets`` gets a group's log integral, and its effect's mode and
    spread.
    """
    rows, full, sd = data.value, len(theta), np.exp(theta[sd_place])
    modes, size = np.empty((groups, 3)), jet_size(full, order)
    _find_modes(shared, data, formulas, special, sd, theta, sample, modes)
    work = workspace(needs(rows, needs(shared.value, (2, 0, 0))), full, order)
    design, unit = rows.design.copy(), theta.copy()
    sums, moments = np.empty((groups, size)), np.zeros((groups, size))
    unit[sd_place] = 1.0  # the effect stands in that column of the design: it is its own derivative in ln(sd)
    for node in range(rule.shape[1]):
        for c in range(len(design)):
            design[c, 0, sd_place] = sd * (modes[rows.owners[c], 1] + modes[rows.owners[c], 2] * rule[0, node])
        _sum_groups(shared, data, design, formulas, special, unit, sample, order, work, sums)
        for g in range(groups):
            z = modes[g, 1] + modes[g, 2] * rule[0, node]
            mass = np.exp(rule[1, node] + sums[g, 0] - z * z / 2 - modes[g, 0])
            if not mass > 1e-30:
                continue
            moments[g, 0] += mass
            for j in range(full if order > 0 else 0):
                moments[g, 1 + j] += mass * sums[g, 1 + j]
                for k in range(full if order > 1 else 0):
                    place = 1 + full + j * full + k
                    moments[g, place] += mass * (sums[g, place] + sums[g, 1 + j] * sums[g, 1 + k])
            if order > 1:
                moments[g, 1 + full + sd_place * (full + 1)] += mass * sums[g, 1 + sd_place]
    for g in range(groups):
        mass = moments[g, 0]
        value = modes[g, 0] + np.log(mass * modes[g, 2])
        if targets.shape[1] != size:
            targets[g, 0], targets[g, 1], targets[g, 2] = value, sd * modes[g, 1], sd * modes[g, 2]
            continue
        targets[0, 0] += value
        for j in range(full if order > 0 else 0):
            slope = moments[g, 1 + j] / mass
            targets[0, 1 + j] += slope
            for k in range(full if order > 1 else 0):
                place = 1 + full + j * full + k
                targets[0, place] += (moments[g, place] - slope * moments[g, 1 + k]) / mass


@compiled(types.void(INTEGRALS, INTEGRAL_FUNCTION), no_cfunc_wrapper=True)
def add_integral(integrals: Any, function: Any) -> None:
    """Add a compiled integral to a typed list."""
    integrals.append(function)
