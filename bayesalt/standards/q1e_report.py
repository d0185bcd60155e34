"""A shelf life in words, tables and JSON, with all that a reviewer needs to check it."""

from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from bayesalt.analysis.findings import Findings
from bayesalt.common.numerals import number, timed
from bayesalt.reporting.blocks import Block, Section, Table
from bayesalt.reporting.fit_summary import side_by_side
from bayesalt.reporting.page import titled
from bayesalt.reporting.sentences import limits_in_words, reservation
from bayesalt.standards.q1e import COMMON_SLOPE, POOLED, POOLING_LEVEL, SEPARATE, Evaluation
from bayesalt.standards.q1e_warnings import q1e_notices

NEW_BATCH_SHARE = 0.05
_MODELS = {
    SEPARATE: "The slopes differ, so each batch has its own line",
    COMMON_SLOPE: "The batches share a slope, and each has its own intercept",
    POOLED: "The batches share one line",
}
_MOST_RESULTS = 300


def _value(evaluation: Evaluation, y: float) -> str:
    return number(np.exp(y) if evaluation.study.log else y, evaluation.digits)


def _bound_name(evaluation: Evaluation) -> str:
    return f"{'one' if len(evaluation.study.limits) == 1 else 'two'}-sided {100 * evaluation.level:g}% confidence bound"


def q1e_sentence(evaluation: Evaluation) -> str:
    """Give the shelf life, and what ends it."""
    (time, side, batch), study = evaluation.first, evaluation.study
    whose = "the mean" if evaluation.is_pooled else f'the mean of batch "{study.batches[batch]}"'
    if np.isinf(time):
        text = f"The {_bound_name(evaluation)} never meets a limit."
    else:
        text = (
            f"By ICH Q1E the data support a shelf life of {timed(float(f'{time:.4g}'), study.unit)}, when the"
            f" {_bound_name(evaluation)} of {whose} meets the limit of {_value(evaluation, study.limits[side])}."
        )
    if time > evaluation.most_allowed:
        text += (
            " For data that cover so short a time, the guideline allows at most"
            f" {timed(evaluation.most_allowed, study.unit)}."
        )
    if evaluation.tests:
        text += f" {_MODELS[evaluation.pooling]}."
    return " ".join([text, *reservation(q1e_notices(evaluation))])


def new_batch_lines(findings: Findings | None, has_batches: bool) -> list[str]:
    """Give our own answer, and say why it differs."""
    if findings is None or not (answer := findings.life[0]).quoted:
        return []
    interval, show = answer.intervals[answer.quoted], partial(timed, unit=findings.dataset.lives.time_unit)
    whose = "a new batch" if has_batches else "this batch"
    when = "" if np.isnan(interval.estimate) else f" by {show(interval.estimate)}"
    unknown = ", and a new batch may start elsewhere than those" if has_batches else ""
    return [
        f"Our own answer is that {NEW_BATCH_SHARE:.0%} of single results from {whose} are outside the limit{when}"
        f" ({100 * findings.request.level:g}% interval, {answer.quoted}: {limits_in_words(interval, show)}).",
        f"The two differ because the guideline bounds the mean of what was tested. Single results scatter about that"
        f" mean{unknown}." + (" Ours gives all batches one slope." if has_batches else ""),
    ]


def _batches(evaluation: Evaluation) -> list[dict[str, Any]]:
    return [
        {"batch": name, "results": int(np.sum(evaluation.study.batch == number))}
        | dict(zip(("intercept", "slope"), evaluation.line(number), strict=True))
        | {"mean_meets": evaluation.meeting(number, False)[0], "bound_meets": evaluation.meeting(number)[0]}
        for number, name in enumerate(evaluation.study.batches)
    ]


def q1e_document(evaluation: Evaluation) -> dict[str, Any]:
    """Give the keys of the JSON that are the guideline's."""
    study, error = (
        evaluation.study,
        {"sd": evaluation.lines.sd, "degrees": evaluation.lines.degrees, "t": evaluation.critical},
    )
    return {
        "pooling": evaluation.pooling,
        "pooling_tests": [*map(asdict, evaluation.tests)],
        "batches": _batches(evaluation),
        "error": error,
        "covered": study.covered,
        "most_allowed": evaluation.most_allowed,
        "level": evaluation.level,
        "data": {"columns": study.readings.understood, "time_unit": study.unit},
    }


def _lines(evaluation: Evaluation) -> list[Block]:
    lines, study, digits = evaluation.lines, evaluation.study, evaluation.digits + 1
    rows = [
        [row["batch"] or "all", f"{row['results']:,}", number(row["intercept"], digits), number(row["slope"])]
        + ["never" if np.isinf(row[key]) else number(row[key]) for key in ("mean_meets", "bound_meets")]
        for row in _batches(evaluation)
    ]
    blocks: list[Block] = [
        Table(["batch", "results", "intercept", "slope", "mean meets a limit", "bound meets a limit"], rows),
        f"Each line is {'ln(result)' if study.log else 'result'} = intercept + slope × time. The error is that of"
        f" the whole model: s = {number(lines.sd)} on {lines.degrees} degrees of freedom."
        f" The {_bound_name(evaluation)} lies t = {evaluation.critical:.4f} standard errors from the mean.",
    ]
    if censored := np.count_nonzero(study.side):
        blocks.append(
            f"{censored:,} results lie beyond the range of the method. They count as censored, so the fit is by maximum"
            " likelihood, and the tests and the bounds are approximate. The guideline does not cover such results."
        )
    return blocks


def q1e_summary(evaluation: Evaluation, findings: Findings | None, source: str) -> list[Section]:
    """Give the data as read, the tests, the lines and the answers."""
    study = evaluation.study
    columns = "; ".join(f'"{name}": {role}' for name, role in study.readings.understood.items())
    read = f"There are {len(study.y):,} results, and every batch covers {timed(study.covered, study.unit)}."
    tests = [
        [
            f"the {it.what} differ",
            number(it.statistic, 4),
            "{}, {}".format(*it.degrees),
            f"{it.p_value:.4f}",
            "yes" if it.p_value < POOLING_LEVEL else "no",
        ]
        for it in evaluation.tests
    ]
    pooling = [Table(["test", "F", "df", "p", f"at {POOLING_LEVEL}"], tests)] if tests else []
    of_new_batch = side_by_side(findings.life, findings.request) if findings else []
    return [
        Section("data", titled("Data", source), [f"Columns: {columns}.", read]),
        Section("pooling", "Can the batches be pooled?", pooling),
        Section("methods", "The lines", _lines(evaluation)),
        Section("new-batch", "Single results of a new batch" if tests else "Single results", of_new_batch),
        Section("answer", "Answer", [q1e_sentence(evaluation), *new_batch_lines(findings, bool(tests))]),
    ]


def results_section(evaluation: Evaluation) -> Section:
    """List each result beside its line, if they are few."""
    study = evaluation.study
    rows = [
        [
            study.batches[batch] or "all",
            number(time),
            ["<", "", ">"][side + 1] + _value(evaluation, y),
            _value(evaluation, evaluation.bound(batch, np.array([time]), 0)[0]),
        ]
        for batch, time, side, y in [*zip(study.batch, study.time, study.side, study.y, strict=True)][
            : _MOST_RESULTS + 1
        ]
    ]
    table = Table(["batch", "time", study.readings.value, "fitted"], rows)
    return Section("results", "The results", [table] if len(rows) <= _MOST_RESULTS else [])
