"""Systems and results as files, and the catalogue of built-in systems (docs/formats.md)."""

from domainifs.formats import catalogue
from domainifs.formats.loading import load
from domainifs.formats.saving import check_output, convert, load_result, save, table_of

__all__ = ["catalogue", "check_output", "convert", "load", "load_result", "save", "table_of"]
