"""Proved distances between finite shapes, as they are stored (proofs/distance.md)."""

from domainifs.compare.distances import distance_bounds, excess, refined_wasserstein

__all__ = ["distance_bounds", "excess", "refined_wasserstein"]
