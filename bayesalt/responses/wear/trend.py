"""Which way some readings move, and whether that leads to the limit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesalt.common.errors import InputError, Notice, Unsuited
from bayesalt.common.numerals import digits_apart
from bayesalt.common.types import Array
from bayesalt.model.spec import ModelSpec
from bayesalt.responses.wear.family import Wear, wear_of
from bayesalt.responses.wear.rows import Measured

_SHOWN, _CERTAIN = 0.05, 0.001  # the p-values below which a trend is believed, and is enough to refuse the data
_MOST_CONDITIONS = 20
_SMALL_START, _CLEAR_OF_ZERO = 0.2, 3.0  # in ranges of the readings; in standard deviations at time 0
_FEWEST_TO_SPAN, _OFF_SCALE = 8, 3.0  # readings; the range with a reading over that without it
_NO_TREND = Notice(
    "no_trend",
    "The readings show no clear trend towards the limit, so they can at best bound life from below. Test longer or"
    " harder.",
)


@dataclass(frozen=True)
class Trend:
    """The direction in which readings move most clearly, with a p-value that allows for the places looked at."""

    sign: int
    p_value: float


def _slope_test(x: Array, y: Array, series: Array) -> tuple[float, float]:
    """Regress within series, and give the slope's sign and p-value."""
    from scipy.special import stdtr

    series = pd.factorize(series)[0]
    x, y = (raw - (np.bincount(series, raw) / np.bincount(series))[series] for raw in (x, y))
    if (degrees := len(x) - series.max() - 2) < 1 or x @ x < 1e-12 or not y.any():
        return 0.0, 1.0
    r = (x @ y) / np.sqrt((x @ x) * (y @ y))
    return float(np.sign(r)), float(2 * stdtr(degrees, -abs(r) * np.sqrt(degrees / max(1 - r * r, 1e-30))))


def trend_of(samples: Measured) -> Trend:
    """Look for a trend in all readings, and at each stress on its own, since the mildest may show none."""
    time, y, history, series = samples.time[0], samples.y[0], samples.history[0], samples.series
    age, places = np.sqrt(time / time.max()), [np.ones(len(y), bool)]
    if 0 < history.max() < _MOST_CONDITIONS:
        places += [(history == tested) | (time == 0) for tested in np.unique(history[time > 0])]
    tests = [_slope_test(age[rows], y[rows], series[rows]) for rows in places]
    if not tests[0][0]:  # each lot or unit has one time
        tests = [_slope_test(age[rows], y[rows], 0 * series[rows]) for rows in places]
    sign, p_value = min(tests, key=lambda test: test[1])
    return Trend(int(sign), min(1.0, p_value * len(tests)))


def far_off_scale(samples: Measured) -> Array:
    """Mark a reading that lies far beyond the span of all the others, as after a slip of the decimal point."""
    y = samples.y[0]
    distance = np.abs(y - np.median(y))
    furthest = np.arange(len(y)) == distance.argmax()
    if len(y) < _FEWEST_TO_SPAN:
        return np.zeros(len(y), bool)
    return np.asarray(furthest & (np.ptp(y) > _OFF_SCALE * np.ptp(y[~furthest]) > 0))


def names_start(name: str) -> bool:
    """Say whether a name, as a user wrote it, is that of the start."""
    return name.strip().lower() == "start"


def fixed_start(spec: ModelSpec) -> float | None:
    """Give the start that the user fixed, if any."""
    return next((value for name, value in spec.fix.items() if names_start(name)), None)


def first_reading(spec: ModelSpec, samples: Measured, sign: int) -> float:
    """Give about the y at which units start: as fixed, at time 0, or the least worn of the stresses' first readings."""
    fixed = fixed_start(spec)
    if isinstance(fixed, int | float) and (fixed > 0 or not wear_of(spec).log):
        return float(np.log(fixed) if wear_of(spec).log else fixed)
    time, y, history = samples.time[0], samples.y[0], samples.history[0]
    if (time == 0).any() or history.max() >= _MOST_CONDITIONS:
        return float(y[time <= np.quantile(time, 0.1 if time.min() else 0.0)].mean())
    firsts = [y[(history == tested) & (time == time[history == tested].min())].mean() for tested in np.unique(history)]
    return float(sign * np.min(sign * np.array(firsts)) if sign else np.median(firsts))


def _shown_start(wear: Wear, start: float) -> str:
    """Write a start in the readings' unit, with the digits that tell it from the limit."""
    value, limit = (np.exp(y) if wear.log else y for y in (start, wear.level(start)))
    return f"{value:.{digits_apart(value, limit, 4)}g}"


def direction(wear: Wear, start: float) -> int:
    """Say on which side of a start the limit lies, and refuse a limit that the path cannot reach."""
    level, shown = wear.level(start), _shown_start(wear, start)
    if level == start:
        raise InputError(f"the start, {shown}, is already at the limit; give the value at which a unit has failed")
    if wear.path.is_share and not 0 < level / (start or np.nan) < 1:
        raise Unsuited(
            f"the {wear.path.name} path runs from the start, about {shown}, to {int(wear.log)}, so it levels off"
            f" before the limit {wear.shown_limit} or moves away from it; choose another --path",
            "path",
        )
    return 1 if level > start else -1


def _starts_at_zero(spec: ModelSpec, samples: Measured, start: float) -> bool:
    """Say whether the start may well be 0. A small one is not, if it was fixed or well measured."""
    unaged = samples.y[samples.time == 0]
    if fixed_start(spec) is not None:
        return start == 0
    is_measured = len(unaged) > 1 and abs(start) > _CLEAR_OF_ZERO * unaged.std(ddof=1)
    return not is_measured and abs(start) < _SMALL_START * np.ptp(samples.y)


def facing_the_limit(spec: ModelSpec, samples: Measured) -> tuple[Wear, list[Notice]]:
    """Settle the path's direction. Refuse readings that clearly move the other way, and warn if they stay level."""
    samples = samples.rows(~far_off_scale(samples))  # which the search for outliers will name
    wear, trend = wear_of(spec), trend_of(samples)
    if wear.sign:
        return wear, []
    start = first_reading(spec, samples, trend.sign * (trend.p_value < _SHOWN))
    shown = _shown_start(wear, start)
    if wear.relative and not wear.log and _starts_at_zero(spec, samples, start):
        raise InputError(
            f"the readings start near 0, at about {shown}, so {wear.shown_limit} is no limit; give --fails-at as a"
            " value in the unit of the readings, with no %"
        )
    if (wear.level(start) - start) * trend.sign < 0 and trend.p_value < _CERTAIN:
        raise InputError(
            f"the readings start at about {shown} and {'rise' if trend.sign > 0 else 'fall'}, so they move away from"
            f" the limit, {wear.shown_limit}, or the start is already past it; check --fails-at and its unit"
        )
    sign = direction(wear, start)
    return wear.changed(sign=sign), [] if trend.sign == sign and trend.p_value < _SHOWN else [_NO_TREND]
