"""Hold pure Python code that never looks at the clock, such as SymPy, to the time limit."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from domainifs.runtime import budget


class _TimeIsUp(BaseException):
    """Not an `Exception`, so that a library's own handlers let it pass."""


@contextmanager
def interruptible(doing: str, at_most: float = threading.TIMEOUT_MAX) -> Iterator[None]:
    """Stop the block with `LimitReached` at the time limit, or after `at_most` seconds.

    The block may be stopped between any two instructions. Do imports before it.
    """
    budget.check_time(doing)
    thread, lock, active = ctypes.c_ulong(threading.get_ident()), threading.Lock(), [True]

    def interrupt() -> None:
        with lock:
            if active:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(_TimeIsUp))

    timer = threading.Timer(min(at_most, budget.seconds_left()), interrupt)
    timer.daemon = True
    try:
        try:
            timer.start()
            yield
        finally:
            with lock:
                active.clear()
            timer.cancel()
    except _TimeIsUp:
        raise budget.out_of_time(doing) from None
