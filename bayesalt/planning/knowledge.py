"""What is known before the test: planning values, ranges, or an earlier fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesalt.analysis.methods import Analysis
from bayesalt.common.errors import InputError, Unavailable
from bayesalt.common.settings import Settings
from bayesalt.common.thinning import thinned
from bayesalt.common.types import Array
from bayesalt.experiment.description import read_theta
from bayesalt.model.life_model import LifeModel
from bayesalt.model.lookup import addressed, stated_parameters
from bayesalt.model.priors import Z95
from bayesalt.model.quantities import Quantile
from bayesalt.model.quantity import Coefficient, Quantity
from bayesalt.model.use import Use


@dataclass(frozen=True, eq=False)
class Knowledge:
    """Planning values. A Bayesian plan averages over ``points``, and counts ``information`` as already in hand."""

    model: LifeModel
    centre: Array
    points: Array
    information: Array

    @classmethod
    def exact(cls, model: LifeModel, point: Array) -> "Knowledge":
        """Plan as if one set of values were true."""
        return cls(model, point, point[None], np.zeros((len(point), len(point))))

    @property
    def has_information(self) -> bool:
        """Whether anything is known beside what the planned units will show."""
        return bool(self.information.any())

    @property
    def bayesian(self) -> bool:
        """Whether the criterion is an average over draws."""
        return len(self.points) > 1


def _ends(table: Settings, key: str, above: float = -np.inf) -> Sequence[float]:
    ends = table.numbers(key, above=above)
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise table.refuse(key, "give a 95% range as [low, high]")
    return list(map(float, ends))


def _from_ranges(model: LifeModel, values: Settings, prior: Settings, draws: int, seed: int) -> Knowledge:
    from scipy.stats import norm, qmc

    values, prior = values.flattened("life"), prior.flattened("life")
    life_keys = [key for key in prior.values if addressed(model, key)[1] == "life"]
    ranged = {name: None for name in prior.values if name not in ("draws", *life_keys)}
    named = [(name, parameter) for parameter, name in stated_parameters(model, ranged)]
    keyed = [(key, life.only("p", "time", "stress")) for key in life_keys for life in prior.tables(key)]
    lives, quantities = (
        [life for _, life in keyed],
        list[Quantity](Coefficient(model, parameter) for _, parameter in named),
    )
    for key, life in keyed:
        stresses = model.conditions(life.table("stress").values, life.name("stress"))
        use = Use(model, stresses, model.parts[addressed(model, key)[0][0]].spec.mode)
        quantities.append(Quantile(use, life.number("p", above=0, below=1)))
    ends = [[parameter.to_linear(end, prior.name(name)) for end in _ends(prior, name)] for name, parameter in named]
    ranges = np.array([*ends, *(np.log(_ends(life, "time", 0)) for life in lives)])
    if not len(ranges):
        raise InputError('"prior" holds no range; give one such as shape = [1, 3], or fit = "FILE"')
    mean, sd = ranges.mean(axis=1), np.ptp(ranges, axis=1) / (2 * Z95)
    plain = {name: value for name, value in values.values.items() if name not in prior}

    def point(working: Array) -> Array:
        natural = [float(q.natural(w)) for q, w in zip(quantities, working, strict=True)]
        drawn: dict[str, Any] = {parameter.label: value for (_, parameter), value in zip(named, natural, strict=False)}
        for (key, life), time in zip(keyed, natural[len(named) :], strict=True):
            drawn.setdefault(key, []).append(life.values | {"time": time})
        return model.point(read_theta(Settings(plain | drawn, values.where), model))

    scores = norm.ppf(qmc.LatinHypercube(len(mean), rng=seed).random(draws))
    centre = point(mean)
    slopes = np.array([quantity.jet(centre[None]).gradient[0] for quantity in quantities]) / sd[:, None]
    return Knowledge(model, centre, np.array([point(mean + sd * score) for score in scores]), slopes.T @ slopes)


def read_knowledge(settings: Settings, model: LifeModel, earlier: Analysis | None, seed: int) -> Knowledge:
    """Read [values] and [prior]. An earlier fit gives its MLE, or with a [prior] table its posterior."""
    values, prior = (
        settings.table("values", required=earlier is None and "prior" not in settings),
        settings.table("prior"),
    )
    draws = prior.whole("draws", 1000, 10, 20_000)
    if earlier is None:
        if "prior" in settings:
            return _from_ranges(model, values, prior, draws, seed)
        return Knowledge.exact(model, model.point(read_theta(values, model)))
    values.only("fit")
    prior.only("fit", "draws")
    try:
        if "prior" not in settings:
            earlier.mle.require()
        earlier_points = earlier.chains.flat if "prior" in settings else earlier.mle.point[None]
    except Unavailable as error:
        raise InputError(
            f"the earlier fit gives no planning values: {error} To plan from its posterior, name it under [prior]"
        ) from None
    points = model.point(earlier.model.rescaled(earlier.model.theta(earlier_points), model))
    if "prior" not in settings:
        return Knowledge.exact(model, points[0])
    chosen = points[thinned(len(points), draws)]
    return Knowledge(model, np.median(points, axis=0), chosen, np.linalg.inv(np.atleast_2d(np.cov(points.T))))
