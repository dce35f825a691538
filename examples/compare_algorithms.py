"""Hold two algorithms of your own against the certified ones, and write a report."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import domainifs as di


def gauss(system: di.System, g: Callable[..., Any]) -> float:
    """A plain number is expected to be within the tolerance."""
    nodes, weights = di.quadrature(system, nodes=12).to_numpy()
    return float(weights @ g(nodes))


def edalat_sums(system: di.System, g: str) -> tuple[Any, Any]:
    """A pair is a claim that the integral lies between the two."""
    valuation = di.IFSTree(system).level(8)
    return valuation.lower_sum(g), valuation.upper_sum(g)


def histogram(system: di.System) -> dict[str, Any]:
    """All 2⁸ leaves of the Cantor measure, each at its middle."""
    digits = np.indices([2] * 8).reshape(8, -1).T
    points = (2 * digits) @ 3.0 ** -np.arange(1, 9) + 3.0**-8 / 2
    return {"points": points, "weights": (1 + digits).prod(axis=1), "bound": 3.0**-8 / 2}


def main(folder: Path) -> None:
    result = di.validate(
        "cantor",
        ["x", "cos(10*x)"],
        algorithms={"Gauss rule": gauss, "Edalat's sums": edalat_sums},
        shape_algorithms={"histogram": histogram},
        report=folder / "comparison.html",
    )
    print(result)


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "."))
