"""Systems and results as files, and the catalogue of built-in systems (docs/formats.md)."""

from domainifs.formats import catalogue
from domainifs.formats.loading import load

__all__ = ["catalogue", "load"]
