"""How many cores this process may use."""

import os


def allowed_cores() -> int:
    """Count the cores that the system lets this process run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
