"""Read a sheet of lives or of readings, to show it before any model is fitted."""

from dataclasses import replace

from bayesalt.data.lives import Lives
from bayesalt.data.readings import open_readings, read_readings
from bayesalt.data.sources import open_sheet
from bayesalt.job.options import DEGRADE, SHELF_LIFE, Job
from bayesalt.job.sources import profile_of, read_options
from bayesalt.model.relations import Term
from bayesalt.model.stating import each_stress
from bayesalt.responses import open_source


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
