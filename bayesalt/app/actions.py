"""What a worker can be asked to do."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bayesalt.api.fit_and_load import fitted
from bayesalt.app import answers, exports, fields, plans, profiles, sheets
from bayesalt.app.desk import Desk, Request
from bayesalt.app.pool import SLOW
from bayesalt.common.errors import InputError, Unavailable
from bayesalt.job.examples import EXAMPLES
from bayesalt.job.options import FIT, Job

ACTIONS: dict[str, Callable[[Desk, Request], dict[str, Any]]] = {
    "fields": fields.all_fields,
    "open": sheets.opened,
    "example": sheets.example,
    "preview": sheets.preview,
    "first_look": answers.first_look,
    "answer": answers.answer,
    "evidence": answers.evidence,
    "sliders": profiles.sliders,
    "curves": profiles.curves,
    "quote": profiles.quote,
    "plan": plans.plan,
    "export": exports.export,
    "export_plan": plans.export,
}
READING = ("fields", "open", "example", "preview")  # these need not wait for the engine


def reply(desk: Desk, request: Request) -> dict[str, Any]:
    """Carry out a request, and give its result or its error."""
    try:
        desk.lay_out(request.files)
        return {"result": ACTIONS[request.action](desk, request)}
    except InputError as error:
        return {"error": request.complaint(error.message)}
    except Unavailable as error:
        return {"error": request.complaint(error.notice.message)}
    except MemoryError:
        return {"error": request.complaint("there is not enough memory; group equal rows with a count column")}


def warm_up(lane: str) -> None:
    """Load what the first answer will need."""
    example, methods = EXAMPLES["motorettes"], "posterior" if lane == SLOW else answers.QUICK_METHODS
    with suppress(Exception):  # a real request will say what is wrong
        fit = fitted(Job.of(FIT, example.files[0], stress=example.job.stress, seed=1, checks=False, draws=50))
        fit.quantile(0.1, example.job.use, methods=methods)
