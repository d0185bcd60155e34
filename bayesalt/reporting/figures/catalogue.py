"""The figures of a fit by name, each with its title and a line on how to read it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from bayesalt.analysis.findings import Findings
from bayesalt.reporting.figures import candidates, life, lots, methods, stress
from bayesalt.reporting.figures.style import Axes

Variants = list[dict[str, Any]]


@dataclass(frozen=True)
class Figure:
    """One kind of figure. ``variants`` lists the ``options`` of each that suits a fit; ``bayesian`` needs draws."""

    draw: Callable[..., Axes]
    title: str
    reading: str
    options: tuple[str, ...] = ()
    variants: Callable[[Findings], Variants] = lambda findings: [{}]
    bayesian: bool = False


def _each_stress(findings: Findings) -> Variants:
    return [{"stress": name} for name in findings.analysis.model.spec.columns[:4]]


def _first_answers(findings: Findings) -> Variants:
    return [{"quantity": answer.quantity.label} for answer in findings.life[:2]] or [{}]


def _first_parameters(findings: Findings) -> Variants:
    labels = dict.fromkeys(answer.quantity.label for answer in findings.of_kind("parameter")[:6])
    return [{"quantity": label} for label in labels]


# Those that any response can have.
_SHARED = {
    "life-stress": Figure(
        stress.life_stress,
        "Life against stress",
        "The lines carry the test to use. In the yellow stretch, only the relation supports them. A larger mark"
        " stands for more units.",
        ("stress",),
        variants=_each_stress,
    ),
    "reliability": Figure(
        life.reliability,
        "Reliability in use",
        "The share of new units still working. The band holds at each time on its own.",
    ),
    "hazard": Figure(life.hazard, "Hazard in use", "The failure rate among survivors. A rising curve means wear-out."),
    "lots": Figure(
        lots.effects,
        "The lots' effects",
        "An effect of -0.7 on ln(life) halves a lot's life. Few data draw an effect towards 0.",
        variants=lambda findings: [{}] if findings.lots else [],
    ),
    "forest": Figure(
        methods.forest,
        "The methods' intervals",
        "The interval to quote is marked *. An arrow is an open end.",
        ("quantity",),
        variants=_first_answers,
    ),
    "densities": Figure(
        methods.densities,
        "The methods' distributions",
        "Where the curves agree, the choice of method does not matter.",
        ("quantity",),
    ),
    "prior-posterior": Figure(
        methods.prior_posterior,
        "Prior against posterior",
        "A posterior much narrower than its prior is set by the data. Each curve is scaled to its own peak.",
        ("quantity",),
        variants=_first_parameters,
        bayesian=True,
    ),
}


_CANDIDATES = Figure(
    candidates.candidates_to_use,
    "The plausible candidates",
    "They agree where there are data, and part on the way to use. Any dots are failures, and triangles survivors.",
    ("stress",),
    variants=candidates.variants,
)


def shared(*names: str) -> dict[str, Figure]:
    """Give some of the figures that any response can have."""
    return {name: _SHARED[name] for name in names}


def kinds_for(findings: Findings) -> Mapping[str, Figure]:
    """Give the figures of a fit's response, and of any candidates."""
    first, *rest = findings.analysis.model.spec.response.figures().items()
    return dict([first, *([("candidates", _CANDIDATES)] if findings.candidates else []), *rest])


def figures_of(findings: Findings, bayesian: bool) -> Iterator[tuple[str, dict[str, Any]]]:
    """List the figures that suit a fit, each with its options: those of the posterior, or all the others."""
    for name, figure in kinds_for(findings).items():
        if figure.bayesian == bayesian and (findings.sampled or not bayesian):
            yield from ((name, options) for options in figure.variants(findings))
