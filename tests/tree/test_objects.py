"""Leaves, valuations and their sums, after Edalat, *Power domains and iterated function systems*."""

from fractions import Fraction as F
from itertools import pairwise

import pytest
import sympy
from tree.truth import Model

import domainifs as di


def tree_of(name):
    return di.IFSTree(di.load(name))


def test_the_diameter_of_an_affine_image_uses_the_largest_singular_value():
    """For diag(0.4, 0), the eigenvalue of WᵀW is 0.16 and the printed formula gives 0.363."""
    tree = di.IFSTree(di.System([["0.4*x", "0"], ["0.4*x + 0.6", "0"]], domain=[[0, 1], [0, 0.01]]))
    assert tree.node([1]).diameter == F(2, 5)


def test_masses_follow_the_reversed_chain():
    rows = [["0.1", "0.8", "0.1"], ["0.1", "0.1", "0.8"], ["0.8", "0.1", "0.1"]]
    tree = di.IFSTree(di.System([f"(x + {k})/3" for k in range(3)], transition=rows))
    assert (tree.node([1, 2]).mass, tree.node([2, 1]).mass) == (F(1, 30), F(4, 15))
    assert tree.node([1, 2]).enclosure == ((F(1, 9), F(2, 9)),)


def test_words_that_the_chain_cannot_make_are_left_out():
    tree = tree_of("forbidden")
    assert [leaf.word for leaf in tree.level(2)] == [(1, 1), (1, 2), (2, 1)]
    with pytest.raises(di.InputError, match=r"never makes the word f2\^2"):
        tree.point(repeat=[2], tol=1)


def test_a_map_that_the_chain_leaves_for_good_has_no_point():
    tree = di.IFSTree(di.System(["x/2", "x/2 + 5"], transition=[[1, 0], [1, 0]]))
    with pytest.raises(di.InputError, match="never makes"):
        tree.point([2], [1])


def test_a_map_that_turns_is_not_judged_by_the_corners():
    leaf = tree_of("logistic").node([1])
    assert (leaf.enclosure, leaf.diameter) == (((0, F(1, 4)),), F(1, 4))


def test_a_neutral_point_takes_as_many_levels_as_the_diameter_is_small():
    (leaf,) = tree_of("logistic-alone").leaves("1/100")
    end, levels = 0.25, 1
    while end > 0.01:
        end, levels = end * (1 - end), levels + 1
    assert len(leaf.word) == levels


@pytest.mark.parametrize("seed", range(4))
def test_sums_close_in_on_the_integral(seed):
    model = Model.random(seed, 1, recurrent=seed % 2)
    levels = [di.IFSTree(model.system()).level(depth) for depth in range(5)]
    assert all(sum(leaf.mass for leaf in level) == 1 for level in levels)
    for coarse, fine in pairwise(levels):
        assert coarse.lower_sum("x^2") <= fine.lower_sum("x^2") <= model.moment(2)
        assert coarse.upper_sum("x^2") >= fine.upper_sum("x^2") >= model.moment(2)
    assert fine.lower_sum("x^2") <= fine.riemann_sum("x^2").exact <= fine.upper_sum("x^2")
    assert fine.upper_sum("x^2") - fine.lower_sum("x^2") <= 2 * F(2, 5) ** 4


def test_the_leaves_of_minkowskis_measure_are_farey_intervals():
    level = tree_of("minkowski").level(2)
    ends = [F(0), F(1, 3), F(1, 2), F(2, 3), F(1)]
    assert sorted(leaf.enclosure[0] for leaf in level) == list(pairwise(ends))
    assert level.riemann_sum("x", start=0).exact == F(3, 8)


def test_a_valuation_has_leaves_of_the_diameter_asked_for():
    valuation = tree_of("rotations").valuation("1/4")
    assert max(leaf.diameter for leaf in valuation) <= F(1, 4)
    assert valuation.lower_sum("x") < F("0.431167300596") < valuation.upper_sum("x")


def test_irrational_masses_are_exact():
    tree = di.IFSTree(di.System(["x/3", "x/3 + 2/3"], p=["1/sqrt(2)", "1 - 1/sqrt(2)"]))
    assert sympy.simplify(tree.node([1, 2]).mass - (1 / sympy.sqrt(2) - sympy.S.Half)) == 0


def test_the_point_of_an_address():
    (x,) = tree_of("cantor").point([2], [1, 2], tol=1e-40)
    assert F(3, 4) in x
    assert x.width <= 1e-40
    (golden,) = di.IFSTree(di.System(["1/(1 + x)"], domain=[[0.5, 1]])).point(repeat=[1])
    assert golden.lower**2 + golden.lower <= 1 <= golden.upper**2 + golden.upper
    assert golden.width <= 1e-15


def test_limits_and_bad_input():
    tree = tree_of("cantor")
    with pytest.raises(di.LimitReached, match="memory limit"):
        tree.level(40, memory_limit="100kB")
    for call in (lambda: tree.node([3]), lambda: tree.leaves(0), lambda: tree.point([], [1], tol=0)):
        with pytest.raises(di.InputError):
            call()
    with pytest.raises(di.NotCertified, match="generalized"):
        tree_of("gifs-line")
