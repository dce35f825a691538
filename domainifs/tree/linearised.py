"""Patches for nonlinear maps: each head is linearised over small blocks of one cloud (proofs/tree.md)."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from domainifs.arithmetic.floats import Intervals
from domainifs.arithmetic.lanes import dot
from domainifs.arithmetic.norms import length_bounds, norm_bounds
from domainifs.arithmetic.rounding import UNIT_ROUNDOFF
from domainifs.errors import NotCertified
from domainifs.grid.masses import whole_masses
from domainifs.grid.store import TOTAL_MASS
from domainifs.runtime import budget
from domainifs.runtime.tasks import on_threads
from domainifs.tree.cuts import Cuts
from domainifs.tree.images import slopes_over
from domainifs.tree.nodes import gaps_to
from domainifs.tree.nonlinear import NonlinearTree
from domainifs.tree.patches import Patches, running_totals
from domainifs.tree.plans import identity

CLOUD_SHARE = 0.7  # the cloud is cut at threshold^this, and the heads at the rest

_BLOCK = 1.0
_BYTES_AN_ENTRY = 100
_PAIRS_A_TASK = 2**16


class _Blocks(NamedTuple):
    """The atoms of one state's cloud, sorted into runs that lie close together."""

    cloud: Any  # relative to the block's centre
    running: Any
    starts: Any
    counts: Any
    centre: list[Intervals]
    box: list[Intervals]  # holds the block's centre and the whole of its leaves
    reach: Any  # from the centre to an atom: the greatest, or for a measure the mean
    error: Any  # of a leaf, likewise
    mass: Intervals  # at least the block's whole units
    lost: Fraction


def nonlinear_products(cuts: Cuts, roots: Any, threshold: float) -> Patches:
    tree, size = cuts.tree, cuts.tree.system.dimension
    assert isinstance(tree, NonlinearTree)
    heads = cuts.cut(threshold ** (1 - CLOUD_SHARE), roots)
    units, lost = whole_masses(cuts.masses(heads))
    entries, fields, clouds, errors, weights, offset = [], [], [], [], [], 0
    for state in np.unique(tree["state"][heads]):
        mine = tree["state"][heads] == state
        blocks = _blocks(cuts, state, threshold**CLOUD_SHARE)
        budget.require_memory(
            mine.sum() * len(blocks.starts) * size * (size + 1) * _BYTES_AN_ENTRY, "the tree"
        )
        for head, block, value, slopes in _linearisations(tree, heads[mine], blocks):
            centres = [[slope.centres for slope in row] for row in slopes]
            bending = length_bounds([slope - slope.centres for row in slopes for slope in row])
            errors.append(
                (
                    Intervals(norm_bounds(slopes)) * blocks.error[block]
                    + Intervals(bending) * blocks.reach[block]
                ).hi
            )
            weights.append(cuts.masses(heads[mine][head]) * blocks.mass[block])
            entries.append([*value, *(slope for row in centres for slope in row)])
            fields.append([units[mine][head], blocks.starts[block] + offset, blocks.counts[block]])
        clouds.append(blocks)
        offset += blocks.cloud.shape[1]
    if not np.isfinite(error := np.concatenate(errors)).all():
        raise NotCertified("the maps are not proved Lipschitz near the attractor")
    joined = [_joined(column) for column in zip(*entries, strict=True)]
    masses, starts, counts = (np.concatenate(column) for column in zip(*fields, strict=True))
    lost += max(blocks.lost for blocks in clouds)
    return Patches(
        [joined[size * (i + 1) : size * (i + 2)] for i in range(size)],
        joined[:size],
        masses,
        starts,
        counts,
        np.hstack([blocks.cloud for blocks in clouds]),
        np.hstack([blocks.running for blocks in clouds]),
        cuts.combined(_joined(weights), error),
        lost,
    )


def _joined(parts: Any) -> Intervals:
    return Intervals(np.concatenate([part.lo for part in parts]), np.concatenate([part.hi for part in parts]))


def _blocks(cuts: Cuts, state: int, threshold: float) -> _Blocks:
    """Blocks of about the square root of the leaves' size, so that bending costs about as much as a leaf."""
    tree = cuts.tree
    rows = cuts.cut(threshold, np.array([state]))
    points = np.array([x.lo for x in tree.vector("point", rows)])
    typical = float(cuts.combined(tree["mass"][rows], tree["error"][rows]))
    side = _BLOCK * np.sqrt(cuts.scale) * np.sqrt(typical) or 1.0
    cells = np.floor((points - points.min(axis=1, keepdims=True)) / side)
    order = np.lexsort(cells)
    rows, points = rows[order], points[:, order]
    starts = np.flatnonzero(np.concatenate([[True], np.diff(cells[:, order]).any(axis=0)]))
    counts = np.diff(starts, append=len(rows))
    box = [
        Intervals(np.minimum.reduceat(x.lo, starts), np.maximum.reduceat(x.hi, starts))
        for x in tree.vector("box", rows)
    ]
    centre = [side.centres for side in box]
    relative = [row - Intervals(np.repeat(c.lo, counts)) for row, c in zip(points, centre, strict=True)]
    rounding = length_bounds([Intervals(x.width) for x in relative])
    error = (Intervals(tree["error"][rows]) + rounding).hi
    units, lost = whole_masses(tree["mass"][rows])
    mass = _mass_above(np.add.reduceat(units, starts))

    def over_blocks(values: Any) -> Any:
        worst = np.maximum.reduceat(values, starts)
        if not cuts.weighted:
            return worst
        terms = _mass_above(units) * values
        sums = Intervals(np.add.reduceat(terms.hi, starts)) * (1 + 2 * len(rows) * UNIT_ROUNDOFF)
        return np.fmin(worst, (sums / mass).hi)

    return _Blocks(
        np.array([x.middle for x in relative]),
        running_totals(units),
        starts,
        counts,
        centre,
        box,
        over_blocks((Intervals(length_bounds(relative)) + rounding).hi),
        over_blocks(error),
        mass,
        lost,
    )


def _mass_above(units: Any) -> Intervals:
    return Intervals(np.nextafter(units.astype(float), np.inf)) / TOTAL_MASS


def _linearisations(tree: NonlinearTree, heads: Any, blocks: _Blocks) -> Any:
    """For each head and block: their numbers, the head's map at the block's centre, and its slopes over the block."""
    needed, rows = [heads], heads
    while len(rows := np.unique(tree["link"][rows][tree["link"][rows] >= 0])):
        needed.append(rows)
    nodes = np.unique(np.concatenate(needed))
    step = max(1, _PAIRS_A_TASK // len(nodes))
    tasks = [np.arange(k, min(k + step, len(blocks.starts))) for k in range(0, len(blocks.starts), step)]
    return on_threads(lambda some: _along_links(tree, nodes, heads, blocks, some), tasks)


def _along_links(tree: NonlinearTree, nodes: Any, heads: Any, blocks: _Blocks, some: Any) -> Any:
    """The chain rule, from the innermost map outward. Every node starts as the identity, which is right for a root."""
    lanes, system = tree.lanes, tree.system

    def pairs(rows: Any) -> Any:
        return (np.searchsorted(nodes, rows)[:, None] * len(some) + np.arange(len(some))).ravel()

    value, box = ([x[np.tile(some, len(nodes))] for x in vector] for vector in (blocks.centre, blocks.box))
    slopes = identity(system.dimension, len(nodes) * len(some))
    for level in tree.by_depth(nodes):
        for index, rows in tree.by_first_map(level):
            f, source, target = system.maps[index].f, pairs(tree["link"][rows]), pairs(rows)
            region, point = [x[source] for x in box], [x[source] for x in value]
            outer = [slopes_over(lanes, expr, system.variables, region) for expr in f]
            inner = [[row[j][source] for row in slopes] for j in range(len(f))]
            gaps = gaps_to(region, point)
            for i, image in enumerate(lanes.enclose(f, system.variables, point)):
                value[i][target] = image
                # The leaves' images stay in the root box, but that of the block's centre need not.
                box[i][target] = (image + dot(outer[i], gaps)).clamp(tree.root_box[i]).hull(image)
                for j, column in enumerate(inner):
                    slopes[i][j][target] = dot(outer[i], column)
    found = pairs(heads)
    head, block = np.repeat(np.arange(len(heads)), len(some)), np.tile(some, len(heads))
    return head, block, [x[found] for x in value], [[x[found] for x in row] for row in slopes]
