"""Independent answers, and the data that they belong to."""

import json
import warnings
from contextlib import contextmanager
from pathlib import Path

import alphastable
import mpmath
import numpy as np
from alphastable_rs import _native
from numpy.testing import assert_allclose
from scipy import optimize, stats

FITS = json.loads((Path(__file__).parent / "reference" / "fits.json").read_text())
NAMES = ("alpha", "beta", "loc", "scale")
# Seeded tests number in the hundreds, so each must raise a false alarm only rarely.
LEVEL = 1e-4


def textbook_cf(law, t):
    """The characteristic function, from its definition, in 60 digits."""
    with mpmath.workdps(60):
        alpha, beta, loc, scale, t = map(mpmath.mpf, (law.alpha, law.beta, law.loc, law.scale, t))
        size = abs(scale * t)
        if alpha == 1:
            skew = 2 / mpmath.pi * mpmath.log(abs(t) if law.param else size)
        else:
            skew = mpmath.tan(mpmath.pi * alpha / 2) * (
                (0 if law.param else size ** (1 - alpha)) - 1
            )
        exponent = -(size**alpha) * (1 + 1j * beta * mpmath.sign(t) * skew) + 1j * loc * t
        return complex(mpmath.exp(exponent))


def assert_follows(draws, cdf):
    assert not np.isnan(draws).any()
    assert stats.kstest(draws, cdf).pvalue > LEVEL


def assert_has_cf(phases, expected):
    """The mean of exp(i phases) has a standard error below 1 / sqrt(n)."""
    assert abs(np.exp(1j * phases).mean() - expected) < 4 / np.sqrt(phases.size)


def table(folder, name, columns=None):
    return np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1, usecols=columns)


def log_returns(prices):
    return np.diff(np.log(prices), axis=0)


def abbey_returns():
    prices = alphastable.datasets.abbey_prices()
    return (prices[:-1] - prices[1:]) / prices[:-1]


def hessian(function, point, steps):
    """By central differences."""
    moves = np.diag(steps)

    def mixed(a, b):
        return sum(s * t * function(point + s * a + t * b) for s in (1, -1) for t in (1, -1))

    return np.array([[mixed(a, b) for a in moves] for b in moves]) / (4 * np.outer(steps, steps))


def polished(loglik, point, steps):
    """The most that a general optimiser reaches from `point`."""
    simplex = np.vstack([point, point + np.diag(steps)])
    options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-8}
    return -optimize.minimize(
        lambda p: -loglik(p), point, method="Nelder-Mead", options=options
    ).fun


def assert_rises(refit):
    """The exact log-likelihood rises over the first and the last iterates, as the trace says.

    A trace is capped by its last entry, and so cannot show a fall. `refit(max_iter=i)` stops at the
    i-th iterate, whose law is evaluated here. Returns the whole fit.
    """
    result = refit()
    last = result.n_iter
    assert last > 0
    steps = sorted({*range(1, min(5, last)), *range(max(1, last - 2), last)})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", alphastable.ConvergenceWarning)
        warnings.simplefilter("ignore", alphastable.FitWarning)
        iterates = [*(refit(max_iter=i) for i in steps), result]
    assert [iterate.n_iter for iterate in iterates[:-1]] == steps
    exact = np.array([iterate.dist.logpdf(result.data).sum() for iterate in iterates])
    # Each term is good to 1e-12, and to about 1e-6 in the coarse likelihood of the first steps.
    assert np.all(np.diff(exact) >= -1e-12 * (result.nobs + abs(result.loglik))), np.diff(exact)
    assert_allclose(result.trace[np.array(steps, int) - 1], exact[:-1], 0, 1e-5 * result.nobs)
    assert_allclose([result.loglik, result.trace[-1]], exact[-1], rtol=0, atol=1e-6)
    return result


@contextmanager
def _setting(get, set_, value):
    before = get()
    set_(value)
    try:
        yield
    finally:
        set_(before)


def threads(n):
    return _setting(alphastable.get_num_threads, alphastable.set_num_threads, n)


def simd_level(name):
    return _setting(_native.get_simd_level, _native.set_simd_level, name)
