"""A summary notes prices that were given in place of returns, and nothing else."""

import numpy as np
import pytest
from alphastable import (
    Elliptical,
    Stable,
    datasets,
    fit,
    fit_elliptical,
    fit_mixture,
    fit_spectral,
)
from alphastable._cli import main
from alphastable._fit.result.dependence import dependence_notes
from known import abbey_returns, log_returns, table
from scipy import stats

NOTE = "do not look independent"
# Prices are no stable sample, and the fits may say so in other ways too.
pytestmark = pytest.mark.filterwarnings(
    "ignore::alphastable.FitWarning", "ignore::alphastable.ConvergenceWarning"
)


def noted(data):
    return any(NOTE in note.finding for note in dependence_notes(np.asarray(data, dtype=float)))


def prices(n, seed, alpha=1.7, drift=0.0):
    return 100 + np.cumsum(Stable(alpha, loc=drift).rvs(n, rng=seed))


@pytest.mark.parametrize("alpha", [0.6, 1.2, 2])
@pytest.mark.parametrize("n", [100, 1000, 50_000])
def test_prices(alpha, n):
    assert all(noted(prices(n, seed, alpha)) for seed in range(10))


def test_prices_that_trend_are_rounded_or_hold_a_wild_value():
    assert noted(prices(500, 0, drift=0.7))
    assert noted(np.round(prices(500, 0) / 10))
    assert noted(np.insert(prices(500, 0), [100, 101], [1e308, -1e308]))


def test_the_figure_is_spearmans():
    y = np.round(prices(60, 2))
    ranks = stats.zscore(stats.rankdata(y))
    assert f"autocorrelation is {ranks[1:] @ ranks[:-1] / 60:.2f}." in fit(y).summary()


def test_the_embedded_data():
    result = fit(datasets.abbey_prices())
    assert NOTE in result.summary()
    assert NOTE in result._repr_html_()
    for y in (abbey_returns(), datasets.galaxy(), datasets.guinea_pigs()):
        assert NOTE not in fit(y).summary()
        assert NOTE not in fit_mixture(y, 2, n_init=1).summary()


@pytest.mark.parametrize("n", [2, 5, 10, 15, 20, 30, 50, 100])
def test_independent_samples(n):
    assert not any(map(noted, Stable(0.8, 0.5).rvs((300, n), rng=n)))


def test_sorted_data():
    y = np.sort(Stable(1.5).rvs(30_000, rng=0))
    in_batches = np.sort(Stable(1.5).rvs((10, 100), rng=0)).ravel()
    assert not any(map(noted, [y, y[::-1], np.round(y), y[::1000], in_batches]))
    x = Elliptical(1.5, [[1, 0.95], [0.95, 1]]).rvs(500, rng=0)
    assert not noted(x[np.argsort(x[:, 1])])


def test_returns_with_clusters_of_volatility():
    rng = np.random.default_rng(0)
    volatility = np.exp(0.2 * np.cumsum(rng.standard_normal(2000)))
    assert not noted(volatility * rng.standard_normal(2000))


def test_real_prices_and_their_returns(shared_data):
    dow = table(shared_data, "dow30_close_1991_2000", range(1, 31))
    for series in (table(shared_data, "sp500_close", 1), *dow.T):
        for years in np.array_split(series, len(series) // 250):
            assert noted(years)
            assert not noted(log_returns(years))
    assert not noted(table(shared_data, "danish_fire", 1))
    assert not noted(table(shared_data, "earthquake"))


def test_several_dimensions_name_the_columns():
    x = np.column_stack([Stable(1.7).rvs(300, rng=0), prices(300, 1)])
    assert f"values of close {NOTE}" in fit_elliptical(x, columns=["change", "close"]).summary()
    assert f"values of column 1 {NOTE}" in fit_spectral(x, 4, "cf").summary()
    assert NOTE in fit_mixture(x, 2, "elliptical", n_init=1).summary()
    assert NOTE not in fit_elliptical(np.diff(x, axis=0)).summary()


def test_a_mixture_whose_clusters_are_listed_in_turn():
    y = np.concatenate([Stable(1.7, loc=loc).rvs(150, rng=loc) for loc in (0, 20)])
    assert NOTE not in fit_mixture(y, 2, n_init=2).summary()
    assert NOTE in fit(y).summary()
    assert NOTE in fit_mixture(prices(300, 0), 2, n_init=2).summary()


def test_the_command_line(tmp_path, capsys):
    path = tmp_path / "prices.csv"
    np.savetxt(path, 1000 + prices(300, 0), header="close", comments="")
    for options, expected in (([], True), (["--returns", "log"], False)):
        main(["fit", str(path), *options])
        assert (NOTE in capsys.readouterr().out) == expected
