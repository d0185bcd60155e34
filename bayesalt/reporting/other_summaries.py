"""Comparisons, plans and studies in words and tables."""

import math
from typing import Any

import numpy as np
import pandas as pd

from bayesalt.analysis.comparison import Compared
from bayesalt.data.profiles import Profile
from bayesalt.planning.goal import CRITERIA
from bayesalt.planning.planner import Planned
from bayesalt.reporting.blocks import Block, Section, Table, bounds_of, number, percent, value_of
from bayesalt.reporting.fit_summary import data_section


def _ranked(values: list[float]) -> list[str]:
    return [
        f"{value:.1f} ({1 + sum(other < value for other in values)})" if math.isfinite(value) else "-"
        for value in values
    ]


def comparison_summary(compared: Compared, source: str) -> list[Section]:
    """Rank the models, and give each one's prediction."""
    models, interval = compared.candidates, f"{100 * compared.level:g}% interval"
    ranks = [
        _ranked([factor * own.scores[key] for own in models])
        for key, factor in (("aicc", 1), ("bic", 1), ("elpd_loo", -2))
    ]
    rows = [
        [
            own.name,
            number(own.scores["parameters"]),
            number(own.scores["loglik"], 6),
            *cells,
            percent(own.scores["weight"], 0),
        ]
        for own, *cells in zip(models, *ranks, strict=True)
    ]
    ranking: list[Block] = [
        Table(["model", "parameters", "log-likelihood", "AICc (rank)", "BIC (rank)", "-2 LOO (rank)", "weight"], rows),
        "Lower is better, and a gap under about 4 means little. The weights come from LOO.",
        *(f"{own.name}: {own.note}" for own in models if own.note),
    ]
    predictions: list[Block] = []
    answer: list[Block] = [
        f'By AICc the best model is "{models[0].name}".'
        if math.isfinite(models[0].scores["aicc"])
        else "The data cannot rank the models."
    ]
    for index, asked in enumerate(compared.asked):
        quantity = asked.quantity
        rows = [
            [
                own.name,
                *(
                    cell
                    for found in own.answers[index].intervals.values()
                    for cell in (value_of(quantity, found.estimate), bounds_of(quantity, found))
                ),
            ]
            for own in models
            if own.answers
        ]
        for mixed in compared.averaged[index : index + 1]:
            rows.append(["average", "", "", value_of(quantity, mixed.estimate), bounds_of(quantity, mixed)])
            answer.append(f"Averaged over the models, {quantity.label} is {rows[-1][3]} ({interval}: {rows[-1][4]}).")
        predictions.append(
            Table(
                [quantity.label, "MLE", f"profile {interval}", "posterior median", interval],
                rows,
                1,
                [len(rows) - 1] * bool(compared.averaged),
            )
        )
    return [
        data_section(compared.dataset, source),
        Section("ranking", "Ranking", ranking),
        Section("predictions", "Predictions in use", predictions),
        Section("answer", "Answer", answer),
    ]


def _listed(values: Any) -> str:
    return ", ".join(map(number, np.atleast_1d(values)))


def _plan_table(planned: Planned) -> Table:
    results, terms = planned.results, planned.goal.knowledge.model.spec.terms
    names = [
        "the steps" if isinstance(own, Profile) else ", ".join(term.show(own[term.column]) for term in terms) or "all"
        for own in planned.choice.layout.histories
    ]
    columns = zip(
        names, results["units"], results["expected_failures"], results["simulation"]["no_failure"], strict=True
    )
    return Table(
        ["stress", "units", "expected failures", "chance of none"],
        [[name, f"{units:,}", number(failures, 3), percent(none)] for name, units, failures, none in columns],
    )


def plan_summary(planned: Planned) -> list[Section]:
    """Give the plan, how it fared in simulation, and how it suffers if the planning values are off."""
    results, quantity = planned.results, planned.goal.quantity
    if "units" not in results:
        return [Section("answer", "Plan", ["There is no plan; the warnings say why."])]
    aim = (
        f"Test {sum(results['units']):,} units as below. Criterion {results['criterion']} is the"
        f" {CRITERIA[results['criterion']]}"
        + (
            f", averaged over {len(planned.goal.knowledge.points):,} draws of what is known."
            if results["bayesian"]
            else "."
        )
    )
    titles = {
        "tau": "Step length τ",
        "inspections": "Inspect at",
        "ratio": "Ratio λ",
        "removals": "Survivors to remove at each failure",
        "units_needed": "Units needed for the wanted precision",
    }
    plan: list[Block] = [
        aim,
        _plan_table(planned),
        *(f"{title}: {_listed(results[key])}" for key, title in titles.items() if results.get(key) is not None),
    ]
    trial, working = results["simulation"], ""
    if quantity is not None:
        working = (
            f"the probability-paper score of {quantity.label}"
            if "se_reliability_score" in results
            else f"ln {quantity.label}"
        )
        plan.append(f"Standard error of {working}: {number(results['se'], 4)}.")
        if "se_reliability_score" not in results:
            plan.append(
                f"A 95% interval will reach about a factor of {number(math.exp(min(1.96 * results['se'], 700)), 3)}"
                " either side of the estimate."
            )
    if given := results.get("given"):
        plan.append(
            f"The plan in [test] has an efficiency of {percent(given['efficiency'])}"
            + (f" and a standard error of {number(given['se'], 4)}." if "se" in given else ".")
        )
    tried: list[Block] = [
        f"{percent(trial['no_mle'])} have no MLE. The test lasts {number(trial['duration'], 4)} on average."
    ]
    if quantity is not None:
        alone = " from this test alone" if results["bayesian"] else ""
        tried.append(
            f"The estimates of {working}{alone} have a standard deviation of {number(trial['sd'], 4)}, against"
            f" {number(results['se'], 4)} in large-sample theory{', with what is known' * results['bayesian']}."
        )
    rows = [
        [own["change"], number(own["failures"], 3), number(own["se"], 3), number(own["units_factor"], 3)]
        for own in results["sensitivity"]
    ]
    return [
        Section("answer", f"Plan for {planned.goal.knowledge.model.spec.describe()}", plan),
        Section("trial", f"In {trial['samples']:,} simulated tests", tried),
        Section(
            "sensitivity",
            "If the planning values are off",
            [Table(["change", "expected failures", "standard error", "factor on the units needed"], rows)],
        ),
    ]


def study_summary(table: pd.DataFrame, level: float, estimation: bool = True) -> list[Section]:
    """Give a table for each case. Without ``estimation`` only the intervals are judged."""

    def share(row: Any, key: str) -> str:
        return f"{100 * row[key]:.1f} ± {100 * row[f'{key}_se']:.1f}" if math.isfinite(row[f"{key}_se"]) else "-"

    sections = []
    for index, (case, part) in enumerate(table.groupby("case", sort=False), 1):
        records, keys = part.to_dict("records"), ("truth", "median", "bias", "rab", "mse", "width") * estimation
        rows = [
            [
                row["quantity"],
                row["method"],
                *(number(row[key], 3) for key in keys),
                share(row, "lower_miss"),
                share(row, "upper_miss"),
                f"{row['answered']:,}",
            ]
            for row in records
        ]
        first = records[0]
        line = (
            f"{first['samples']:,} samples with {first['failures']:.1f} failures on average; {percent(first['no_mle'])}"
            f" have no MLE. Each bound should miss {50 * (1 - level):.3g}% of the time."
        )
        sections.append(
            Section(
                f"case-{index}",
                str(case),
                [
                    line,
                    Table(["quantity", "method", *keys, "lower too high, %", "upper too low, %", "answered"], rows, 2),
                ],
            )
        )
    return sections
