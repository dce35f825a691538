"""A rigorous moment table for a paper, in LaTeX, with a certificate that a referee can recheck."""

import sys
from pathlib import Path

import domainifs as di


def main(folder: Path, order: int = 10) -> None:
    cantor = di.System(["x/3", "x/3 + 2/3"], p=["1/3", "2/3"], name="Cantor measure")
    table = di.moments(cantor, order, certificate=folder / "cantor-moments.json")
    di.save(table, folder / "cantor-moments.tex")
    print(table, di.verify(folder / "cantor-moments.json"), sep="\n\n")

    # Nonlinear maps have no moment equations, so these are enclosures. Every printed digit is right.
    minkowski = di.System(["x/(1 + x)", "1/(2 - x)"], domain=[[0, 1]], name="Minkowski measure")
    central = di.moments(minkowski, order, kind="central", digits=20)
    di.save(central, folder / "minkowski-central-moments.tex")
    print("", central, sep="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "."))
