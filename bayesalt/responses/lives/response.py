"""The response of a life test."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from bayesalt.analysis.findings import Findings
from bayesalt.analysis.methods import Analysis
from bayesalt.analysis.suspects import Search
from bayesalt.common.errors import Notice
from bayesalt.common.types import Array
from bayesalt.data.lives import Lives
from bayesalt.data.other_tests import first_failures_alone, steps_as_constant
from bayesalt.data.repairs import logged_repairs
from bayesalt.data.repeats import listed_twice
from bayesalt.data.spare import Spare
from bayesalt.distributions import FAMILIES
from bayesalt.distributions.family import Family
from bayesalt.distributions.wrapper import innermost, layers
from bayesalt.experiment.schemes import infer_design
from bayesalt.inference.starts import is_wrapped
from bayesalt.model.dataset import Dataset
from bayesalt.model.histories import Timeline
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.response import Response
from bayesalt.model.samples import UNKNOWN_CAUSE, Samples
from bayesalt.model.spec import ModelSpec
from bayesalt.reporting.blocks import Section
from bayesalt.reporting.sentences import interval_title
from bayesalt.responses.lives.cells import failure_cells
from bayesalt.responses.lives.checks import check_lives
from bayesalt.responses.lives.competing import fit_between_inspections
from bayesalt.responses.lives.continuing import continued_lives
from bayesalt.responses.lives.families import has_quick_rivals, with_families
from bayesalt.responses.lives.faults import cure_for_blind_lives, hazard_slopes, sole_failing_level, unbounded_lives
from bayesalt.responses.lives.forecast import SurvivorForecast
from bayesalt.responses.lives.inference_data import life_columns, life_groups, replicated_life_groups
from bayesalt.responses.lives.mode_tables import leading_mode, mode_blocks
from bayesalt.responses.lives.outliers import stray_life, stray_stress
from bayesalt.responses.lives.reach import reach_in_age
from bayesalt.responses.lives.repeated_rows import readings_as_lives
from bayesalt.responses.lives.rows import lay_out_lives, life_parts
from bayesalt.responses.lives.separate_fits import separate_section
from bayesalt.responses.lives.tables import lives_blocks, lives_read, lives_sheet
from bayesalt.responses.lives.weak_parts import few_failures, share_unknown


class LifeResponse(Response):
    """Each row is some units that failed within an interval, or survived."""

    title, evidence, record_type = "Life test analysis", "failure", Lives
    cure_for_modes = 'Use it with --modes "{}".'

    choice, to_tell_apart = "family", "more failures, from more units or a longer test"

    parts = staticmethod(life_parts)
    with_families = staticmethod(with_families)
    has_quick_rivals = staticmethod(has_quick_rivals)
    rows = staticmethod(lay_out_lives)
    forecast = staticmethod(SurvivorForecast)
    fit = staticmethod(fit_between_inspections)
    seen_directions = staticmethod(hazard_slopes)
    cure_for_blindness = staticmethod(cure_for_blind_lives)
    why_unbounded = staticmethod(unbounded_lives)
    design = staticmethod(infer_design)
    continued = staticmethod(continued_lives)
    jeffreys_factor = staticmethod(failure_cells)
    sheet = staticmethod(lives_sheet)
    checks = staticmethod(check_lives)
    listed_twice = staticmethod(listed_twice)
    cautions = staticmethod(few_failures)
    doubts = staticmethod(share_unknown)
    reaches_of_answers = staticmethod(reach_in_age)
    observed = staticmethod(life_columns)
    observed_groups = staticmethod(life_groups)
    replicated_groups = staticmethod(replicated_life_groups)
    groups_read = staticmethod(lives_read)
    data_blocks = staticmethod(lives_blocks)
    report_sections = staticmethod(separate_section)

    def joined(self, spec: ModelSpec, records: Lives, history: Array, lot: Array) -> tuple[ModelSpec, Lives, Samples]:
        cause = UNKNOWN_CAUSE if records.cause is None else records.cause
        return (
            spec,
            records,
            Samples.of(records.lower, records.upper, records.entry, records.count, history, cause, lot),
        )

    def misread(self, dataset: Dataset, columns: list[Spare], analysis: Analysis, source: str) -> list[Notice]:
        lives = dataset.lives
        return (
            readings_as_lives(dataset, columns, source)
            or logged_repairs(lives, columns)
            or first_failures_alone(lives)
            or ([] if dataset.profiles else steps_as_constant(lives, columns))
        )

    def counts(self, spec: ModelSpec, samples: Samples) -> dict[str, int]:
        return {"units": int(samples.count.sum()), "failures": int(samples.failures.sum())}

    def may_have_several_peaks(self, likelihood: Likelihood) -> bool:
        model, samples = likelihood.model, likelihood.samples
        masked = bool(model.spec.modes and samples.failures[samples.cause == UNKNOWN_CAUSE].any())
        return is_wrapped(model) or masked or likelihood.timeline.exposure != "constant"

    def outlier_searches(self) -> list[Search]:
        return [stray_stress, stray_life]

    def describe(self, family: Family) -> str:
        return ", ".join([f"{family.name} life", *(wrapper.flag for wrapper in layers(family))])

    def own_code(self, family: Family) -> Any:
        return None if type(innermost(family)) in FAMILIES.values() else innermost(family)

    def remarks(self, findings: Findings) -> list[str]:
        remarks = [*filter(None, [leading_mode(findings)])]
        quoted = [
            answer.intervals[answer.quoted] for answer in findings.life if answer.quoted in ("profile", "calibrated")
        ]
        has_bound_alone = any(math.isnan(interval.estimate) for interval in quoted)
        if has_bound_alone and (sole_level := sole_failing_level(findings.analysis.likelihood)):
            remarks.append(  # most bounds that are too high arise so
                f"{sole_level}, and a bound from such data is often too hopeful: get failures at another stress, or"
                " state what is known with --fix or --prior."
            )
        return remarks

    def sections(self, findings: Findings) -> list[Section]:
        return [Section("modes", "Failure modes", mode_blocks(findings, interval_title(findings.request)))]

    def figures(self) -> Mapping[str, Any]:
        from bayesalt.responses.lives.figures import FIGURES

        return FIGURES

    def events(self, dataset: Dataset) -> Sequence[Any]:
        from bayesalt.responses.lives.figures import events

        return events(dataset)


class SpecialLifeResponse(LifeResponse):
    """Lives whose rows have a likelihood of their own. What assumes the usual one is left out."""

    has_closed_forms = False

    def jeffreys_factor(self, design: Any, timeline: Timeline, observed: Samples) -> None:  # type: ignore[override]
        return None

    def outlier_searches(self) -> list[Search]:
        return []

    def report_sections(self, findings: Findings) -> list[Section]:  # type: ignore[override]
        return []
