"""The response of a test in which each unit's wear wanders."""

from dataclasses import replace
from functools import partial

import numpy as np

from bayesalt.analysis.suspects import Search
from bayesalt.common.errors import InputError, Unsuited
from bayesalt.common.types import Array
from bayesalt.data.lives import Lives
from bayesalt.data.readings import Readings
from bayesalt.model.histories import Histories
from bayesalt.model.life_model import LifeModel
from bayesalt.model.part import Part
from bayesalt.model.refusals import Refusal
from bayesalt.model.samples import Samples
from bayesalt.model.spec import ModelSpec
from bayesalt.responses.process.checks import check_process, process_notices, step_residuals, step_scores, stray_step
from bayesalt.responses.process.laws import LAWS
from bayesalt.responses.process.life import ProcessKernels
from bayesalt.responses.process.rows import Steps, lay_out_steps, step_information
from bayesalt.responses.process.schedule import Wandering
from bayesalt.responses.process.tested_units import PassageForecast, passage
from bayesalt.responses.wear.family import Wear, wear_of
from bayesalt.responses.wear.part import WearPart
from bayesalt.responses.wear.response import WearResponse
from bayesalt.responses.wear.rows import Measured
from bayesalt.responses.wear.tested_units import remaining_lives
from bayesalt.responses.wear.trend import first_reading, fixed_start


def _refuse(readings: Readings, bad: Array, problem: str) -> None:
    if bad.any():
        assert readings.unit is not None
        first = int(bad.argmax())
        raise Unsuited(f'row {readings.row[first]}: "{readings.unit[first]}" {problem}', "process")


def _require_steps(spec: ModelSpec, readings: Readings, steps: Steps) -> None:
    """Refuse readings that are no steps of this process."""
    wear, repeats = wear_of(spec), ~steps.from_start & (steps.time == steps.earlier)
    _refuse(
        readings,
        repeats[0],
        "is read twice at one time, and a process has no error of reading; keep one, or their mean",
    )
    _refuse(readings, steps.side[0] != 0, "is past the gauge's range, so its step is unknown; give --process none")
    if not LAWS[wear.process].is_monotone:
        return
    if fixed_start(spec) is None:
        raise Unsuited(
            "a gamma process needs to know its start; give --fix start=VALUE, or --process wiener", "process"
        )
    step = wear.sign * (steps.change - steps.from_start * first_reading(spec, steps, wear.sign))[0]
    for is_bad, move in ((step < 0, "goes backwards"), (step == 0, "does not move")):
        cure = "check this reading and the one before, and if both are right give --process wiener"
        _refuse(readings, is_bad & (readings.time > 0), f"{move}, which a gamma process never does; {cure}")


def _log_density_of_starts(samples: Measured) -> float | None:
    """Give the highest normal log-likelihood of the readings at time 0, if they differ."""
    starts = samples.y[samples.time == 0]
    return (
        -len(starts) * float(np.log(2 * np.pi * np.e * starts.var())) / 2
        if np.ptp(starts if len(starts) else 0)
        else None
    )


class ProcessResponse(WearResponse):
    """Each unit takes independent steps about the path, and is read without error."""

    kernel_type, stand_in = ProcessKernels, "profile"

    rows = staticmethod(lay_out_steps)  # type: ignore[assignment]
    forecast = staticmethod(PassageForecast)
    tested_units = staticmethod(partial(remaining_lives, passage))
    checks = staticmethod(check_process)
    cautions = staticmethod(process_notices)
    information = staticmethod(step_information)
    scores = staticmethod(step_scores)
    residuals = staticmethod(step_residuals)

    def joined(
        self, spec: ModelSpec, records: Readings, history: Array, lot: Array
    ) -> tuple[ModelSpec, Lives, Samples]:
        if "start" in dict(spec.varying):
            raise Refusal.PROCESS_STARTS.error()
        spec, readings, samples = super().joined(spec, records, history, lot)
        assert isinstance(samples, Measured)
        if fixed_start(spec) is None and (records.time == 0).any():  # steps say nothing of it
            start = first_reading(spec, samples, 0)
            spec = replace(spec, fix={**spec.fix, "start": float(np.exp(start)) if wear_of(spec).log else start})
        _require_steps(spec, records, steps := Steps.between(samples))
        return spec, readings, steps

    def parts(self, spec: ModelSpec, histories: Histories, samples: Measured) -> list[Part]:
        (part,) = super().parts(spec, histories, samples)
        assert isinstance(part, WearPart)
        step = part.sizes.most_wear * len(spec.unit_names) / samples.count.sum()
        return [replace(part, sizes=replace(part.sizes, error=part.sizes.error / np.sqrt(step)))]

    def design(self, model: LifeModel, observed: Measured, scheme: str | None = None) -> Wandering:
        assert isinstance(observed, Steps)
        return Wandering(observed, False)

    def schedule(self, rows: Measured, floor: float, ceiling: float) -> Wandering:
        if np.isfinite([floor, ceiling]).any():
            raise InputError('a process is read without a gauge\'s range; leave out "floor" and "ceiling"')
        return Wandering(Steps.between(rows), False)

    def log_jacobian(self, spec: ModelSpec, samples: Measured) -> float:  # type: ignore[override]
        """Unit effects explain the readings at time 0 too, so where those differ they get a normal law of their own."""
        of_starts = _log_density_of_starts(samples)
        counted = samples if of_starts is not None else samples.rows(samples.time[0] > 0)
        return super().log_jacobian(spec, counted) + (of_starts or 0.0)

    def side_parameters(self, samples: Measured) -> int:
        return 0 if _log_density_of_starts(samples) is None else 2

    def outlier_searches(self) -> list[Search]:
        return [stray_step]

    def describe(self, family: Wear) -> str:
        return f"{family.course}, with a {LAWS[family.process].title} process for each {family.unit}"

    def scatter_in_words(self, family: Wear) -> str:
        return f"{LAWS[family.process].title} steps, whose variance is sigma² × the path's move"
