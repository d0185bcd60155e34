"""A fit in words and tables."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesalt.analysis.answers import BAYESIAN, Answer, Request
from bayesalt.analysis.checks import Check
from bayesalt.analysis.findings import DOUBTS, Findings, natural_covariance, natural_information
from bayesalt.experiment.schemes import TITLES
from bayesalt.inference.interval import Bound
from bayesalt.model.dataset import Dataset
from bayesalt.model.quantities import Coefficient
from bayesalt.reporting.blocks import Block, Section, Table, bounds_of, number, percent, value_of

_MOST_GROUPS = 24
_MOST_SEGMENTS = 12


def groups_read(dataset: Dataset) -> list[dict[str, Any]]:
    """Count the units, failures and survivors at each stress; all together if there are very many stresses."""
    samples, histories = dataset.samples, dataset.timeline.histories
    history = samples.history[0] * (histories.count <= _MOST_GROUPS)
    units, failures = np.bincount(history, samples.count[0]), np.bincount(history, samples.failures[0])
    groups = []
    for own, first in zip(*np.unique(history, return_index=True), strict=True):
        stress = {name: values[first : first + 1].tolist()[0] for name, values in dataset.lives.stress.items()}
        stress |= {"profile": histories.profiles[own].name} if len(dataset.profiles) > 1 else {}
        counts = {
            "units": int(units[own]),
            "failures": int(failures[own]),
            "survivors": int(units[own] - failures[own]),
        }
        groups.append({"stress": stress if histories.count <= _MOST_GROUPS else {}} | counts)
    return groups


def _cell(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _profile_table(dataset: Dataset) -> list[Block]:
    rows = [
        [profile.name] * (len(dataset.profiles) > 1)
        + [number(profile.knots[i], 6), number(profile.knots[i + 1], 6)]
        + [
            _cell(own[i]) if own[i] == profile.end[name][i] else f"{own[i]:.6g} to {profile.end[name][i]:.6g}"
            for name, own in profile.start.items()
        ]
        for profile in dataset.profiles.values()
        for i in range(len(profile.knots) - 1)
    ]
    if not rows:
        return []
    first = next(iter(dataset.profiles.values()))
    exposure = {"cumulative": "cumulative exposure", "hazard": "hazard switching"}[dataset.timeline.exposure]
    line = (
        f"Stress changes with time, in {len(rows):,} segment{'s' * (len(rows) > 1)}{' that repeat' * first.repeats},"
        f" under {exposure}."
    )
    table = Table([*["profile"] * (len(dataset.profiles) > 1), "from", "to", *first.start], rows, 0)
    return [line, table] if len(rows) <= _MOST_SEGMENTS else [line]


def data_section(dataset: Dataset, source: str, scheme: str = "") -> Section:
    """Say what was read."""
    groups, counts = groups_read(dataset), ("units", "failures", "survivors")
    names = list(groups[0]["stress"])
    rows = [[*map(_cell, group["stress"].values()), *(f"{group[key]:,}" for key in counts)] for group in groups]
    if len(groups) > 1:
        rows.append(["all", *[""] * (len(names) - 1), *(f"{sum(group[key] for group in groups):,}" for key in counts)])
    columns = "; ".join(f'"{name}": {role}' for name, role in dataset.lives.understood.items())
    censoring = [f"Censoring: {' and '.join(TITLES[name] for name in scheme.split(' and '))}."] if scheme else []
    return Section(
        "data",
        f"Data: {source}" if source else "Data",
        [f"Columns: {columns}.", Table([*names, *counts], rows, len(names)), *_profile_table(dataset), *censoring],
    )


def model_lines(findings: Findings) -> list[Block]:
    """State the model, its likelihood and its prior."""
    analysis = findings.analysis
    lines: list[Block] = [
        analysis.model.spec.describe()
        + ("; no MLE" if analysis.mle.fault else f"; log-likelihood {analysis.mle.loglik:.4f}")
    ]
    if analysis.model.spec.fix:
        lines.append("Fixed: " + ", ".join(f"{name} = {value:g}" for name, value in analysis.model.spec.fix.items()))
    if analysis.em:
        lines.append(f"EM took {len(analysis.em.logliks) - 1} accelerated cycles.")
    if set(findings.request.names) & set(BAYESIAN):
        lines.append("Prior: " + "; ".join(analysis.prior.lines))
    return lines


def interval_title(request: Request) -> str:
    """Head a column of intervals."""
    return f"{100 * request.level:g}% " + ("interval" if request.bound == "both" else f"{request.bound} bound")


def side_by_side(answers: Sequence[Answer], request: Request, across: int = 2) -> list[Block]:
    """Give tables with a row for each method, and the notes on them."""
    blocks: list[Block] = []
    for start in range(0, len(answers), across):
        part = answers[start : start + across]
        header = ["method", *(title for own in part for title in (own.quantity.label, interval_title(request)))]
        rows = [
            [
                method,
                *(
                    cell
                    for own in part
                    for cell in (
                        value_of(own.quantity, own.intervals[method].estimate),
                        bounds_of(own.quantity, own.intervals[method], request.bound),
                    )
                ),
            ]
            for method in request.names
        ]
        blocks.append(
            Table(
                header,
                rows,
                1,
                [request.names.index(method) for method in [own.quoted for own in part if own.quoted][:1]],
            )
        )
    notes = (
        f"{own.quantity.label}, {method}: {found.note}."
        for own in answers
        for method, found in own.intervals.items()
        if found.note and method not in own.reasons
    )
    return [*blocks, *notes]


def _compact(answers: Sequence[Answer], request: Request, title: str) -> list[Block]:
    """Give a row for each quantity, with at most three methods' intervals."""
    methods = [method for method in request.names if any(method not in own.reasons for own in answers)]
    if len(methods) > 3:
        methods = [method for method in methods if method in ("wald", answers[0].quoted, "posterior")]
    if not methods:
        return []
    methods.sort(key=lambda method: method == "laplace")  # the first gives the estimate
    rows = []
    for own in answers:
        quantity, first = own.quantity, own.intervals[methods[0]]
        assert isinstance(quantity, Coefficient)
        name = quantity.label.removeprefix("acceleration at ") + " in use" * (
            "use" in quantity.keys and quantity.keys["quantity"] == "parameter"
        )
        name += (
            f" ({quantity.parameter.meaning})"
            if quantity.parameter.meaning and quantity.parameter.meaning != quantity.label
            else ""
        )
        rows.append(
            [
                name,
                value_of(quantity, first.estimate),
                number(first.se, 3),
                *(bounds_of(quantity, own.intervals[method], request.bound) for method in methods),
            ]
        )
    estimate = {"posterior": "median", "laplace": "MAP"}.get(methods[0], "MLE")
    return [Table([title, estimate, "se", *methods], rows)]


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


def _statement(findings: Findings, own: Answer) -> str:
    assert own.quoted is not None
    quantity, request, unit = own.quantity, findings.request, findings.dataset.lives.time_unit
    found, keys = own.intervals[own.quoted], own.quantity.keys

    def time(value: float) -> str:
        return f"{number(value)} {unit}".strip()

    def share(value: float) -> str:
        if not 1e-12 < value < 1 - 1e-12:  # rounding must not claim certainty
            return "nearly 100%" if value > 0.5 else "nearly 0%"
        return percent(
            value,
            1 if 0.001 < value < 0.99 else min(12, 1 - math.floor(math.log10(min(value, 1 - value) * 100))),
        )

    show, more = (share if keys["quantity"] == "reliability" else time), "a further " * ("survived" in keys)
    if math.isnan(found.estimate):
        text = f"{quantity.label} has no best estimate"
    elif keys["quantity"] == "reliability":
        text = f"{share(found.estimate)} of units last {more}{time(keys['time'])}"
    elif keys["quantity"] == "quantile":
        text = f"{100 * keys['p']:g}% of units fail {'within ' + more if more else 'by '}{time(found.estimate)}"
    else:
        text = f"the {quantity.label} is {time(found.estimate)}"
    ends = [
        f"{word} {show(end)}"
        for word, end in (("at least", found.lower), ("at most", found.upper))
        if not math.isnan(end)
    ]
    limit = f"{show(found.lower)} to {show(found.upper)}" if len(ends) == 2 else ends[0] if ends else "no bound"
    if Bound.NOT_FOUND in found.states:
        limit = f"{limit}; the other bound was not found" if ends else "not found"
    return f"{text} ({interval_title(request)}, {own.quoted}: {limit})"


def sentence(findings: Findings) -> str:
    """Give the answer in plain words."""
    if not findings.answered:
        return "These data allow none of the methods asked for; the warnings say why."
    if findings.use is None:
        return "Give the conditions of use, with --use, for life there."
    word = "At" if isinstance(findings.questions.use, dict) else "Under"
    where = f"{word} {findings.use.label}" if findings.use.label else "By this fit"
    where += f", having survived {number(findings.questions.survived)}" if findings.questions.survived else ""
    text = (
        f"{where},"
        f" {', and '.join(_statement(findings, own) for own in [own for own in findings.life if own.quoted][:3])}."
    )
    if not findings.analysis.mle.describes_life and any(own.quoted in BAYESIAN for own in findings.life):
        text += " This rests on the prior: the data alone cannot answer."
    if reasons := list(dict.fromkeys(DOUBTS[notice.code] for notice in findings.doubts)):
        text += f" Do not rely on this yet: {', and '.join(reasons)}."
    return text


def answer_lines(findings: Findings) -> list[Block]:
    """Give the answer, what puts it in doubt, how far it reaches, and any disagreement between the methods."""
    lines: list[Block] = [sentence(findings), *(f"Caution: {notice.message}" for notice in findings.doubts)]
    if findings.extrapolation.statistic > 0:
        lines.append(findings.extrapolation.verdict)
    return [*lines, *[own.disagreement for own in findings.life if own.disagreement][:1]]


def check_table(checks: Sequence[Check], verdicts: bool) -> Table:
    """Give each check's result, with its verdict in words or else its p-value."""
    results = {True: "passed", False: "failed", None: "cannot tell"}
    if verdicts:
        rows = [[check.name, results[check.passed], check.verdict.removeprefix("Cannot tell. ")] for check in checks]
        return Table(["check", "result", "verdict"], rows, 3)
    return Table(["check", "result", "p"], [[c.name, results[c.passed], number(c.p_value, 2)] for c in checks], 2)


def sampler_line(findings: Findings) -> str:
    """State the sampler's health."""
    chains = findings.analysis.chains
    verdict = "see the warnings" if chains.notices() else "healthy"
    return (
        f"{len(chains.points)} chains of {chains.points.shape[1]:,} draws, R-hat {chains.max_rhat:.3f}, bulk ESS"
        f" {chains.min_ess_bulk:,.0f}, {chains.divergences} divergences: {verdict}."
    )


def life_section(findings: Findings) -> Section:
    """Set the methods side by side for life at use."""
    where = f" at {findings.use.label}" if findings.use and findings.use.label else ""
    blocks = side_by_side(findings.life, findings.request)
    return Section(
        "methods", f"Life{where}", [*blocks, "* marks the interval to quote."] if blocks and findings.answered else []
    )


def parameter_blocks(findings: Findings) -> list[Block]:
    """Give the parameters and the acceleration factors in brief."""
    request = findings.request
    return [
        *_compact(findings.of_kind("parameter"), request, "parameter"),
        *_compact(findings.of_kind("acceleration"), request, "acceleration factor at"),
    ]


def summary(findings: Findings) -> list[Section]:
    """Give what the console shows."""
    analysis = findings.analysis
    return [
        data_section(findings.dataset, findings.source, analysis.design.scheme),
        Section("model", "Model", model_lines(findings)),
        Section(
            "parameters",
            f"Parameters, with {interval_title(findings.request)}s",
            parameter_blocks(findings) + (matrices(findings) if analysis.model.spec.symbols else []),
        ),
        life_section(findings),
        Section("checks", "Model checks", [check_table(findings.checks, verdicts=False)]),
        Section(
            "sampler",
            "Sampler",
            [f"{sampler_line(findings)} Seed {analysis.options.seed}."] if findings.sampled else [],
        ),
        Section("answer", "Answer", answer_lines(findings)),
    ]
