"""The ways in which a job can go wrong."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message says what is wrong, where, and what to do."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.message = message  # with flags, however a door spells it


class Unsuited(InputError):
    """A relation or a path cannot take the data, though another might. ``choice`` is its column, or else "path"."""

    def __init__(self, message: str, choice: str = "") -> None:
        super().__init__(message)
        self.choice = choice


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result.

    Attributes
    ----------
    code : str
        A stable name for programs, such as ``no_mle``.
    message : str
        The cause and the cure, for people.
    """

    code: str
    message: str


class Unavailable(Exception):
    """The input is sound, but the data cannot give what was asked for."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.notice = Notice(code, message)

    def __str__(self) -> str:
        return str(self.args[1])


def listed(names: Iterable[object], most: int = 30) -> str:
    """Quote names for a message."""
    quoted = [f'"{name}"' for name in names]
    return ", ".join(quoted[:most]) + (", ..." if len(quoted) > most else "")


def unknown(what: str, name: object, choices: Iterable[str]) -> InputError:
    """Build the error for a name that is not among the choices."""
    known = list(choices)
    close = get_close_matches(str(name), known, n=1)
    hint = f' Did you mean "{close[0]}"?' if close else ""
    return InputError(f'there is no {what} "{name}"; choose from {listed(known) or "(none)"}.{hint}')


class BayesaltWarning(UserWarning):
    """The category under which Python code is told of a `Notice`."""
