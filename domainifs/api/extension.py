"""The IFS that extends a generalized one, and its projected measure.

After da Cunha, Oliveira and Strobin, *A multiresolution algorithm to approximate the Hutchinson measure
for IFS and GIFS*, section 6.2.
"""

from typing import Any, Unpack

from domainifs.api.options import SystemLike, as_system
from domainifs.api.shapes import ShapeOptions, measure
from domainifs.errors import NotCertified, located
from domainifs.expression import Expr, name, substitute
from domainifs.results import Shape
from domainifs.system import System


def extension(system: SystemLike) -> System:
    """The IFS on m points at once whose maps are (x₁, …, xₘ) ↦ (x₂, …, xₘ, f(x₁, …, xₘ)), with the same weights.

    Its variables are the arguments of the GIFS, or x, y, z if it is on the line and those are enough.
    A system of order 1 is its own extension.

    >>> extension("gifs-line") == as_system("extension")
    True
    >>> extension("gifs-plane").variables
    ('x1', 'y1', 'x2', 'y2')
    """
    gifs = as_system(system)
    if gifs.order == 1:
        return gifs
    variables = _variables(gifs)
    renamed = dict(zip(gifs.arguments, map(name, variables), strict=True))
    shifted: list[Expr] = list(renamed.values())[gifs.dimension :]
    with located(gifs.source):
        return System(
            [[*shifted, *(substitute(expr, renamed) for expr in each.f)] for each in gifs.written_maps],
            [each.p and substitute(each.p, renamed) for each in gifs.written_maps],
            domain=_domain(gifs),
            parameters=gifs.written_parameters,
            variables=variables,
            name=gifs.name and f"Extension of: {gifs.name}",
            source=gifs.source,
            check_weights=False,
        )


def projected_measure(system: SystemLike, **options: Unpack[ShapeOptions]) -> Shape:
    """The invariant measure of the `extension`, projected on the first point. The keywords are those of `measure`.

    It is the long-run law of the orbit xₙ₊ₘ = f(xₙ, …, xₙ₊ₘ₋₁), and in general not the GIFS's own measure.

    >>> found = projected_measure("gifs-line", resolution=5e-3)
    >>> bool(abs(found.weights @ found.points[:, 0] - 21 / 71) <= found.bound)
    True
    """
    gifs = as_system(system)
    first_point = range(gifs.dimension)
    try:
        return measure(extension(gifs), **options).marginal(first_point)
    except NotCertified as failure:
        failure.best = failure.best and failure.best.marginal(first_point)
        raise


def _variables(gifs: System) -> tuple[str, ...]:
    short = ("x", "y", "z")[: gifs.order]
    suits = gifs.variables == ("x",) and len(short) == gifs.order and gifs.parameters.keys().isdisjoint(short)
    return short if suits else gifs.arguments


def _domain(gifs: System) -> Any:
    """The m-th power of the domain, or of a box that the maps keep, which the extension then keeps too."""
    if gifs.written_domain is not None:
        return gifs.written_domain * gifs.order
    if gifs.has_callables or not gifs.facts.invariant:
        return None
    return [(side.lower, side.upper) for side in gifs.facts.require_box()] * gifs.order
