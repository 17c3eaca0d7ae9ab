"""Sizes that are refused at once, and fits under a cap on memory."""

import subprocess
import sys

import alphastable as ast
import numpy as np
import pytest

# Each cap is tried in a fork, which ends with 0 for a sound result and 3 for a MemoryError.
CAPPED = """
import os, resource, signal, warnings, numpy as np, alphastable as ast
warnings.simplefilter("ignore")
ast.set_num_threads(2)
y = ast.Stable(1.5).rvs(400_000, rng=0)
hard = resource.getrlimit(resource.RLIMIT_AS)[1]
def is_sound(found):
    if isinstance(found, ast.FitResults):
        return np.isfinite(found.dist.scale).all()
    numbers = found.params.values() if isinstance(found, ast.FitResult) else [found]
    return all(np.isfinite(part).all() for part in numbers)
for megabytes in {caps}:
    if os.fork() == 0:
        signal.alarm(100)
        with open("/proc/self/statm") as file:
            cap = int(file.read().split()[0]) * resource.getpagesize() + (megabytes << 20)
        resource.setrlimit(resource.RLIMIT_AS, (cap, hard))
        try:
            found = {call}
        except MemoryError:
            os._exit(3)
        resource.setrlimit(resource.RLIMIT_AS, (hard, hard))
        os._exit(0 if is_sound(found) else 4)
    print(ending := os.waitstatus_to_exitcode(os.wait()[1]))
    if ending == 0:
        break
"""
CALLS = [
    "ast.fit(y)",
    "ast.fit(y[:20_000], 'em', beta=0)",
    "ast.fit(y, 'cf', weights=np.ones(y.size))",
    "ast.fit_many(y[:40_000].reshape(-1, 4))",
    "ast.fit_rolling(y[:20_000], 250)",
    "ast.fit_rolling(y[:200_000], 100_000, 50_000, weights=np.ones(100_000))",
    "ast.fit(y[:100_000], censored=(-3, 3))",
    "ast.fit(y[:100_000], resolution=np.full(100_000, 0.01), max_iter=1)",
    "ast.fit_regression(y[:20_000], y[200_000:].reshape(-1, 10), max_iter=1)",
    "ast.fit_regression(y[:20_000], scale_x=np.sin(y[-20_000:]), censored=(-3, 3), max_iter=1)",
    "ast.fit_process(y[:50_000].cumsum(), max_iter=1)",
    "ast.fit_process(y[:50_000], np.arange(50_000) ** 1.1, 'ou', max_iter=1)",
    "ast.OrnsteinUhlenbeck(ast.Stable(1.5), 1).paths(np.arange(400_000), 25, rng=0)",
    "ast.fit_mixture(y[:20_000], 12, n_init=2, max_iter=1).responsibilities",
    "ast.fit_elliptical(y.reshape(-1, 500), max_iter=2)",
    "ast.fit_elliptical(y.reshape(-1, 200), 'projection')",
    "ast.fit_mixture(y[:40_000].reshape(-1, 2), 8, 'elliptical', n_init=2, max_iter=1).labels",
    "ast.fit_spectral(y[:2000].reshape(-1, 2), 50, 'cf')",
]


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS and /proc")
@pytest.mark.parametrize("call", CALLS)
def test_a_fit_under_a_memory_cap_ends_or_raises_memory_error(call):
    caps = [0, 1, 2, 4, 6, *range(8, 100, 8), *range(100, 2000, 50)]
    program = CAPPED.format(caps=caps, call=call)
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    *refused, last = done.stdout.split()
    assert (set(refused), last) == ({"3"}, "0"), done.stderr


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: ast.fit_mixture(x.ravel(), 5000), "k must be at most 100"),
        (lambda x: ast.fit_mixture(x.reshape(-1, 3), 101, "elliptical"), "k must be at most 100"),
        (ast.fit_elliptical, "at most 2000 columns"),
        (lambda x: ast.fit_mixture(x, 2, "elliptical"), "at most 2000 columns"),
        (lambda x: ast.fit_spectral(x, 1, directions=x[:1]), "columns must be at most 1000"),
        (lambda x: ast.fit_spectral(x[:, :2], 1001), "m must be at most 1000"),
        (lambda x: ast.fit_regression(x[:, 0], x), "at most 2000 coefficients"),
        (lambda x: ast.fit_regression(x[:, 0], scale_x=x), "at most 2000 coefficients"),
    ],
)
def test_sizes_that_cost_more_than_linear_time_have_a_limit(call, message):
    with pytest.raises(ValueError, match=message):
        call(np.random.default_rng(0).normal(size=(20, 2001)))
