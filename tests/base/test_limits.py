"""Sizes that are refused at once, and fits under a cap on memory."""

import subprocess
import sys

import alphastable as ast
import numpy as np
import pytest

# Each cap is tried in a fork, which ends with 0 for a result and 3 for a MemoryError.
CAPPED = """
import os, resource, signal, warnings, numpy as np, alphastable as ast
warnings.simplefilter("ignore")
ast.set_num_threads(2)
y = ast.Stable(1.5).rvs(400_000, rng=0)
for megabytes in {caps}:
    if os.fork() == 0:
        signal.alarm(100)
        with open("/proc/self/statm") as file:
            cap = int(file.read().split()[0]) * resource.getpagesize() + (megabytes << 20)
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
        try:
            {call}
        except MemoryError:
            os._exit(3)
        os._exit(0)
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
    ],
)
def test_sizes_that_cost_more_than_linear_time_have_a_limit(call, message):
    with pytest.raises(ValueError, match=message):
        call(np.random.default_rng(0).normal(size=(20, 2001)))
