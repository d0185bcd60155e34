"""Values behind one reference, which Numba takes in with no work, and which keeps compiling quick."""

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
    def __init__(self, kind: Any) -> None:
        vars(self).update(dict.fromkeys(kind.field_dict))


structref.define_boxing(BoxType, Box)
new_box: Any = _PlainBox if numba.config.DISABLE_JIT else structref.new


def box_of(kind: Any) -> Any:
    """Give the type of a box whose ``value`` has some type."""
    return box_with(value=kind)


def box_with(**kinds: Any) -> Any:
    """Give the type of a box with several values, each of which is empty until it is set."""
    return BoxType([*kinds.items()])
