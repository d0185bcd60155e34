"""Say what some readings cannot show."""

import numpy as np

from bayesalt.common.errors import Notice, listed
from bayesalt.common.thinning import thinned
from bayesalt.common.types import Array
from bayesalt.inference.unit_spread import at_edges, between_units, spread_places
from bayesalt.model.life_model import LifeModel
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.wear.effects import mean_readings
from bayesalt.model.wear.rows import Measured

_MOST_ROWS = 2000


def readings_of(likelihood: Likelihood) -> Measured:
    """Give the rows of a degradation model's likelihood."""
    assert isinstance(likelihood.samples, Measured)
    return likelihood.samples


def mean_slopes(likelihood: Likelihood, samples: Measured, point: Array, effects: Array) -> Array:
    """Give the gradient of each reading's mean in the point, with the effects held."""
    moves = 1e-5 * np.eye(len(point))
    up, down = (
        mean_readings(likelihood.timeline, samples, likelihood.model.theta(point + own), effects)
        for own in (moves, -moves)
    )
    return np.asarray((up - down).T / 2e-5)


def seen_directions(likelihood: Likelihood, point: Array) -> Array:
    """Give rows that span the directions in which something that the test could observe changes."""
    model, samples = likelihood.model, readings_of(likelihood)
    first = np.unique(np.column_stack([samples.time[0], samples.history[0]]), axis=0, return_index=True)[1]
    no_effects = np.zeros((1, samples.lot.max() + 1, 2))
    slopes = mean_slopes(likelihood, samples.rows(first[thinned(len(first), _MOST_ROWS)]), point, no_effects)
    spreads = [j for j in range(len(point)) if model.entry(j).shape == "sigma"] + between_units(model)
    return np.vstack([slopes / (np.abs(slopes).max() or 1), np.eye(len(point))[spreads]])


def too_few_readings(likelihood: Likelihood) -> Notice | None:
    """Say what the layout of repeated readings cannot tell apart, if anything."""
    model, samples, wear = likelihood.model, likelihood.samples, likelihood.model.spec.wear
    if wear is None or not between_units(model):
        return None
    if len(model.spec.units) == 1:
        cause = f'All readings are of one "{wear.unit}", so nothing shows how units differ'
        cure = "test more units, or state the spreads with --fix or --prior"
    elif np.bincount(samples.lot[0]).max() == 1:
        cause = f'Each "{wear.unit}" is read once, so the error of a reading cannot be told from how units differ'
        cure = "leave out --unit, since the test is destructive"
    elif np.bincount(samples.lot[0]).max() <= 1 + wear.paired and not model.is_fixed(model.lookup("sigma")[0]):
        cause = f'Each "{wear.unit}" is read only twice, so its own path passes through both readings'
        cure = "read more often, or state the error of a reading with --fix sigma=VALUE"
    else:
        return None
    return Notice("not_identified", f"{cause}, and there is no MLE: {cure}.")


def edge_notice(model: LifeModel, point: Array) -> Notice:
    """Describe a maximum at which units do not differ in some way, or differ in both ways together."""
    (spreads, turns), marked = spread_places(model), at_edges(model, point[None])[0]
    none = [model.entry(j).shape for j in spreads if marked[j]]
    place = " and ".join(f"{name} = 0" for name in none) or f"a correlation of {np.sign(point[turns[0]]):+.0f}"
    return Notice(
        "at_boundary",
        f"The likelihood is highest at {place}, as it often is where units barely differ in one way. Wald and the"
        " bootstraps take that as known; calibrated, profile and posterior do not.",
    )


def few_units(model: LifeModel) -> list[Notice]:
    """Warn if a handful of units must show how units differ."""
    if not between_units(model) or not 1 < len(model.spec.units) <= 3 + len(model.spec.terms):
        return []
    message = (
        f"With {len(model.spec.units)} units the spread between units is barely known, so an early quantile has a wide"
        " interval, and the posterior leans on the prior. Test more units, or give --prior scale_sd=LO..HI."
    )
    return [Notice("few_units", message)]


def unbounded_wear(names: list[str]) -> Notice:
    """Describe a likelihood that rises without end as some parameters move."""
    return Notice(
        "no_mle",
        f"The readings do not bound {listed(names) or 'the parameters'}, as when some stress shows no wear: the"
        " likelihood has no finite maximum. The methods profile and calibrated give any bound that it does set. Test"
        " longer, choose a simpler --path, or state what is known with --fix or --prior.",
    )
