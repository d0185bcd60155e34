"""A fit's answers in the words that an engineer signs."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby

from bayesalt.analysis import separate_slopes
from bayesalt.analysis.answers import BAYESIAN, Answer, Request
from bayesalt.analysis.findings import Findings
from bayesalt.analysis.warning_rules import DOUBTS
from bayesalt.common.errors import Notice
from bayesalt.common.numerals import Show, as_given, number, small_share, timed
from bayesalt.inference.interval import Bound, Interval
from bayesalt.model.quantity import Quantity
from bayesalt.model.rest import rest_remarks

_MOST_STATEMENTS = 4
_MOST_PLACES = 12
_NEARLY_CERTAIN = 1 - 1e-6


def interval_title(request: Request) -> str:
    """Head a column of intervals."""
    return f"{100 * request.level:g}% " + ("interval" if request.bound == "both" else f"{request.bound} bound")


def _ends(lower: float, upper: float, show: Show) -> str:
    if not math.isnan(lower) and not math.isnan(upper):
        return " to ".join(dict.fromkeys([show(lower), show(upper)]))
    if math.isnan(lower):
        return "no bound" if math.isnan(upper) else f"at most {show(upper)}"
    return f"at least {show(lower)}"


def limits_in_words(interval: Interval, show: Show) -> str:
    """Write the bounds that were found."""
    if interval.lower_state is Bound.INFINITE:
        return "infinite, even at its lower bound, since by this model too few units ever fail"
    lower, upper = (
        end if state is Bound.FOUND else math.nan
        for end, state in zip((interval.lower, interval.upper), interval.states, strict=True)
    )
    text = _ends(lower, upper, show)
    if Bound.NOT_FOUND in interval.states:
        return f"{text}; the other bound was not found" if Bound.FOUND in interval.states else "not found"
    return text


def _is_bound_only_by_certainty(quantity: Quantity, interval: Interval) -> bool:
    """Say whether all that is known of a reliability is that it is at most about 1."""
    return quantity.has_complement and interval.lower_state is Bound.OPEN and interval.upper > _NEARLY_CERTAIN


def _statement(findings: Findings, answer: Answer) -> str:
    assert answer.quoted is not None
    interval, (text, show) = answer.intervals[answer.quoted], answer.quantity.wording(findings.dataset.lives.time_unit)
    before, _, after = text.partition("{}")
    title = f"{interval_title(findings.request)}, {answer.quoted}"
    if not math.isnan(interval.estimate):
        text = f"{before}{show(interval.estimate)}{after} ({title}: {limits_in_words(interval, show)})"
    elif {Bound.FOUND, Bound.INFINITE}.isdisjoint(interval.states):
        side = "" if findings.request.bound == "both" else f"{findings.request.bound} "
        text = f"the data set no {side}bound on {answer.quantity.label}"
    elif _is_bound_only_by_certainty(answer.quantity, interval):
        return f"the data set no lower bound on {answer.quantity.label}"
    elif answer.quantity.is_time:
        text = f"{answer.quantity.label} is {limits_in_words(interval, show)} ({title})"
    else:
        text = f"{before}{limits_in_words(interval, show)}{after} ({title})"
    if answer.quantity.has_complement and Bound.FOUND in interval.states:
        failed = interval.complement
        share, ends = small_share(failed.estimate), limits_in_words(failed, small_share)
        text += f", so {ends} fail" if math.isnan(failed.estimate) else f", so {share} fail ({ends})"
    if answer.separate_slopes:
        again = answer.separate_slopes.interval.one_sided(findings.request.bound)
        text += " if both respond alike to stress; if not, "
        if math.isnan(again.estimate):
            text += "the data cannot compare them there"
        else:
            text += f"{show(again.estimate)} times ({separate_slopes.METHOD}: {limits_in_words(again, show)})"
    if interval.counts:
        text += f"; the count itself will be {_ends(*interval.counts, number)}"
        text += f" ({interval_title(findings.request).replace('% ', '% prediction ')})"
    return text


def by_place(answers: Sequence[Answer]) -> list[tuple[str, list[Answer]]]:
    """Group neighbouring answers by their conditions of use, in words."""
    return [(place, list(group)) for place, group in groupby(answers, lambda answer: answer.quantity.place)]


def reservation(notices: Iterable[Notice]) -> list[str]:
    """Give the sentence that ends an answer which some warnings put in doubt, if they do."""
    reasons = dict.fromkeys(DOUBTS[notice.code] for notice in notices if notice.code in DOUBTS)
    return [f"Do not rely on this yet: {', and '.join(reasons)}."] if reasons else []


def sentence(findings: Findings) -> str:
    """Give the answer in plain words."""
    parts, quoted = [], [answer for answer in findings.life if answer.quoted]
    for place, answers in by_place(quoted)[:_MOST_PLACES]:
        where = f"{'Under' if place.startswith('the duty cycle') else 'At'} {place}" if place else "By this fit"
        where += answers[0].quantity.whose
        if survived := findings.questions.survived:
            where += f", having survived {timed(survived, findings.dataset.lives.time_unit)}"
        if without := findings.questions.without:
            where += f", without the {'modes' if len(without) > 1 else 'mode'} {' and '.join(without)}"
        parts.append(
            f"{where}, {', and '.join(_statement(findings, answer) for answer in answers[:_MOST_STATEMENTS])}."
        )
    undefined = (
        reason.message
        for answer in findings.life
        if not answer.quoted
        for reason in answer.reasons.values()
        if reason.code == "undefined"
    )
    parts += dict.fromkeys(undefined)
    if not findings.answered and not parts:
        return "These data allow none of the methods asked for; the warnings say why."
    if not parts:
        asked = "The data cannot answer for all the modes together; see each mode, and the warnings."
        parts.append(asked if findings.life else "Give the conditions of use, with --use, for life there.")
    parts += findings.analysis.model.spec.response.remarks(findings)
    parts += rest_remarks(findings.analysis.model.spec, findings.questions.cycle) if quoted else []
    if findings.questions.indexing and quoted:
        parts.append("These come from the likelihood of all the data, and not from the two steps of IEC 60216.")
    if not findings.analysis.mle.describes_life and any(answer.quoted in BAYESIAN for answer in quoted):
        parts.append("This rests on the prior: the data alone cannot answer.")
    if quoted and (fixed := findings.analysis.model.spec.fix):
        hot = [term.column for term in findings.analysis.model.spec.stresses if term.rule.has_energy]
        known = [
            f"Ea = {value:g} eV" if len(hot) == 1 and name in (*hot, "Ea") else f"{name} = {as_given(value)}"
            for name, value in fixed.items()
        ]
        parts.append(f"This takes {' and '.join(known)} as known.")
    return " ".join([*parts, *reservation(findings.doubts)])


def first_look(findings: Findings) -> str:
    """Give the first few answers by the quickest method, to show while the others run."""
    quick = replace(findings, job=findings.job.changed(methods="wald"), candidates=None)
    asked = [quantity for quantity in quick.quantities if quantity.asked and "mode" not in quantity.keys][:2]
    statements = (
        [_statement(quick, answer) for answer in quick.answering(None, asked) if answer.quoted] if asked else []
    )
    return f"A first look, not to be quoted: {'; '.join(statements)}." if statements else ""
