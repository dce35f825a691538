"""Connect to a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from domainifs.errors import InputError
from domainifs.runtime import budget

_CONNECT_SECONDS = 10


@contextmanager
def connect(address: str) -> Iterator[Executor]:
    """An executor on the cluster whose scheduler is at `address`. Dask reruns the tasks of a worker that dies."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: install the extra domainifs[cluster]") from None
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"scheduler: expected an address such as tcp://host:8786, not {address!r}")
    try:
        client = Client(address, timeout=min(_CONNECT_SECONDS, budget.seconds_left()), set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: cannot connect to {address}: {error}") from None
    with client:
        executor = client.get_executor(pure=False)
        executor._max_workers = sum(client.nthreads().values())  # as the standard executors call it
        yield executor
