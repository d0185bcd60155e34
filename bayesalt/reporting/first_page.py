"""What the person who signs reads: the question, and what the answer assumes, in plain words."""

from bayesalt.analysis.answers import BAYESIAN, draws_on_stated_prior
from bayesalt.analysis.findings import Findings
from bayesalt.analysis.methods import Analysis
from bayesalt.common.numerals import counted, number
from bayesalt.common.types import Array
from bayesalt.model.relations import Term
from bayesalt.reporting.blocks import Block, Section

_MOST_SUBJECTS = 4
_METHODS = {
    "multimodel": "The bounds hold under every model that fits the data about as well as the best.",
    "calibrated": "The bounds are set by simulating this very test, so that they hold with few data.",
    "exact": "The bounds are exact for this model.",
    "posterior": "The bounds are Bayesian: they combine the data with the prior, which is what was believed before.",
    "averaged": "The bounds are Bayesian, and are averaged over the models that fit.",
    "profile": "The bounds come from the likelihood, and may be a little narrow with few data.",
}
_APPROXIMATE = "The bounds are approximate, and may be too narrow with few data."


def evidence_in_brief(findings: Findings) -> str:
    """Count the units, and the failures or the readings."""
    spec, samples = findings.analysis.model.spec, findings.dataset.samples
    units, count = spec.response.counts(spec, samples)["units"], int(findings.dataset.lives.informing)
    return f"{counted(units, 'unit')}, {counted(count, spec.response.evidence)}"


def _span(term: Term, tested: Array) -> str:
    ends = dict.fromkeys(term.show(float(f"{end:.4g}")) for end in (tested.min(), tested.max()))
    return " to ".join(ends).replace(f"to {term.column} = ", "to ")


def question_section(findings: Findings) -> Section:
    """Say what was asked, of what test, and what the terms mean."""
    model, request, asked = findings.analysis.model, findings.request, [answer.quantity for answer in findings.life]
    subjects = [*dict.fromkeys(quantity.subject for quantity in asked)]
    wanted = "; ".join(subjects[:_MOST_SUBJECTS])
    if len(subjects) > _MOST_SUBJECTS:
        wanted += "; and others"
    histories = findings.analysis.timeline.histories
    spans = [
        _span(term, histories.values_of(term.column)) for term in model.spec.stresses if term.column in model.ranges
    ]
    text = f"Wanted, with {100 * request.level:g}% confidence: {wanted or 'the parameters of the model'}."
    text += f" The test had {evidence_in_brief(findings)}" + (f", at {' and '.join(spans)}." if spans else ".")
    for p in findings.questions.quantiles[:1]:
        text += f" B{100 * p:.6g} is the time by which {100 * p:.6g}% of units have failed."
    if findings.questions.times:
        text += " R(t) is the share that lasts a time t."
    return Section("question", "The question", [text])


def _checks_in_brief(findings: Findings) -> list[Block]:
    passed, failed = (sum(check.passed is result for check in findings.checks) for result in (True, False))
    if not passed + failed:
        return ["The model could not be checked against these data." if findings.job.checks else "No check was run."]
    if passed + failed == 1:
        return [f"The model {'fails' if failed else 'passes'} the one check that these data allow."]
    verdict = f"fails {failed} of the" if failed else "passes the"
    return [f"The model {verdict} {passed + failed} checks that these data allow."]


def _beliefs(analysis: Analysis) -> list[str]:
    """List the user's priors. A coefficient has the name of its stress, so its meaning is added."""
    titles = {it.label: f"{it.label} ({it.meaning})" for it in analysis.model.parameters if it.meaning}
    stated = (line.partition(": ") for line in analysis.prior.lines if not line.startswith("the rest"))
    return [titles.get(name, name) + colon + belief for name, colon, belief in stated]


def assumption_section(findings: Findings, reaches: list[Block]) -> Section:
    """Say what must be true for the answer to hold. ``reaches`` say how far it lies beyond the test."""
    analysis, quoted = findings.analysis, next((it.quoted for it in findings.asked if it.quoted), None)
    model = f"The model is: {analysis.model.spec.describe()}."
    if findings.candidates:
        model = f"One of the {len(findings.candidates.ranked)} models that were tried is true. The best{model[3:]}"
    blocks: list[Block] = [f"{model} Units in use are like those tested, and fail in the same way.", *reaches]
    if draws_on_stated_prior(analysis, [quoted]):
        blocks.append(f"Known beforehand: {'; '.join(_beliefs(analysis))}.")
    blocks += _checks_in_brief(findings)
    if quoted:
        sides = 2 if findings.request.bound == "both" else 1
        odds = number(sides / (1 - findings.request.level), 3)
        risk = f"The truth lies beyond a bound in about one test of {odds}."
        if quoted in BAYESIAN:
            risk = f"If the prior is sound, the truth lies beyond a bound with a chance of one in {odds}."
        if findings.requirement and sides == 2:
            risk += " The verdict's bounds are one-sided, so each has twice that risk."
        blocks.append(f"{_METHODS.get(quoted, _APPROXIMATE)} {risk}")
    return Section("assumptions", "What this assumes", blocks)
