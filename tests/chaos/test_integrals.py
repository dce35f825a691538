"""Averages along orbits, against closed forms."""

import math
from fractions import Fraction

import numpy as np
import pytest

import domainifs as di
from domainifs.errors import NotApplicable

HALVES = ["x/2", "x/2 + 1/2"]
THIRDS = ["x/3", "x/3 + 2/3"]


def sample(system, integrand, samples=200_000, seed=1, **options):
    return di.integrate(system, integrand, method="chaos", samples=samples, seed=seed, **options)


def assert_near(result, truth, error):
    assert not result.certified
    assert abs(result.estimate - truth) <= 5 * result.standard_error <= 5 * error


def has_note(result, words):
    return any(words in note for note in result.notes)


def line_moments(maps, weights):
    """The mean and the second moment for the maps a·x + b."""
    a, b, aa, ab, bb = (
        sum(p * s**i * t**j for (s, t), p in zip(maps, weights, strict=True))
        for i, j in [(1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
    )
    mean = b / (1 - a)
    return mean, (2 * ab * mean + bb) / (1 - aa)


@pytest.mark.parametrize(
    ("name", "integrand", "truth", "error"),
    [
        ("cantor", "cos(10*x)", -0.445035476017, 3e-3),
        ("cyclic", "x", 8966 / 17499, 1e-3),
        ("sticky", "x^2", 51 / 104, 3e-2),
        ("rotations", "x*y", 0.276168654635, 1e-3),
        ("minkowski", "x^2", 0.290926476429, 2e-3),
        ("extension", "x^2", 102249 / 839149, 1e-3),
        ("gifs-plane", "x*y", 760813950 / 7908111323, 1e-3),
        ("menger", "x*z", 1 / 4, 1e-3),
        ("lebesgue", "log(x)", -1, 1e-2),
    ],
)
def test_known_integrals(name, integrand, truth, error):
    assert_near(sample(name, integrand), truth, error)


@pytest.mark.parametrize("count", [1, 2, 4, 5, 8, 9, 200])
def test_any_number_of_maps(count):
    maps = [(Fraction((-1) ** k, 3), Fraction(k, count)) for k in range(count)]
    weights = [Fraction(2 * (k + 1), count * (count + 1)) for k in range(count)]
    system = di.System([([[a]], [b]) for a, b in maps], weights)
    assert_near(sample(system, "x^2"), line_moments(maps, weights)[1], 2e-3)


def test_five_dimensions():
    """A simplex's gasket: each coordinate has the mean 1/6, and E[ab] = 1/54."""
    maps = [(np.eye(5) / 2, shift) for shift in np.eye(6, 5) / 2]
    assert_near(sample(di.System(maps, variables=list("abcdf")), "a*b + f"), 1 / 54 + 1 / 6, 2e-3)


def test_a_period_leaves_no_bias():
    """The orbits settle on the cycle 1/4, 3/4. In a single step, each must be on either half the time."""
    system = di.System(THIRDS, transition=[[0, 1], [1, 0]])
    assert_near(sample(system, "x", samples=1), 1 / 2, 0.04)
    assert_near(sample(system, "x^2"), 5 / 16, 1e-3)


def test_a_chain_that_never_mixes_in_the_run():
    system = di.System(THIRDS, transition=[["1 - 1e-9", "1e-9"], ["2e-9", "1 - 2e-9"]])
    assert_near(sample(system, "x"), 1 / 3, 0.06)


def test_a_map_of_weight_zero_may_expand():
    result = sample(di.System([*THIRDS, "7*x"], ["1/2", "1/2", 0]), "x^2")
    assert_near(result, 3 / 8, 2e-3)
    assert not result.notes


def test_a_weight_too_small_to_be_drawn_is_noted():
    result = sample(di.System([*THIRDS, "x/2"], ["1/2", "1/2 - 1e-300", "1e-300"]), "x^2")
    assert_near(result, 3 / 8, 2e-3)
    assert has_note(result, "too rare")


def test_ratio_0999():
    maps = [(Fraction(999, 1000), Fraction(k, 1000)) for k in (0, 1)]
    system = di.System([([[a]], [b]) for a, b in maps])
    assert_near(sample(system, "x^2", 10**6, start=0), line_moments(maps, [0.5, 0.5])[1], 2e-3)


def test_a_burn_in_that_cannot_end_in_time_is_refused():
    with pytest.raises(di.LimitReached, match="contracts too slowly"):
        sample(di.System(["(1 - 1e-12)*x", "(1 - 1e-12)*x + 1e-12"]), "x")


def test_contraction_in_the_geometric_mean_only():
    """For x/3 and min(2x, 1), Σ p·s = 7/6 gives no rate, but every orbit tends to 0."""
    system = di.load("average")
    assert system.facts.mean_decay is None
    assert_near(sample(system, "x"), 0, 1e-9)


def test_the_burn_in_is_no_shorter_than_the_mean_logarithm_allows():
    """Distances shrink like κⁿ only for κ above exp(Σ p·log s), not for every κ below 1."""
    result = sample("average", "x", samples=1)
    assert math.sqrt(2 / 3) ** result.details["burn_in"] <= 2**-40


def test_an_unbounded_measure():
    result = sample(di.System(["1.2*x + 1", "x/4"]), "x")
    assert_near(result, line_moments([(1.2, 1), (0.25, 0)], [0.5, 0.5])[0], 0.03)
    assert has_note(result, "heavy tails")


def test_slow_merging_at_a_neutral_point_is_noted():
    assert has_note(sample("logistic-alone", "x", samples=1), "may be biased")
    assert not sample("logistic", "x", samples=1).notes


def test_several_invariant_measures_need_the_users_word():
    system = di.System(HALVES, ["1 - x", "x"], domain=[[0, 1]])
    with pytest.raises(NotApplicable, match="exactly one invariant measure"):
        sample(system, "x")
    assert has_note(sample(system, "x", 1000, uncertified=True), "depend on the start")


@pytest.mark.parametrize("f", ["min(2*x, 2 - 2*x)", "2*x if x < 1/2 else 2*x - 1"])
def test_orbits_that_would_collapse_in_doubles(f):
    assert_near(sample(di.System([f], domain=[[0, 1]]), "x", 400_000, uncertified=True), 1 / 2, 2e-3)


def test_a_measure_that_doubles_cannot_resolve_is_noted():
    assert has_note(sample(di.System(["x/3 + 2e17/3", "x/3 + 2e17/3 + 2/3"]), "x", 1000), "few doubles")
    assert has_note(sample(di.System(["x/3 + 1/10"]), "x", 1000), "one point")


@pytest.mark.parametrize(("scale", "shift"), [("1e-200", 0), ("1e200", 0), (1, 10**9)])
def test_extreme_coordinates(scale, shift):
    system = di.System([f"x/3 + 2*{shift}/3", f"x/3 + 2*({shift} + {scale})/3"])
    assert_near(sample(system, "x"), shift + float(scale) / 2, 2e-3 * float(scale))


def test_the_rounding_of_a_long_sum_stays_within_the_error():
    assert_near(sample("cantor", "0.1", 10**7), 0.1, 1e-15)
    assert_near(sample(di.System(["x/3 + 1/10"]), "x", 10**6), 0.15, 1e-12)


@pytest.mark.parametrize("others", [[], ["y/2"]])
def test_the_rounding_of_an_orbit_about_one_far_point_is_in_the_error(others):
    maps = [["(x - 1e9)/8 + 21/32 + 1e9", *others], ["1 - (x - 1e9)/3 + 1e9", *(f"{y} + 1" for y in others)]]
    assert_near(sample(di.System(maps, p=[0.4, 0.6]), "x - 1e9"), 0.75, 1e-6)


def test_a_far_start_is_forgotten():
    assert_near(sample("cantor", "x", start="1e100"), 2 / 3, 2e-3)


def test_a_gifs_is_sampled_and_not_its_extension():
    result = sample("gifs-line", "x^2", 3 * 10**7)
    assert_near(result, 10422 / 85697, 4e-5)
    assert abs(result.estimate - 102249 / 839149) > 4 * result.standard_error


def test_a_slow_gifs_owns_up_to_its_bias():
    """X = a·(X₁ + X₂) + 0.02·B, for a fair bit B, has the variance 0.01²/(1 − 2a²)."""
    system = di.System(["0.49*(x1 + x2)", "0.49*(x1 + x2) + 0.02"], order=2)
    result = sample(system, "(x - 1/2)^2")
    assert_near(result, 0.01**2 / (1 - 2 * 0.49**2), 3e-4)
    assert has_note(result, "bias")


@pytest.mark.parametrize(
    ("name", "integrand", "truth", "samples"),
    [
        ("cantor", "x^2", 5 / 9, 10_000),
        ("cyclic", "x", 8966 / 17499, 10_000),
        ("gifs-line", "x^2", 10422 / 85697, 30_000),
        ("correlated", "x", 1 / 2, 100_000),
        ("place", "x", 1 / 2, 4000),
    ],
)
def test_standard_errors_cover_the_truth_as_often_as_they_should(name, integrand, truth, samples):
    """In `correlated`, an error that ignored the correlation would be ten times too small."""
    built = {
        "correlated": di.System(["0.98*x", "0.98*x + 0.02"]),
        "place": di.System(THIRDS, ["3/4 - x/2", "1/4 + x/2"], domain=[[0, 1]]),
    }
    system = built.get(name) or di.load(name)
    results = [sample(system, integrand, samples, seed) for seed in range(200)]
    scores = np.array([(r.estimate - truth) / r.standard_error for r in results])
    assert abs(scores.mean()) < 0.25
    assert 0.8 < scores.std() < 1.2
    assert (abs(scores) < 2).mean() > 0.9


def test_callables_as_maps_weights_and_integrands():
    maps = [lambda x: x / 3, lambda x: math.fsum([x / 3, 2 / 3])]
    assert_near(sample(di.System(maps), lambda x: x * x, 20_000), 3 / 8, 1e-2)
    weights = [lambda x: 3 / 4 - x / 2, lambda x: 1 / 4 + x / 2]
    assert_near(sample(di.System(THIRDS, weights, domain=[[0, 1]]), "x"), 1 / 2, 3e-3)
    plane = di.System([lambda x, y: (x / 2, 0), lambda x, y: (x / 2 + 1 / 2, x)], domain=[[0, 1], [0, 1]])
    assert_near(sample(plane, "y", 20_000), 1 / 4, 1e-2)


@pytest.mark.parametrize(
    ("function", "text"),
    [
        (lambda x, y: np.linalg.norm([x, y]), "sqrt(x^2 + y^2)"),
        (lambda x, y: x / np.linalg.norm([x, y, 1 + 0 * x]), "x/sqrt(x^2 + y^2 + 1)"),
        (lambda x, y: np.max([x, y]), "max(x, y)"),
        (lambda x, y: 1 if x < y else 0, "1 if x < y else 0"),
    ],
)
def test_a_callable_written_for_one_point_is_given_one_point(function, text):
    found, expected = (sample("sierpinski", g, 2000).estimate for g in (function, text))
    assert found == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("integrand", "words"),
    [
        ("log(x - 1/2)", r"log\(x - 1/2\) is undefined .* at x = 0\.[0-4]"),
        (lambda x: 1 // 0, "ZeroDivisionError"),
        (lambda x: np.exp(1j * x), "not one real number"),
        (lambda x: (x, x), "not one real number"),
    ],
)
def test_a_bad_integrand_is_named(integrand, words):
    with pytest.raises(di.InputError, match=words):
        sample("lebesgue", integrand, 1000)


def test_bad_weights_starts_and_orbits_are_named():
    with pytest.raises(di.InputError, match="add up to 1"):
        sample(di.System(HALVES, [lambda x: x, lambda x: x], domain=[[0, 1]]), "x")
    with pytest.raises(di.InputError, match="start: the point is outside"):
        sample("sticky", "x", start=7)
    with pytest.raises(NotApplicable, match="infinity"):
        sample(di.System(["2*x", "3*x + 1"]), "x", uncertified=True)


def test_a_measurable_integrand_is_not_judged_by_one_special_orbit():
    """From 0, an orbit of the dyadic maps stays among the dyadic numbers, which have measure 0."""
    assert_near(sample("lebesgue", lambda x: x * 2**30 % 1 == 0, start=0), 0, 1e-4)
