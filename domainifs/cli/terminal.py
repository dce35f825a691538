"""Write to standard output and standard error."""

import os
import re
import sys
import time
from dataclasses import dataclass
from typing import Any, TextIO

_QUIET_SECONDS = 0.7


@dataclass(frozen=True)
class Outcome:
    status: int
    text: str = ""  # for standard output
    message: str = ""  # for standard error


def show(outcome: Outcome) -> int:
    try:
        if outcome.text:
            _write(sys.stdout, outcome.text)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains as it exits
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        outcome = Outcome(2, message=f"cannot write to standard output: {error.strerror}")
    if outcome.message:
        tell(outcome.message)
    return outcome.status


def tell(message: str) -> None:
    """A message may quote a file, so its control characters are not passed on to the terminal."""
    _write(sys.stderr, "domainifs: " + re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", message))


def _write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


class ProgressLine:
    """A line on standard error, if that is a terminal, once a run has taken a while."""

    def __init__(self) -> None:
        self.due = time.monotonic() + _QUIET_SECONDS if sys.stderr.isatty() else float("inf")
        self.doing, self.fraction = "working", 0.0
        self.display: Any = None

    def set(self, doing: str, fraction: float | None) -> None:
        self.doing, self.fraction = doing, fraction or 0.0

    def refresh(self) -> None:
        if self.display is None and time.monotonic() >= self.due:
            from rich import progress
            from rich.console import Console

            columns = (progress.SpinnerColumn(), progress.TextColumn("{task.description}", markup=False))
            self.display = progress.Progress(
                *columns,
                progress.BarColumn(),
                progress.TimeElapsedColumn(),
                console=Console(stderr=True),
                transient=True,
            )
            self.display.add_task("", total=1)
            self.display.start()
        if self.display is not None:
            self.display.update(self.display.task_ids[0], description=self.doing, completed=self.fraction)

    def close(self) -> None:
        if self.display is not None:
            self.display.stop()
