"""Verdicts, longer tests, forecasts by period and missions, in words, tables and JSON."""

from dataclasses import asdict
from typing import Any

import numpy as np

from bayesalt.analysis.extension import Extension
from bayesalt.analysis.findings import Findings
from bayesalt.analysis.requirement import REFUTED, SHOWN, Demand
from bayesalt.common.numerals import Duration, number, percent, timed
from bayesalt.common.types import Array
from bayesalt.data.profiles import Profile
from bayesalt.inference.interval import Bound, Interval, tails
from bayesalt.model.use import conditions_label
from bayesalt.reporting.blocks import Block, Section, Table, bounds_of, value_of

_WIDE_RANGE = 0.15  # of a chance
_MOST_DEMANDS, _MOST_CONDITIONS, _MOST_SEGMENTS = 3, 24, 48


def _odds(chance: float) -> str:
    """Write a chance that comes from draws, and so cannot be known to be 0 or 1."""
    if not 0.001 <= chance <= 0.999:
        return "over 99.9%" if chance > 0.5 else "under 0.1%"
    return percent(chance, 0 if 0.01 <= chance <= 0.99 else 1)


def _demand_in_words(demand: Demand, level: float, unit: str) -> str:
    quantity, bounds = demand.quantity, demand.bounds
    show = quantity.wording(unit)[1]
    required = f"{100 * demand.required:.10g}%" if quantity.is_chance else show(demand.required)
    if isinstance(demand.required, Duration) and show(float(demand.required)) != required:
        required += f" ({show(float(demand.required))})"  # in the unit of its bounds too
    ends = {"lower": bounds.lower, "upper": bounds.upper}
    closed = [side for side, state in zip(ends, bounds.states, strict=True) if state is Bound.FOUND]
    sides = {SHOWN: ["lower"], REFUTED: ["upper"]}.get(demand.verdict, closed)
    shown = {side: "infinite" if np.isinf(end) else show(end) for side, end in ends.items() if side in sides}
    said = " and ".join(f"its {100 * level:g}% {side} bound is {end}" for side, end in shown.items())
    return f"{quantity.subject} must be at least {required}, and {said or 'the data do not bound it'}"


def verdict_lines(findings: Findings) -> list[str]:
    """Give the verdict, the bounds that decide it, and the posterior chance."""
    if (requirement := findings.requirement) is None:
        return []
    deciding = [demand for demand in requirement.demands if demand.verdict == requirement.verdict][:_MOST_DEMANDS]
    reasons = "; ".join(_demand_in_words(it, requirement.level, findings.dataset.lives.time_unit) for it in deciding)
    doubt = ", but the cautions put that in doubt" if findings.doubts else ""
    text = f"The requirement is {requirement.verdict}{doubt}: {reasons} ({deciding[0].method or 'no method'})."
    if not np.isnan(requirement.probability):
        text += f" The posterior chance that it is met is {_odds(requirement.probability)}."
    return [text]


def requirement_document(findings: Findings) -> dict[str, Any] | None:
    """Give the JSON's ``requirement``."""
    if (requirement := findings.requirement) is None:
        return None
    demands = [
        it.quantity.keys
        | {"required": it.required, "verdict": it.verdict, "method": it.method}
        | {key: value for key, value in asdict(it.bounds).items() if key in ("estimate", "lower", "upper")}
        for it in requirement.demands
    ]
    verdict = {"verdict": requirement.verdict, "probability": requirement.probability}
    return verdict | {"level": requirement.level, "demands": demands}


def _extensions(findings: Findings) -> list[Extension]:
    return [extension for extension in findings.extensions if isinstance(extension, Extension)]


def _counted(failures: Array, findings: Findings) -> dict[str, float]:
    lower, upper = np.quantile(failures, tails(findings.request.level), method="inverted_cdf")
    return {"expected": float(failures.mean()), "lower": float(lower), "upper": float(upper)}


def _by_condition(findings: Findings, extension: Extension) -> list[dict[str, Any]]:
    """Count the further failures at each condition that has survivors on test, if those are few."""
    histories, samples = findings.dataset.timeline.histories, findings.dataset.samples
    survivors = np.bincount(samples.history[0], (samples.count - samples.failures)[0], histories.count)
    rows = []
    for history in np.flatnonzero(survivors).tolist() if histories.count <= _MOST_CONDITIONS else ():
        item = histories.item(history)
        stress = {"profile": item.name} if isinstance(item, Profile) else item
        if not any(
            term.usual and stress.get(term.column) == term.usual for term in findings.analysis.model.spec.stresses
        ):
            counts = _counted(extension.failures[:, history], findings)
            rows.append({"stress": stress, "survivors": int(survivors[history]), **counts})
    return rows


def extension_documents(findings: Findings) -> list[dict[str, Any]]:
    """Give the JSON's ``extensions``."""
    return [
        {
            "time": float(it.time),
            "futures": len(it.failures),
            "failures": _counted(it.failures.sum(axis=1), findings),
            "conditions": _by_condition(findings, it),
            "intervals": [quantity.keys | {"lower": lower, "upper": upper} for quantity, lower, upper in it.intervals],
            "probability_shown": it.shown,
            "probability_shown_range": list(it.shown_range),
            "method": it.method,
        }
        for it in _extensions(findings)
    ]


def extension_lines(findings: Findings) -> list[str]:
    """Say in a sentence what each further time would bring."""
    lines, unit = [], findings.dataset.lives.time_unit
    for extension in _extensions(findings):
        counts = _counted(extension.failures.sum(axis=1), findings)
        text = (
            f"A further {timed(extension.time, unit)} on test should bring {counts['expected']:,.1f} more failures"
            f" ({counts['lower']:,.0f} to {counts['upper']:,.0f})"
        )
        shown = f", and the chance that the requirement is then shown is {_odds(extension.shown)}"
        if np.ptp(extension.shown_range) > _WIDE_RANGE:
            shown += f" ({' to '.join(map(_odds, extension.shown_range))}, as many futures end too near it to call)"
        lines.append(text + ("" if np.isnan(extension.shown) else shown) + ".")
    return lines


def extension_section(findings: Findings) -> Section:
    """Give the further failures at each condition, and the interval to expect afterwards."""
    model, unit, request = findings.analysis.model, findings.dataset.lives.time_unit, findings.request
    failures, intervals, extensions = [], [], _extensions(findings)
    for extension in extensions:
        time = timed(extension.time, unit)
        for row in _by_condition(findings, extension):
            place = conditions_label(model, row["stress"]) or row["stress"].get("profile") or "all"
            counts = f"{row['expected']:,.1f}", f"{row['lower']:,.0f} to {row['upper']:,.0f}"
            failures.append([time, place, f"{row['survivors']:,}", *counts])
        for quantity, lower, upper in extension.intervals:
            bounds = bounds_of(quantity, Interval.between(lower, lower, upper), request.bound)
            intervals.append([time, quantity.subject, bounds])
    blocks: list[Block] = [
        Table(["further time", "condition", "survivors", "failures", f"{100 * request.level:g}% range"], failures, 2),
        Table(["further time", "quantity", "likely posterior bounds"], intervals, 2),
    ]
    blocks = [table for table in blocks if isinstance(table, Table) and table.rows]
    for first in extensions[:1]:
        judged = "" if np.isnan(first.shown) else f", each judged by the method {first.method}"
        blocks.append(f"These come from {len(first.failures):,} futures simulated from the posterior{judged}.")
    return Section("extension", "If the test goes on", blocks)


def period_section(findings: Findings) -> Section:
    """Give the failures to expect in each period of a forecast."""
    rows, unit, answers = [], findings.dataset.lives.time_unit, findings.of_kind("period_forecast")
    for answer in (answer for answer in answers if answer.quoted):
        quantity, interval = answer.quantity, answer.intervals[answer.quoted or ""]
        counts = " to ".join(number(end) for end in interval.counts or () if np.isfinite(end))
        name = f"{quantity.keys['period']}" + (f" at {quantity.place}" if len(findings.questions.uses) > 1 else "")
        span = f"{number(quantity.keys['after'])} to {timed(quantity.keys['time'], unit)}"
        rows.append([name, span, answer.quoted or "", value_of(quantity, interval.estimate), counts])
    header = ["period", "from now", "method", "expected", f"{100 * findings.request.level:g}% for the count"]
    return Section("periods", "Failures by period", [Table(header, rows, 3)] if rows else [])


def mission_table(cycle: Profile, unit: str, more: dict[str, list[str]]) -> list[Block]:
    """Show a mission's segments, with some ``more`` columns."""
    if (count := len(cycle.knots) - 1) > _MOST_SEGMENTS:
        return [f"The mission has {count:,} segments, which are too many to list."]
    lengths, columns = np.diff(cycle.knots), dict[str, list[str]]()
    for name, starts in cycle.start.items():
        ends = [[it if isinstance(it, str) else f"{it:.6g}" for it in side] for side in (starts, cycle.end[name])]
        columns[name] = [start if start == end else f"{start} to {end}" for start, end in zip(*ends, strict=True)]
    columns |= {} if cycle.shares else {f"duration ({unit})" if unit else "duration": [*map(number, lengths)]}
    columns |= {"share of the time": [percent(length / lengths.sum()) for length in lengths], **more}
    return [Table([*columns], [*zip(*columns.values(), strict=True)], 0)]


def mission_section(findings: Findings) -> Section:
    """Show the duty cycle of use, as it was read."""
    cycle = findings.questions.cycle
    return Section(
        "mission", "The mission", mission_table(cycle, findings.dataset.lives.time_unit, {}) if cycle else []
    )
