"""Choose evenly among many items."""

import numpy as np

from bayesalt.common.types import Array


def thinned(count: int, most: int) -> Array:
    """Give up to ``most`` evenly spread indices of ``count`` items, keeping both ends."""
    return np.linspace(0, count - 1, min(count, most)).astype(int)
