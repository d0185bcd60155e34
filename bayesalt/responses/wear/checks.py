"""The checks of a degradation model."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from bayesalt.analysis.common_slope import COMMON_SLOPE, common_slope, shared_pairs
from bayesalt.analysis.methods import Analysis
from bayesalt.analysis.verdicts import CHECK_ALARMS, Check, Evidence, Ratio, cannot_tell, gathered, judged
from bayesalt.common.types import Array
from bayesalt.model.dataset import scaled_to
from bayesalt.model.histories import Histories
from bayesalt.model.lookup import parameters_named
from bayesalt.model.parameters import Role
from bayesalt.model.relations import Term
from bayesalt.model.spec import ModelSpec
from bayesalt.model.widening import factors_of
from bayesalt.responses.wear.family import wear_of
from bayesalt.responses.wear.means import readings_of
from bayesalt.responses.wear.ratios import f_ratio
from bayesalt.responses.wear.residuals import Residuals, residuals_of
from bayesalt.responses.wear.trend import names_start

_MOST_CELLS, _MOST_CONDITIONS, _BINS = 300, 12, 6
_STRESSES_A_READOUT = 2  # on average; with fewer, a shift at each time explains any lack of fit
_SHARE_BY_TIME = 0.8
_LEVEL = "\0level"  # a name that no header has


def _cells(residuals: Residuals) -> Array:
    """Number each time and stress. Where these are seldom repeated, neighbours are taken together."""
    time, history = residuals.samples.time[0], residuals.samples.history[0]
    rows = pd.DataFrame({"history": np.where(time > 0, history, -1), "time": time})
    if len(rows.drop_duplicates()) > min(_MOST_CELLS, 0.7 * len(rows)):
        if history.max() >= _MOST_CONDITIONS:
            rows = pd.DataFrame({"history": np.where(time > 0, 0, -1), "time": residuals.wear})
        rows["time"] = np.ceil(_BINS * rows.groupby("history")["time"].rank(pct=True))
    return np.asarray(rows.groupby(["history", "time"]).ngroup())


def _is_shift_of_readouts(residuals: Residuals, cells: Array, by_cell: tuple[float, int]) -> bool:
    """Say whether all stresses miss alike at each time. A wrong path misses most where the wear is greatest."""
    time = residuals.samples.time[0]
    if len(np.unique(time)) > (cells.max() + 1) / _STRESSES_A_READOUT:
        return False
    by_time = residuals.share_of(time)
    (time_share, fewer), (cell_share, more) = by_time, by_cell
    if more <= fewer or time_share < _SHARE_BY_TIME * cell_share:
        return False
    *_, p_value = residuals.f_test(by_cell, by_time)
    return p_value > CHECK_ALARMS


def _lack_of_fit(analysis: Analysis) -> Evidence:
    residuals = residuals_of(analysis)
    cells = _cells(residuals)
    by_cell = residuals.share_of(cells)
    ratio, degrees, p_value = residuals.f_test(by_cell)
    opening = "Try"
    if p_value < CHECK_ALARMS and _is_shift_of_readouts(residuals, cells, by_cell):
        opening = (
            "All stresses miss alike at each time, as when the gauge shifts between readouts; if so, correct the"
            " readings by those of unstressed units. If not, try"
        )
    return Evidence(
        ratio,
        p_value,
        f"F = {ratio:.2f} on {degrees} and {residuals.degrees - degrees} df, p = {p_value:.2g}",
        "The path suits the mean at each time and stress",
        "The path misses the means at some times and stresses, so do not trust it beyond them",
        f"{opening} other paths and transforms with bayesalt compare.",
    )


def by_simulation(statistics: Array, fine: str, poor: str, cure: str, sides: int = 1) -> Evidence:
    """Judge the first statistic, which is the data's, among the others."""
    p_value = min(1.0, sides * float(np.mean(statistics >= statistics[0])))
    return Evidence(
        statistics[0], p_value, f"p = {p_value:.2g} from {len(statistics) - 1} simulations", fine, poor, cure
    )


def lag_products(residuals: Residuals) -> Array:
    """Measure the correlation of neighbours along each unit, in the data and in the simulations."""
    errors, same = residuals.with_simulated, np.diff(residuals.samples.unit[0]) == 0
    return np.asarray((errors[1:][same] * errors[:-1][same]).sum(axis=0))


def non_normality(residuals: Residuals) -> Array:
    """Give one less Shapiro and Francia's statistic, in the same way."""
    from scipy.special import ndtri

    errors = np.sort(residuals.with_simulated, axis=0)
    scores = ndtri((np.arange(len(errors)) + 0.625) / (len(errors) + 0.25))
    return np.asarray(1 - (scores @ errors) ** 2 / (scores @ scores))


def _steady_scatter(analysis: Analysis) -> Evidence:
    residuals, wear = residuals_of(analysis), wear_of(analysis.model.spec)
    rank = pd.Series(residuals.wear).rank(pct=True).to_numpy()
    trends = rank @ residuals.with_simulated**2
    grows = trends[0] > np.median(trends)
    # A log shrinks the scatter of large values.
    if (grows == (wear.sign > 0)) != wear.log:
        cure = "Try it without --transform log" if wear.log else "Try --transform log"
    else:
        cure = "No transform of ours cures that"
    cure += "." if wear.unit or not grows else "; units that wear at different rates do it too."
    poor = f"The scatter {'grows' if grows else 'shrinks'} with wear, so the share that fails is misjudged"
    return by_simulation(trends if grows else -trends, "The scatter stays the same as wear goes on", poor, cure, 2)


def _relation(analysis: Analysis) -> Evidence:
    """Compare the relation with a scale for each condition."""
    model = analysis.model
    count, spec = analysis.timeline.histories.count, model.spec
    added = count - len(model.coordinates(Role.INTERCEPT, Role.SLOPE))
    if analysis.timeline.histories.profiles:
        raise cannot_tell("It needs constant stresses; under a profile, a wrong relation shows as lack of fit.")
    if added < 1 or count > _MOST_CONDITIONS:
        raise cannot_tell(f"It needs more conditions than the relation has coefficients, and up to {_MOST_CONDITIONS}.")
    levels = np.array([*map(str, range(count))], object)
    fix = {
        name: value
        for name, value in spec.fix.items()
        if not parameters_named(model, name)[0].weights[: 1 + len(model.parts[0].scale.names)].any()
    }
    wider = replace(spec, terms=(Term(_LEVEL, "factor").with_levels(list(levels)),), products=(), fix=fix)
    samples = readings_of(analysis.likelihood)
    return Evidence.of(
        f_ratio(
            analysis,
            scaled_to(wider, Histories({**analysis.timeline.histories.constant, _LEVEL: levels}, count), samples),
            samples,
            added,
        ),
        "The relation suits the tested levels",
        "The relation misses the tested levels, so do not trust it beyond them",
        "Try other relations with bayesalt compare, or leave out the hardest stress if units wear another way there.",
    )


def _wider_ratio(analysis: Analysis, wider: ModelSpec, added: int) -> Ratio:
    samples = readings_of(analysis.likelihood)
    return f_ratio(analysis, scaled_to(wider, analysis.timeline.histories, samples), samples, added)


def _factors_with_one_start(analysis: Analysis) -> list[Term]:
    followed = [term.column for shape, term in analysis.model.spec.varying if shape == "start"]
    return [factor for factor in factors_of(analysis.model) if factor.column not in followed]


def _common_start(analysis: Analysis) -> Evidence:
    """Give each level of a factor its own start, for one factor at a time."""
    spec = analysis.model.spec
    free = replace(spec, fix={name: value for name, value in spec.fix.items() if not names_start(name)})
    was_fixed = len(spec.fix) - len(free.fix)
    ratios = {
        factor.column: _wider_ratio(
            analysis, replace(free, varying=(*free.varying, ("start", factor))), len(factor.names) + was_fixed
        )
        for factor in _factors_with_one_start(analysis)
    }
    column, ratio = min(ratios.items(), key=lambda item: item[1].p_value)
    return Evidence.of(
        replace(ratio, p_value=min(1.0, ratio.p_value * len(ratios))),
        f'The levels of "{column}" start alike',
        f'The levels of "{column}" do not all start {"at the fixed value" if was_fixed else "alike"}, so each one\'s'
        " way to the limit is misjudged",
        f'Fit that with --vary "start={column}:factor"{", and no fixed start" if was_fixed else ""}.',
    )


def check_wear(analysis: Analysis, last: Mapping[str, Callable[[Analysis], Evidence]]) -> list[Check]:
    """Run the checks of any readings, and then some ``last`` ones. They share the false alarms equally."""
    tests: dict[str, Callable[[Analysis], Evidence]]
    tests = {"lack of fit": _lack_of_fit, "life-stress relation": _relation, "steady scatter": _steady_scatter}
    if shared_pairs(analysis):
        tests[COMMON_SLOPE] = partial(common_slope, test=_wider_ratio)
    if _factors_with_one_start(analysis) and not wear_of(analysis.model.spec).process:
        tests["common start"] = _common_start
    evidence = {name: gathered(analysis, name, test) for name, test in {**tests, **last}.items()}
    each = CHECK_ALARMS / max(1, sum(not isinstance(result, str) for result in evidence.values()))
    return [judged(name, result, each, analysis) for name, result in evidence.items()]
