"""Pictures of results, as matplotlib figures. Matplotlib and NumPy are imported when one is drawn."""

from domainifs.plot.figures import SUFFIXES, png_bytes
from domainifs.plot.graphs import convergence
from domainifs.plot.pictures import plot

__all__ = ["SUFFIXES", "convergence", "plot", "png_bytes"]
