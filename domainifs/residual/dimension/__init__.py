"""The Hausdorff dimension of an attractor (proofs/dimension.md)."""

from domainifs.residual.dimension.hausdorff import hausdorff_dimension

__all__ = ["hausdorff_dimension"]
