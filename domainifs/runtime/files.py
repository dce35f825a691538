"""Write files whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from domainifs.errors import InputError

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> Path:
    """Report a bad output path before the work starts. Returns the file that a link leads to."""
    try:
        target = Path(os.path.realpath(path))
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: cannot write there: it is a folder or a device, not a file")
        if not target.parent.is_dir():
            raise InputError(f"{path}: cannot write there: the folder {Path(path).parent} does not exist")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{path}: cannot write there: the file is read-only")
        draft = _draft(target)
        draft.touch(exist_ok=False)
        draft.unlink()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise _failure(path, error) from None
    return target


@contextmanager
def atomic(path: PathLike) -> Iterator[BinaryIO]:
    """Open a draft beside `path`, which takes its place only if the block ends well."""
    target = check_writable(path)
    draft = _draft(target)
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise _failure(path, error) from None
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as file:
        file.write(text.encode())


def _draft(target: Path) -> Path:
    return target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.part")


def _failure(path: PathLike, error: Exception) -> InputError:
    return InputError(f"{path}: cannot write there: {getattr(error, 'strerror', None) or error}")
