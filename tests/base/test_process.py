"""Life in a process: imports, threads, forks, interrupts and memory."""

import os
import subprocess
import sys
import textwrap
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import alphastable as ast
import numpy as np
import pytest
from alphastable import Elliptical, Mixture, Spectral, Stable
from known import threads
from numpy.testing import assert_array_equal

LAW = Stable(1.5, 0.5)
ELLIPTICAL = Elliptical(1.5, 0.5 + 0.5 * np.eye(5))
MIXTURE = Mixture([Stable(1.6, loc=-4), Stable(1.4, loc=4)])
WORK = {
    "draws": lambda: LAW.rvs(500_000, rng=0),
    "logpdf": lambda: LAW.logpdf(LAW.rvs(300_000, rng=0)),
    "ppf": lambda: LAW.ppf(np.linspace(0, 1, 300_000)),
    "array parameters": lambda: Stable(np.linspace(0.5, 2, 2000), 0.3).cdf(1.0),
    "truncated draws": lambda: LAW.truncate(1, 9).rvs(200_000, rng=0),
    "elliptical": lambda: ELLIPTICAL.logpdf(ELLIPTICAL.rvs(100_000, rng=0)),
    "spectral draws": lambda: Spectral(1.3, [1, 2, 3]).rvs(200_000, rng=0),
    "ml": lambda: ast.fit(LAW.rvs(200_000, rng=0)),
    "em": lambda: ast.fit(LAW.rvs(5000, rng=0), "em"),
    "ustat": lambda: ast.fit(LAW.rvs(5000, rng=0), "ustat"),
    "many": lambda: ast.fit_many(LAW.rvs((200, 100), rng=0)),
    "mixture": lambda: ast.fit_mixture(MIXTURE.rvs(20_000, rng=0), 2, n_init=2),
    "elliptical fit": lambda: ast.fit_elliptical(ELLIPTICAL.rvs(30_000, rng=0)),
}
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and POSIX signals")


def run(program, **environment):
    """The output of a fresh interpreter. The time limit only stops a hang."""
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(program)],
        env={**os.environ, **environment},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_importing_loads_nothing_heavy():
    loaded = run("""
        import sys, numpy
        before = set(sys.modules)
        import alphastable
        print(*{name.partition(".")[0] for name in set(sys.modules) - before})
    """).split()
    assert not set(loaded) & {"scipy", "pandas", "tqdm", "matplotlib", "json", "numpy", "dask"}


def test_only_the_documented_names_are_public():
    public = run("import alphastable; print(*dir(alphastable))").split()
    assert {name for name in public if name[0] != "_"} == set(ast.__all__) - {"__version__"}


@pytest.mark.parametrize("name", WORK)
def test_results_do_not_depend_on_the_number_of_threads(name):
    with threads(1):
        alone = WORK[name]()
    with threads(3):
        assert ast.get_num_threads() == 3
        shared = WORK[name]()
    assert np.all(alone == shared)


def test_the_number_of_threads():
    assert run("import alphastable as a; print(a.get_num_threads())", RAYON_NUM_THREADS="5") == "5"
    with pytest.raises(ValueError, match="n must be at least 1, got 0"):
        ast.set_num_threads(0)


def test_calls_from_several_python_threads():
    def work(seed):
        law = Stable(1.1 + seed % 4 / 5, 0.5)
        y = law.rvs(50_000, rng=seed)
        return np.append(law.logcdf(y), ast.fit(y[:500]).loglik)

    with ThreadPoolExecutor(6) as pool:
        assert_array_equal(list(pool.map(work, range(12))), list(map(work, range(12))))


@posix_only
def test_a_forked_child_still_works():
    assert (
        run("""
        import os, signal, alphastable as ast
        ast.set_num_threads(2)
        def work():
            return ast.fit(ast.Stable(1.5).rvs(500_000, rng=0)).loglik
        expected = work()
        if os.fork() == 0:
            signal.alarm(60)
            os._exit(int(work() != expected))
        print(os.wait()[1])
    """)
        == "0"
    )


@posix_only
@pytest.mark.parametrize("n_threads", [1, 2])
@pytest.mark.parametrize(
    "call",
    [
        "ast.Stable(np.linspace(0.5, 1.9, 5_000_000), 0.5).ppf(0.01)",
        "ast.fit_mixture(y, 4, 'skewed', n_init=100_000)",
        "ast.fit_mixture(y.reshape(-1, 4), 4, 'elliptical', n_init=100_000)",
        "ast.fit(y).gof(10**9)",
        "ast.fit_rolling(y, 20_000, method='em')",
        "ast.fit(y, censored=(-3, 3), resolution=0.01).gof(10**9)",
        "ast.fit_regression(y[:500], y[-500:]).gof(10**9)",
        "ast.fit_process(y[:500], process='ou').gof(10**9)",
        "ast.LevyMotion(ast.Spectral(1.5, np.ones(1000))).paths(np.arange(1000), 5000)",
    ],
)
def test_ctrl_c_stops_a_long_call_and_leaves_the_library_usable(call, n_threads):
    # Left alone, each call would run for half a minute at least. The wait is in processor time,
    # which a busy machine does not lengthen.
    wait, is_usable = run(f"""
        import os, signal, threading, time, numpy as np, alphastable as ast
        signal.signal(signal.SIGINT, signal.default_int_handler)
        ast.set_num_threads({n_threads})
        y = ast.Stable(1.5).rvs(40_000, rng=0)
        expected, pressed = ast.fit(y), []
        def press(due):
            while time.process_time() < due:
                time.sleep(0.01)
            pressed.append(time.process_time())
            os.kill(os.getpid(), signal.SIGINT)
        try:
            threading.Thread(target=press, args=[time.process_time() + 0.3], daemon=True).start()
            {call}
        except KeyboardInterrupt:
            print(time.process_time() - pressed[0], ast.fit(y) == expected)
    """).split()
    assert float(wait) < n_threads
    assert is_usable == "True"


@posix_only
@pytest.mark.parametrize("call", ["law.to_json()", "ast.from_json(text)"])
def test_signals_are_handled_throughout_saving_and_loading(call):
    # The timer counts processor time, so a busy machine does not lengthen the gaps.
    share = run(f"""
        import signal, time, numpy as np, alphastable as ast
        law = ast.Stable(np.linspace(1, 2, 500_000))
        text = law.to_json()
        times = [time.process_time()]
        signal.signal(signal.SIGPROF, lambda *_: times.append(time.process_time()))
        signal.setitimer(signal.ITIMER_PROF, 0.005, 0.005)
        {call}
        signal.setitimer(signal.ITIMER_PROF, 0)
        times.append(time.process_time())
        print(np.diff(times).max() / (times[-1] - times[0]))
    """)
    assert float(share) < 0.3


@pytest.mark.parametrize("size", [10**15, 10**30, (2**40, 2**40)])
@pytest.mark.parametrize("law", [LAW, LAW.truncate(0, 1), MIXTURE, ELLIPTICAL, Spectral(1, [1])])
def test_too_many_draws_raise_memory_error(law, size):
    with pytest.raises(MemoryError):
        law.rvs(size)


@pytest.mark.parametrize(
    "call",
    [
        Stable,
        LAW.pdf,
        LAW.ppf,
        LAW.score,
        MIXTURE.ppf,
        LAW.truncate(0, 1).expected_shortfall,
        ELLIPTICAL.cf,
        ast.fit_elliptical,
        ast.fit_many,
        lambda x: ast.fit(x[:, 0]),
    ],
)
def test_a_huge_view_raises_memory_error(call):
    with pytest.raises(MemoryError):
        call(np.broadcast_to(0.5, (10**15, 5)))


def traced(call):
    """The result of `call`, and the most megabytes that it held."""
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def test_the_distances_of_a_large_sample_need_one_copy_of_it():
    y = np.sort(LAW.rvs(2_000_000, rng=0))
    result = ast.fit(y, "quantile")
    (ks, ad), megabytes = traced(lambda: (result.ks, result.ad))
    assert megabytes < y.nbytes / 1e6 + 50
    cdf, odd = result.dist.cdf(y), np.arange(1, 2 * y.size, 2)
    assert ks == pytest.approx(np.abs(cdf - odd / 2 / y.size).max() + 0.5 / y.size, abs=1e-12)
    expected = -y.size - np.mean(odd * np.log(cdf * result.dist.sf(y[::-1])))
    assert ad == pytest.approx(expected, abs=1e-6)


def test_many_spectral_masses_need_little_memory():
    x = Spectral(1.5, [1, 2, 3, 4]).rvs(2000, rng=0)
    few = ast.fit_spectral(x, 4, "cf")
    many, megabytes = traced(lambda: ast.fit_spectral(x, 400, "cf"))
    assert megabytes < 50
    assert many.dist.masses.sum() == pytest.approx(few.dist.masses.sum(), rel=0.05)
