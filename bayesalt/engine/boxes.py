"""Values behind one reference, which Numba takes in with no work, and which keeps compiling quick."""

from typing import Any

import numba
from numba import types
from numba.experimental import structref
from numba.extending import intrinsic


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


def _without_owners(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        no_owner = context.get_constant_null(types.MemInfoPointer(kind.dtype))
        return context.data_model_manager[kind].set(builder, value, no_owner, "meminfo")
    for place, member in enumerate(kind if isinstance(kind, types.BaseTuple) else ()):
        stripped = _without_owners(context, builder, member, builder.extract_value(value, place))
        value = builder.insert_value(value, stripped, place)
    return value


@intrinsic
def _borrowed(_: Any, arrays: Any) -> Any:
    """Give a tuple's arrays as views that count no references. Whoever keeps the views must keep the arrays too.

    Threads that count references to one array wait for each other, which would be a third of a small posterior's time.
    """
    return arrays(arrays), lambda context, builder, _, values: _without_owners(context, builder, arrays, values[0])


borrowed: Any = (lambda arrays: arrays) if numba.config.DISABLE_JIT else _borrowed
