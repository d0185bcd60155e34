"""The usual models that fit as well as a named one, from their MLEs alone."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bayesalt.analysis.candidates import Candidate, Candidates
from bayesalt.analysis.multimodel import meaning
from bayesalt.analysis.questions import Questions
from bayesalt.common.errors import InputError, Unavailable
from bayesalt.model.choices import rival_specs
from bayesalt.model.dataset import join
from bayesalt.model.quantity import Quantity

_MOST_ROWS = 5_000  # past which the rivals' fits would be most of the wait


@dataclass(frozen=True, eq=False)
class Rivals:
    """``candidates`` holds the ``named`` model too. ``estimates`` has each plausible rival's, of the ``quantities``."""

    named: Candidate
    candidates: Candidates
    quantities: list[Quantity]
    estimates: dict[Candidate, list[float]]


def _fitted(named: Candidate) -> Candidates:
    fitted, dataset = [named], named.dataset
    options = replace(named.analysis.options, prior=None, scheme=None, optimizer="newton")
    for spec in rival_specs(named.spec):
        with suppress(InputError):  # it cannot take the data, or the fixed values
            fitted.append(Candidate.on(join(spec, dataset.lives, dataset.profiles), options))
    return Candidates.of(each for each in fitted if each.analysis.mle.describes_life)


def _estimates(rival: Candidate, questions: Questions, quantities: list[Quantity]) -> list[float]:
    offered = {meaning(twin): twin for twin in questions.put_to(rival.dataset).quantities(rival.analysis.model)}
    twins = [offered[meaning(quantity)] for quantity in quantities]
    point = rival.analysis.mle.point[None]
    with np.errstate(all="ignore"):
        return [float(twin.natural(twin(point))[0]) for twin in twins]


def rivals_of(named: Candidate, questions: Questions) -> Rivals | None:
    """Fit a model's rivals, unless it has no MLE or none can be fitted quickly."""
    analysis = named.analysis
    if not analysis.mle.describes_life or analysis.likelihood.samples.count.size > _MOST_ROWS:
        return None
    if len((candidates := analysis.once("rivals", partial(_fitted, named))).ranked) < 2:
        return None
    quantities = [q for q in questions.quantities(analysis.model) if q.asked and "mode" not in q.keys and q.lot is None]
    estimates = {}
    for rival in (each for each in candidates.plausible if each.analysis is not analysis):
        with suppress(InputError, Unavailable):
            estimates[rival] = _estimates(rival, questions, quantities)
    return Rivals(
        next(each for each in candidates.ranked if each.analysis is analysis), candidates, quantities, estimates
    )
