"""Regenerate the numerical tables and the figures of the four papers. docs/papers.md names them.

It writes `tables.md` and one PNG file for each figure.
"""

import sys
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, Context
from pathlib import Path

import domainifs as di

CANTOR_MOMENTS = "6666608 5555478 4957168 4552590 4246685 4002248 3800868 3631560 3486940 3361713"

# Where it is printed, the system, and the printed value as a claim.
VALUES = [
    *(("H, Table 1", "cantor", f"x^{n} = 0.{digits}") for n, digits in enumerate(CANTOR_MOMENTS.split(), 1)),
    ("H, Example 6.3", "sine", "lyapunov = 1.7367208099326368"),
    ("H, section 6.2", "extension", "x^2 = 0.12177521930"),
    ("H, section 6.2, ergodic average", "extension", "x^2 = 0.1228183842857"),
]

# The example, the function, the system, cells a side, steps, and the printed Lipschitz constant and bound.
RUNS = [
    ("F 7.3", di.attractor, "fern", 700, 24, "0.8680563766", "0.05686"),
    ("F 7.4", di.attractor, "sierpinski", 700, 18, "0.5", "0.002505"),
    ("F 7.5", di.attractor, "maple", 700, 18, "0.8", "0.03173"),
    ("F 8.1", di.fuzzy, "fuzzy-line", 200, 9, "0.25", "0.00001048"),
    ("F 8.2", di.fuzzy, "fuzzy-square", 200, 11, "0.5", "0.0007005"),
    ("F 8.3", di.fuzzy, "fuzzy-turns", 100, 11, "0.5", "0.0007005"),
    ("F 8.4", di.fuzzy, "fuzzy-fern", 100, 11, "0.8680563766", "0.3077"),
    ("F 8.5", di.fuzzy, "fuzzy-maple", 100, 8, "0.8", "0.2435"),
    ("F 11.1", di.attractor, "gifs-f", 700, 5, "0.4209556069", "0.04333"),
    ("F 11.2", di.attractor, "gifs-g", 700, 5, "0.4117654113", "0.006434"),
    ("F 11.3", di.attractor, "gifs-triangle", 700, 5, "0.5325006068", "0.04930"),
    ("F 11.4", di.fuzzy, "fuzzy-gifs", 700, 5, "0.5325006068", "0.04930"),
    ("F 11.5", di.fuzzy, "fuzzy-gifs-overlap", 700, 5, "0.7737553383", "0.3075"),
    ("F 11.6", di.fuzzy, "fuzzy-gifs-twist", 700, 5, "0.5654836644", "0.1828"),
    ("H 5.6", di.measure, "maple", 512, 12, "0.8", "0.2442"),
    ("H 6.1", di.measure, "cantor", 50_000, 10, "", "0.0001"),
    ("H 6.3", di.measure, "sine", 3_200_000, 20, "", "0.00000211"),
]

# The other figures: the name, the function, the system, cells a side, and steps.
FIGURES = [
    ("H 5.5", di.measure, "square", 512, 8),
    *((f"H 5.6 {letter}", di.measure, f"maple-{letter}", 512, 5) for letter in "ab"),
    ("H 5.7", di.measure, "rotations", 1024, 15),
    ("H 5.7 attractor", di.attractor, "rotations", 1024, 15),
    *((f"H 5.8{end}", di.measure, f"gifs-plane{end}", 512, 12) for end in ("", "-b", "-c")),
    *((f"H 6.2 {letter}", di.measure, f"sine-{letter}", 200_000, 10) for letter in "ab"),
    ("H 6.2 extension", di.measure, "extension", 512, 25),
    ("H 6.2 projected", di.projected_measure, "gifs-line", 512, 25),
    ("H 6.2 GIFS", di.measure, "gifs-line", 350, 25),
    ("H 6.4", di.measure, "gifs-place", 300, 15),
    ("H 6.5", di.measure, "harmonic", 500, 100),
]


def markdown(header: Sequence[str], rows: Iterator[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in [header, ["---"] * len(header), *rows])


def above(bound: float, digits: int) -> str:
    return f"{Context(digits, ROUND_CEILING).create_decimal(repr(bound)).normalize():f}"


def leading(value: di.Value) -> str:
    """A value prints only digits that are certain, so its first ones are certain too."""
    return f"{str(value)[:18]}…"


def values() -> Iterator[Sequence[object]]:
    for place, name, text in VALUES:
        (claim,) = di.validate(name, [], claim=text, methods=[]).claims
        quantity, printed = text.split(" = ")
        value = di.lyapunov(name, digits=20) if quantity == "lyapunov" else di.integrate(name, quantity)
        yield place, f"`{name}`", quantity, printed, leading(value), claim.digits
    printed, value = "0.22104594557263850324", di.distance("sine-a", "sine-b", digits=20)
    right = next(
        k for k, (ours, theirs) in enumerate(zip(str(value)[2:], printed[2:], strict=False)) if ours != theirs
    )
    yield "H, Example 6.2", "`sine-a`, `sine-b`", "distance", printed, leading(value), right


def runs(folder: Path, shrink: int) -> Iterator[Sequence[object]]:
    for place, question, name, cells, steps, constant, bound in RUNS:
        shape = question(name, grid=cells // shrink, iterations=steps, time_limit=600)
        di.plot(shape, folder / f"{place}.png")
        proved = above(max(filter(None, di.info(name).lipschitz)), 10)
        yield place, f"`{name}`", f"{cells:,}", steps, constant, proved, bound, above(shape.bound, 3)


def figures(folder: Path, shrink: int) -> None:
    for place, question, name, cells, steps in FIGURES:
        shape = question(
            name, grid=cells // shrink, iterations=steps, uncertified=name == "harmonic", time_limit=600
        )
        di.plot(shape, folder / f"{place}.png")
    for name in ("logistic", "tanh", "eventual", "cyclic"):
        di.plot(di.measure(name, method="tree", resolution=0.004 * shrink), folder / f"E {name}.png")
    di.plot(di.aumann("multifunction", tol=1e-4 * shrink), folder / "L 5.1.png")
    di.plot(di.density("density"), folder / "L density.png")


def main(folder: Path, shrink: int = 1) -> None:
    folder.mkdir(exist_ok=True)
    tables = [
        markdown(["place", "system", "quantity", "printed", "certified", "right digits"], values()),
        markdown(
            ["example", "system", "cells", "steps", "printed constant", "proved", "printed bound", "proved"],
            runs(folder, shrink),
        ),
    ]
    (folder / "tables.md").write_text("\n\n".join(tables) + "\n", encoding="utf-8")
    print(*tables, sep="\n\n")
    figures(folder, shrink)


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "papers"))
