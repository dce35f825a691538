"""Weights, and the Markov chain of a recurrent system."""

from fractions import Fraction

import pytest

from domainifs import InputError, NotCertified, System
from domainifs.arithmetic.enclosure import constant

HALVES = ["x/2", "x/2 + 1/2"]


def chain_of(transition):
    return System([f"x/9 + {k}/9" for k in range(len(transition))], transition=transition).chain


def test_the_tree_follows_the_reversed_chain():
    chain = chain_of([[0.1, 0.8, 0.1], [0.1, 0.1, 0.8], [0.8, 0.1, 0.1]])
    assert [mass.rational for mass in chain.stationary] == [Fraction(1, 3)] * 3
    (edge,) = (e for e in chain.into[0] if e.source == 1)
    assert chain.stationary[0].rational * edge.reverse.rational == Fraction(1, 30)


def test_a_periodic_chain_has_its_stationary_law():
    chain = chain_of([[0, 0.25, 0.75], [1, 0, 0], [1, 0, 0]])
    assert chain.period == 2
    assert [mass.rational for mass in chain.stationary] == [Fraction(1, 2), Fraction(1, 8), Fraction(3, 8)]


def test_several_stationary_laws_are_refused():
    with pytest.raises(InputError, match=r"\{1\} and \{3\}"):
        chain_of([[1, 0, 0], [0.5, 0, 0.5], [0, 0, 1]])


def test_transient_states_are_dropped_and_a_tiny_chance_is_not():
    assert chain_of([[0, 1], [0, 1]]).labels == (1,)
    assert chain_of([[0, 1], ["1e-300", "1 - 1e-300"]]).stationary[0].rational == Fraction(1, 10**300 + 1)


def test_an_irrational_chain_solves_its_equations():
    rows = [["1/pi", "1 - 1/pi", 0], [0, "cos(1)^2", "sin(1)^2"], ["1/2", "1/4", "1/4"]]
    for edges in chain_of(rows).into:
        whole = sum(constant(edge.reverse) for edge in edges)
        assert 1 in whole
        assert whole.width < 1e-30


def test_repeated_maps_keep_their_own_edges_and_a_weight_of_zero_has_none():
    system = System(["x/2", "x/2", "x/2 + 1/2"], [0.5, 0.5, "sqrt(2)^2 - 2"])
    assert (system.chain.used_maps, system.graph.used_maps) == ((0, 1), (0, 1, 2))


@pytest.mark.parametrize("p", [["x", "1 - x"], ["sin(x)^2", "cos(x)^2"], ["1/(1 + x)", "x/(1 + x)"]])
def test_place_dependent_weights_are_proved_valid(p):
    assert System(HALVES, p, domain=[0, 1]).chain.used_maps == (0, 1)


@pytest.mark.parametrize(
    ("p", "error", "cause"),
    [(["x - 1e-40", "1 - x + 1e-40"], InputError, "negative"), (["x", "1 - x/2"], InputError, "add up to"),
     (["sqrt(x - 1/2)", "1 - sqrt(x - 1/2)"], InputError, "undefined"),
     (["1/2", "1/2 + (1 if 0.3 < x < 0.300001 else 0)"], NotCertified, "not proved to add up")],
)  # fmt: skip
def test_wrong_place_dependent_weights_are_refused(p, error, cause):
    with pytest.raises(error, match=cause):
        _ = System(HALVES, p, domain=[0, 1]).chain
