"""Safe writing, and the files that ship with the package."""

import hashlib
import os
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from bayesalt.common.errors import InputError
from bayesalt.common.types import FilePath
from bayesalt.version import __version__


def bundled(folder: str) -> Path:
    """Find a folder of shipped files, in a wheel or in a checkout."""
    package = Path(__file__).resolve().parents[1]
    inside = package / "bundled" / folder
    return inside if inside.is_dir() else package.parent / folder


@cache
def release() -> str:
    """Name the installed code: its version, and a fingerprint that tells apart two commits of one version."""
    package, digest = Path(__file__).resolve().parents[1], hashlib.sha256()
    for path in sorted(package.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_text("utf-8").encode())
    return f"{__version__}+{digest.hexdigest()[:8]}"


def _same_file(first: Path, second: Path) -> bool:
    return first.samefile(second) if first.exists() and second.exists() else first.resolve() == second.resolve()


def check_outputs(
    outputs: Iterable[FilePath | None], inputs: Iterable[object] = (), streams: Sequence[str | None] = ()
) -> None:
    """Refuse, before any long work, a path that cannot be written or that names an input or another output.

    ``streams`` are further outputs, one of which may be "-" for standard output.
    """
    if "-" in (outputs := list(outputs)) or streams.count("-") > 1:
        raise InputError(
            'only one of --json, --csv and --out can be "-", standard output; give the others a file\'s name'
        )
    outputs += streams
    taken = [Path(path) for path in inputs if isinstance(path, str | os.PathLike) and str(path) != "-"]
    for path in (Path(output) for output in outputs if output is not None and str(output) != "-"):
        if any(_same_file(path, other) for other in taken):
            raise InputError(f'"{path}" is also an input or another output of this job; choose another name')
        if path.is_dir():
            raise InputError(f'"{path}" is a folder; give the name of a file')
        if not _is_device(path):
            with _draft(path) as draft:
                draft.touch()
        taken.append(path)


def writable_folder(folder: FilePath) -> Path:
    """Make a folder if need be, and refuse one that cannot be written to."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f'cannot make the folder "{folder}": {error.strerror}; choose another') from error
    check_outputs([Path(folder, "probe")])
    return Path(folder)


def figure_format(path: FilePath) -> str:
    """Read a figure's format from its file's name."""
    if (kind := Path(path).suffix[1:].lower()) not in ("png", "svg", "pdf"):
        raise InputError(f'cannot save a figure as "{path}"; end the name in .png, .svg or .pdf')
    return kind


def _is_device(path: Path) -> bool:
    return path.exists() and not path.is_file() and not path.is_dir()


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f'cannot write "{path}": {error.strerror or error}; choose a writable folder') from error


@contextmanager
def _draft(path: Path) -> Iterator[Path]:
    draft = path.resolve().with_name(f".{uuid.uuid4().hex}{path.suffix[:10]}")
    try:
        with _writing(path):
            yield draft
    finally:
        if os.path.lexists(draft):
            draft.unlink()


@contextmanager
def whole_file(path: FilePath) -> Iterator[Path]:
    """Yield a scratch path that replaces ``path`` only if the block ends well."""
    target = Path(path)
    if _is_device(target):  # a pipe or a device must be written to, never replaced
        with _writing(target):
            yield target
        return
    with _draft(target) as draft:
        yield draft
        draft.replace(target.resolve())


def write_text(path: FilePath, text: str) -> None:
    """Write UTF-8 text whole or not at all."""
    with whole_file(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def csv_text(frame: Any) -> str:
    """Render a DataFrame as CSV in which no text can become a spreadsheet formula."""

    def defused(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r")) else cell

    safe = frame.rename(columns=defused)
    for name in safe.select_dtypes(exclude="number"):
        safe[name] = safe[name].map(defused)
    return str(safe.to_csv(index=False, lineterminator="\n"))


def csv_file_text(frame: Any) -> str:
    """Give `csv_text` for a file. Excel knows UTF-8 only by a mark at the start, which ASCII does not need."""
    text = csv_text(frame)
    return text if text.isascii() else f"\ufeff{text}"


def check_heading(report: str | None, title: str | None, author: str | None, notes: str | None) -> None:
    """Refuse a title, an author or notes with no report."""
    if notes and not report:
        raise InputError("--notes stand in a report; give --report FILE too")
    if (title or author) and not report:
        raise InputError(f"--{'title' if title else 'author'} heads a report; give --report FILE too")
