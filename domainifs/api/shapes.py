"""Attractors, invariant measures and fuzzy attractors, as finitely many points with a bound."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

from domainifs import limits
from domainifs.api import choice
from domainifs.api.fallback import first_success
from domainifs.api.options import SystemLike, as_system, one_of, positive
from domainifs.arithmetic.rounding import bound_text
from domainifs.errors import InputError, NotApplicable, NotCertified, suggestion
from domainifs.expression.calculus import NOT_AN_EXPRESSION
from domainifs.results import Shape
from domainifs.runtime import budget
from domainifs.runtime.budget import Resources
from domainifs.runtime.files import PathLike
from domainifs.system import System

if TYPE_CHECKING:
    from domainifs.net.preimages import Preimages
    from domainifs.net.shapes import Request

_KINDS = {"attractor": "set", "measure": "measure", "fuzzy": "fuzzy"}
_UNCERTIFIED_NODES = 2**18


class ShapeOptions(Resources, total=False):
    """The keywords of `attractor`, `measure` and `fuzzy`."""

    method: str
    resolution: Any
    grid: int | None
    iterations: int | None
    start: Any
    state: int | None
    leaves: bool
    random_net: int | None
    samples: int | None
    seed: int | None
    uncertified: bool
    checkpoint: PathLike | None


def attractor(system: SystemLike, **options: Unpack[ShapeOptions]) -> Shape:
    """Finitely many `points` whose Hausdorff distance from the attractor is at most `bound`.

    | keyword | meaning |
    | --- | --- |
    | `method` | `auto`, `tree`, `net` or `chaos` |
    | `resolution` | the bound to reach; the default suits a picture |
    | `grid` | cells a side, over the domain; the result has the bound that this grid gives |
    | `iterations` | net: this many steps on one grid, as the papers print the iteration |
    | `start` | net: a point, a list of points, a result, or `{"points": …, "weights": …}`; chaos: a point |
    | `state` | in a recurrent system, only the part that this map, from 1, made last |
    | `leaves` | tree: a point for each leaf, not rounded to a grid |
    | `random_net` | net: iterate on this many nodes drawn from the grid, with `seed` |
    | `samples`, `seed` | chaos: the number of map evaluations, and the seed |
    | `uncertified` | run although a hypothesis is unproved; the result then has no bound |
    | `checkpoint` | tree: a file from which a run that was stopped resumes |

    >>> dust = attractor("cantor", resolution=1e-6)
    >>> dust.bound <= 1e-6, dust.points.shape[1]
    (True, 1)
    """
    return _shape(system, "set", options)


def measure(system: SystemLike, **options: Unpack[ShapeOptions]) -> Shape:
    """`points` and `weights` whose Wasserstein-1 distance from the invariant measure is at most `bound`.

    The weights add up to exactly 1. The keywords are those of `attractor`.

    >>> found = measure("cantor", method="net", resolution=1e-4)
    >>> bool(abs(found.weights @ found.points[:, 0] - 2 / 3) <= found.bound <= 1e-4)
    True
    """
    return _shape(system, "measure", options)


def fuzzy(system: SystemLike, **options: Unpack[ShapeOptions]) -> Shape:
    """`points` and `grades`, each of whose level cuts is within `bound` of that of the fuzzy attractor.

    The maps need `grey` keys. The method is the net, and the keywords are those of `attractor`.

    >>> sorted(set(fuzzy("fuzzy-square", resolution=0.05).grades.tolist()))
    [0.25, 0.5, 0.75, 1.0]
    """
    return _shape(system, "fuzzy", options)


def iterates(system: SystemLike, of: str = "measure", **options: Unpack[ShapeOptions]) -> Iterator[Shape]:
    """Step through the net's iteration `of` the `attractor`, the `measure` or the `fuzzy` set, on one grid.

    It yields the start and then each iterate with its bound: `iterations` of them, or without end.
    The time limit holds for each step.

    >>> [shape.size for shape in iterates("cantor", "attractor", grid=81, start=0, iterations=3)]
    [1, 2, 4, 8]
    """
    from domainifs.net import shapes

    resources, rest = _split(options)
    with budget.limited(**resources):
        rest["method"] = choice.implied(rest.get("method", "auto"), "net", {"stepping": True})
        question = _Question.read(as_system(system), _KINDS[one_of(of, _KINDS, "of")], **rest)
        steps = shapes.iterates(question.request())

    def limited_steps() -> Iterator[Shape]:
        while True:
            with budget.limited(**resources):
                shape = next(steps, None)
            if shape is None:
                return
            yield shape

    return limited_steps()


def preimages(system: SystemLike, grid: int, **resources: Unpack[Resources]) -> Preimages:
    """The table of the nodes of a grid that each discretised map sends to each node.

    >>> preimages("lebesgue", grid=4).of(1, 1).tolist()
    [[1], [2]]
    """
    from domainifs.net.preimages import table

    with budget.limited(**resources):
        return table(as_system(system), limits.whole_number(grid, "grid", limits.GRID))


def _split(options: ShapeOptions) -> tuple[Any, dict[str, Any]]:
    known = ShapeOptions.__annotations__
    for key in options.keys() - known.keys():
        raise InputError(f"unknown option {key!r}; {suggestion(key, known)}")
    resources = {key: value for key, value in options.items() if key in Resources.__annotations__}
    return resources, {key: value for key, value in options.items() if key not in resources}


def _shape(system: SystemLike, kind: str, options: ShapeOptions) -> Shape:
    resources, rest = _split(options)
    with budget.limited(**resources):
        question = _Question.read(as_system(system), kind, **rest)
        return first_success({method: partial(question.answer, method) for method in question.methods()})


@dataclass(frozen=True)
class _Question:
    system: System
    kind: str
    method: str = "auto"
    resolution: Fraction | None = None
    grid: int | None = None
    iterations: int | None = None
    start: Any = None
    state: int | None = None
    leaves: bool = False
    random_net: int | None = None
    samples: int | None = None
    seed: int | None = None
    uncertified: bool = False
    checkpoint: PathLike | None = None

    @staticmethod
    def read(system: System, kind: str, method: str = "auto", **options: Any) -> _Question:
        given = {key: value for key, value in options.items() if value is not None and value is not False}
        one_of(method, ["auto", "net"] + ["tree", "chaos"] * (kind != "fuzzy"), "method")
        method = choice.implied(method, "net", {key: key in given for key in ("iterations", "random_net")})
        method = choice.implied(method, "tree", {key: key in given for key in ("leaves", "checkpoint")})
        if method == "auto" and "start" in given and "uncertified" not in given:
            method = "net"
        if "resolution" in given:
            given["resolution"] = positive(given["resolution"], "resolution")
        for key, limit, least in (
            ("grid", limits.GRID, 1),
            ("iterations", limits.ITERATIONS, 0),
            ("state", len(system.maps), 1),
            ("random_net", limits.SAMPLES, 1),
            ("seed", limits.SEED, 0),
        ):
            if key in given:
                given[key] = limits.whole_number(given[key], key, limit, least)
        if method == "chaos" and "state" in given:
            raise InputError("state is an option of the tree and the net, not of chaos")
        if "leaves" in given and "grid" in given:
            raise InputError("give leaves or a grid, not both")
        choice.warn_unused(method == "chaos", "only the chaos game takes them", samples=given.get("samples"))
        choice.warn_unused(
            method != "chaos", "the chaos game has no bound; give a grid", resolution=given.get("resolution")
        )
        choice.warn_unused(
            method != "tree", "the tree starts from the whole domain", start=given.get("start")
        )
        return _Question(system, kind, method, **given)

    def methods(self) -> list[str]:
        if self.kind == "measure":
            _ = self.system.chain
        if self.method != "auto":
            return [self.method]
        if self.uncertified and self.kind != "fuzzy" and self.state is None and self._unproved():
            return ["chaos"]
        if self.system.has_callables or self.start is not None:
            return ["net"]
        return choice.shape_methods(self.system, self.kind, self._resolution(), self.grid)

    def _unproved(self) -> bool:
        facts = self.system.facts
        if self.system.has_callables or facts.box is None:
            return True
        if self.kind == "measure" and self.system.place_dependent:
            return facts.mean_decay is None
        return not (facts.unique_measure if self.kind == "measure" else facts.unique_attractor)

    def _resolution(self) -> Fraction | None:
        if self.resolution is not None or self.grid is not None:
            return self.resolution
        return choice.default_resolution(self.system, self.kind, self.method)

    def answer(self, method: str) -> Shape:
        if method == "chaos":
            return self._by_chaos()
        if self.system.has_callables and not (method == "net" and self.uncertified):
            raise NotApplicable(NOT_AN_EXPRESSION)
        shape = self._by_tree() if method == "tree" else self._by_net()
        if shape.certified and self.resolution is not None and not shape.bound <= self.resolution:
            raise NotCertified(
                f"these settings give a bound of {bound_text(shape.bound)}, above the resolution", shape
            )
        return shape

    def _by_tree(self) -> Shape:
        from domainifs.tree.shapes import shape

        return shape(
            self.system,
            self.kind,
            self._resolution(),
            self.grid,
            state=self.state,
            digitised=not self.leaves,
            checkpoint=self.checkpoint,
        )

    def _by_net(self) -> Shape:
        from domainifs.net.shapes import shape

        return shape(self.request())

    def request(self) -> Request:
        from domainifs.api.starts import read_start
        from domainifs.net.shapes import Request

        system, cells = self.system, self.grid
        if system.has_callables and cells is None and self.resolution is None:
            cells = round(_UNCERTIFIED_NODES ** (1 / len(system.arguments)))
        return Request(
            system,
            self.kind,
            self.resolution if cells else self._resolution(),
            cells,
            self.iterations,
            read_start(system, self.kind, self.start),
            self.state,
            self.random_net,
            self.seed or 0,
            self.uncertified,
        )

    def _by_chaos(self) -> Shape:
        from domainifs import chaos

        play = chaos.measure if self.kind == "measure" else chaos.attractor
        return play(
            self.system,
            samples=self.samples,
            seed=self.seed,
            grid=self.grid,
            start=self.start,
            uncertified=self.uncertified,
        )
