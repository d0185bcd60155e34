"""What a fit says of each tested lot, and how much of the scatter lies between lots."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayesalt.analysis.methods import Analysis
from bayesalt.common.types import Array
from bayesalt.inference.interval import Interval, quantiles, tails
from bayesalt.model.curves import log_time_at
from bayesalt.model.dataset import unit_numbers
from bayesalt.model.effects import LOT
from bayesalt.model.life_model import LifeModel
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.quantities import probability_nodes
from bayesalt.model.tested import Tested
from bayesalt.model.use import Use

_FEW_LOTS = 30  # with more, each gets fewer draws
_DRAWS_OF_MANY = 500


@dataclass(frozen=True)
class LotRow:
    """One tested lot. ``life`` is a quantile of its life in use, where a use is given."""

    name: str
    counts: Mapping[str, int]
    effect: Interval
    life: Interval | None


@dataclass(frozen=True)
class Lots:
    """The tested lots by one Bayesian ``method``. ``between`` has, for each mode, the lots' share of the scatter."""

    column: str
    method: str
    level: float
    p: float
    rows: list[LotRow]
    between: dict[str, Interval]
    acts_on: str


def summary_of(draws: Array, level: float) -> Interval:
    """Give the median and equal tails of draws."""
    if np.isnan(draws).mean() > 0.01:
        return Interval()
    lower, upper, median = quantiles(draws[~np.isnan(draws)], np.append(tails(level), 0.5))
    return Interval.between(median, lower, upper)


def share_between(model: LifeModel, theta: Array, part: int) -> Array:
    """Give the share of the variance of log life that lies between lots, at the centre of the test."""
    if (share := model.parts[part].share_between_lots(theta)) is not None:
        return share
    kernels, (below, _, weights) = model.parts[part].kernels, probability_nodes(0.25, 2.5)
    _, shapes = model.local(theta[:, None], model.central_design, 0, part)
    able = 1.0 if model.parts[part].all_fail else -np.expm1(-kernels.cumulative_hazard(700.0, shapes))
    log_life = kernels.log_quantile(-np.log1p(-below * able), shapes)
    within = (log_life - (log_life @ weights)[..., None]) ** 2 @ weights
    return np.asarray(1 / (1 + within / np.exp(2 * theta[:, -1])))


def tested_lots(analysis: Analysis, use: Use | None, p: float, level: float, method: str) -> Lots | None:
    """Summarise each lot by "posterior" or "laplace", if there are lots."""
    model, samples, rows = analysis.model, analysis.likelihood.samples, []
    if not model.spec.lot:
        return None
    every = model.theta(analysis.draws(method))
    theta, few = every[:: max(1, len(every) // _DRAWS_OF_MANY)], len(model.spec.groups(LOT)) <= _FEW_LOTS
    for number, name in enumerate(model.spec.groups(LOT)):
        if few and method == "posterior":
            drawn, effects = every, analysis.lot_effect(number)
        else:
            drawn = every[::5] if few else theta
            effects = Tested.lot(analysis.likelihood, number).draw(
                drawn, analysis.options.rng(f"lot {number} in brief")
            )[:, 0, 0]
        life = None
        if use is not None:
            with np.errstate(all="ignore"):
                log_life = log_time_at(use.timeline.within_lot(), model.in_lot(drawn, effects), 0, -np.log1p([[-p]]))
                life = summary_of(np.exp(log_life[:, 0]), level)
        counts = model.spec.response.counts(model.spec, samples.rows(samples.lot[0] == number))
        rows.append(LotRow(name, counts, summary_of(effects, level), life))
    with np.errstate(all="ignore"):
        shares = {way.spec.mode: share_between(model, every[::4], part) for part, way in enumerate(model.parts)}
    between = {mode: summary_of(share, level) for mode, share in shares.items()}
    return Lots(model.spec.lot, method, level, p, rows, between, model.spec.effects[0].acts_on)


def pointwise(analysis: Analysis, numbers: Array, draws: slice | Array = slice(None)) -> Array:
    """Give the log-likelihood of single units at posterior draws, given the effect of any lot.

    ``numbers`` are rising, and those of rows; or where units are read repeatedly, those of units. In a model with
    no lots, ``draws`` may be points of the caller's own.
    """
    points = analysis.chains.flat[draws] if isinstance(draws, slice) else draws
    samples, model = analysis.likelihood.samples, analysis.model
    unit_of_row = unit_numbers(model.spec, samples)
    theta, values = model.theta(points), np.empty((len(points), len(numbers)))
    wanted = np.isin(unit_of_row, numbers)
    for lot in np.unique(samples.lot[0, wanted]).tolist():
        rows = wanted & (samples.lot[0] == lot)
        density = Likelihood(analysis.timeline.within_lot(), samples.rows(rows), raw=True).density
        moved = model.in_lot(theta, analysis.lot_effect(lot)[draws]) if model.spec.lot else theta
        firsts = np.flatnonzero(np.diff(unit_of_row[rows], prepend=-1))
        if density.groups:
            of_units = density.each_group(moved).log_integral
        else:
            of_units = np.add.reduceat(density.each(moved), firsts, axis=1)
        values[:, np.isin(numbers, unit_of_row[rows])] = of_units
    return values
