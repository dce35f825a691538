"""The chaos game: averages along random orbits. Its results are never certified (proofs/chaos.md)."""

from domainifs.chaos.histogram import attractor, measure
from domainifs.chaos.integrals import integrate_all

__all__ = ["attractor", "integrate_all", "measure"]
