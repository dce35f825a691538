"""Certified computation with iterated function systems."""
