"""The one place that sets numba's options."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile on first use, with IEEE arithmetic and without the GIL, and cache the result if possible.

    numba checks only a kernel's own file for changes, so a kernel calls no kernel of another file.
    It does not see Ctrl-C or the time limit: keep each call to a fraction of a second.
    """
    return _compiled(function, inline="never")


def inlined(function: F) -> F:
    """A `kernel` that is pasted into the kernels that call it."""
    return _compiled(function, inline="always")


def _compiled(function: F, inline: str) -> F:
    options = {"nogil": True, "fastmath": False, "error_model": "numpy", "inline": inline}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder is writable
        return cast(F, numba.njit(cache=False, **options)(function))
