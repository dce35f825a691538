"""Grids, and the sets and integer masses that are stored on them (proofs/grid.md)."""
