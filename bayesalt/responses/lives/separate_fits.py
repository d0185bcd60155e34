"""Fit each tested condition alone, to set beside the joint fit."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from bayesalt.analysis.findings import Findings
from bayesalt.analysis.methods import Analysis
from bayesalt.common.errors import Unavailable
from bayesalt.common.types import Array
from bayesalt.inference.interval import Interval
from bayesalt.inference.mle import fit_mle
from bayesalt.inference.profile import profile
from bayesalt.inference.starts import is_wrapped
from bayesalt.model.dataset import scaled_to
from bayesalt.model.histories import Histories
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.lookup import parameters_named
from bayesalt.model.quantities import Quantile
from bayesalt.model.quantity import Coefficient, Quantity
from bayesalt.model.samples import Samples
from bayesalt.model.spec import ModelSpec
from bayesalt.model.use import Use
from bayesalt.reporting.blocks import Block, Section, Table, bounds_of, value_of

_MOST_CONDITIONS = 24


@dataclass(frozen=True)
class Separate:
    """One condition, or one mode there. ``alone`` has an interval for each of ``joint``, or None if there is no MLE."""

    use: Use
    failures: int
    joint: list[tuple[Quantity, float]]
    alone: list[Interval | None]


def _alone(spec: ModelSpec, samples: Samples, p: float, shapes: list[str], level: float) -> list[Interval | None]:
    if samples.failures.any():
        mle = fit_mle(Likelihood(scaled_to(spec, Histories({}, 1), samples), samples))
        if not mle.fault:
            model = mle.likelihood.model
            quantities = [
                Quantile(Use(model, {}), p),
                *(Coefficient(model, parameters_named(model, shape)[0]) for shape in shapes),
            ]
            return [profile(mle, quantity, level) for quantity in quantities]
    return [None] * (1 + len(shapes))


def separate_fits(analysis: Analysis, theta: Array, p: float, level: float) -> Iterator[Separate]:
    """Give the quantile ``p`` and the first free shape, at ``theta`` and alone with profile intervals.

    Lots are pooled. For one mode, the failures by the others count as survivors.
    """
    model, histories, samples = analysis.model, analysis.timeline.histories, analysis.likelihood.samples
    if histories.profiles or not 1 < histories.count <= _MOST_CONDITIONS or is_wrapped(model):
        raise Unavailable("not_separate", f"It needs 2 to {_MOST_CONDITIONS} constant conditions, and a plain family.")
    for number, part in enumerate(model.spec.parts):
        for group in range(histories.count):
            use, rows = Use(model, histories.item(group), part.mode), samples.rows(samples.history[0] == group)
            upper = np.where(rows.cause == number, rows.upper, np.inf) if part.mode else rows.upper
            rows = Samples.of(rows.lower, upper, rows.entry, rows.count, 0)
            local = model.parameters_at(use.history, number)  # type: ignore[arg-type]
            fix = {
                shape: local[shape].natural(theta).item()
                for shape in part.family.shapes
                if model.is_fixed(local[shape])
            }
            shapes = [shape for shape in part.family.shapes if shape not in fix][:1]
            quantities = [Quantile(use, p), *(Coefficient(model, local[shape]) for shape in shapes)]
            joint = [(quantity, quantity.natural(quantity.of_theta(theta)).item()) for quantity in quantities]
            alone = _alone(ModelSpec(part.response, part.family, fix=fix), rows, p, shapes, level)
            yield Separate(use, int(rows.failures.sum()), joint, alone)


def _separate_table(fits: list[Separate], interval: str) -> Table:
    header, rows = ["stress", "failures"], []
    for quantity, _ in fits[0].joint:
        header += [f"{quantity.label}, joint", "alone", interval]
    for fit in fits:
        rows.append([fit.use.label, f"{fit.failures:,}"])
        for (quantity, joint), alone in zip(fit.joint, fit.alone, strict=True):
            cells = [value_of(quantity, alone.estimate), bounds_of(quantity, alone)] if alone else ["no MLE", ""]
            rows[-1] += [value_of(quantity, joint), *cells]
    return Table(header, rows)


def separate_section(findings: Findings) -> list[Section]:
    """Set each stress's own fit beside the joint one, where the test has a few constant stresses."""
    analysis, level = findings.analysis, findings.request.two_sided_level
    try:
        analysis.mle.require()
        theta = analysis.model.theta(analysis.mle.point[None])
        fits = list(separate_fits(analysis, theta, findings.questions.quantile, level))
    except Unavailable:
        return []
    blocks: list[Block] = [
        _separate_table(list(of_mode), f"{100 * level:g}% interval")
        for _, of_mode in groupby(fits, lambda fit: fit.use.mode)
    ]
    note = "Each joint value should mostly lie within the profile interval of that stress alone."
    note += " These intervals ignore the lots, and so are too narrow." if analysis.model.spec.lot else ""
    return [Section("separate", "A separate fit at each stress", [*blocks, note])]
