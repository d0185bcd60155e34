"""The candidates of an unknown model, and the rivals of a named one: in words, a table and JSON."""

from typing import Any

import numpy as np

from bayesalt.analysis.answers import Answer, attempt
from bayesalt.analysis.candidates import PLAUSIBLE_GAP, Candidate, Candidates
from bayesalt.analysis.findings import Findings
from bayesalt.analysis.methods import ACROSS_MODELS, AVERAGED
from bayesalt.analysis.width import blurred_stress, is_explained, main_cause, telling_level
from bayesalt.common.numerals import number, percent
from bayesalt.inference import compat
from bayesalt.inference.interval import Bound, Interval
from bayesalt.model.choices import choices_of
from bayesalt.model.spec import ModelSpec
from bayesalt.reporting.blocks import Block, Section, Table, bounds_of, value_of
from bayesalt.reporting.sentences import interval_title, limits_in_words


def model_keys(spec: ModelSpec) -> dict[str, Any]:
    """Give the keys that state a candidate's choices."""
    wear = spec.response.stated(spec.family) or {}
    keys = {"dist": spec.family.name, "stress": {term.column: term.relation for term in spec.terms}}
    return keys | {key: wear[key] for key in ("path", "transform", "process") if key in wear}


def _fit_keys(candidates: Candidates, candidate: Candidate) -> dict[str, Any]:
    scores = {"parameters": candidate.parameters, "loglik": candidate.loglik, "aic": candidate.aic}
    return {"name": candidate.name, **model_keys(candidate.spec), **scores, "weight": candidates.weight(candidate)}


def profile_of(findings: Findings, candidate: Candidate, answer: Answer) -> Interval:
    """Give one candidate's own profile interval for what was asked."""
    assert findings.ensemble is not None
    twin = findings.ensemble.counterpart(answer.quantity, candidate)
    result = twin and attempt(candidate.analysis, twin, "profile", findings.request)
    return (result if isinstance(result, Interval) else Interval()).one_sided(findings.request.bound)


def _bayesian_weights(findings: Findings) -> dict[Candidate, float]:
    return findings.ensemble.weights if findings.ensemble and findings.was_averaged else {}


def _note(findings: Findings, candidates: Candidates, candidate: Candidate) -> str:
    mle, notes = candidate.analysis.mle, []
    if mle.fault:
        no_mle = "no MLE" if mle.bounded else "no MLE, as its likelihood has no ceiling"
        notes.append("fits best at the edge of its range" if mle.at_limit else no_mle)
    if twin := candidates.twin(candidate):
        notes.append(f'the same as "{twin.name}" on these data')
    if candidate not in findings.of_each:
        notes.append("left out, as it cannot take the conditions of use")
    notes += [f"fails the check of {check.name}" for check in findings.failed_checks.get(candidate, [])]
    return "; ".join(notes)


def candidate_rows(findings: Findings) -> list[dict[str, Any]] | None:
    """Give each candidate's fit, weight and answers, and then those that were left out."""
    if (candidates := findings.candidates) is None or findings.ensemble is None:
        return None
    rows = []
    for candidate in candidates.ranked:
        intervals = [(answer.quantity, profile_of(findings, candidate, answer)) for answer in findings.life]
        estimates = [
            quantity.keys | {"method": "profile", "estimate": it.estimate, "lower": it.lower, "upper": it.upper}
            for quantity, it in intervals
        ]
        rows.append(
            _fit_keys(candidates, candidate)
            | {
                "bayesian_weight": _bayesian_weights(findings).get(candidate),
                "plausible": candidate in findings.ensemble.plausible,
                "failed_checks": [check.name for check in findings.failed_checks.get(candidate, [])],
                "note": _note(findings, candidates, candidate),
                "estimates": estimates,
            }
        )
    empty = dict.fromkeys(rows[0]) | {"weight": 0.0, "plausible": False, "failed_checks": [], "estimates": []}
    return rows + [empty | {"name": name, "note": f"left out: {why}"} for name, why in candidates.left_out.items()]


def candidate_section(findings: Findings) -> list[Section]:
    """Set the candidates side by side, each with its own answer to the first question."""
    if (candidates := findings.candidates) is None or findings.ensemble is None:
        return []
    first, weights = findings.life[:1], _bayesian_weights(findings)
    header, rows, notes = ["model", "AIC gap", "weight", *(["by LOO"] if weights else [])], [], {}
    for answer in first:
        header += [answer.quantity.label, f"profile {interval_title(findings.request)}"]
    for candidate in candidates.ranked:
        gap = candidates.gap(candidate)
        rows.append([candidate.name, "-" if np.isnan(gap) else f"{gap:.1f}", percent(candidates.weight(candidate), 0)])
        rows[-1] += [percent(weights.get(candidate, np.nan), 0)] if weights else []
        for answer in first:
            interval, quantity = profile_of(findings, candidate, answer), answer.quantity
            rows[-1] += [value_of(quantity, interval.estimate), bounds_of(quantity, interval, findings.request.bound)]
        notes[candidate.name] = _note(findings, candidates, candidate)
    notes |= {name: f"left out, because {why}" for name, why in candidates.left_out.items()}
    by_note: dict[str, list[str]] = {}
    for name in filter(notes.get, notes):
        by_note.setdefault(notes[name], []).append(f'"{name}"')
    blocks: list[Block] = [
        Table(header, rows, 1, [candidates.ranked.index(each) for each in findings.ensemble.plausible]),
        f"* marks the plausible ones, within {PLAUSIBLE_GAP:g} of the best AIC. The model, the checks and"
        f" any bands in figures are the best one's, as is every method but {' and '.join(ACROSS_MODELS)}.",
        *(f"{', '.join(names)}: {note}." for note, names in by_note.items()),
    ]
    return [Section("candidates", "Candidates", blocks)]


def _what_would_narrow(findings: Findings, choice: str) -> str:
    response = findings.analysis.model.spec.response
    if not choice:
        return (
            f"To narrow it, name a {response.choice} that you have other grounds for, or get {response.to_tell_apart}."
        )
    assert findings.ensemble is not None
    level = findings.use and telling_level(findings.ensemble, choice, findings.use)
    term = next(term for term in findings.analysis.model.spec.terms if term.column == choice)
    where = "nearer to use" if level is None else f"at about {term.show(level)}"
    return f"To narrow it, name a relation that the physics supports, or test more units {where}, to tell them apart."


def width_lines(findings: Findings) -> list[str]:
    """Say what makes the first answer's interval as wide as it is, and what would narrow it."""
    if (ensemble := findings.ensemble) is None or not (quoted := [answer for answer in findings.life if answer.quoted]):
        return []
    count, total, best = len(ensemble.plausible), len(ensemble.candidates.ranked), ensemble.candidates.best
    if total == 1:
        return [f'Only "{best.name}" is left as a candidate, so the interval allows for no other model.']
    if count == 1:
        return [f'Of {total} candidates, the data leave only "{best.name}" plausible.']
    how_many = f"{count} of {total}" if count < total else "both" if total == 2 else f"all {total}"
    text = f"The data leave {how_many} candidates plausible"
    if not is_explained(answer := quoted[0]):
        if answer.quoted == AVERAGED:
            return [f"{text}. For a bound that holds under each of them, ask for --method multimodel."]
        return [f'{text}, and this is the answer of "{best.name}" alone. Ask for --method multimodel before you sign.']
    if blurred := blurred_stress(best, findings.use):
        return [
            f"{text}, but the interval is wide because the test shows no clear effect of {blurred.column}. To narrow"
            " it, test at levels further apart, or state what is known with --fix or --prior."
        ]
    if not any(each.analysis.mle.describes_life for each in ensemble.plausible):
        return [f"{text}, and none has an MLE, so naming one will not help; state what is known with --fix or --prior."]
    if (cause := main_cause(ensemble, answer, findings.request)) is None:
        return [f"{text}, and the choice among them matters little."]
    noun = "relation" if cause.choice else best.spec.response.choice
    about = f"the relation for {cause.choice}" if cause.choice else f"the {noun}"
    limits = limits_in_words(cause.interval, answer.quantity.wording(findings.dataset.lives.time_unit)[1])
    known = f"the {cause.value} {noun} alone"
    if cause.candidates > 1:
        known = f"only the {cause.candidates} that have the {cause.value} {noun}"
    text += f", and the choice of {about} matters most: with {known}, {answer.quantity.label}"
    verb = "still has" if set(cause.interval.states) <= {Bound.OPEN, None} else "is"
    return [f"{text} {verb} {limits}. {_what_would_narrow(findings, cause.choice)}"]


def rival_rows(findings: Findings) -> list[dict[str, Any]] | None:
    """Give the fit and the estimates of each rival that is plausible."""
    if (rivals := findings.rivals) is None:
        return None
    return [
        _fit_keys(rivals.candidates, rival)
        | {"aic_gap": rival.aic - rivals.named.aic}
        | {"estimates": [q.keys | {"estimate": value} for q, value in zip(rivals.quantities, values, strict=True)]}
        for rival, values in rivals.estimates.items()
    ]


def rival_lines(findings: Findings) -> list[str]:
    """Say in one line what the other usual models would answer."""
    if (rivals := findings.rivals) is None or not rivals.quantities:
        return []
    spec = findings.analysis.model.spec
    if not (count := len(rivals.estimates)):
        return [f"Rivals: no other usual {spec.response.choice} or relation fits as well."]
    quantity, values = rivals.quantities[0], np.array([values[0] for values in rivals.estimates.values()])
    show = quantity.wording(findings.dataset.lives.time_unit)[1]
    how = "as well" if rivals.named in rivals.candidates.plausible else "clearly better"
    subject = f'"{next(iter(rivals.estimates)).name}" fits' if count == 1 else f"{count} other usual models fit"
    finite = values[np.isfinite(values)]
    ends = dict.fromkeys(map(show, (finite.min(), finite.max()) if len(finite) else ()))
    span = " to ".join([*[*ends][:1], "no finite value"] if len(finite) < len(values) else ends)
    choices = {
        choice
        for rival in rivals.estimates
        for choice, value in choices_of(rival.spec).items()
        if value != choices_of(spec)[choice]
    }
    names = [f"the {spec.response.choice}"] if "" in choices else []
    if columns := sorted(choices - {""}):
        names.append(f"the relation for {' and for '.join(columns)}")
    cure = f"for a bound that holds under each, give auto as {' and as '.join(names)}"
    basis = " from the data alone" if findings.uses_stated_prior else ""
    return [f"Rivals: {subject} {how}, with {quantity.label} at {span}{basis}; {cure}."]


def arviz_comparison(findings: Findings) -> list[Block]:
    """Give ArviZ's own comparison of the candidates that were sampled."""
    pointwise = {}
    for candidate in _bayesian_weights(findings):
        group = candidate.spec.response.observed_groups(candidate.dataset, candidate.analysis).get("log_likelihood")
        if group is not None:
            values = next(iter(group.values())).to_numpy()
            pointwise[candidate.name] = values + candidate.log_jacobian / values.shape[-1]
    if len(pointwise) < 2:
        return []
    rows = [
        [str(name), f"{row.elpd:,.1f}", number(row.se, 2), number(row.p, 2), number(row.dse, 2), percent(row.weight, 0)]
        for name, row in compat.comparison_table(pointwise).iterrows()
    ]
    return [
        Table(["ArviZ's comparison", "elpd", "se", "effective parameters", "se of the gap", "weight"], rows),
        "Higher elpd is better, and the weights are pseudo-BMA. Those of the method averaged differ only where a unit"
        " was refitted.",
    ]
