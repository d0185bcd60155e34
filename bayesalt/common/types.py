"""Type names."""

from os import PathLike
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Tensor: TypeAlias = Any
FilePath: TypeAlias = str | PathLike[str]
Stresses: TypeAlias = dict[str, Any]
