"""The response of a test in which each unit is read again and again."""

from functools import partial

import numpy as np

from bayesalt.analysis.methods import Analysis
from bayesalt.analysis.suspects import Search
from bayesalt.analysis.verdicts import Check, Evidence
from bayesalt.common.errors import Notice
from bayesalt.common.types import Array
from bayesalt.engine.density import apply
from bayesalt.model.curves import log_age
from bayesalt.model.effects import UNIT
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.lookup import parameters_named
from bayesalt.responses.repeated.forecast import UnitForecast
from bayesalt.responses.repeated.life import RepeatedKernels
from bayesalt.responses.repeated.outliers import stray_unit
from bayesalt.responses.wear.checks import by_simulation, check_wear, lag_products
from bayesalt.responses.wear.family import Wear, wear_of
from bayesalt.responses.wear.formulas import Reading
from bayesalt.responses.wear.means import kernels_of, locals_under, readings_of
from bayesalt.responses.wear.outliers import stray_reading
from bayesalt.responses.wear.residuals import residuals_of
from bayesalt.responses.wear.response import WearResponse
from bayesalt.responses.wear.tested_units import remaining_lives


def _independent_errors(analysis: Analysis) -> Evidence:
    return by_simulation(
        lag_products(residuals_of(analysis)),
        "The errors along each unit are independent",
        "The errors are correlated along each unit, so the intervals may be too narrow",
        "If wear wanders, fit that with --process wiener, or gamma if it never goes back; or try other paths.",
    )


def _unit_log_likelihoods(likelihood: Likelihood, theta: Array, effects: Array) -> Array:
    """Give the log-likelihood of each unit's readings, under some effects of its."""
    samples, timeline, wear = readings_of(likelihood), likelihood.timeline, kernels_of(likelihood.model).family
    is_first, history = np.diff(samples.unit[0], prepend=-1) != 0, samples.history[0]
    slowing, shapes = locals_under(timeline, theta, history, effects[:, np.cumsum(is_first) - 1])
    log_ages = log_age(timeline, theta, history, samples.time, 0)
    inputs = np.broadcast_arrays(slowing, *shapes[: -len(wear.spreads)], log_ages, samples.y)
    values = np.empty(inputs[0].shape)
    for side in np.unique(samples.side).tolist():
        rows = samples.side[0] == side
        values[:, rows] = apply(Reading(wear.path, wear.sign, side=side), *(column[:, rows] for column in inputs))
    return np.add.reduceat(values, np.flatnonzero(is_first), axis=1)


def _too_few_readings(likelihood: Likelihood) -> Notice | None:
    """Say what the layout of repeated readings cannot tell apart, if anything."""
    model, wear = likelihood.model, wear_of(likelihood.model.spec)
    if not model.spread_coordinates(model.spec.effects[-1]):
        return None
    if len(model.spec.groups(UNIT)) == 1:
        cause = f'All readings are of one "{wear.unit}", so nothing shows how units differ'
        cure = "test more units, or state the spreads with --fix or --prior"
    elif np.bincount(readings_of(likelihood).unit[0]).max() == 1:
        cause = f'Each "{wear.unit}" is read once, so the error of a reading cannot be told from how units differ'
        cure = "leave out --unit, since the test is destructive"
    elif np.bincount(readings_of(likelihood).unit[0]).max() <= 1 + wear.paired and not model.is_fixed(
        parameters_named(model, "sigma")[0]
    ):
        cause = f'Each "{wear.unit}" is read only twice, so its own path passes through both readings'
        cure = "read more often, or state the error of a reading with --fix sigma=VALUE"
    else:
        return None
    return Notice("not_identified", f"{cause}, and there is no MLE: {cure}.")


def _crossing(analysis: Analysis, log_aged: Array, shapes: list[Array]) -> Array:
    return kernels_of(analysis.model).crossing(shapes)


class RepeatedResponse(WearResponse):
    """Each unit has a path of its own."""

    kernel_type = RepeatedKernels

    forecast = staticmethod(UnitForecast)
    unit_log_likelihoods = staticmethod(_unit_log_likelihoods)
    inseparable = staticmethod(_too_few_readings)
    tested_units = staticmethod(partial(remaining_lives, _crossing))

    def checks(self, analysis: Analysis, resample: bool) -> list[Check]:
        return check_wear(analysis, {"independent errors": _independent_errors})

    def outlier_searches(self) -> list[Search]:
        return [stray_reading, stray_unit]

    def describe(self, family: Wear) -> str:
        return f"{family.course}, repeated readings of each {family.unit}"
