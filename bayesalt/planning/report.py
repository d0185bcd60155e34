"""A plan in words, tables and a page."""

import math
from typing import Any

import numpy as np

from bayesalt.analysis.questions import Questions
from bayesalt.common.numerals import number, percent
from bayesalt.data.profiles import Profile
from bayesalt.inference.interval import normal_quantile, tails
from bayesalt.model.quantity import Coefficient, Quantity
from bayesalt.model.use import conditions_label
from bayesalt.planning.goal import CRITERIA
from bayesalt.planning.planner import Planned
from bayesalt.planning.wear import WearPlanned
from bayesalt.reporting.blocks import Block, Section, Table, value_of
from bayesalt.reporting.page import Page, picture, repeat_section, titled

_MOSTLY = 0.5  # with more tests lacking an MLE, the spread of the rest would flatter the plan


def _listed(values: Any) -> str:
    return ", ".join(map(number, np.atleast_1d(values)))


def _plan_table(planned: Planned) -> Table:
    results, terms = planned.results, planned.goal.knowledge.model.spec.stresses
    names = [
        "the steps"
        if isinstance(history, Profile)
        else ", ".join(term.show(history[term.column]) for term in terms) or "all"
        for history in planned.choice.layout.histories
    ]
    shown = results.get("settable", results)
    if "settable" in results:
        levels = [zip(terms, np.atleast_1d(level), strict=True) for level in shown["levels"]]
        names = [", ".join(term.show(value) for term, value in level) for level in levels]
    columns = zip(names, results["units"], shown["expected_failures"], results["simulation"]["no_failure"], strict=True)
    return Table(
        ["stress", "units", "expected failures", "chance of none"],
        [[name, f"{units:,}", number(failures, 3), percent(none)] for name, units, failures, none in columns],
    )


def _rounding(results: dict[str, Any]) -> list[Block]:
    if "settable" not in results or results["settable"]["levels"] == results["levels"]:
        return []
    loss, exact = 1 - results["settable"]["efficiency"], "; ".join(map(_listed, results["levels"]))
    cost = f"{percent(loss, 2)} of the efficiency" if loss >= 5e-5 else "under 0.01% of the efficiency"
    return [f"The stresses are rounded from the optimum's ({exact}), which loses {cost}."]


def _duration(planned: Planned) -> str:
    ends = sorted({group.end for group in planned.choice.layout.design.groups})
    usual = number(planned.results["simulation"]["duration"], 4)
    if math.isinf(ends[-1]):
        return f"The test has no set end, and lasts {usual} on average."
    early = f", and lasts {usual} on average" if usual != number(ends[-1], 4) else ""
    return f"The test stops at {number(ends[-1])}{early}. Times are in the unit of the planning values."


def _assumptions(planned: Planned | WearPlanned) -> list[Block]:
    """State the goal and the planning values, with their ranges if the plan is Bayesian."""
    knowledge, quantity, blocks = planned.goal.knowledge, planned.goal.quantity, list[Block]()
    shown = [*filter(None, [quantity]), *Questions(parameters=True).quantities(knowledge.model)]
    if quantity is not None:
        wanted = "as precisely as possible"
        if planned.precision:
            wanted = f"within a factor of {planned.precision:g}, with {100 * planned.results['level']:g}% confidence"
        blocks.append(f"The goal is to know {_named(quantity)} {wanted}.")
    rows = []
    for value in shown:
        rows.append([_named(value), value_of(value, value.natural(value(knowledge.centre[None])).item())])
        if knowledge.bayesian:
            ends = np.sort(value.natural(np.quantile(value(knowledge.points), tails(0.95), method="nearest")))
            rows[-1].append(" to ".join(value_of(value, end) for end in ends))
    return [
        *blocks,
        Table(["planning value", "centre", "95% of the draws"] if knowledge.bayesian else ["planning value", ""], rows),
    ]


def _named(quantity: Quantity) -> str:
    if isinstance(quantity, Coefficient):
        meaning = quantity.parameter.meaning
        return quantity.label + (f" ({meaning})" if meaning not in ("", quantity.label) else "")
    return quantity.subject


def _continued(planned: Planned) -> list[Block]:
    if (running := planned.results.get("continued")) is None:
        return []
    text = (
        f"Keep the {running['survivors']:,} survivors on test for a further {number(running['time'])}, in which"
        f" {number(running['expected_failures'], 3)} should fail."
    )
    if quantity := planned.goal.quantity:
        scale = "ln" if quantity.is_time else "the probability-paper score of"
        text += (
            f" That alone takes the standard error of {scale} {_named(quantity)} from {number(running['se_now'], 3)} to"
            f" {number(running['se'], 3)}."
        )
    return [text]


def _aim(planned: Planned | WearPlanned) -> str:
    results = planned.results
    criterion = results["criterion"]
    averaged = f", averaged over {len(planned.goal.knowledge.points):,} draws of what is known"
    return (
        f"Test {sum(results['units']):,} units as below. The plan is judged by {CRITERIA[criterion]} (criterion"
        f" {criterion}){averaged if results['bayesian'] else ''}."
    )


def plan_summary(planned: Planned) -> list[Section]:
    """Give the plan, how it fared in simulation, and how it suffers if the planning values are off."""
    results = planned.results
    if "units" not in results:
        return [Section("answer", "Plan", _continued(planned) or ["There is no plan; the warnings say why."])]
    titles = {
        "tau": "Step length τ",
        "inspections": "Inspect at",
        "ratio": "Ratio λ",
        "failures": "Stop each level at this many failures",
        "removals": "Survivors to remove at each failure",
        "units_needed": "Units needed for the wanted precision",
    }
    plan: list[Block] = [
        _aim(planned),
        *_continued(planned),
        _plan_table(planned),
        _duration(planned),
        *_rounding(results),
        *(f"{title}: {_listed(results[key])}" for key, title in titles.items() if results.get(key) is not None),
    ]
    return _with_trial(planned, plan)


def wear_plan_summary(planned: WearPlanned) -> list[Section]:
    """Give the same for a test of wear."""
    results, model = planned.results, planned.goal.knowledge.model
    if "units" not in results:
        return [Section("answer", "Plan", ["There is no plan; the warnings say why."])]
    rows = [
        [
            conditions_label(model, group.history) or "all" if any(group.times) else "unaged",
            f"{group.units:,}",
            _listed(group.times),
        ]
        for group in planned.layout.groups
    ]
    plan: list[Block] = [_aim(planned), Table(["stress", "units", "read at"], rows)]
    if "units_needed" in results:
        plan.append(f"Units needed for the wanted precision: {results['units_needed']:,}")
    return _with_trial(planned, plan)


def _with_trial(planned: Planned | WearPlanned, plan: list[Block]) -> list[Section]:
    """Add a plan's precision, its assumptions, its simulation and its sensitivity."""
    results, quantity = planned.results, planned.goal.quantity
    trial, working = results["simulation"], ""
    if quantity is not None:
        working = (
            f"the probability-paper score of {_named(quantity)}" if not quantity.is_time else f"ln {_named(quantity)}"
        )
        plan.append(f"Standard error of {working}: {number(results['se'], 4)}.")
        if quantity.is_time:
            reach = math.exp(min(normal_quantile(results["level"]) * results["se"], 700))
            plan.append(
                f"A {100 * results['level']:g}% interval will reach about a factor of {number(reach, 3)}"
                " either side of the estimate."
            )
    if given := results.get("given"):
        plan.append(
            f"The plan in [test] has an efficiency of {percent(given['efficiency'])}"
            + (f" and a standard error of {number(given['se'], 4)}." if "se" in given else ".")
        )
    tried: list[Block] = [f"{percent(trial['no_mle'])} have no MLE."]
    if quantity is not None and trial["sd"] and trial["no_mle"] < _MOSTLY:
        is_added = planned.goal.knowledge.has_information
        alone = " from these units alone" if is_added else ""
        tried.append(
            f"The estimates of {working}{alone} have a standard deviation of {number(trial['sd'], 4)}, against"
            f" {number(results['se'], 4)} in large-sample theory"
            f"{', with what is known' if is_added else ''}."
        )
    shown = {"failures": "expected failures"} if "expected_failures" in results else {}
    shown |= {"se": "standard error", "units_factor": "factor on the units needed"}
    rows = [[row["change"], *(number(row[key], 3) for key in shown)] for row in results["sensitivity"]]
    return [
        Section("answer", f"Plan for {planned.goal.knowledge.model.spec.describe()}", plan),
        Section("assumptions", "What the plan assumes", _assumptions(planned)),
        Section("trial", f"In {trial['samples']:,} simulated tests", tried),
        Section(
            "sensitivity",
            "If the planning values are off",
            [Table(["change", *shown.values()], rows)],
        ),
    ]


def summary_of_plan(planned: Planned | WearPlanned) -> list[Section]:
    """Give either."""
    return plan_summary(planned) if isinstance(planned, Planned) else wear_plan_summary(planned)


def plan_report(planned: Planned | WearPlanned, source: str, command: str) -> Page:
    """Give the page of a plan."""
    from bayesalt.planning.figures import criterion

    reading = "A flat curve, or bars near 1, mean that the plan forgives a change."
    figure = picture("The criterion", reading, lambda canvas: criterion(planned, canvas.add_subplot()))
    repeat = repeat_section({"Command": command, "Seed": str(planned.results["seed"])})
    return Page(
        titled("Test plan", source),
        [
            *summary_of_plan(planned),
            Section("figures", "Figures", [figure] if "units" in planned.results else []),
            repeat,
        ],
        planned.notices,
    )
