"""The Fourier transform of a Bernoulli convolution at one frequency, as the ratio varies."""

import sys
from fractions import Fraction
from pathlib import Path

from matplotlib.figure import Figure

import domainifs as di


def main(folder: Path, points: int = 60) -> None:
    ratios = [Fraction(1, 4) + Fraction(k, 2 * points) for k in range(points + 1)]
    # Add scheduler="tcp://…" or executor=… to spread the points over more machines.
    sweep = di.sweep(di.integrate, "bernoulli", {"r": ratios}, "cos(3*x)", digits=12)
    di.save(sweep, folder / "bernoulli.csv")
    print(sweep)

    figure = Figure(layout="constrained")
    axes = figure.add_subplot(xlabel="r", ylabel="∫ cos(3x) dμ")
    axes.plot([float(r) for r in ratios], [float(value) for _, value in sweep], ".-")
    figure.savefig(folder / "bernoulli.png")


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "."))
