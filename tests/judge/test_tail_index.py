"""Hill's estimate against its definition, and against laws whose index is known."""

import json
import pickle

import matplotlib
import numpy as np
import pandas as pd
import pytest
from alphastable import Stable, from_json, tail_index
from matplotlib import pyplot
from scipy import stats

matplotlib.use("agg")

Y = stats.t(3).rvs(2500, random_state=0)


@pytest.mark.parametrize(("tail", "sizes"), [("upper", Y), ("lower", -Y), ("both", abs(Y))])
@pytest.mark.parametrize("unit", [1e-300, 1, 1e300])
def test_the_definition_in_any_unit(tail, sizes, unit):
    largest = np.sort(sizes)[::-1]
    index = tail_index(unit * Y, tail, k=40)
    assert index.estimate == pytest.approx(1 / np.log(largest[:40] / largest[40]).mean(), 1e-10)
    assert (index.k, index.stderr) == (40, pytest.approx(index.estimate / 40**0.5))


def test_the_rule_for_k():
    assert tail_index(Y).k == 100
    assert tail_index([*Y, *[np.nan] * 99], nan_policy="omit") == tail_index(Y)
    assert tail_index(np.arange(-59, 41)).k == 10


def test_the_error_is_the_spread_of_estimates():
    found = [tail_index(y) for y in stats.pareto(2.5).rvs((400, 2500), random_state=1)]
    scores = np.array([(index.estimate - 2.5) / index.stderr for index in found])
    assert abs(scores.mean()) < 0.15
    assert scores.std() == pytest.approx(1, abs=0.1)


def test_it_finds_a_small_alpha_and_overshoots_one_near_2():
    low, high = (tail_index(Stable(a).rvs(10_000, rng=0), "both") for a in (1.1, 1.9))
    assert abs(low.estimate - 1.1) < 2 * low.stderr
    assert high.estimate > 2 + 3 * high.stderr


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (Y, {"tail": "left"}, "tail must be one of 'upper', 'lower', 'both'"),
        (Y, {"k": 1}, "k must be at least 2"),
        ([-1, 1, 2, 3], {"k": 3}, "less than the number of values above zero, 3, got 3"),
        (Y + 100, {"tail": "lower"}, "8 values below zero, but y has 0; .* subtract its median"),
        ([1, 2, 3], {}, "8 values above zero, but y has 3$"),
        (np.minimum(Y, 1), {}, "101 most extreme values are all equal"),
        ([*Y, np.nan], {}, "y has missing"),
        ([*Y, np.inf], {}, "y has infinite"),
        (Y.reshape(-1, 2), {}, "one series"),
    ],
)
def test_refusals(y, options, message):
    with pytest.raises(ValueError, match=message):
        tail_index(y, **options)


def test_summary_and_saving():
    index = tail_index(pd.Series(Y, name="NaN"), "lower")
    low, high = index.estimate * stats.chi2(200).ppf([0.025, 0.975]) / 200
    assert f"[{low:.3f}, {high:.3f}]" in index.summary()
    assert f"k = 100 of 2500 values: those below {np.sort(Y)[100]:.6g}" in index.summary()
    for restored in (from_json(index.to_json()), pickle.loads(pickle.dumps(index))):
        assert restored == index
        assert restored.summary() == index.summary()
    with pytest.raises(ValueError, match=r"damaged: sizes must .* never rise"):
        from_json(json.dumps(json.loads(index.to_json()) | {"sizes": [1, 2, 3]}))


def test_the_plot_shows_each_k_also_past_tied_extremes():
    y = np.minimum(Y, np.sort(Y)[-5])
    figure = tail_index(y).plot()
    figure.canvas.draw()
    curve = dict(figure.axes[0].lines[0].get_xydata())
    assert [curve[k] for k in (20, 100)] == [tail_index(y, k=k).estimate for k in (20, 100)]
    pyplot.close(figure)
