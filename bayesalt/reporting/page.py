"""One self-contained HTML page from sections."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib import metadata
from platform import python_version
from typing import Any

from bayesalt.common.errors import Notice, Unavailable
from bayesalt.inference.compat import quietly
from bayesalt.reporting.blocks import Block, Picture, Section, Table
from bayesalt.version import __version__

_LIBRARIES = ("pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy")


@cache
def _template(name: str) -> Any:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("bayesalt.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests |= {
        "table": lambda block: isinstance(block, Table),
        "picture": lambda block: isinstance(block, Picture),
    }
    return environment.get_template(name)


def picture(title: str, reading: str, draw: Callable[[Any], object], size: tuple[float, float] | None = None) -> Block:
    """Draw on a new figure, or say why that cannot be done."""
    from bayesalt.reporting.figures.style import SIZE, data_address, new_figure

    figure = new_figure(size or SIZE)
    try:
        with quietly():
            draw(figure)
        return Picture(title, reading, data_address(figure), size is not None)
    except Unavailable as error:
        return f'The figure "{title}" is not drawn. {error}'


def repeat_section(facts: dict[str, str]) -> Section:
    """Say what repeats the result."""
    versions = ", ".join(
        [
            f"bayesalt {__version__}",
            f"Python {python_version()}",
            *(f"{name} {metadata.version(name)}" for name in _LIBRARIES),
        ]
    )
    return Section(
        "repeat",
        "To repeat this",
        [f"{name}: {value}" for name, value in (facts | {"Versions": versions}).items() if value],
    )


def titled(kind: str, source: str) -> str:
    """Give a page's title, with its file's name if there is one."""
    return f"{kind}: {source}" if source else kind


@dataclass(frozen=True)
class Page:
    """A report. The answer comes first, with the warnings. ``record`` is for a later run to compare with."""

    title: str
    sections: Sequence[Section]
    notices: Sequence[Notice] = ()
    record: str = ""

    def html(self, title: str | None = None, author: str | None = None) -> str:
        """Write it, dated today. A user's ``title`` goes above its own."""
        ordered = sorted(
            (section for section in self.sections if section.blocks),
            key=lambda section: section.key not in ("question", "answer", "moved", "notes"),
        )
        byline = [self.title if title else None, author, date.today().isoformat()]
        return str(
            _template("page.html").render(
                title=title or self.title,
                byline=filter(None, byline),
                sections=ordered,
                notices=self.notices,
                record=self.record,
            )
        )


def fragment(sections: Iterable[Section], notices: Sequence[Notice] = ()) -> str:
    """Give sections as HTML for a notebook."""
    return str(
        _template("sections.html").render(sections=[section for section in sections if section.blocks], notices=notices)
    )
