"""What may be wrong with a shelf life: its sheet, its lines, its limit, or a claim beyond the guideline's."""

from collections.abc import Iterator

import numpy as np

from bayesalt.analysis.suspects import FALSE_ALARMS, chance_of_greatest, judged_without_itself
from bayesalt.common.errors import Notice
from bayesalt.common.numerals import timed
from bayesalt.data.sheet import group_numbers
from bayesalt.standards.lines import Lines, fit_lines
from bayesalt.standards.q1e import Evaluation, PoolingTest
from bayesalt.standards.stability import LIMIT_FLAGS, Stability

_MISFIT_ALARMS = 0.01
_MUCH_CLOSER = 4.0  # a ratio of variances; short of it, replicates that are alike barely narrow a bound


def _outliers(evaluation: Evaluation) -> Iterator[Notice]:
    """Judge the furthest result by its residual from the fit of all the others."""
    study, lines, rows = evaluation.study, evaluation.lines, evaluation.design
    variances = np.maximum(lines.sd**2 - np.einsum("ti,ij,tj->t", rows, lines.covariance, rows), 1e-9 * lines.sd**2)
    scores = np.abs(study.y - rows @ lines.coefficients) / np.sqrt(variances) * (study.side == 0)
    score, row = judged_without_itself(scores.max(), lines.degrees), study.readings.row[scores.argmax()]
    if chance_of_greatest(score, lines.degrees - 1, len(scores)) < FALSE_ALARMS:
        yield Notice(
            "outlier",
            f"The result in row {row} lies {score:.1f} standard errors from its line. The answer keeps it. Check the"
            f' record; if it is at fault, correct it or leave it out with --where "row!={row}".',
        )


def _alike_replicates(study: Stability, curves: Lines) -> Notice | None:
    """Hold the scatter of each batch's means about the ``curves`` against that of the results about those means."""
    from scipy.special import fdtrc

    cell = group_numbers([study.batch, study.time], len(study.y))
    within_degrees = len(cell) - cell.max() - 1
    between_degrees = curves.degrees - within_degrees
    if study.side.any() or min(within_degrees, between_degrees) < 1:
        return None
    within = np.sum((study.y - (np.bincount(cell, study.y) / np.bincount(cell))[cell]) ** 2)
    between = curves.sd**2 * curves.degrees - within
    ratio = (between / between_degrees) / max(within / within_degrees, 1e-12 * curves.sd**2)
    if ratio < _MUCH_CLOSER or (p_value := fdtrc(between_degrees, within_degrees, ratio)) >= _MISFIT_ALARMS:
        return None
    return Notice(
        "model_check",
        f"The results of one batch and time agree far better with each other than with the line (p = {p_value:.2g}),"
        " as repeated injections of one sample do. Each counts as independent, so the bound is too hopeful; give one"
        " row with their mean.",
    )


def _misfit(evaluation: Evaluation) -> Iterator[Notice]:
    """Look for replicates that are alike, and else for a bend, which they would feign."""
    study = evaluation.study
    if evaluation.lines.degrees < 2:
        return
    curves = fit_lines(np.column_stack([evaluation.design, (study.time / study.covered) ** 2]), study.y, study.side)
    p_value = PoolingTest.of("curvature", evaluation.lines, curves, len(study.y)).p_value
    if alike := _alike_replicates(study, curves):
        yield alike
    elif p_value < _MISFIT_ALARMS:
        cure = "without --transform log" if study.log else "--transform log"
        message = f"The results bend away from straight lines (p = {p_value:.2g}). Try {cure}, or bayesalt degrade."
        yield Notice("model_check", message)


def _unguarded_side(evaluation: Evaluation) -> Iterator[Notice]:
    """Doubt the only limit if every batch moves away from it so clearly that no bound meets it."""
    if np.isinf(evaluation.shelf_life) and len(evaluation.study.limits) == 1:
        (side,) = evaluation.study.limits
        yield Notice(
            "doubtful_limit",
            f"The results clearly {'rise' if side < 0 else 'fall'}, away from the only limit. If they must keep one on"
            f" that side, give {LIMIT_FLAGS[-side]}.",
        )


def _beyond_the_guideline(evaluation: Evaluation) -> Iterator[Notice]:
    unit, covered = evaluation.study.unit, evaluation.study.covered
    if evaluation.shelf_life > evaluation.most_allowed:
        yield Notice(
            "beyond_q1e",
            f"The data cover {timed(covered, unit)}, so the guideline allows a shelf life of at most"
            f" {timed(evaluation.most_allowed, unit)}, whatever the lines support. Claim no more until there are later"
            " results." + ("" if unit else " Give --time-unit months or another, for its limit of 12 months more."),
        )
    elif not unit and evaluation.shelf_life > covered + 12:
        yield Notice(
            "beyond_q1e",
            f"If the times are months, the guideline allows at most {covered + 12:g}, which is 12 more than the data"
            " cover. Give --time-unit months or another.",
        )


def q1e_notices(evaluation: Evaluation) -> list[Notice]:
    """Give them all."""
    rules = (_outliers, _misfit, _unguarded_side, _beyond_the_guideline)
    return [*evaluation.study.readings.notices, *(notice for rule in rules for notice in rule(evaluation))]
