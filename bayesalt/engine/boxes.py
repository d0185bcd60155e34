"""One value behind one reference, which Numba takes in with no work, and which keeps compiling quick."""

from typing import Any

import numba
from numba import types
from numba.experimental import structref


@structref.register
class BoxType(types.StructRef):
    """Numba's type of a `Box`."""


class Box(structref.StructRefProxy):
    """A box, as Python sees it."""


class _PlainBox:
    def __init__(self, _: Any) -> None:
        self.value: Any = None


structref.define_boxing(BoxType, Box)
new_box: Any = _PlainBox if numba.config.DISABLE_JIT else structref.new


def box_of(kind: Any) -> Any:
    """Give the type of a box whose ``value`` has some type."""
    return BoxType([("value", kind)])
