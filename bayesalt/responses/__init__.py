"""The responses. The files beside this one choose among them, as this one does for a job."""

from bayesalt.common.errors import InputError
from bayesalt.job.options import DEGRADE, FIT, Job, Topic
from bayesalt.job.sources import Source
from bayesalt.responses.lives.reading import life_source


def open_source(job: Job) -> Source:
    """Open a job's sheets, and list its models. With a limit, the data are readings."""
    if job.command != DEGRADE and job.fails_at is None:
        job.refuse_unless_for(FIT, "needs --fails-at LIMIT", Topic.SHEET, Topic.MODEL)
        return life_source(job)
    job.refuse_unless_for(DEGRADE, "is for lives, and cannot be combined with --fails-at", Topic.SHEET, Topic.MODEL)
    if job.fails_at is None:
        raise InputError("give the reading at which a unit has failed, with --fails-at LIMIT")
    from bayesalt.responses.of_readings import response_of
    from bayesalt.responses.wear.reading import wear_source

    return wear_source(response_of, job)
