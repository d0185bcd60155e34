"""The figures of a fit by name, each with its title and a line on how to read it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from bayesalt.analysis.findings import Findings
from bayesalt.reporting.figures import life, lots, methods, stress
from bayesalt.reporting.figures.style import Axes


@dataclass(frozen=True)
class Kind:
    """One kind of figure."""

    draw: Callable[..., Axes]
    title: str
    reading: str
    option: str = ""


KINDS = {
    "probability": Kind(
        life.probability,
        "Probability plot",
        "Points are Kaplan-Meier or Turnbull estimates. They should follow their own line; a bend or a change of slope"
        " speaks against the model.",
        "mode",
    ),
    "life-stress": Kind(
        stress.life_stress,
        "Life against stress",
        "The lines carry the test to use. Where the plot is shaded, only the relation supports them. A larger mark"
        " stands for more units.",
        "stress",
    ),
    "profile": Kind(
        stress.stress_profile,
        "Stress profile",
        "When the failures came. One found at an inspection stands in the middle of its interval.",
        "stress",
    ),
    "reliability": Kind(
        life.reliability,
        "Reliability in use",
        "The share of new units still working. The band holds at each time on its own.",
    ),
    "hazard": Kind(life.hazard, "Hazard in use", "The failure rate among survivors. A rising curve means wear-out."),
    "lots": Kind(
        lots.effects,
        "The lots' effects",
        "A lot to the left fails sooner: an effect of -0.7 halves its life. Few failures draw an effect towards 0.",
    ),
    "forest": Kind(
        methods.forest,
        "The methods' intervals",
        "The interval to quote is marked *. An arrow is an open end.",
        "quantity",
    ),
    "densities": Kind(
        methods.densities,
        "The methods' distributions",
        "Where the curves agree, the choice of method does not matter.",
        "quantity",
    ),
    "residuals": Kind(
        life.residuals,
        "Residuals",
        "If the model is right, the points scatter about the line, most widely at the lower left.",
    ),
    "predictive": Kind(
        methods.predictive_check,
        "Predictive check",
        "Tests simulated and censored as the real one was. The observed line should stay within the posterior's band."
        " The default prior alone expects many failures, as it gives little weight to tests with none.",
    ),
    "prior-posterior": Kind(
        methods.prior_posterior,
        "Prior against posterior",
        "A posterior much narrower than its prior is set by the data. Each curve is scaled to its own peak.",
        "quantity",
    ),
}
_BAYESIAN = ("predictive", "prior-posterior")


def figures_of(findings: Findings, bayesian: bool) -> Iterator[tuple[str, dict[str, str]]]:
    """List the figures that suit a fit, each with its options: those of the posterior, or all the others."""
    variants: dict[str, list[dict[str, str]]] = {
        "probability": [{}, *({"mode": mode} for mode in findings.analysis.model.modes)],
        "life-stress": [{"stress": name} for name in findings.analysis.model.spec.columns[:4]],
        "profile": [{"stress": name} for name in stress.varying_stresses(findings)[:2]],
        "lots": [{}] if findings.lots else [],
        "forest": [{"quantity": own.quantity.label} for own in findings.life[:2]] or [{}],
        "prior-posterior": [
            {"quantity": name}
            for name in dict.fromkeys(own.quantity.label for own in findings.of_kind("parameter")[:6])
        ],
    }
    for name in KINDS:
        if (name in _BAYESIAN) == bayesian and (findings.sampled or not bayesian):
            yield from ((name, options) for options in variants.get(name, [{}]))
