"""A comparison of models in words, tables and a page."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from bayesalt.analysis.answers import Answer
from bayesalt.analysis.comparison import Compared, estimate_of
from bayesalt.analysis.findings import Findings
from bayesalt.analysis.methods import MULTIMODEL
from bayesalt.common.errors import listed
from bayesalt.common.numerals import number, percent
from bayesalt.inference.interval import Interval
from bayesalt.reporting.blocks import Block, Section, Table, bounds_of, value_of
from bayesalt.reporting.candidates import width_lines
from bayesalt.reporting.fit_summary import beyond_the_test, check_table, data_section
from bayesalt.reporting.page import Page, picture, titled
from bayesalt.reporting.sentences import interval_title, sentence

_MOST_PLOTS = 4
_ALIKE = 2  # in AICc


def _ranked(values: list[float]) -> list[str]:
    return [
        f"{value:.1f} ({1 + sum(other < value for other in values)})" if math.isfinite(value) else "-"
        for value in values
    ]


def _subject(asked: Answer) -> str:
    quantity = asked.quantity
    return quantity.subject + asked.quantity.whose.removeprefix(",")


def _unit_of(asked: Answer, unit: str) -> str:
    return f" {unit}" if unit and asked.quantity.is_time else ""


def _leaders(compared: Compared) -> list[Block]:
    """Name the best model; or if several fit alike, give the range of their answers."""
    best = compared.models[0]
    if not math.isfinite(best.scores["aicc"]):
        return ["The data cannot rank the models."]
    alike = [candidate for candidate in compared.models if candidate.scores["aicc"] < best.scores["aicc"] + _ALIKE]
    if len(alike) == 1:
        return [f'By AICc the best model is "{best.name}".']
    names = listed(candidate.name for candidate in alike)
    text = f"No model is clearly best: {names} lie within {_ALIKE} of each other in AICc."
    for index, asked in enumerate(compared.asked[:2]):
        estimates = [estimate_of(candidate.answers[index]) for candidate in alike]
        if known := [value for value in estimates if math.isfinite(value)]:
            low, high = (value_of(asked.quantity, end) for end in (min(known), max(known)))
            unit = _unit_of(asked, compared.dataset.lives.time_unit)
            text += f" Their estimates of {_subject(asked)} run from {low} to {high}{unit}."
    return [text]


def _predictions(compared: Compared, index: int) -> Block:
    """Give each model's prediction of one quantity, and then those across the models."""
    asked, findings, unit = compared.asked[index], compared.findings, compared.dataset.lives.time_unit
    quantity, title = asked.quantity, interval_title(findings.request)

    def row(name: str, intervals: Mapping[str, Interval]) -> list[str]:
        cells = [name]
        for interval in map(intervals.get, asked.intervals):
            shown = interval and [
                value_of(quantity, interval.estimate),
                bounds_of(quantity, interval, compared.job.bound),
            ]
            cells += shown or ["", ""]
        return cells

    header = [quantity.label + (f" ({unit})" if _unit_of(asked, unit) else "")]
    for method in asked.intervals:
        header += (
            ["posterior median", title]
            if method == "posterior"
            else ["MAP" if method == "laplace" else "MLE", f"{method} {title}"]
        )
    rows, methods = (
        [row(model.name, model.answers[index].intervals) for model in compared.models if model.answers],
        [*asked.intervals],
    )
    rows += [row("average", {methods[-1]: mixed}) for mixed in compared.averaged[index : index + 1]]
    rows.append(row(MULTIMODEL, {methods[0]: findings.answers[index].intervals[MULTIMODEL]}))
    return Table(header, rows, 1, [len(rows) - 1])


def comparison_summary(compared: Compared, source: str) -> list[Section]:
    """Rank the models, and give each one's prediction."""
    models, findings = compared.models, compared.findings
    interval, bound = interval_title(findings.request), compared.job.bound
    ranks = [
        _ranked([factor * model.scores[key] for model in models])
        for key, factor in (("aicc", 1), ("bic", 1), ("elpd_loo", -2))
    ]
    rows = [
        [
            model.name,
            number(model.scores["parameters"]),
            number(model.scores["loglik"], 6),
            *cells,
            percent(model.scores["weight"], 0),
        ]
        for model, *cells in zip(models, *ranks, strict=True)
    ]
    ranking: list[Block] = [
        Table(["model", "parameters", "log-likelihood", "AICc (rank)", "BIC (rank)", "-2 LOO (rank)", "weight"], rows),
        "Lower is better, and a gap under about 4 means little. The weights come from LOO, which leaves out a unit.",
        *(f"{model.name}: {model.note}" for model in models if model.note),
    ]
    answer: list[Block] = []
    if findings.life:
        answer += [sentence(findings), *width_lines(findings), *beyond_the_test(findings)]
    answer += _leaders(compared)
    for asked, mixed in zip(compared.asked, compared.averaged, strict=False):
        value = value_of(asked.quantity, mixed.estimate) + _unit_of(asked, compared.dataset.lives.time_unit)
        limits = bounds_of(asked.quantity, mixed, bound)
        estimate = "has no finite estimate" if math.isnan(mixed.estimate) else f"is {value}"
        answer.append(f"Averaged over the models, {_subject(asked)} {estimate} ({interval}: {limits}).")
    predictions = [_predictions(compared, index) for index in range(len(compared.asked))]
    place = compared.asked[0].quantity.place if compared.asked else ""
    return [
        data_section(compared.dataset, source),
        Section("ranking", "Ranking", ranking),
        Section("predictions", f"Predictions at {place}" if place else "Predictions in use", predictions),
        Section("checks", "Checks of the best model", [check_table(findings.checks, False)] if findings.checks else []),
        Section("answer", "Answer", answer),
    ]


def _fit_pictures(compared: Compared) -> list[Block]:
    """Draw the data against the best model of each of the leading families or paths."""
    from bayesalt.reporting.figures.catalogue import kinds_for

    best: dict[str, tuple[str, Findings]] = {}
    for candidate, findings in compared.findings.of_each.items():
        if candidate.analysis.mle.describes_life:
            best.setdefault(candidate.spec.family.name, (candidate.name, findings))

    def draw(name: str, findings: Findings) -> Block:
        kind = next(iter(kinds_for(findings).values()))
        return picture(f"{kind.title}: {name}", "", lambda figure: kind.draw(findings, figure.add_subplot()))

    return [draw(*leader) for leader in list(best.values())[:_MOST_PLOTS]]


def comparison_report(compared: Compared, source: str) -> Page:
    """Give the page of a comparison."""
    from bayesalt.reporting.figures.comparison import predictions

    def draw(index: int, figure: Any) -> None:
        predictions(compared, figure.add_subplot(), index)

    reading, size = (
        "Each model's estimate and interval, with the best AICc on top. The one to quote is marked *.",
        (8, 1.2 + 0.3 * len(compared.models)),
    )
    figures = [picture("Predictions", reading, partial(draw, index), size) for index in range(len(compared.asked[:4]))]
    figures += _fit_pictures(compared)
    return Page(
        titled("Comparison of models", source),
        [*comparison_summary(compared, source), Section("figures", "Figures", figures)],
        compared.notices,
    )
