"""Find out what a source is, and read it."""

import os
from collections.abc import Mapping
from typing import Any

from domainifs.errors import located
from domainifs.formats import catalogue, text, toml_file
from domainifs.runtime.files import PathLike


def load(
    source: PathLike,
    *,
    entry: str | None = None,
    normalise: bool = False,
    columns: str | None = None,
    encoding: str | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Any:
    """Read a system from a file or from the catalogue."""
    name = os.fspath(source)
    if os.path.isfile(name):
        with located(name):
            contents = text.decode(text.read_bytes(name), encoding, name)
        system = toml_file.read(contents, name)
    else:
        system = catalogue.system(name)
    return system.with_parameters(**parameters) if parameters else system
