"""Integrate a normal effect out of each outer group of rows.

    I = ∫ φ(z) exp(l(first local + sd z)) dz,   where l is the log-likelihood of the group's rows

Gauss-Hermite nodes in z are centred on each group's peak and scaled
by its curvature (Liu and Pierce, 1994). They serve badly where the integrand falls off a *cliff*, as that of a group of
survivors does, so there the trapezoid rule is halved until it settles.

Derivatives are moments of those of the log integrand, in theta and z. Where a group pins its effect down, these are
large and nearly cancel. So the nodes follow the integrand's centre as theta moves, which changes no exact integral.
"""

from typing import Any

import numpy as np

from bayesalt.common.types import Array
from bayesalt.engine import terms as at
from bayesalt.engine.boxes import BOX, boxed
from bayesalt.engine.cache import compiled, helper, light_helper
from bayesalt.engine.problem import OUTER, OUTER_FUNCTION, Quadrature, Rows
from bayesalt.engine.stage import jet_size, room_for

_MOST_STEPS = 80
_CLOSE = 0.1  # in standard deviations; the step is still taken, so the peak is far nearer than this
_LONGEST_STEP = 4.0
_CLIFF, _WITHIN = 2.4, 4.0  # a fall this many times the normal curve's, within this many standard deviations
_NEGLIGIBLE = 17.0  # a fall in the log integrand
_FIRST_PANELS = 8


@helper
def _workspace(shared: Rows, data: Rows, full: int, order: int) -> tuple[Array, Array]:
    """Make the running sums and the spare memory for `_sum_groups`."""
    size = jet_size(full, order)
    room = max(room_for(shared, size, order), room_for(data, size, order))
    return np.zeros((len(shared.restarts) + 1, size)), np.zeros(room)


@light_helper
def _sum_groups(
    shared: Rows, data: Rows, design: Array, summing: Any, theta: Array, order: int, work: Any, sums: Array
) -> None:
    """Set ``sums`` to the jet of each group's l."""
    formulas, special, add_stage, add_inner_groups, quadrature = summing
    running, spare = work
    if not quadrature.inner_groups:
        for stage in range(0 if len(shared.restarts) else 1, 2):
            source, targets = (data, sums) if stage else (shared, running[1:])
            rows = Rows(
                source.steps, source.weights, source.wiring, design, source.restarts, source.owners, source.first
            )
            add_stage[0](rows, formulas, special, theta, 0, order, running, spare, targets, stage == 1)
    else:
        sums.fill(0.0)
        rows = Rows(data.steps, data.weights, data.wiring, design, data.restarts, data.owners, data.first)
        add_inner_groups[0](rows, formulas, special, quadrature, theta, 0, order, sums)


@helper
def _find_peaks(shared: Rows, rows: Rows, summing: Any, theta: Array, peaks: Array) -> None:
    """Fill ``peaks`` with each group's highest log integrand, the z at which it lies, and the spread there."""
    groups, sd = len(peaks), np.exp(theta[-1])
    # A design whose one variable is z. Its constants hold the locals at theta.
    design, origin, base = np.zeros((*rows.design.shape[:2], 2)), np.zeros(1), np.empty(len(rows.design))
    for c in range(len(design)):
        for a in range(design.shape[1]):
            design[c, a, 1] = rows.design[c, a, len(theta)]
            for j in range(len(theta)):
                design[c, a, 1] += rows.design[c, a, j] * theta[j]
        design[c, 0, 0], base[c] = sd, design[c, 0, 1]
    work, sums = _workspace(shared, rows, 1, 2), np.empty((groups, 3))
    steps, newton, boost = np.zeros(groups), np.zeros(groups), np.ones(groups)
    for g in range(groups):
        peaks[g, 0], peaks[g, 1], peaks[g, 2] = -np.inf, 0.0, 1.0
    for attempt in range(_MOST_STEPS):
        for c in range(len(design)):
            design[c, 0, 1] = base[c] + sd * (peaks[rows.owners[c], 1] + steps[rows.owners[c]])
        _sum_groups(shared, rows, design, summing, origin, 2, work, sums)
        moving = False
        for g in range(groups):
            z = peaks[g, 1] + steps[g]
            log_integrand, curvature = sums[g, 0] - z * z / 2, 1 + max(-sums[g, 2], 0.0)
            if np.isfinite(log_integrand + sums[g, 1] + sums[g, 2]) and log_integrand >= peaks[g, 0]:
                step = (sums[g, 1] - z) / curvature
                # Down the steep side of an exponential, Newton's steps do not shrink, so they are stretched.
                boost[g] = 2 * boost[g] if step * newton[g] > 0.7 * newton[g] ** 2 else 1.0
                peaks[g, 0], peaks[g, 1], peaks[g, 2], newton[g] = log_integrand, z, 1 / np.sqrt(curvature), step
                steps[g] = min(max(step * boost[g], -_LONGEST_STEP), _LONGEST_STEP)
            elif np.isfinite(peaks[g, 0]):
                steps[g], boost[g], newton[g] = steps[g] / 3, 1.0, 0.0
            elif attempt < 12:  # look to both sides for an effect under which the rows are possible
                steps[g] = (-1.0 if attempt % 2 == 0 else 1.0) * 0.25 * 2.0 ** (attempt // 2)
                moving = True
            else:
                steps[g] = 0.0
            moving = moving or abs(steps[g]) > _CLOSE * peaks[g, 2]
        if not moving:
            break
    for g in range(groups):
        peaks[g, 1] += steps[g]


@light_helper
def _add_node(
    moments: Array, sums: Array, g: int, mass: float, z: float, sd: float, full: int, sd_place: int, order: int
) -> None:
    """Add a node to a group's moments, from its log-likelihood's jet, in which the effect has the place of ln(sd).

    With f the log integrand and z as a last variable, they are the integrals of 1, f', f' f_z and f'' + f' f'.
    """
    if not mass > 1e-30:
        return
    moments[g, 0] += mass
    size, score = full + 1, sums[g, 1 + sd_place] * sd if order > 0 else 0.0
    for j in range(size if order > 0 else 0):
        first, by_first = (sd_place, sd) if j == full else (j, sd * z if j == sd_place else 1.0)
        slope = score - z if j == full else by_first * sums[g, 1 + j]
        moments[g, 1 + j] += mass * slope
        moments[g, 1 + size + j] += mass * slope * (score - z)
        for k in range(j + 1 if order > 1 else 0):
            second, by_second = (sd_place, sd) if k == full else (k, sd * z if k == sd_place else 1.0)
            curvature = by_first * by_second * sums[g, 1 + full + first * full + second]
            if first == second == sd_place:
                curvature += -1.0 if k == full else score if j == full else score * z
            other = score - z if k == full else by_second * sums[g, 1 + k]
            moments[g, 1 + (2 + j) * size + k] += mass * (curvature + slope * other)


@light_helper
def _add_derivatives(total: Array, moments: Array, full: int, order: int) -> None:
    """Add the derivatives of a group's log integral, from its moments, which are overwritten."""
    size = full + 1
    for k in range(1, len(moments)):
        moments[k] /= moments[0]
    slopes, follows, last = moments[1:], moments[1 + size :], 1 + (2 + full) * size
    for j in range(full):
        follows[j] /= -follows[full]
        slopes[j] += follows[j] * slopes[full]
        total[1 + j] += slopes[j]
        for k in range(j + 1 if order > 1 else 0):
            curvature = (
                moments[1 + (2 + j) * size + k] + follows[j] * moments[last + k] + follows[k] * moments[last + j]
            )
            curvature += follows[j] * follows[k] * moments[last + full] - slopes[j] * slopes[k]
            total[1 + full + j * full + k] += curvature
            total[1 + full + k * full + j] += curvature if k < j else 0.0


@light_helper
def _keep_rows(rows: Rows, active: Array) -> None:
    """Take the weight off the rows of the groups that are done. A row's last step is a formula, at its condition."""
    for row in range(rows.weights.shape[1]):
        if not active[rows.owners[int(rows.steps[0, row, -1, at.CONDITION])]]:
            rows.weights[0, row] = 0.0


@helper
def _integrate(
    shared: Rows, rows: Rows, summing: Any, rule: Array, theta: Array, order: int, peaks: Array, moments: Array
) -> None:
    """Fill ``moments`` with each group's integrals, over the integrand at its peak."""
    full, groups, nodes = len(theta), len(peaks), rule.shape[1]
    sd, sd_place = np.exp(theta[-1]), full - 1
    work = _workspace(shared, rows, full, order)
    sums = np.empty((groups, jet_size(full, order)))
    design, unit = rows.design.copy(), theta.copy()
    unit[sd_place] = 0.0  # that column now gives the derivatives in the effect, which itself joins the constant
    z, before, reach = np.empty(groups), np.zeros(groups), np.full((groups, 2), np.sqrt(2 * _NEGLIGIBLE))
    active, cliff, panels = np.ones(groups, np.bool_), np.zeros(groups, np.bool_), 0
    while True:
        for node in range(nodes if not panels else panels if panels == _FIRST_PANELS else panels // 2):
            share = (node + 1 if panels == _FIRST_PANELS else 2 * node + 1) / max(panels, 1)
            for g in range(groups):
                away = share * (reach[g, 0] + reach[g, 1]) - reach[g, 0] if panels else peaks[g, 2] * rule[0, node]
                z[g] = peaks[g, 1] + away
            for c in range(len(design)):
                design[c, 0, sd_place], design[c, 0, full] = 1.0, rows.design[c, 0, full] + sd * z[rows.owners[c]]
            _sum_groups(shared, rows, design, summing, unit, order, work, sums)
            for g in range(groups):
                fall = peaks[g, 0] - sums[g, 0] + z[g] ** 2 / 2
                if panels:
                    weight = active[g] * (reach[g, 0] + reach[g, 1]) / panels / np.sqrt(2 * np.pi)
                else:
                    x, weight = rule[0, node], peaks[g, 2] * rule[1, node]
                    cliff[g] |= 1 < abs(x) < _WITHIN and not fall < _CLIFF * x * x / 2
                    if abs(x) > 1 and not fall < 1:  # a concave function goes on falling at least as fast
                        further = _NEGLIGIBLE / fall if fall < _NEGLIGIBLE else 1.0
                        reach[g, int(x > 0)] = min(reach[g, int(x > 0)], abs(x) * peaks[g, 2] * further)
                _add_node(moments, sums, g, weight * np.exp(-fall), z[g], sd, full, sd_place, order)
        for g in range(groups):
            # The error is about the square of the last change.
            settled = panels > _FIRST_PANELS and abs(moments[g, 0] - before[g]) < 0.1 / nodes**2 * moments[g, 0]
            active[g] &= cliff[g] and np.isfinite(peaks[g, 0]) and not settled and panels < 32 * nodes
            before[g] = moments[g, 0]
            for k in range(moments.shape[1] if active[g] else 0):
                moments[g, k] *= 0.5 if panels else 0.0
        if not active.any():
            return
        _keep_rows(rows, active)
        panels = max(_FIRST_PANELS, 2 * panels)


@compiled(OUTER, no_cpython_wrapper=True)
def add_outer_groups(
    shared: Rows, data: Rows, formulas: Any, special: Any, add_stage: Any, add_inner_groups: Any,
    quadrature: Quadrature, theta: Array, sample: int, order: int, targets: Array,
) -> None:  # fmt: skip
    """Add the jet of the groups' log integrals to ``targets[0]``.

    With ``order`` 0 and six columns, each row of ``targets`` gets what `density.GroupPeaks` has of a group.
    """
    steps, weights, wiring, design, restarts, owners, first = data
    rows = Rows(
        steps[sample : sample + 1], weights[sample : sample + 1].copy(), wiring, design, restarts, owners, first
    )
    full, groups = len(theta), quadrature.outer_groups
    summing = formulas, special, add_stage, add_inner_groups, quadrature
    width = 1 + (full + 1) * (2 * (order > 0) + (full + 1) * (order > 1))
    peaks, moments = np.empty((groups, 3)), np.zeros((groups, width))
    _find_peaks(shared, rows, summing, theta, peaks)
    _integrate(shared, rows, summing, quadrature.outer_rule, theta, order, peaks, moments)
    for g in range(groups):
        value = peaks[g, 0] + np.log(moments[g, 0])
        if order == 0 and targets.shape[1] == 6:
            targets[g, 0], targets[g, 1], targets[g, 3], targets[g, 5] = value, peaks[g, 1], peaks[g, 2], 1.0
            continue
        targets[0, 0] += value
        if order > 0:
            _add_derivatives(targets[0], moments[g], full, order)


@compiled(BOX(OUTER_FUNCTION), no_cfunc_wrapper=True)
def boxed_integral(integral: Any) -> Array:
    """Put `add_outer_groups` in a box."""
    return boxed(integral)
