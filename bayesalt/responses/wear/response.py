"""What the responses of readings share."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bayesalt.analysis.findings import Findings
from bayesalt.analysis.methods import Analysis
from bayesalt.analysis.verdicts import Check
from bayesalt.common.errors import InputError, Notice
from bayesalt.common.types import Array
from bayesalt.data.lives import Lives
from bayesalt.data.readings import Readings
from bayesalt.inference.mle import Mle, fit_mle
from bayesalt.model.choices import expanded
from bayesalt.model.dataset import Dataset
from bayesalt.model.effects import UNIT
from bayesalt.model.histories import Histories, Timeline
from bayesalt.model.life_model import LifeModel
from bayesalt.model.likelihood import Likelihood
from bayesalt.model.part import Part
from bayesalt.model.response import Response
from bayesalt.model.samples import Samples
from bayesalt.model.spec import ModelSpec
from bayesalt.reporting.blocks import Block
from bayesalt.responses.profile_table import profile_blocks
from bayesalt.responses.wear.family import Wear, wear_of
from bayesalt.responses.wear.faults import seen_directions, unbounded_wear
from bayesalt.responses.wear.inference_data import reading_columns, reading_groups, replicated_reading_groups
from bayesalt.responses.wear.information import reading_information
from bayesalt.responses.wear.life import WearKernels
from bayesalt.responses.wear.part import WearPart
from bayesalt.responses.wear.paths import PATHS
from bayesalt.responses.wear.reach import early_leavers, limit_notices, reach
from bayesalt.responses.wear.residuals import reading_residuals, reading_scores
from bayesalt.responses.wear.rows import Measured, lay_out_readings
from bayesalt.responses.wear.schedule import Schedule
from bayesalt.responses.wear.soundness import require_sound
from bayesalt.responses.wear.stating import require_plain_starts
from bayesalt.responses.wear.tables import readings_read, readings_sheet, readings_table
from bayesalt.responses.wear.trend import facing_the_limit, first_reading, names_start

_FEW_READINGS = 2000  # with more, a first peak that is found is believed


def _numbered_units(spec: ModelSpec, readings: Readings, lot: Array) -> tuple[ModelSpec, Array | int]:
    """Number each reading's unit, and name the units in the spec."""
    if readings.unit is None:
        return spec, 0
    unit, names = pd.factorize(readings.unit)
    if len(lot) > 1 and (strays := (np.diff(lot) != 0) & (np.diff(unit) == 0)).any():
        first = int(strays.argmax())
        raise InputError(
            f'rows {readings.row[first]} and {readings.row[first + 1]}: "{names[unit[first]]}" is in two of the'
            f' groups of "{spec.lot}"; if these are two units, give each a name that no other has'
        )
    return spec.with_units(tuple(names)), unit


class WearResponse(Response):
    """Each row is a reading, whose mean follows a path. ``kernel_type`` gives the life that the path implies."""

    title, evidence, record_type = "Degradation analysis", "reading", Readings
    cure_for_modes = 'Fit the readings of each on their own, with --where "{}=NAME".'
    choice, to_tell_apart = "path", "readings nearer to the limit, from a longer or a harder test"
    kernel_type: ClassVar[type[WearKernels]]
    reads_again: ClassVar[bool] = True  # whether a unit outlasts a reading

    seen_directions = staticmethod(seen_directions)
    why_unbounded = staticmethod(unbounded_wear)
    rows = staticmethod(lay_out_readings)
    information = staticmethod(reading_information)
    scores = staticmethod(reading_scores)
    residuals = staticmethod(reading_residuals)
    sheet = staticmethod(readings_sheet)
    cautions = staticmethod(limit_notices)
    observed = staticmethod(reading_columns)
    observed_groups = staticmethod(reading_groups)
    replicated_groups = staticmethod(replicated_reading_groups)
    groups_read = staticmethod(readings_read)

    def counts(self, spec: ModelSpec, samples: Measured) -> dict[str, int]:
        return {"units": len(np.unique(samples.unit)) if spec.unit_names else int(samples.count.sum())}

    def joined(
        self, spec: ModelSpec, records: Readings, history: Array, lot: Array
    ) -> tuple[ModelSpec, Lives, Samples]:
        require_plain_starts(spec)
        (spec, unit), lower, upper = _numbered_units(spec, records, lot), records.lower, records.upper
        if wear_of(spec).log:
            lower, upper = np.log(lower, out=lower.copy(), where=lower > 0), np.log(upper)
        samples = Measured.at(records.time, lower, upper, history, lot, unit)
        wear, notices = facing_the_limit(spec, samples)
        return replace(spec, family=wear), replace(records, notices=(*records.notices, *notices)), samples

    def with_families(self, spec: ModelSpec, names: Any) -> list[ModelSpec]:
        usual = tuple(name for name, path in PATHS.items() if not path.must_lead)
        wears = (wear_of(spec).changed(path=path) for path in expanded(names, usual))
        outer = tuple(effects for effects in spec.effects if effects.level != UNIT)
        return [replace(spec, family=it, effects=outer + it.effects).with_units(spec.unit_names) for it in wears]

    def has_quick_rivals(self, spec: ModelSpec) -> bool:
        return not spec.effects

    def parts(self, spec: ModelSpec, histories: Histories, samples: Measured) -> list[Part]:
        start = first_reading(spec, samples, wear_of(spec).sign)
        return [WearPart.of_readings(spec, histories, samples, start)]

    def fit(self, timeline: Timeline, samples: Measured) -> tuple[Mle, list[Notice]]:
        require_sound(mle := fit_mle(Likelihood(timeline, samples)))
        return mle, []

    def may_have_several_peaks(self, likelihood: Likelihood) -> bool:
        return likelihood.samples.count.size <= _FEW_READINGS

    def cure_for_blindness(self, likelihood: Likelihood) -> str:
        return "read at more times or more stresses, choose a simpler --path, or fix a parameter with --fix"

    def design(self, model: LifeModel, observed: Measured, scheme: str | None = None) -> Schedule:
        return Schedule.of(observed)

    def schedule(self, rows: Measured, floor: float, ceiling: float) -> Schedule:
        """Give the design of a test that is only described, whose gauge has a range."""
        return Schedule(rows, False, 0.0, floor, ceiling)

    def log_jacobian(self, spec: ModelSpec, samples: Samples) -> float:
        return -float(samples.lower[samples.lower == samples.upper].sum()) if wear_of(spec).log else 0.0

    def can_judge(self, dataset: Dataset, fixed: str) -> bool:
        # With no reading at time 0, a start that fits badly more likely shows a wrong path, which is checked.
        assert isinstance(dataset.samples, Measured)
        return not names_start(fixed) or bool((dataset.samples.time == 0).any())

    def reaches(self, analysis: Analysis) -> list[Check]:
        return [reach(analysis), *(early_leavers(analysis) if analysis.model.spec.unit_names else ())]

    def stated(self, family: Wear) -> Mapping[str, Any]:
        return family.arguments

    def saved(self, family: Wear) -> Mapping[str, Any]:
        return {"wear": family.arguments}

    def own_code(self, family: Wear) -> Any:
        return family.path if family.is_own else None

    def equations(self, model: LifeModel) -> list[str]:
        wear = wear_of(model.spec)
        form = wear.path.form.format(sign="+" if wear.sign > 0 else "-")
        value, form = ("ln(value)", form.replace("start", "ln(start)")) if wear.log else ("value", form)
        return [f"{value} = {form} + {self.scatter_in_words(wear)}, with u = time / scale"]

    def scatter_in_words(self, family: Wear) -> str:
        """Say what is added to the path."""
        return "a normal error"

    def data_blocks(self, dataset: Dataset, scheme: str) -> list[Block]:
        return [readings_table(dataset), *profile_blocks(dataset)]

    def remarks(self, findings: Findings) -> list[str]:
        wear, readings = wear_of(findings.analysis.model.spec), findings.dataset.lives
        assert isinstance(readings, Readings)
        remark = f'A unit fails when "{readings.value}" {"rises" if wear.sign > 0 else "falls"} to {wear.shown_limit}.'
        return [remark] if any(answer.quoted for answer in findings.life) else []

    def figures(self) -> Mapping[str, Any]:
        from bayesalt.responses.wear.figures import FIGURES

        return FIGURES
