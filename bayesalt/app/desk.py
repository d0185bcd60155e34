"""What a worker has before it: the page's request, that page's files, and the last few fits."""

import os
import shutil
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from bayesalt.api.fit_result import Fit
from bayesalt.api.job_result import JobResult
from bayesalt.api.running import answered, fit_for
from bayesalt.app.store import Files, Store, plain_name
from bayesalt.common.errors import InputError, unknown
from bayesalt.job.by_command import options_of
from bayesalt.job.forms import Form, control_blamed, cures_in, in_form, values_in
from bayesalt.job.options import COMMANDS, FIT, INPUTS, OPTIONS, Job, Option, Topic
from bayesalt.job.spelling import as_data
from bayesalt.job.values import TEXT
from bayesalt.planning.forms import PLAN_OPTIONS

Kept = TypeVar("Kept")
_MOST_KEPT = 8


def page_options(command: str) -> list[Option]:
    """List what a page may set. It never names a file to write."""
    usable = options_of(command).values()
    return [option for option in usable if option.topic is not Topic.OUTPUTS or option.value is TEXT]


@dataclass(frozen=True)
class Request:
    """What the page holds, and the ``action`` that it asks for, with any ``details`` of that."""

    action: str
    command: str = FIT
    data: str = ""
    form: Form = field(default_factory=dict)
    files: Files = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)

    def require_opened(self, name: Any, what: str) -> None:
        """Refuse a file that the page was not given."""
        if name not in self.files:
            raise InputError(f'{what} is "{name}", which is not open here; open that file')

    @property
    def job(self) -> Job:
        """The job that the controls state."""
        if self.command not in COMMANDS:
            raise unknown("command", self.command, COMMANDS)
        if (needs_data := Job(self.command).needs_data) and not self.data:
            raise InputError("there are no data yet; open a file, paste from a spreadsheet, or pick an example")
        job = Job.of(
            self.command, self.data if needs_data else None, **values_in(self.form, page_options(self.command))
        )
        for name in (name for name in INPUTS if name in job.inputs or getattr(job, name) == "-"):
            self.require_opened(getattr(job, name), OPTIONS[name].flag if name in OPTIONS else "the sheet")
        return job

    def message(self, text: str) -> dict[str, Any]:
        """Give a message as the page shows it, with its cures."""
        shown = in_form(text)
        if text.split(" ")[0].isalpha():
            shown = shown[:1].upper() + shown[1:]
        cures = cures_in(text, self.command, self.form)
        return {"text": shown + ("" if shown.endswith((".", "?")) else "."), "cures": [*map(asdict, cures)]}

    def complaint(self, text: str) -> dict[str, Any]:
        """Give an error, with the control beside which it belongs."""
        if "plan" not in self.details:
            return self.message(text) | {"control": control_blamed(text, page_options(self.command), self.form)}
        options = [option for option in PLAN_OPTIONS.values() if self.details["kind"] in option.commands]
        control = control_blamed(text, options, self.details["plan"])
        for option in options:
            text = text.replace(option.flag, f"“{option.label}”")
        return self.message(text) | {"control": control, "cures": []}


class Desk:
    """A worker's folder and memory. ``send`` passes an event to the page."""

    def __init__(self, store: Store, send: Callable[[dict[str, Any]], None]) -> None:
        self.store, self.send, self.files = store, send, Files()
        self._kept: dict[Hashable, Any] = {}

    def lay_out(self, files: Files) -> None:
        """Put a page's files in the working folder under their own names, and no others."""
        for name in [name for name, digest in self.files.items() if files.get(name) != digest]:
            Path(name).unlink(missing_ok=True)
            del self.files[name]
        for name, digest in ((name, digest) for name, digest in files.items() if name not in self.files):
            if name != plain_name(name):
                raise InputError(f'"{name}" is no plain name of a file; open the file again')
            try:
                os.link(self.store.path(digest), name)
            except OSError:  # not every file system has links
                shutil.copyfile(self.store.path(digest), name)
            self.files[name] = digest

    def once(self, purpose: str, job: Job, compute: Callable[[], Kept]) -> Kept:
        """Compute something of a job and its files, unless that was done lately."""
        digests = [self.files.get(path.name) for path in job.inputs.values()]
        key = purpose, job.command, repr([job.data, digests, as_data(job.given())])
        kept: Kept = self._kept.pop(key) if key in self._kept else compute()
        self._kept = dict([*self._kept.items()][-_MOST_KEPT:]) | {key: kept}
        return kept

    @contextmanager
    def progress(self, title: str) -> Iterator[Callable[[int, int], None]]:
        """Tell the page how far some work has come."""
        self.send({"progress": {"title": title}})
        yield lambda done, total: self.send({"progress": {"title": title, "done": done, "total": total}})

    def fit(self, job: Job, show: Callable[[int, int], None] | None = None) -> Fit:
        """Give the fit to which a job puts its questions."""
        return self.once("fit", job.unasked(), lambda: fit_for(job, show))

    def result(self, job: Job) -> JobResult:
        """Carry out a job as the command line does, but for its outputs."""
        job = job.without(Topic.OUTPUTS)
        return self.once("result", job, lambda: answered(job, job.given(), self.progress, fitting=self.fit))
