"""The responses, and the one place that chooses among them: for a job, for a test file, and for a saved fit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bayesalt.common.errors import InputError
from bayesalt.common.settings import Settings
from bayesalt.data.lives import Lives
from bayesalt.data.readings import open_readings, read_readings
from bayesalt.data.sources import open_sheet
from bayesalt.experiment.description import Experiment, read_experiment
from bayesalt.job.options import DEGRADE, FIT, SHELF_LIFE, Job, Topic
from bayesalt.job.sources import Source, profile_of, read_options
from bayesalt.model.relations import Term
from bayesalt.model.spec import ModelSpec
from bayesalt.model.stating import each_stress
from bayesalt.responses.destructive.response import DestructiveResponse
from bayesalt.responses.fatigue.response import limited_in
from bayesalt.responses.lives.families import family_of, wrapped
from bayesalt.responses.lives.reading import life_source
from bayesalt.responses.lives.response import LifeResponse
from bayesalt.responses.lives.stating import MODEL_KEYS, spec_from_settings
from bayesalt.responses.process.response import ProcessResponse
from bayesalt.responses.repeated.lot_paths import LotPathResponse
from bayesalt.responses.repeated.response import RepeatedResponse
from bayesalt.responses.truncated.description import has_seen_by, read_truncated_experiment
from bayesalt.responses.truncated.response import TruncatedResponse
from bayesalt.responses.wear.description import read_wear_experiment
from bayesalt.responses.wear.family import Wear
from bayesalt.responses.wear.reading import wear_source
from bayesalt.responses.wear.response import WearResponse
from bayesalt.responses.wear.stating import WEAR_KEYS, wear_spec_from_settings

EXPERIMENT_KEYS = (*MODEL_KEYS, *WEAR_KEYS, "truth", "test")


def response_of(wear: Wear) -> WearResponse:
    """Choose the response of some readings."""
    if wear.process:
        return ProcessResponse()
    if wear.of_lots:
        return LotPathResponse()
    return RepeatedResponse() if wear.unit else DestructiveResponse()


def open_source(job: Job) -> Source:
    """Open a job's sheets, and list its models. With a limit, the data are readings."""
    if job.command != DEGRADE and job.fails_at is None:
        job.refuse_unless_for(FIT, "needs --fails-at LIMIT", Topic.SHEET, Topic.MODEL)
        return life_source(job)
    job.refuse_unless_for(DEGRADE, "is for lives, and cannot be combined with --fails-at", Topic.SHEET, Topic.MODEL)
    if job.fails_at is None:
        raise InputError("give the reading at which a unit has failed, with --fails-at LIMIT")
    return wear_source(response_of, job)


def records_of(job: Job) -> Lives:
    """Read a job's sheet without fitting. Readings need no limit and no path for that."""
    if job.command not in (DEGRADE, SHELF_LIFE) and job.fails_at is None:
        source = open_source(job)
        return source.dataset(source.specs[0], job.time_unit).lives
    stresses, options = each_stress(job.stress)[0], replace(read_options(job), lot=job.batch or job.lot or "")
    if (profile := profile_of(job)[0]) is not None:
        steps = open_sheet(profile, [*stresses])
        stresses = {column: relation for column, relation in stresses.items() if steps.find(column) is None}
    factors = [column for column, relation in stresses.items() if Term.parse(column, relation).is_factor]
    opened = open_readings(job.data, job.value or "", job.unit or "", [*stresses], options)
    return read_readings(opened.sheet, opened.value, opened.unit, False, [*stresses], factors, options)[0]


def experiment_from(settings: Settings) -> Experiment:
    """Read the model, the test and the true values of a test or study file. One with a ``path`` measures wear."""
    if "path" in settings:
        spec, read = wear_spec_from_settings(response_of, settings), read_wear_experiment
    elif stray := [key for key in WEAR_KEYS if key in settings]:
        raise settings.refuse(stray[0], 'it is for a test of wear; give a path, as in path = "power", and no dist')
    else:
        spec, read = spec_from_settings(settings), read_experiment
        read = read_truncated_experiment if has_seen_by(settings.table("test", True)) else read
    return read(spec, settings.table("test", True), settings.table("truth", True))


def saved_spec(name: str, wider: Mapping[str, Any], users_code: Any) -> ModelSpec:
    """Start a spec from a saved family, and from ``users_code`` if the family or the path was the user's."""
    if "wear" not in wider:
        response = TruncatedResponse() if "truncated" in wider else LifeResponse()
        spec = ModelSpec(
            response, wrapped(family_of(users_code or name), dict.fromkeys(wider.get("wrappers", []), True))
        )
        return limited_in(spec, wider["fatigue_limit"]) if "fatigue_limit" in wider else spec
    wear = Wear(**wider["wear"] | ({"path": users_code} if users_code else {}))
    return ModelSpec(response_of(wear), wear, effects=wear.effects)
