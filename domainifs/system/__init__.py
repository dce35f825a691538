"""A system as written, and what is proved about it."""

from domainifs.system.chain import Chain, Edge
from domainifs.system.decay import Decay
from domainifs.system.facts import Facts
from domainifs.system.maps import AffineMap, Map
from domainifs.system.reading import read_constant, read_expression
from domainifs.system.system import System

__all__ = [
    "AffineMap",
    "Chain",
    "Decay",
    "Edge",
    "Facts",
    "Map",
    "System",
    "read_constant",
    "read_expression",
]
