"""Read where an iteration starts: a point, a set, a measure or a fuzzy set."""

from typing import Any

import numpy as np

from domainifs.arithmetic.enclosure import constant
from domainifs.errors import InputError, located
from domainifs.results import Atoms, Shape
from domainifs.system import System
from domainifs.system.vectors import read_vectors


def read_start(system: System, kind: str, start: Any) -> Atoms | None:
    """`start` is a point, a list of points, a result or its `.npz` file, or a table with the key `points`
    and perhaps `weights` or `grades`. Points alone have equal weights, or the grade 1.
    """
    if start is None:
        return None
    with located("start"):
        if isinstance(start, str) and start.lower().endswith(".npz"):
            from domainifs.formats import load_result

            start = load_result(start)
        key = {"measure": "weights", "fuzzy": "grades"}.get(kind, "")
        if isinstance(start, Shape):
            start = {"points": start.points, key: getattr(start, key, None)}
        elif not isinstance(start, dict):
            start = {"points": start}
        if "points" not in start or not start.keys() <= {"points", key}:
            raise InputError(f"a table here has the key 'points'{f', and perhaps {key!r}' * bool(key)}")
        points = _points(start["points"], system.dimension)
        return Atoms(points, None if start.get(key) is None else _values(start[key], key, len(points)))


def _points(value: Any, dimension: int) -> Any:
    if isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype.kind in "fiu":
        points = value.astype(float)
    else:
        rows = read_vectors(value, dimension, "point")
        points = np.array([[constant(x).floats()[0] for x in row] for row in rows]).reshape(-1, dimension)
    if points.shape[1] != dimension or not len(points) or not np.isfinite(points).all():
        raise InputError(f"expected one or more finite points of dimension {dimension}")
    return points


def _values(value: Any, key: str, count: int) -> Any:
    try:
        values = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{key}: expected numbers") from None
    if values.shape != (count,) or not (np.isfinite(values).all() and values.min() >= 0 and values.max() > 0):
        raise InputError(f"{key}: expected one number for each point, none negative and not all 0")
    if key == "grades" and values.max() != 1:
        raise InputError("grades: the greatest must be 1")
    return values
