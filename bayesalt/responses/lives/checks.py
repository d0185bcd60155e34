"""The checks of a model of lives, each with a plain verdict, and held together to one rate of false alarms."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from bayesalt.analysis.common_slope import COMMON_SLOPE, added_by, common_slope, shared_pairs
from bayesalt.analysis.methods import Analysis
from bayesalt.analysis.verdicts import CHECK_ALARMS, Check, Evidence, cannot_tell, gathered, judged
from bayesalt.common.errors import Unavailable
from bayesalt.data.stress_headers import names_mechanical
from bayesalt.distributions.wrapper import innermost
from bayesalt.inference.starts import is_wrapped
from bayesalt.model.life_model import LifeModel
from bayesalt.model.parameters import Role
from bayesalt.model.relations import Term
from bayesalt.model.widening import factors_of, with_products
from bayesalt.responses.lives.goodness import misfit
from bayesalt.responses.lives.ratios import (
    plateau_ratio,
    relation_ratio,
    rough_p_value,
    shape_ratio,
    shapes_following,
    wider_ratio,
)

_PLATEAU, _PLATEAU_ALARMS = "all can fail", 0.004
# How the others share the rest. A shape that changes is the hardest to see, and does the most harm in use.
_WEIGHTS = {"common shape": 3, "life-stress relation": 1, "goodness of fit": 1, COMMON_SLOPE: 1}
_FURTHER_LOOK = 0.8  # a trend is part of a difference, so looking for both costs less than twice
_WORTH_A_CURE = 0.05  # above this p-value no check fails, so its cures need not be ranked
_MOST_PRODUCTS = 15
_MOST_LEVELS = 6  # of a numeric stress that is tried as a factor


def _numeric_terms(model: LifeModel) -> list[Term]:
    terms = dict.fromkeys(term for part in model.spec.parts for term in part.terms)
    return [term for term in terms if np.ptp(model.ranges.get(term.column, 0))]


def _shape_follows(analysis: Analysis) -> Term:
    """Find the stress or factor whose levels best explain a shape that differs."""
    terms, p_values = [*_numeric_terms(analysis.model), *factors_of(analysis.model)], {}
    for term in terms if len(terms) > 1 else ():
        values = np.unique(analysis.timeline.histories.tested()[0][term.column]).tolist()
        tried = (
            term if term.is_factor or len(values) > _MOST_LEVELS else Term(term.column, "factor").with_levels(values)
        )
        with suppress(Unavailable):
            p_values[term] = rough_p_value(analysis, *shapes_following(analysis, [tried]))
    return min(p_values, key=p_values.__getitem__) if p_values else (terms or analysis.model.spec.every_term)[0]


def _shape_cure(analysis: Analysis) -> str:
    term = _shape_follows(analysis)
    shapes = dict.fromkeys(shape for part in analysis.model.parts for shape in innermost(part.family).shapes[:1])
    forms = [":factor"] if term.is_factor else ["", ":factor"]
    flags = " or ".join(f'--vary "{shape}={term.column}{form}"' for form in forms for shape in shapes)
    return f"Fit that with {flags}; or if units failed in several ways, name them with --modes COLUMN."


def _common_shape(analysis: Analysis) -> Evidence:
    """Look for any difference in the shape, for a trend with stress, and for a difference between a factor's levels."""
    ratios, reasons, model = [], [], analysis.model
    try:
        ratios.append(shape_ratio(analysis))
    except Unavailable as error:
        reasons.append(error)
    for terms in (_numeric_terms(model), *([factor] for factor in factors_of(model))):
        with suppress(Unavailable):
            ratio = wider_ratio(analysis, *shapes_following(analysis, terms))
            if reasons or ratio.degrees < ratios[0].degrees or ratio.p_value < ratios[0].p_value:
                ratios.append(ratio)
    if not ratios:
        raise reasons[0]
    best = min(ratios, key=lambda ratio: ratio.p_value)
    evidence = Evidence.of(
        replace(best, p_value=min(1.0, best.p_value * (1 + _FURTHER_LOOK * (len(ratios) - 1)))),
        "One shape suits all stresses",
        "The shape differs between stresses, so the way in which units fail may change with stress",
        _shape_cure(analysis) if best.p_value < _WORTH_A_CURE else "",
    )
    if len(ratios) > 1:
        evidence = replace(evidence, figures=f"{evidence.figures} after allowing for {len(ratios)} such tests")
    return evidence if len(analysis.likelihood.samples.failing_histories) > 1 else replace(evidence, fine="")


def _likeliest_products(analysis: Analysis) -> list[tuple[str, str]]:
    """Give the two products of stresses that would mend a relation best."""
    spec = analysis.model.spec
    squares = [(term.column, term.column) for term in spec.stresses if not term.is_factor]
    pairs = [pair for pair in (*combinations(spec.columns, 2), *squares) if set(pair) not in map(set, spec.products)]

    def p_value(pair: tuple[str, str]) -> float:
        wider = with_products(spec, [pair])
        return rough_p_value(analysis, wider, added_by(analysis, wider))

    return sorted(pairs[:_MOST_PRODUCTS], key=p_value)[:2] if len(pairs) > 1 else pairs


def _may_have_fatigue_limit(analysis: Analysis) -> list[str]:
    """Name each mechanical stress under a power law, in a model that is plain enough to take a limit on it."""
    model, spec = analysis.model, analysis.model.spec
    if model.modes or spec.effects or spec.products or is_wrapped(model) or analysis.timeline.histories.profiles:
        return []
    return [term.column for term in spec.stresses if term.relation == "power" and names_mechanical(term.column)]


def _relation(analysis: Analysis) -> Evidence:
    model, ratio = analysis.model, relation_ratio(analysis)
    products = _likeliest_products(analysis) if ratio.p_value < _WORTH_A_CURE else []
    flags = "".join(f'--term "{first}:{second}", ' for first, second in products)
    flags = "".join(f'--fatigue-limit "{column}", ' for column in _may_have_fatigue_limit(analysis)) + flags
    evidence = Evidence.of(
        ratio,
        "The relation suits the tested levels",
        "The relation misses the tested levels, so do not trust it beyond them",
        f"Try {flags}other relations with bayesalt compare, or --modes COLUMN if units fail another way at the hardest"
        " stress.",
    )
    coefficients = len(model.coordinates(Role.INTERCEPT, Role.SLOPE)) / len(model.parts)
    if analysis.timeline.exposure == "constant" and len(analysis.likelihood.samples.failing_histories) <= coefficients:
        return replace(evidence, fine="")  # a line passes through any two points
    return evidence


def _plateau(analysis: Analysis) -> list[Check]:
    """Check that failures do not level off, if they seem to."""
    if (ratio := analysis.once(_PLATEAU, partial(plateau_ratio, analysis))) is None:
        return []
    poor = "The probability plot levels off, as if only some of the units can fail"
    evidence = Evidence.of(ratio, "Failures have not clearly levelled off", poor, "Fit that with --susceptible.")
    return [judged(_PLATEAU, evidence, _PLATEAU_ALARMS, analysis)]


def _goodness_of_fit(analysis: Analysis) -> Evidence:
    if not analysis.mle.describes_life:
        raise cannot_tell("There is no MLE.")
    (statistic, p_value, count), family = (
        misfit(analysis),
        " and ".join(dict.fromkeys(part.family.name for part in analysis.model.parts)),
    )
    return Evidence(
        statistic,
        p_value,
        f"p = {p_value:.2g} from {count} resamples",
        f"The data follow the fitted {family} distribution",
        f"The data stray from the fitted {family} distribution",
        "Try other families with bayesalt compare, or if the probability plot bends, --threshold, --mixture or --modes"
        " COLUMN.",
    )


_RATIOS = {"common shape": _common_shape, "life-stress relation": _relation}
_SIMULATED = {"goodness of fit": _goodness_of_fit}


def check_lives(analysis: Analysis, resample: bool = True) -> list[Check]:
    """Run the likelihood-ratio checks, and with ``resample`` goodness of fit too. They share the false alarms."""
    tests = _RATIOS | (_SIMULATED if resample else {})
    if shared_pairs(analysis):
        tests[COMMON_SLOPE] = lambda fitted: common_slope(fitted, wider_ratio)
    results = {name: gathered(analysis, name, test) for name, test in tests.items()}
    # Goodness of fit keeps its share when it is not run, so that no other verdict depends on the methods.
    sharing = {*_SIMULATED, *(name for name in results if not isinstance(results[name], str))}
    each = (CHECK_ALARMS - _PLATEAU_ALARMS) / sum(_WEIGHTS[name] for name in sharing)
    return [
        *(judged(name, evidence, each * _WEIGHTS[name], analysis) for name, evidence in results.items()),
        *_plateau(analysis),
    ]


def check_distribution(analysis: Analysis, resample: bool, cure: str) -> list[Check]:
    """Run goodness of fit alone, which is the one check that holds for any likelihood."""
    tests = {name: lambda fitted: replace(_goodness_of_fit(fitted), cure=cure) for name in _SIMULATED if resample}
    return [judged(name, gathered(analysis, name, test), CHECK_ALARMS, analysis) for name, test in tests.items()]
