"""What every result can do: show itself, and be written as JSON, a report or a figure."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from bayesalt.api.door import public, spelled_notices, spelled_sections
from bayesalt.common.errors import Notice
from bayesalt.common.files import check_outputs, figure_format, write_text
from bayesalt.common.process import collecting_rarely
from bayesalt.common.types import FilePath
from bayesalt.inference.compat import quietly
from bayesalt.reporting.blocks import Section, as_text
from bayesalt.reporting.page import Page, fragment


def absolute(*sources: object) -> tuple[Path, ...]:
    """Keep the sources that are files, so that no output is written over them."""
    return tuple(Path(source).resolve() for source in sources if isinstance(source, str | Path) and source != "-")


def drawn(draw: Callable[[Any], Any], ax: Any, path: FilePath | None) -> Any:
    """Draw on the axes given, or on new ones, and save the figure if a path is given."""
    from bayesalt.reporting.figures.style import SIZE, new_figure, save_figure

    if path is not None:
        figure_format(path)
    if ax is None and path is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=SIZE, layout="constrained").add_subplot()
    ax = new_figure().add_subplot() if ax is None else ax
    with quietly():
        draw(ax)
    if path is not None:
        save_figure(ax.figure, path)
    return ax


@public
class Result(ABC):
    """A result. ``print`` gives all that the command line can show, and a notebook shows the same as tables."""

    _inputs: tuple[Path, ...] = ()

    @property
    @abstractmethod
    def _notices(self) -> list[Notice]: ...

    @property
    def warnings(self) -> list[Notice]:
        """The warnings, each with a ``code`` and a ``message``."""
        return spelled_notices(self._notices)

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Give what ``--json`` writes."""

    @abstractmethod
    def _sections(self) -> list[Section]: ...

    def _on_one_screen(self) -> list[Section]:
        return self._sections()

    @abstractmethod
    def _page(self, command: str) -> Page: ...

    @abstractmethod
    def _in_brief(self) -> str: ...

    def report(
        self,
        path: FilePath,
        *,
        command: str = "",
        title: str | None = None,
        author: str | None = None,
        notes: str | None = None,
    ) -> None:
        """Write one self-contained HTML page.

        Parameters
        ----------
        path : path
            The file to write.
        command : str, optional
            The command to state as the one that repeats the result.
        title, author : str, optional
            What heads the page, with the date.
        notes : str, optional
            The author's own remarks, which follow the answer.
        """
        check_outputs([path], self._inputs)
        with collecting_rarely():  # the first report imports Matplotlib and ArviZ
            page = self._page(command)
        if not command:
            page = replace(page, sections=spelled_sections(page.sections), notices=spelled_notices(page.notices))
        if notes:
            page = replace(page, sections=[*page.sections, Section("notes", "The author's notes", notes.splitlines())])
        write_text(path, page.html(title, author))

    def __str__(self) -> str:
        return as_text(spelled_sections(self._sections()))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._in_brief()}>"

    def _repr_html_(self) -> str:
        return fragment(spelled_sections(self._sections()), self.warnings)
