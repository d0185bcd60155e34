"""A demonstration plan in words, tables and a page."""

import math

from bayesalt.common.numerals import chance, counted, number, percent
from bayesalt.data.profiles import Profile
from bayesalt.model.rest import rest_remarks
from bayesalt.planning.demonstration import Demonstrated
from bayesalt.reporting.blocks import Block, Section, Table
from bayesalt.reporting.page import Page, picture, repeat_section, titled
from bayesalt.reporting.sentences import reservation
from bayesalt.responses.lives.reach import BEYOND_THE_TEST

_MUCH_SHORTER = 0.8


def _rounded_up(time: float) -> str:
    """Write a test's length so that it is never too short."""
    step = min(1.0, 10.0 ** (math.floor(math.log10(time)) - 3))
    return number(math.ceil(time / step * (1 - 1e-12)) * step, 6)


def _sensitivity(planned: Demonstrated) -> list[Block]:
    rows = [
        [row["change"], f"{row['units']:,}" if planned.for_units else _rounded_up(row["end"]), percent(row["level"])]
        for row in planned.results["sensitivity"]
    ]
    needed = "units needed" if planned.for_units else "time needed"
    return [Table(["change", needed, "confidence of this plan"], rows)] if rows else []


def demonstration_summary(planned: Demonstrated) -> list[Section]:
    """Give the plan, its chance of passing, and how it moves if a planning value is off."""
    results, plan, claim = planned.results, planned.plan, planned.plan.claim
    model = claim.use.model
    on_test, in_use = (f" at {place.label}" if place.label else "" for place in (plan.test, claim.use))
    in_use = in_use.replace("at the duty cycle", "under the mission")
    on_test = on_test.replace("at the duty cycle", "under the test's profile")
    allowed = {0: "none fails", 1: "at most 1 fails"}.get(plan.failures, f"at most {plan.failures:,} fail")
    verdict = (
        f"Test {counted(plan.units, 'unit')} for {_rounded_up(plan.end)}{on_test}. If {allowed}, that shows with"
        f" {100 * claim.level:g}% confidence that at least {100 * claim.reliability:.10g}% of units last"
        f" {number(claim.time, 6)}{in_use}. Both times are in the same unit."
    )
    answer: list[Block] = [" ".join([verdict, *reservation(planned.notices)])]
    if 0 < results["least_end"] < _MUCH_SHORTER * plan.end:
        answer.append(
            f"With {counted(plan.units, 'unit')}, a time of {_rounded_up(results['least_end'])} would show it too, and"
            " a good product would pass more often."
        )
    assumed = [
        f"{p.label} = {number(p.natural(planned.theta).item(), 4)}" + (f" ({p.meaning})" if p.meaning else "")
        for p in model.parameters
        if not p.weights[model.starts].any()
    ]
    if assumed:
        how = "as the centre of what is believed" if results["averaged"] else "as known"
        answer.append(
            f"This takes {' and '.join(assumed)} {how}. The acceleration factor is"
            f" {number(results['acceleration'], 4)}."
        )
    if isinstance(steps := plan.test.history, Profile) and not steps.repeats and plan.end > steps.knots[-1]:
        answer.append(f"The profile ends at {number(steps.knots[-1])}, and its last stress then holds.")
    answer += rest_remarks(model.spec, claim.use.history)
    if (oldest := plan.end * results["acceleration"]) < claim.time / BEYOND_THE_TEST:
        answer.append(
            f"The test stands for an age in use of only {number(oldest)}, so the claim also assumes that no new"
            " wear-out sets in after that age."
        )
    if results["averaged"]:
        answer.append("The test is sized so that its confidence holds on average over the ranges.")
    elif results["averaged_level"] is not None and results["averaged_level"] < claim.level - 0.005:
        answer.append(
            f"On average over the ranges the confidence is only {percent(results['averaged_level'])}; with"
            " search.averaged = true the test is sized for them."
        )
    if results["assurance"] is not None:
        answer.append(
            f"The assurance, or chance of passing averaged over the prior, is {percent(results['assurance'])}."
        )
    passing = [
        [f"{row['life_factor']:g}", chance(row["reliability"]), percent(row["chance"])]
        for row in results["passing"]
        if row["life_factor"] <= 2 or row["chance"] < 0.999
    ]
    reliability = f"true R({number(claim.time, 6)})"
    return [
        Section("answer", f"Demonstration for {model.spec.describe()}", answer),
        Section("passing", "Chance of passing", [Table(["true life / claimed", reliability, "chance"], passing, 0)]),
        Section("sensitivity", "If the planning values are off", _sensitivity(planned)),
    ]


def demonstration_report(planned: Demonstrated, source: str, command: str) -> Page:
    """Give the page."""
    from bayesalt.planning.figures import passing

    reading = "A product must be well above the claim to be likely to pass. Allowing failures steepens the curve."
    figure = picture("Chance of passing", reading, lambda canvas: passing(planned, canvas.add_subplot()))
    repeat = repeat_section({"Command": command, "Seed": str(planned.results["seed"])})
    sections = [*demonstration_summary(planned), Section("figures", "Figures", [figure]), repeat]
    return Page(titled("Demonstration plan", source), sections, planned.notices)
