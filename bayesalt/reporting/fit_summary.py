"""A fit in words and tables."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from operator import itemgetter

import numpy as np

from bayesalt.analysis.answers import BAYESIAN, NOT_CALIBRATED, NOT_SHARED, Answer, Request
from bayesalt.analysis.findings import Findings
from bayesalt.analysis.matrices import natural_covariance, natural_information
from bayesalt.analysis.methods import MULTIMODEL
from bayesalt.analysis.verdicts import Check
from bayesalt.analysis.warning_rules import IN_ANSWER
from bayesalt.common.errors import listed
from bayesalt.common.numerals import as_given, number, small_share
from bayesalt.inference.interval import Interval
from bayesalt.model.dataset import Dataset
from bayesalt.model.quantity import Coefficient
from bayesalt.reporting.blocks import CAUTION, Block, Section, Table, bounds_of, value_of
from bayesalt.reporting.candidates import candidate_section, rival_lines, width_lines
from bayesalt.reporting.decisions import extension_lines, extension_section, period_section, verdict_lines
from bayesalt.reporting.equations import equations
from bayesalt.reporting.first_page import evidence_in_brief
from bayesalt.reporting.lots import lot_blocks
from bayesalt.reporting.page import titled
from bayesalt.reporting.sentences import by_place, interval_title, sentence
from bayesalt.reporting.units import unit_blocks


def data_section(dataset: Dataset, source: str, scheme: str = "") -> Section:
    """Say what was read."""
    runs = [(role, [name for name, _ in run]) for role, run in groupby(dataset.lives.understood.items(), itemgetter(1))]
    columns = "; ".join(
        f'"{names[0]}" to "{names[-1]}": {role}'
        if len(names) > 5 and role != "not used"
        else f"{listed(names)}: {role}"
        for role, names in runs
    )
    blocks = dataset.timeline.model.spec.response.data_blocks(dataset, scheme)
    return Section("data", titled("Data", source), [f"Columns: {columns}.", *blocks])


def model_lines(findings: Findings) -> list[Block]:
    """State the model, its likelihood and its prior."""
    analysis = findings.analysis
    lines: list[Block] = [
        analysis.model.spec.describe()
        + ("; no MLE" if analysis.mle.fault else f"; log-likelihood {analysis.mle.loglik:.4f}")
    ]
    lines += equations(
        analysis.model, None if analysis.mle.fault else analysis.model.theta(analysis.mle.point[None])[0]
    )
    if analysis.model.spec.fix:
        fixed = [f"{name} = {as_given(value)}" for name, value in analysis.model.spec.fix.items()]
        lines.append("Fixed: " + ", ".join(fixed))
    if analysis.em:
        lines.append(f"EM took {len(analysis.em.logliks) - 1} accelerated cycles.")
    if set(findings.request.names) & set(BAYESIAN):
        lines.append("Prior: " + "; ".join(analysis.prior.lines))
    return lines


def _further_columns(answer: Answer, request: Request, unit: str) -> dict[str, list[str]]:
    """Give a rate in FIT too, the share failed beside a reliability, and a forecast's prediction interval."""
    quantity, intervals = answer.quantity, answer.intervals.values()
    if any(interval.counts for interval in intervals):
        counts = [[number(end) for end in interval.counts or () if np.isfinite(end)] for interval in intervals]
        return {"for the count": [" to ".join(ends) or "-" for ends in counts]}
    if quantity.has_complement and quantity.asked:
        shares = [interval.complement for interval in intervals]
        return {"failed": ["-" if np.isnan(it.estimate) else small_share(it.estimate) for it in shares]}
    if (other_unit := quantity.other_unit(unit)) is None:
        return {}
    name, factor = other_unit
    scaled = [replace(interval, lower=interval.lower * factor, upper=interval.upper * factor) for interval in intervals]
    return {
        name: [value_of(quantity, interval.estimate * factor) for interval in intervals],
        f"{interval_title(request)}, {name}": [bounds_of(quantity, interval, request.bound) for interval in scaled],
    }


def side_by_side(answers: Sequence[Answer], request: Request, across: int = 2, unit: str = "") -> list[Block]:
    """Give tables with a row for each method, and the notes on them."""
    blocks: list[Block] = []
    for start in range(0, len(answers), across):
        part = answers[start : start + across]
        header, rows = ["method"], [[method] for method in request.names]
        for answer in part:
            header += [answer.quantity.label, interval_title(request)]
            for row, interval in zip(rows, answer.intervals.values(), strict=True):
                row += [
                    value_of(answer.quantity, interval.estimate, interval),
                    bounds_of(answer.quantity, interval, request.bound),
                ]
            for title, cells in _further_columns(answer, request, unit).items():
                header.append(title)
                rows = [[*row, cell] for row, cell in zip(rows, cells, strict=True)]
        blocks.append(
            Table(
                header,
                rows,
                1,
                [request.names.index(method) for method in [answer.quoted for answer in part if answer.quoted][:1]],
            )
        )
    notes = (
        f"{answer.quantity.label}, {method}: {interval.note}."
        for answer in answers
        for method, interval in answer.intervals.items()
        if interval.note and method not in answer.reasons and not _repeats_the_table(interval)
    )
    return [*blocks, *notes]


def _repeats_the_table(interval: Interval) -> bool:
    return interval.note.startswith("the data set no") and ";" not in interval.note


def _compact(answers: Sequence[Answer], request: Request, title: str) -> list[Block]:
    """Give a row for each quantity, with at most three methods' intervals."""
    methods = [method for method in request.names if any(method not in answer.reasons for answer in answers)]
    if len(methods) > 3:
        last = MULTIMODEL if MULTIMODEL in methods else "posterior"
        methods = [method for method in methods if method in ("wald", answers[0].quoted, last)]
    if not methods:
        return []
    methods.sort(key=lambda method: (method == "laplace", method != "wald"))  # the first gives the estimate
    rows = []
    for answer in answers:
        if all(answer.reasons.get(method) == NOT_SHARED for method in methods):
            continue
        quantity, first = answer.quantity, answer.intervals[methods[0]]
        if methods[0] in answer.reasons and answer.reasons[methods[0]].code == "at_boundary":
            first = Interval(0.0) if np.isfinite(quantity.floor) else answer.intervals.get("profile", first)
        name = quantity.label.removeprefix("acceleration at ")
        if isinstance(quantity, Coefficient) and "name" in quantity.keys:
            if quantity.keys.get("use"):
                name += f" at {quantity.place}"
            if quantity.parameter.meaning not in ("", quantity.label):
                name += f" ({quantity.parameter.meaning})"
        elif "p" in quantity.keys:
            name += f", for B{100 * quantity.keys['p']:g}"
        rows.append(
            [
                name,
                value_of(quantity, first.estimate, first),
                number(first.se, 3),
                *(bounds_of(quantity, answer.intervals[method], request.bound) for method in methods),
            ]
        )
    estimate = {"posterior": "median", "laplace": "MAP"}.get(methods[0], "MLE")
    notes = [NOT_CALIBRATED.message] if any(NOT_CALIBRATED in answer.reasons.values() for answer in answers) else []
    return [Table([title, estimate, "se", *methods], rows), *notes]


def matrices(findings: Findings) -> list[Block]:
    """Give the covariance and the observed information."""
    if findings.analysis.mle.fault or findings.analysis.likelihood.size > 8:
        return []
    pairs = (
        ("covariance", natural_covariance(findings.analysis)),
        ("information", natural_information(findings.analysis)),
    )
    return [
        Table(
            [title, *names],
            [[name, *(number(value, 4) for value in row)] for name, row in zip(names, matrix, strict=True)],
        )
        for title, (names, matrix) in pairs
    ]


def verdict_and_cautions(findings: Findings) -> list[Block]:
    """Give the answer, and what puts it in doubt."""
    lines: list[Block] = [
        *verdict_lines(findings),
        sentence(findings),
        *extension_lines(findings),
        *width_lines(findings),
    ]
    lines += [CAUTION + notice.message for notice in findings.doubts]
    lines += [CAUTION + notice.message for answer in findings.life if (notice := answer.shared_slope)]
    return lines


def beyond_the_test(findings: Findings) -> list[Block]:
    """Say how far the answer lies beyond the test, in stress and in age or wear, and what the test held fixed."""
    lines: list[Block] = [findings.extrapolation.verdict] if findings.extrapolation.statistic > 0 else []
    if findings.life and (held := findings.dataset.lives.held):
        lines.append(f"All units ran at {held}, so the answer is for that condition alone.")
    return [*lines, *(check.verdict for check in findings.reaches[1:] if not check.passed)]


def reach_lines(findings: Findings) -> list[Block]:
    """Say that, what else bears on the answer, and which other models fit as well."""
    remarks = [notice.message for notice in findings.notices if notice.code in IN_ANSWER]
    return [*beyond_the_test(findings), *remarks, *rival_lines(findings)]


def disagreement_lines(findings: Findings) -> list[Block]:
    """Say so if the methods disagree."""
    return [*[answer.disagreement for answer in findings.life if answer.disagreement][:1]]


def answer_lines(findings: Findings) -> list[Block]:
    """Give all three, with the cautions last."""
    lines = verdict_and_cautions(findings)
    cautions = [line for line in lines if str(line).startswith(CAUTION)]
    plain = [line for line in lines if line not in cautions]
    return [*plain, *reach_lines(findings), *disagreement_lines(findings), *cautions]


def check_table(checks: Sequence[Check], verdicts: bool) -> Table:
    """Give each check's result, with its verdict in words or else its p-value."""
    results = {True: "passed", False: "failed", None: "cannot tell"}
    if verdicts:
        rows = [[check.name, results[check.passed], check.verdict.removeprefix("Cannot tell. ")] for check in checks]
        return Table(["check", "result", "verdict"], rows, 3)
    rows = [
        [check.name, results[check.passed], number(check.p_value, 2), number(check.fails_below, 2)] for check in checks
    ]
    return Table(["check", "result", "p", "fails below"], rows, 2)


def sampler_line(findings: Findings) -> str:
    """State the sampler's health."""
    chains = findings.analysis.chains
    verdict = "see the warnings" if chains.notices() else "healthy"
    return (
        f"{len(chains.points)} chains of {chains.points.shape[1]:,} draws, R-hat {chains.max_rhat:.3f}, bulk ESS"
        f" {chains.min_ess_bulk:,.0f}, {chains.divergences} divergences: {verdict}."
    )


def life_sections(findings: Findings) -> list[Section]:
    """Set the methods side by side, at each condition of use."""
    sections, unit = [], findings.dataset.lives.time_unit
    for index, (place, answers) in enumerate(
        by_place(findings.life) if any(answer.quoted for answer in findings.life) else []
    ):
        wide = any(answer.quantity.harmful for answer in answers)
        blocks = side_by_side(answers, findings.request, 1 if wide else 2, unit)
        if not unit and any(answer.quantity.other_unit("h") for answer in answers):
            blocks.append("The rate is per unit of the data's time. If that is hours, --time-unit h shows FIT.")
        title = (f"Life at {place}" if place else "Life") + answers[0].quantity.whose
        sections.append(Section(f"methods{index or ''}", title, [*blocks, "* marks the interval to quote."]))
    further = [
        *findings.analysis.model.spec.response.sections(findings),
        period_section(findings),
        extension_section(findings),
        Section("lots", "Tested lots", lot_blocks(findings)),
        Section("units", "Tested units", unit_blocks(findings)),
    ]
    return sections + [section for section in further if section.blocks]


def parameter_blocks(findings: Findings) -> list[Block]:
    """Give the parameters and the acceleration factors in brief."""
    request = findings.request
    against = f" over {findings.use.label}," if findings.use and len(findings.questions.uses) > 1 else " factor"
    return [
        *_compact(findings.of_kind("parameter"), request, "parameter"),
        *_compact(findings.of_kind("slope"), request, "each level's own"),
        *_compact(findings.of_kind("acceleration"), request, f"acceleration{against} at"),
        *_compact(findings.of_kind("level_acceleration"), request, "acceleration over its own level's use, at"),
    ]


def brief_summary(findings: Findings) -> list[Section]:
    """Give what fits one screen: a line on the data and the model, the methods, and the answer."""
    analysis, count = findings.analysis, len(findings.candidates.ranked) if findings.candidates else 0
    model = f"The best of {count} models" if count else "Model"
    lines: list[Block] = [
        f"{evidence_in_brief(findings)}. {data_section(findings.dataset, '').blocks[0]}",
        f"{model}: {analysis.model.spec.describe()}. Seed {analysis.options.seed}; --details shows the rest.",
    ]
    life = [section for section in life_sections(findings) if section.key not in ("lots", "units")]
    title = f"Parameters, with {interval_title(findings.request)}s"
    return [
        Section("data", titled("Data", findings.source), lines),
        *(life or [Section("parameters", title, parameter_blocks(findings))]),
        Section("answer", "Answer", answer_lines(findings)),
    ]


def summary(findings: Findings) -> list[Section]:
    """Give all that the console can show."""
    analysis = findings.analysis
    return [
        data_section(findings.dataset, findings.source, analysis.design.scheme),
        *candidate_section(findings),
        Section("model", "Model", model_lines(findings)),
        Section(
            "parameters",
            f"Parameters, with {interval_title(findings.request)}s",
            parameter_blocks(findings) + (matrices(findings) if analysis.model.spec.symbols else []),
        ),
        *life_sections(findings),
        Section("checks", "Model checks", [check_table(findings.checks, verdicts=False)] if findings.checks else []),
        Section(
            "sampler",
            "Sampler",
            [f"{sampler_line(findings)} Seed {analysis.options.seed}."] if findings.sampled else [],
        ),
        Section("answer", "Answer", answer_lines(findings)),
    ]
