"""What a degradation model is before it meets data: a path, a limit, and how units differ."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

from bayesalt.common.errors import InputError, unknown
from bayesalt.common.numerals import as_given
from bayesalt.distributions.family import Family
from bayesalt.model.effects import CORRELATION, SCALE_SD, Effects
from bayesalt.model.spec import ModelSpec
from bayesalt.responses.wear.paths import is_ours, path_of

if TYPE_CHECKING:
    from bayesalt.responses.wear.response import WearResponse

PROCESSES = ("none", "wiener", "gamma")
TRANSFORMS = ("none", "log")
_SAVED_IF_SET = ("of_lots", "process")  # so that a fit without them keeps an older format


def read_limit(given: Any) -> tuple[float, bool]:
    """Read a limit, and say whether it is a share of the start: 70%, or as a change -30% or +10%."""
    text = str(given).strip().replace("−", "-")
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or isinstance(given, bool):
        raise InputError(f'--fails-at is "{given}"; give the value at which a unit has failed, or a share such as 70%')
    if not text.endswith("%"):
        return number, False
    if not 0 < (share := (number + 100 * text.startswith(("+", "-"))) / 100) != 1:
        raise InputError(f'--fails-at is "{given}"; give a share of the start above 0% that is not 100%')
    return share, True


class Wear(Family):
    """The family of a degradation model. Its ``shapes`` are the path's, ``sigma``, and the ``spreads`` between units.

    Parameters
    ----------
    limit, relative
        The value at which a unit has failed, in the data's unit; or if ``relative``, that as a share of its start.
    unit : str
        The column that names the units, if each is read several times.
    paired : bool
        Whether such units differ in the path's first shape, beside their scale.
    sign : int
        +1 if the path rises to the limit, -1 if it falls, and 0 until the data say.
    of_lots : bool
        Whether what ``unit`` names is a lot, whose units are each read once.
    process : str
        "wiener" or "gamma", if such units wander about one path and have no effects.
    """

    def __init__(
        self,
        path: Any,
        transform: str,
        limit: float,
        relative: bool,
        unit: str,
        paired: bool,
        sign: int = 0,
        of_lots: bool = False,
        process: str = "",
    ) -> None:
        if transform not in TRANSFORMS:
            raise unknown("transform", transform, TRANSFORMS)
        if transform == "log" and limit <= 0:
            raise InputError(f"--fails-at {limit:g} has no logarithm; give a limit above 0, or no --transform log")
        self.path, self.transform, self.limit, self.relative = path_of(path), transform, limit, relative
        self.unit, self.paired, self.sign, self.of_lots = unit, paired, sign, of_lots
        self.one_peak = self.path.one_peak
        of_path, self.log = self.path.parameters, transform == "log"
        spreads = (SCALE_SD, f"{of_path[0]}_sd", CORRELATION) if paired else (SCALE_SD,)
        self.process, self.spreads = process, spreads if unit and not process else ()
        self.name = (
            self.path.name + (" of the log" if self.log else "") + (f" as a {process} process" if process else "")
        )
        self.shapes, self.limits, self.must_lead = (
            (*of_path, "sigma", *self.spreads),
            self.path.limits,
            self.path.must_lead,
        )
        self.links = {"start": "log" if self.log else "identity", CORRELATION: "atanh", **self.path.links}

    @property
    def arguments(self) -> dict[str, Any]:
        """What makes it again, as plain data. A user's path is only named."""
        keys = ["transform", "limit", "relative", "unit", "paired", "sign"]
        keys += [key for key in _SAVED_IF_SET if getattr(self, key)]
        return {"path": self.path.name} | {key: getattr(self, key) for key in keys}

    def changed(self, **arguments: Any) -> "Wear":
        """Give the same with other arguments."""
        kept: dict[str, Any] = self.arguments | {"path": self.path}
        return Wear(**kept | arguments)

    @property
    def is_own(self) -> bool:
        """Whether its path is a user's."""
        return not is_ours(self.path)

    @property
    def effects(self) -> tuple[Effects, ...]:
        """How units differ, if each is read several times."""
        variables = ("scale", self.shapes[0]) if self.paired else ("scale",)
        effects = Effects.of_units(self.unit, variables, self.spreads)
        return (replace(effects, noun="lot" if self.of_lots else ""),) if self.spreads else ()

    def level(self, start: Any) -> Any:
        """Give the limit as a y, for a unit whose y starts at ``start``."""
        if self.log:
            return math.log(self.limit) + (start if self.relative else 0.0)
        return self.limit * (start if self.relative else 1.0)

    @property
    def meaning_of_sigma(self) -> str:
        """What sigma is, in words."""
        if self.process:
            return "spread of a step of mean 1"
        return "error of a reading" if self.unit and not self.of_lots else "scatter between units"

    @property
    def shown_limit(self) -> str:
        """The limit in words."""
        return f"{as_given(100 * self.limit)}% of the start" if self.relative else as_given(self.limit)

    @property
    def course(self) -> str:
        """The path and the limit in words."""
        return f"{self.path.name} path{' of the log' if self.log else ''} to {self.shown_limit}"


def wear_response(spec: ModelSpec) -> "WearResponse":
    """Give the response of a degradation model."""
    return cast("WearResponse", spec.response)


def wear_of(spec: ModelSpec) -> Wear:
    """Give the family of a degradation model."""
    assert isinstance(spec.family, Wear)
    return spec.family
