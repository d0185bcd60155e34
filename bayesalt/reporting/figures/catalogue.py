"""The figures of a fit by name, each with its title and a line on how to read it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from bayesalt.analysis.findings import Findings
from bayesalt.reporting.figures import life, lots, methods, stress, wear
from bayesalt.reporting.figures.style import Axes


@dataclass(frozen=True)
class Kind:
    """One kind of figure."""

    draw: Callable[..., Axes]
    title: str
    reading: str
    options: tuple[str, ...] = ()


KINDS = {
    "probability": Kind(
        life.probability,
        "Probability plot",
        "Points are Kaplan-Meier or Turnbull estimates. They should follow their own line; a bend or a change of slope"
        " speaks against the model.",
        ("mode", "panel"),
    ),
    "life-stress": Kind(
        stress.life_stress,
        "Life against stress",
        "The lines carry the test to use. Where the plot is shaded, only the relation supports them. A larger mark"
        " stands for more units.",
        ("stress",),
    ),
    "profile": Kind(
        stress.stress_profile,
        "Stress profile",
        "When the failures came. One found at an inspection stands in the middle of its interval.",
        ("stress",),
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
        "A lot to the left fails sooner: an effect of -0.7 halves its life. Few data draw an effect towards 0.",
    ),
    "forest": Kind(
        methods.forest,
        "The methods' intervals",
        "The interval to quote is marked *. An arrow is an open end.",
        ("quantity",),
    ),
    "densities": Kind(
        methods.densities,
        "The methods' distributions",
        "Where the curves agree, the choice of method does not matter.",
        ("quantity",),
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
        ("quantity",),
    ),
}
_OF_WEAR = {
    "paths": Kind(
        wear.paths,
        "Readings and fitted paths",
        "Each line is the typical path at one stress. A triangle is a reading past the gauge's range.",
    ),
    "path-in-use": Kind(
        wear.path_in_use,
        "The path in use",
        "Half of the units have failed where the typical path meets the limit. Past the wear that was seen, only the"
        " path's form supports it.",
    ),
    "life-stress": replace(
        KINDS["life-stress"],
        reading="The lines carry the test to use. Where the plot is shaded, only the relation supports them.",
    ),
    **{name: KINDS[name] for name in ("reliability", "hazard", "lots", "forest", "densities")},
    "residuals": Kind(
        wear.residuals,
        "Residuals",
        "They should form a level band. A bend speaks against the path, and a funnel against the transform.",
    ),
    "predictive": Kind(
        wear.predictive_check,
        "Predictive check",
        "Each bar holds 95% of the means that new tests like this one would give. Nearly all should cross 0, which"
        " is the mean that was seen.",
    ),
    "prior-posterior": KINDS["prior-posterior"],
}
_BAYESIAN = ("predictive", "prior-posterior")


def kinds_for(findings: Findings) -> dict[str, Kind]:
    """Give the figures of lives, or those of degradation."""
    return _OF_WEAR if findings.analysis.model.spec.wear else KINDS


def figures_of(findings: Findings, bayesian: bool) -> Iterator[tuple[str, dict[str, Any]]]:
    """List the figures that suit a fit, each with its options: those of the posterior, or all the others."""
    modes: list[dict[str, Any]] = [{}, *({"mode": mode} for mode in findings.analysis.model.modes)]
    count = len(life.panels(findings))
    panels = [{"panel": number + 1} for number in range(count)] if count > 1 else []
    variants: dict[str, list[dict[str, Any]]] = {
        "probability": [*panels, *modes],
        "life-stress": [{"stress": name} for name in findings.analysis.model.spec.columns[:4]],
        "profile": [{"stress": name} for name in stress.varying_stresses(findings)[:2]],
        "lots": [{}] if findings.lots else [],
        "forest": [{"quantity": own.quantity.label} for own in findings.life[:2]] or [{}],
        "prior-posterior": [
            {"quantity": name}
            for name in dict.fromkeys(own.quantity.label for own in findings.of_kind("parameter")[:6])
        ],
    }
    for name in kinds_for(findings):
        if (name in _BAYESIAN) == bayesian and (findings.sampled or not bayesian):
            yield from ((name, options) for options in variants.get(name, [{}]))
