"""`alphastable backtest`."""

import json

import numpy as np
import pandas as pd
import pytest
from alphastable import Stable, backtest, fit, fit_garch, fit_rolling, from_json
from matplotlib import image
from numpy.testing import assert_array_equal


@pytest.fixture
def returns(tmp_path):
    """The log returns of five columns of prices, which are saved newest first as p.csv."""
    days = pd.date_range("2020-01-01", periods=701, name="day")
    steps = Stable(1.7, scale=0.01).rvs((701, 5), rng=0)
    prices = pd.DataFrame(np.exp(steps.cumsum(axis=0)), days, list("abcde"))
    prices[::-1].to_csv(tmp_path / "p.csv")
    return np.log(prices).diff()[1:]


@pytest.mark.parametrize(
    ("flags", "model", "law"),
    [("", fit, "stable"), ("--garch", fit_garch, "stable"), ("--law tempered", fit, "tempered")],
)
def test_it_gives_the_librarys_backtest(run, returns, flags, model, law):
    line = "backtest p.csv --column b --returns log --window 400 --step 150 --level 0.05 --json"
    status, out, _ = run(f"{line} --tail upper {flags}")
    y = returns["b"]
    forecasts = fit_rolling(y, 400, 150, model=model, law=law).forecasts()
    expected, (entry,) = backtest(y[400:], forecasts, 0.05, "upper"), json.loads(out)
    assert (status, entry["name"], entry["source"]["returns"]) == (0, "b", "log")
    assert entry["log_score"] == pytest.approx(expected.log_score, abs=1e-3)
    assert entry["kupiec"] == expected.kupiec._asdict()
    assert_array_equal(from_json(json.dumps(entry)).hits, expected.hits)


def test_a_summary_a_ranking_and_a_table(run, returns):
    line = "backtest p.csv --returns log --window 400D --step 150D"
    status, out, _ = run(f"{line} --column a --plot out.png")
    assert status == 0
    assert "300 values from 2021-02-05 to 2021-12-01, with 3 hits expected" in out
    assert "stable fits to the last 400D, made every 150D" in out
    assert image.imread("out.png").std() > 0
    assert "against best" in run(f"{line} --column a --law stable --law tempered")[1]
    assert [row.split()[:2] for row in run(line)[1].splitlines()[-5:]] == [
        [name, "300"] for name in "abcde"
    ]


def test_a_short_column_costs_the_others_nothing(run, returns):
    returns[["a", "b"]].assign(a=returns["a"][:100]).to_csv("r.csv")
    status, out, err = run("backtest r.csv --window 400 --step 150")
    assert (status, out.count("Backtest of")) == (2, 1)
    assert "column 'a': --window is 400, but there are only 100 values" in err[-1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "required: --window"),
        ("--window 1", "--window must be at least 2"),
        ("--window 400 --step 0", "--step must be at least 1"),
        ("--window 400 --level 0.99", "such as 0.01 for a 99% value at risk"),
        ("--window 701 --column a", "takes all 701 values, and leaves none to test"),
        ("--window 400 --plot out.png", "--plot takes up to 4 series"),
    ],
)
def test_refusals(run, returns, flags, message):
    status, out, err = run(f"backtest p.csv {flags}")
    assert (status, out) == (2, "")
    assert message in err[-1]
