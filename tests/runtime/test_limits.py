import os

import pytest

import domainifs as di
from domainifs.runtime import budget, files

ENDLESS = {
    "exact": lambda **limits: di.moments("rotations", 900, digits=200, **limits),
    "sympy": lambda **limits: di.moments("bernoulli", 3000, symbolic=True, **limits),
    "residual": lambda **limits: di.lyapunov("sine", digits=5000, **limits),
    "tree": lambda **limits: di.integrate("sierpinski", "sqrt(x + y)", method="tree", tol=1e-30, **limits),
    "net": lambda **limits: di.measure("sticky", grid=10**5, iterations=10**6, **limits),
    "chaos": lambda **limits: di.integrate("cantor", "x", method="chaos", samples=10**14, **limits),
}


@pytest.mark.parametrize("method", ENDLESS)
def test_an_endless_job_ends_at_the_time_limit(method):
    with pytest.raises(di.LimitReached, match="limit"):
        ENDLESS[method](time_limit=0.5)


@pytest.mark.parametrize("method", ["tree", "net"])
def test_a_grid_that_cannot_fit_is_refused_with_its_size(method):
    with pytest.raises(di.LimitReached, match=r"needs \d.*B, and the memory limit is 50 MB"):
        di.measure("square", method=method, grid=10_000, memory_limit="50MB", time_limit=600)


def test_an_inner_limit_cannot_extend_the_outer():
    with budget.limited(time_limit=5), budget.limited(time_limit=500):
        assert budget.seconds_left() <= 5


@pytest.mark.parametrize(
    "limits", [{"time_limit": 0}, {"memory_limit": "lots"}, {"workers": 0}, {"scheduler": ""}]
)
def test_bad_limits(limits):
    with pytest.raises(di.InputError):
        di.moments("cantor", **limits)


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    def write():
        with files.atomic(tmp_path / "f") as file:
            file.write(b"half")
            raise KeyboardInterrupt

    (tmp_path / "f").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write()
    assert (os.listdir(tmp_path), (tmp_path / "f").read_text()) == (["f"], "old")
