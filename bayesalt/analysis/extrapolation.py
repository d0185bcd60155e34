"""How far use lies from the test, and whether a value of use can be meant as it was given."""

from collections.abc import Iterable, Sequence

import numpy as np

from bayesalt.analysis.verdicts import Check
from bayesalt.common.errors import Notice
from bayesalt.common.types import Array, Stresses
from bayesalt.data.profiles import Profile, stress_array
from bayesalt.model.choices import is_temperature
from bayesalt.model.curves import log_time_at
from bayesalt.model.dataset import Dataset
from bayesalt.model.histories import Histories, Timeline
from bayesalt.model.relations import COLDEST_TEST, FIELD, SOURCE, Term
from bayesalt.model.rest import running
from bayesalt.model.use import Use

# Prefixes and per cent change a number a hundredfold or more. No test is that much harder than use, or this much
# milder.
_FAR_BELOW, _FAR_ABOVE = 50, 20
_COLDEST_USE = 170  # in kelvin; colder values beside a test above freezing are probably in Celsius
_NEARLY_ZERO = 1e-6  # of the highest stress
_NEAR = 0.1  # in widths of the tested range
_HEAVY = 1e4


def _tested(histories: Histories, term: Term) -> Array:
    """Give a stress's values. A relation cannot take the 0 at which a ramp starts, so one just above stands for it."""
    values = histories.values_of(term.column)
    return np.where(term.outside(values), _NEARLY_ZERO * values.max(), values)


def _spans(timeline: Timeline, use: Stresses | Profile) -> list[tuple[Term, Array, Array]]:
    """Give each numeric stress with its values in the test and in use."""
    in_use, named = Histories.of([use]), use.start if isinstance(use, Profile) else use
    terms = [term for term in timeline.model.spec.stresses if not term.is_factor and term.column in named]
    aging = np.tile(running(timeline.model.spec, use), 2) if isinstance(use, Profile) else slice(None)
    wanted = {term: in_use.values_of(term.column)[aging] for term in terms}
    return [(term, _tested(timeline.histories, term), values[~term.outside(values)]) for term, values in wanted.items()]


def _distance(term: Term, tested: Array, wanted: Array, which: str) -> str:
    below, above = tested.min() - wanted.min(), wanted.max() - tested.max()
    if term.rule.temperature:
        gap = term.show(float(f"{max(below, above):.3g}"))
        return f"{gap} below the coolest test{which}" if below > above else f"{gap} above the hottest test{which}"
    if below > above:
        return f"at {term.show(wanted.min())}, below the lowest tested{which}, {tested.min():g}"
    return f"at {term.show(wanted.max())}, above the highest tested{which}, {tested.max():g}"


def _widths_beyond(term: Term, tested: Array, wanted: Array) -> float:
    """Give how far use lies outside some values, in widths of their range of the regressor."""
    in_test, there = term.regressors(tested)[0], term.regressors(wanted)[0]
    if (beyond := max(in_test.min() - there.min(), there.max() - in_test.max())) <= 0:
        return 0.0
    return float(beyond / np.ptp(in_test)) if np.ptp(in_test) else np.inf


def _widths_from_hull(terms: Sequence[Term], histories: Histories, use: Stresses) -> float:
    """Give how far use lies from every weighted mean of some conditions, in widths of each regressor's range."""
    from scipy.optimize import nnls

    tested, _ = histories.tested()
    offsets = np.hstack(
        [
            term.regressors(tested[term.column])[0] - term.regressors(stress_array([use[term.column]]))[0]
            for term in terms
        ]
    )
    widths = np.ptp(offsets, axis=0)
    offsets /= np.where(widths > 0, widths, 1)
    # A heavy last equation makes the weights sum to 1.
    equations = np.vstack([offsets.T, np.full(len(offsets), _HEAVY)])
    return float(nnls(equations, np.append(np.zeros(len(widths)), _HEAVY))[1])


def _within_each_range(timeline: Timeline, failing: Histories, use: Stresses | Profile) -> Check:
    """Say whether stresses that were each tested were also tested together."""
    spec = timeline.model.spec
    if not isinstance(use, Profile):
        terms = [term for term in spec.stresses if term != SOURCE and term.column in use]
        shown, which = (failing, f" with a {spec.response.evidence}") if failing.count else (timeline.histories, "")
        if len(terms) > 1 and (width := _widths_from_hull(terms, shown, use)) > _NEAR:
            verdict = (
                f"Each stress of use was tested, but their combination lies outside the conditions{which}. The"
                " intervals assume that the model still holds there."
            )
            return Check("extrapolation", None, verdict, width)
    return Check("extrapolation", True, "Use lies within the tested stresses.", 0.0)


def extrapolation(dataset: Dataset, use: Stresses | Profile | None) -> Check:
    """Say how far use lies outside the test, or else outside its failures, since survivors alone show no relation."""
    timeline = dataset.timeline
    if use is None or not (spans := _spans(timeline, use)):
        return Check("extrapolation", None, "Cannot tell. It needs a numeric stress and its value in use.")
    failing, widths, places = timeline.histories.where_failing(dataset.samples), [], []
    for term, tested, wanted in spans:
        which = ""
        if not _widths_beyond(term, tested, wanted) and failing.count:
            tested = _tested(failing, term)
            which = f" with a {timeline.model.spec.response.evidence}"
        if width := _widths_beyond(term, tested, wanted):
            widths.append(width)
            places.append(_distance(term, tested, wanted, which))
    if not widths:
        return _within_each_range(timeline, failing, use)
    verdict = f"Use lies {', and '.join(places)}. The intervals assume that the model still holds there."
    return Check("extrapolation", None, verdict, max(widths))


def turning(
    use: Stresses | Profile, without: Sequence[str], timeline: Timeline, point: Array, quantiles: Sequence[float]
) -> list[Notice]:
    """Warn if a fitted quantile turns round between the middle of the test and use, along any one stress."""
    model, notices = timeline.model, []
    if not isinstance(use, dict) or not any(part.products or part.varying for part in model.spec.parts):
        return []
    theta, hazard = model.theta(point[None]), -np.log1p(-np.array(quantiles))
    for term, tested, wanted in _spans(timeline, use):
        if any(other.is_factor and other.column == term.column for other in model.spec.every_term):
            continue
        values = np.linspace(tested.min() / 2 + tested.max() / 2, wanted[0], 40)
        held = {name: np.repeat(stress_array([value]), len(values)) for name, value in use.items()}
        path = Timeline(
            model, Histories(held | {term.column: values}, len(values)), Use(model, use, without=without).timeline.parts
        )
        changes = np.diff(
            log_time_at(path, np.tile(theta, (len(hazard), 1)), np.arange(len(values))[None], hazard[:, None])
        )
        for p, change in zip(quantiles, np.nan_to_num(changes, posinf=0, neginf=0), strict=True):
            if (change > 1e-9).any() and (change < -1e-9).any():
                place = term.show(float(f"{values[np.argmax(change * change[0] < 0)]:.3g}"))
                message = (
                    f"The fitted B{100 * p:g} turns round near {place}, between the test and use, which physics seldom"
                    " allows. Give the slope or the product a range with --prior, or test nearer to use."
                )
                notices.append(Notice("life_turns", message))
    return notices[:1]


def _doubt(term: Term, tested: Array, value: float) -> str:
    low, high = tested.min(), tested.max()
    if term.rule.temperature:
        if term.unit == "K" and value < _COLDEST_USE and low > 273:
            return f"it may be in °C, which is {value + 273.15:g} K"
        if term.unit == "C" and value > max(high, 230) and value - 273.15 < high:
            return f"it may be in kelvin, which is {value - 273.15:g} °C"
        return "it is far hotter than the test" if term.absolute(value) > 1.5 * term.absolute(high) else ""
    if term.is_humidity or "%" in term.column + term.unit:
        is_humidity = term.is_humidity and high <= 100
        if is_humidity and not 0 <= value <= 100:
            return "no relative humidity can be that"
        if high <= 1 < value and is_humidity:
            return f"the data are shares, so {value:g}% is {value / 100:g}"
        if 0 < value <= 1 and low > 5:
            return f"the data are in per cent, so a share of {value:g} is {100 * value:g}"
    if high < 0 < value and not is_temperature(term):
        return "it may lack its sign"
    if low > 0 and (0 < value < low / _FAR_BELOW or value > high * _FAR_ABOVE):
        return "it may be in another unit"
    return ""


def _far(spans: Iterable[tuple[Term, Array, Array]], place: str) -> list[Notice]:
    notices = []
    for term, tested, wanted in spans:
        for value in dict.fromkeys([wanted.min(), wanted.max()]):
            if doubt := _doubt(term, tested, value):
                ran = f"from {tested.min():g} to {tested.max():g}" if np.ptp(tested) else f"at {tested.min():g}"
                message = (
                    f'{place.capitalize()} has "{term.column}" at {value:g}, and the test ran {ran}: {doubt}. Give it'
                    " in the unit of the data."
                )
                notices.append(Notice("far_use", message))
                break
    return notices


def far_use(timeline: Timeline, use: Stresses | Profile | None) -> list[Notice]:
    """Warn of each value of use that is impossible, or probably in another unit than the data."""
    return [] if use is None else _far(_spans(timeline, use), "use")


def far_field(timeline: Timeline) -> list[Notice]:
    """Warn likewise of the field's stresses, which `far_use` takes for tested ones."""
    terms, constant = timeline.model.spec.stresses, timeline.histories.constant
    if not any(term.relation == FIELD for term in terms):
        return []
    in_field = constant[SOURCE.column] == FIELD
    numeric = [(term, constant[term.column]) for term in terms if not term.is_factor]
    return _far([(term, values[~in_field], values[in_field]) for term, values in numeric], "the field")


def frozen_test(timeline: Timeline) -> list[Notice]:
    """Doubt a test in kelvin that is colder throughout than any usual one."""
    notices, constant = [], timeline.histories.constant
    for term in timeline.model.spec.stresses:
        if term.unit == "K" and term.rule.temperature and term.column in constant:
            hottest = constant[term.column].max()
            if hottest < COLDEST_TEST:
                message = (
                    f'"{term.column}" is read in kelvin, so the hottest test was at {hottest - 273.15:.0f} °C. If the'
                    " values are in °C, say so in the header or in --stress."
                )
                notices.append(Notice("doubtful_column", message))
    return notices


def milder_test(test: Use, use: Use, acceleration: float) -> list[Notice]:
    """Doubt a test under which time runs more slowly than in use."""
    message = (
        f"The test at {test.label} is milder than use at {use.label}, so it takes longer than the life that it stands"
        " for. Check that the two are not swapped."
    )
    return [Notice("milder_test", message)] if acceleration < 1 - 1e-6 else []
