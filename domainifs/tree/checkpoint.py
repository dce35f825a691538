"""Save a run's state now and then, so that it can resume after being killed."""

import hashlib
import time
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from domainifs.errors import InputError
from domainifs.runtime.files import PathLike, atomic, check_writable

FORMAT = 1
_LEAST_PAUSE = 1.0
_WORK_PER_SAVE = 10  # so that saving takes at most a tenth of the time


class Checkpoint:
    """`job` is text or arrays that identify the work. With no path, nothing is read or written."""

    def __init__(self, path: PathLike | None, *job: Any) -> None:
        self.path = None if path is None else check_writable(path)
        digest = hashlib.sha256()
        for part in job if self.path else ():
            digest.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
        self.job, self.next_save = digest.hexdigest(), time.monotonic() + _LEAST_PAUSE

    def load(self) -> dict[str, Any] | None:
        """The saved arrays. A file that holds anything else is refused, and so never overwritten."""
        if self.path is None or not Path(self.path).exists() or not self.path.stat().st_size:
            return None
        try:
            with np.load(self.path, allow_pickle=False) as file:
                saved = dict(file)
            version, job = int(saved.pop("checkpoint_format")), str(saved.pop("job"))
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            raise InputError(f"{self.path}: this is not a checkpoint; give another path") from None
        if version > FORMAT:
            raise InputError(f"{self.path}: checkpoint format {version} is newer than this release reads")
        if job != self.job:
            raise InputError(
                f"{self.path}: this checkpoint belongs to another run; remove it or give another path"
            )
        return saved

    @property
    def due(self) -> bool:
        return self.path is not None and time.monotonic() >= self.next_save

    def save(self, state: Callable[[], Mapping[str, Any]]) -> None:
        if self.path is None:
            return
        start = time.monotonic()
        with atomic(self.path) as file:
            np.savez(file, checkpoint_format=FORMAT, job=self.job, **state())
        self.next_save = time.monotonic() + max(_LEAST_PAUSE, _WORK_PER_SAVE * (time.monotonic() - start))
