"""Pictures of other things than shapes: a density, a convex polygon, and error against time."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

from domainifs.errors import InputError
from domainifs.plot import figures
from domainifs.plot.figures import AS_TEXT, INK
from domainifs.results.cells import plain
from domainifs.runtime.files import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS = "os^Dv"
_MOST_VECTOR_DOTS = 2000


def graph(
    x: Any,
    values: Any,
    path: PathLike | None = None,
    *,
    ax: Axes | None = None,
    title: str | None = None,
    variables: Sequence[str] = ("x", "y"),
    label: str = "density",
    caption: str = "",
) -> Figure:
    """The values of a function, such as a fractal density, at points `x` of the line or of the plane.

    The dots are not joined, because the function may jump anywhere.
    """
    import numpy as np

    values = np.asarray(values, dtype=float)
    points = np.asarray(x, dtype=float)
    if values.ndim != 1 or not values.size or points.shape[:1] != values.shape:
        raise InputError("a graph needs one value for each point, and at least one point")
    points = points.reshape(len(values), -1)
    many = len(values) > _MOST_VECTOR_DOTS
    if points.shape[1] == 1:
        ax = figures.axes_or_new(ax, 6, 4)
        ax.plot(points[:, 0], values, ".", color=INK, markersize=1.5 if many else 4, mew=0, rasterized=many)
        ax.set_ylabel(label, **AS_TEXT)
        ax.spines[["top", "right"]].set_visible(False)
    else:
        ax = figures.axes_or_new(ax, 6, 5.6)
        dots = ax.scatter(points[:, 0], points[:, 1], 1 if many else 8, values, linewidths=0, rasterized=many)
        ax.set_aspect("equal")
        ax.set_ylabel(variables[1], fontstyle="italic", **AS_TEXT)
        ax.figure.colorbar(dots, ax=ax, aspect=30, pad=0.03).set_label(label, **AS_TEXT)
    ax.set_xlabel(variables[0], fontstyle="italic", **AS_TEXT)
    figures.set_title(ax, title)
    figures.set_caption(ax, caption)
    return figures.finished(figures.figure_of(ax), path)


def polygon(ax: Axes, vertices: Any) -> None:
    """A convex polygon, which may be only a segment or a point."""
    x, y = vertices.T
    ax.fill(x, y, facecolor="#d5deee", edgecolor=INK, linewidth=1.3, joinstyle="round", zorder=2)
    if len(vertices) <= 32 or (x.min(), y.min()) == (x.max(), y.max()):
        ax.plot(x, y, "o", color=INK, markersize=3)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set(xlabel="first coordinate", ylabel="second coordinate")
    ax.grid(color="0.92", linewidth=0.6)
    ax.set_axisbelow(True)


def convergence(
    series: Mapping[str, Sequence[tuple[float, Any]]],
    path: PathLike | None = None,
    *,
    ax: Axes | None = None,
    title: str | None = None,
) -> Figure:
    """Error against time on logarithmic axes, from pairs (seconds, error) for each method.

    An error of 0, or one too small for a double, is marked at the foot of the picture.
    """
    ax = figures.axes_or_new(ax, 6, 4)
    ax.set(xscale="log", yscale="log", xlabel="time (s)", ylabel="error")
    handles, labels = [], []
    for (name, pairs), colour, marker in zip(series.items(), cycle(_COLOURS), cycle(_MARKERS)):
        usable = sorted(
            (float(t), float(error)) for t, error in pairs if 0 < t < math.inf and 0 <= error < 1e300
        )
        style: dict[str, Any] = {"color": colour, "marker": marker, "markersize": 5, "linewidth": 1.3}
        handles += ax.plot(
            [t for t, error in usable if error], [error for _, error in usable if error], **style
        )
        exact = [t for t, error in usable if not error]
        ax.plot(exact, [0.03] * len(exact), transform=ax.get_xaxis_transform(), fillstyle="none", **style)
        labels.append(plain(name) + " (hollow: error 0)" * bool(exact))
    _keep_log_axes_valid(ax)
    if handles:
        for text in ax.legend(
            handles, labels, frameon=False, loc="upper left", bbox_to_anchor=(1, 1)
        ).get_texts():
            text.set(**AS_TEXT)
    ax.grid(color="0.92", linewidth=0.6)
    ax.spines[["top", "right"]].set_visible(False)
    figures.set_title(ax, title)
    return figures.finished(figures.figure_of(ax), path)


def _keep_log_axes_valid(ax: Axes) -> None:
    """Matplotlib cannot scale a logarithmic axis that has no data."""
    ax.margins(0.06, 0.1)
    if not 0 < ax.dataLim.x1 < math.inf:
        ax.set_xlim(1e-3, 1)
    if not 0 < ax.dataLim.y1 < math.inf:
        ax.set_ylim(1e-16, 1)
