"""Write to the console and to the output files."""

import codecs
import shlex
import sys
import threading
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Any

import click

from bayesalt.common.errors import InputError, Notice

if TYPE_CHECKING:
    from bayesalt.api.result import Result

_SECONDS_BETWEEN_LINES = 3


def _spelled(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    name = unicodedata.name(letter, "")
    greek = name.split()[-1].lower().replace("lamda", "lambda") if name.startswith("GREEK") else ""
    bare = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return {"°": "deg", "±": "+/-"}.get(letter) or greek or bare or "?", error.start + 1


def forgive_encodings() -> None:
    """Spell out what a console that is not UTF-8 cannot show."""
    codecs.register_error("bayesalt.spelled", _spelled)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="bayesalt.spelled")


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def complain(message: str) -> None:
    """Write a line to standard error, with no control character from a file in it."""
    print(_printable(message), file=sys.stderr)


def show_warnings(notices: Iterable[Notice]) -> None:
    """Write warnings to standard error."""
    for notice in notices:
        complain(f"warning ({notice.code}): {notice.message}")


@contextmanager
def _progress_lines(title: str) -> Iterator[Callable[[int, int], None]]:
    """Write a line now and then, once the work has proved long."""
    last, first_line = time.monotonic(), threading.Timer(_SECONDS_BETWEEN_LINES, complain, [f"{title}: working"])

    def update(done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last > _SECONDS_BETWEEN_LINES:
            complain(f"{title}: {done} of {total}")
            last = time.monotonic()

    first_line.start()
    try:
        yield update
    finally:
        first_line.cancel()


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None] | None]:
    """Show progress on standard error: a bar on a terminal, and elsewhere lines for a comparison."""
    if not sys.stderr.isatty():
        with _progress_lines(title) if title == "Models" else nullcontext() as update:
            yield update
        return
    from rich.console import Console
    from rich.progress import Progress
    from rich.text import Text

    title, _, so_far = title.partition("\n")

    class BelowText(Progress):
        def get_renderables(self) -> Iterable[Any]:
            if so_far:
                yield Text(_printable(so_far))
            yield from super().get_renderables()

    with BelowText(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def write(path: str, text: str) -> None:
    """Write text to a file, or for "-" to standard output."""
    from bayesalt.common.files import write_text

    if path != "-":
        write_text(path, text)
        return
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader has seen enough, and Click ends quietly
        raise
    except OSError as error:
        raise InputError(f"cannot write the output: {error.strerror or error}; send it somewhere else") from error


def write_csv(path: str, frame: Any) -> None:
    """Write a table as CSV."""
    from bayesalt.common.files import csv_file_text, csv_text

    write(path, csv_text(frame) if path == "-" else csv_file_text(frame))


def show(result: "Result", json: str | None, quiet: bool = False, details: bool = False) -> None:
    """Print a result's summary or else its JSON, and then its warnings. A terminal gets no warning twice."""
    from bayesalt.reporting.blocks import as_text
    from bayesalt.reporting.documents import as_json

    notices = result._notices
    if json == "-":
        write("-", as_json(result.to_dict()))
    elif not quiet:
        sections = result._sections() if details else result._on_one_screen()
        write("-", f"{as_text(sections)}\n")
        if sys.stdout.isatty() and sys.stderr.isatty():
            said = " ".join(block for section in sections for block in section.blocks if isinstance(block, str))
            notices = [notice for notice in notices if notice.message not in said]
    show_warnings(notices)


def deliver(result: "Result", json: str | None, report: str | None, quiet: bool = False, **heading: str | None) -> None:
    """Show a plan or a study, and write its JSON and its report."""
    from bayesalt.reporting.documents import as_json

    show(result, json, quiet)
    if json and json != "-":
        write(json, as_json(result.to_dict()))
    if report:
        result.report(report, command=shlex.join(["bayesalt", *click.get_current_context().obj]), **heading)
        complain(f"wrote {report}")
