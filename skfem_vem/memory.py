"""Refuse at once what would exhaust the memory."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from .errors import TooLargeError


@cache
def available_bytes() -> float:
    """Return the machine's memory, or the container's if that is less; infinity if unknown."""
    limits = [float("inf")]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)


def require_memory(needed: float, what: str) -> None:
    if needed > available_bytes():
        raise TooLargeError(
            f"{what} would take about {needed / 1e9:.1f} GB; the limit is this machine's "
            f"{available_bytes() / 1e9:.1f} GB. Lower the degree, or use fewer cells."
        )
