"""Each script in examples/ runs, and prints what it should."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from arch.univariate import SkewStudent
from numpy.testing import assert_allclose
from scipy import stats

EXAMPLES = Path(__file__).parents[2] / "examples"


def run(script, *arguments):
    command = [sys.executable, EXAMPLES / script, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def logliks(output, title):
    """Ours and the paper's."""
    return [float(x) for x in re.search(rf"^{title}.* (\S+) +(\S+)$", output, re.M).groups()]


def test_paper_examples():
    output = run("paper_examples.py")
    assert_allclose(logliks(output, "Guinea"), [-424.998, -425.391], atol=0.01)
    assert_allclose(logliks(output, "Galaxies"), [-201.740, -202.774], atol=0.01)
    assert_allclose(logliks(output, "Abbey"), [147.024, 146.302], atol=0.01)
    assert "skipped: needs earthquake.csv" in output


def test_paper_examples_with_the_earthquakes(shared_data):
    output = run("paper_examples.py", shared_data)
    assert_allclose(logliks(output, "Earthquake"), [-869.101, -872.631], atol=0.01)


def test_portfolio_risk():
    assert "Monte Carlo agrees" in run("portfolio_risk.py")


def test_portfolio_risk_of_real_prices(shared_data):
    output = run("portfolio_risk.py", shared_data / "axp_mrk_adjclose_2000_2004.csv")
    assert "2 assets, 1255 days" in output
    assert "Monte Carlo agrees" in output


def test_the_backtests_skewed_t_is_archs():
    law = runpy.run_path(EXAMPLES / "garch_backtest.py")["skewed_t"](5.0, -0.3, 0, 1)
    theirs, shape, x = SkewStudent(), [5.0, -0.3], np.linspace(-5, 4, 10)
    assert_allclose(law.logpdf(x), theirs.loglikelihood(shape, x, np.ones(10), individual=True))
    assert_allclose(law.cdf(x), theirs.cdf(x, shape))
    assert_allclose(law.ppf(theirs.cdf(x, shape)), x, atol=1e-8)


@pytest.mark.filterwarnings("ignore::alphastable.FitWarning")
def test_garch_backtest(tmp_path, monkeypatch, capsys):
    steps = np.random.default_rng(0).standard_t(5, 600) / 100
    days = np.arange(600).astype("M8[D]")
    rows = (f"{day},{price}" for day, price in zip(days, np.exp(steps.cumsum()), strict=True))
    (tmp_path / "prices.csv").write_text("\n".join(["date,close", *rows]))
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path / "prices.csv"), "--window", "500"])
    runpy.run_path(EXAMPLES / "garch_backtest.py")["main"]()
    lines = capsys.readouterr().out.splitlines()
    scores = {line.split()[0]: float(line.split()[1]) for line in lines[-4:]}
    assert scores.keys() == {"stable", "tempered", "t", "skewt"}
    assert_allclose([*scores.values()], stats.t(5).logpdf(100 * steps[501:]).sum(), atol=8)


def test_dask_monte_carlo_is_the_same_on_any_number_of_workers():
    one, two = (run("dask_monte_carlo.py", "--batches", "4", "--workers", n) for n in "12")
    assert one == two
    coverage = [float(line.split()[-1]) for line in one.splitlines()[-4:]]
    assert_allclose(coverage, 0.95, atol=0.04)


def test_ruin_probability_is_the_same_on_dask_and_agrees_with_the_exact_law(tmp_path):
    alone = run("ruin_probability.py", "--steps", "5e7", "--plot", tmp_path / "ruin.png")
    assert run("ruin_probability.py", "--steps", "5e7", "--dask", "2") == alone
    ruined, _, at_end, error, exact = map(float, re.findall(r"0\.\d+", alone))
    assert ruined > at_end
    assert abs(at_end - exact) < 4 * error
    assert (tmp_path / "ruin.png").stat().st_size > 0
