"""Fits of every window of a series."""

import datetime
import json
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from alphastable import FitResults, FitWarning, Stable, fit, fit_many, fit_rolling, from_json
from distributed import Client
from known import log_returns, table, threads
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal

Y = Stable(1.7, -0.3, scale=0.01).rvs(400, rng=0)
DAYS = pd.bdate_range("2020-01-01", periods=400, name="day")


@pytest.mark.parametrize(
    "options", [{}, {"beta": 0, "param": 1}, {"method": "quantile"}, {"bounds": (-1, 1)}]
)
def test_each_window_gets_the_fit_that_it_gets_alone(options):
    results = fit_rolling(Y, 120, 7, **options)
    assert isinstance(results, FitResults)
    assert list(results) == [fit(Y[i : i + 120], **options) for i in range(0, 281, 7)]


@pytest.mark.filterwarnings("ignore::alphastable.FitWarning")
def test_real_windows_too_though_many_end_on_a_bound(shared_data):
    returns = log_returns(table(shared_data, "sp500_close", 1))
    frame = fit_rolling(returns, 250).to_frame()
    assert len(frame) == 16_357
    assert frame["converged"].all()
    assert 0.2 < np.mean((frame["alpha"] == 2) | (frame["beta"].abs() == 1)) < 0.4
    for end, row in frame.iloc[::211].iterrows():
        window = returns[end - 249 : end + 1]
        law = Stable(row["alpha"], row["beta"], loc=row["loc"], scale=row["scale"])
        assert row["loglik"] == fit(window).loglik
        assert row["loglik"] == pytest.approx(law.logpdf(window).sum(), abs=1e-7)
        for beta in (-0.9, 0, 0.9):
            other = fit(window, start=Stable(1.4, beta, scale=row["scale"]))
            assert other.loglik < row["loglik"] + 1e-6


def test_the_frame_is_that_of_the_same_samples_as_series():
    rolling = fit_rolling(Y, 200, 100).to_frame()
    assert rolling.index.tolist() == [199, 299, 399]
    many = fit_many([Y[:200], Y[100:300], Y[200:]])
    pd.testing.assert_frame_equal(rolling.reset_index(drop=True), many.to_frame())
    pd.testing.assert_frame_equal(FitResults(list(many)).to_frame(), many.to_frame())


def test_windows_are_labelled_by_their_last_row():
    results = fit_rolling(pd.Series(Y, DAYS, name="close"), 250, 20)
    assert results.to_frame().index.equals(DAYS[249::20])
    assert results.to_frame().index.name == "day"
    assert results[5:0:-2].to_frame().equals(results.to_frame().iloc[5:0:-2])
    assert list(results[5:0:-2]) == [results[5], results[3], results[1]]
    assert results[-1].name == "close"
    with pytest.raises(IndexError):
        results[8]


def test_dist_gives_the_series_of_values_at_risk():
    results = fit_rolling(Y, 250, 10, param=1)
    assert results.dist.param == 1
    assert_allclose(results.dist.ppf(0.01), [r.dist.ppf(0.01) for r in results], rtol=1e-12)


def test_a_window_that_fails_costs_the_others_nothing():
    y = Y.copy()
    y[130], y[300:] = np.nan, 0.5
    with pytest.warns(FitWarning, match="of 4 windows, 2 could not be fitted.* ends at 199"):
        results = fit_rolling(y, 100, 100)
    assert [results[0], results[2]] == [fit(y[:100]), fit(y[200:300])]
    assert "missing (NaN) values (1 of 100), the first at index 30" in results[1].error
    assert "constant" in results[3].error
    assert results.to_frame()["converged"].tolist() == [True, False, True, False]
    with pytest.raises(ValueError, match="2 of 4 failed"):
        _ = results.dist


@pytest.mark.parametrize("by_place", [False, True])
def test_weights_and_omitted_values(by_place):
    y = np.where(np.arange(400) % 37 == 5, np.nan, Y)
    weights = 0.99 ** np.arange(150 if by_place else 400)
    results = fit_rolling(y, 150, 125, weights=weights, nan_policy="omit")
    for result, i in zip(results, (0, 125, 250), strict=True):
        own = weights if by_place else weights[i : i + 150]
        assert result == fit(y[i : i + 150], weights=own, nan_policy="omit")


def test_saving_keeps_one_copy_of_the_series():
    y = pd.Series(np.append(Y[:-1], np.inf), DAYS, name="NaN")
    with pytest.warns(FitWarning, match="1 could not be fitted.* infinite"):
        results = fit_rolling(y, 250, 10, beta=0, bounds=(-1, np.inf), weights=np.ones(400))
    assert len(json.loads(results.to_json())["data"]) == 400
    for restored in (from_json(results.to_json()), pickle.loads(pickle.dumps(results))):
        assert restored == results
        assert list(restored) == list(results)
        assert restored.to_frame().index.tolist() == DAYS[249::10].tolist()
    assert from_json(results[2:5].to_json()) == results[2:5]
    for field in ("traces", "spans", "figures", "errors"):
        document = json.loads(results.to_json())
        document[field].pop()
        with pytest.raises(ValueError, match="damaged"):
            from_json(json.dumps(document))


def test_windows_share_their_data():
    y = Stable(1.6).rvs(6000, rng=1)
    tracemalloc.start()
    try:
        frame = fit_rolling(y, 1000).to_frame()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 900 * len(frame)


def test_threads_and_dask_give_the_same_results():
    with threads(1):
        alone = fit_rolling(Y, 100)
    with threads(3):
        assert fit_rolling(Y, 100) == alone
    # Without an address Dask takes port 8787, which another test may hold.
    private = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with Client(processes=False, n_workers=1, **private) as client:
        assert fit_rolling(Y, 100, client=client) == alone


def test_the_plot_shows_each_estimate_in_its_band():
    results = fit_rolling(pd.Series(Y, DAYS), 250, 10)
    figure = results.plot()
    for axes, name in zip(figure.axes, ("alpha", "beta", "loc", "scale"), strict=True):
        assert axes.get_ylabel() == name
        assert_array_equal(axes.lines[0].get_ydata(), results.to_frame()[name])
        band = axes.collections[0].get_paths()[0].vertices[:, 1]
        assert band.min() == min(result.conf_int()[name][0] for result in results)
    pyplot.close(figure)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"window": 401}, ValueError, "at most the length of y, 400"),
        ({"window": 1}, ValueError, "window must be at least 2"),
        ({"window": 2.5}, TypeError, "window must be an integer"),
        ({"window": 50, "step": 0}, ValueError, "step must be at least 1"),
        ({"window": 50, "weights": [1, 2]}, ValueError, "weights has 2 entries"),
        ({"window": 50, "gamma": 1}, TypeError, "not an option"),
        ({"window": 50, "client": ThreadPoolExecutor()}, TypeError, "dask.distributed.Client"),
    ],
)
def test_invalid_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        fit_rolling(Y, **arguments)


@pytest.mark.parametrize(
    "labels",
    [
        DAYS,
        DAYS.tz_localize("America/New_York"),
        DAYS.to_period("D"),
        DAYS - DAYS[0],
        pd.Index(DAYS.date),
        DAYS.strftime("%Y-%m-%d"),
        pd.period_range("1990-01", periods=400, freq="M").astype(str),
        pd.CategoricalIndex(DAYS),
        DAYS.astype("timestamp[us][pyarrow]"),
        DAYS.where(np.arange(400) % 2 == 0),
        pd.MultiIndex.from_product([["a"], DAYS]),
        pd.MultiIndex.from_product([DAYS[:200], [datetime.time(9), datetime.time(15)]]),
    ],
)
def test_times_out_of_order_are_refused(labels):
    y = pd.Series(Y, labels)
    assert list(fit_rolling(y, 300, 100)) == [fit(Y[:300]), fit(Y[100:])]
    for rows in (np.arange(400)[::-1], np.r_[:390, 392, 391, 390, 393:400]):
        with pytest.raises(ValueError, match=r"y must be in order of time.* sort it"):
            fit_rolling(y.iloc[rows], 300)


def test_other_labels_may_have_any_order():
    for labels in (np.arange(400)[::-1], [f"{9999 - i}-99" for i in range(400)]):
        assert list(fit_rolling(pd.Series(Y, labels), 400)) == [fit(Y)]


@pytest.mark.parametrize("unit", ["s", "ns"])
@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_a_window_of_time_has_the_rows_that_pandas_gives_it(unit, zone):
    hours = np.sort(np.random.default_rng(0).integers(0, 9000, 400))
    labels = pd.Timestamp("2020-01-01", tz=zone) + pd.to_timedelta(hours, "h")
    y = pd.Series(Y, labels.as_unit(unit))
    assert not y.index.is_unique
    results = fit_rolling(y, "200D", method="quantile")
    whole = hours - hours[0] >= 200 * 24 - 1
    expected = [part for part, kept in zip(y.rolling("200D"), whole, strict=True) if kept]
    assert list(results) == [fit(part, "quantile") for part in expected]
    assert results.to_frame().index.equals(y.index[whole])
    assert from_json(results.to_json()) == results


@pytest.mark.parametrize(
    "window",
    [
        *("350D", "50w", "350 days", "349d23h60min", "349.5D"),
        *(datetime.timedelta(350), pd.Timedelta(days=350), np.timedelta64(504_000, "m")),
        pd.offsets.Day(350),
    ],
)
def test_on_even_times_a_span_is_a_count(window):
    y = pd.Series(Y, pd.date_range("2020", periods=400))
    assert fit_rolling(y, window, "3W") == fit_rolling(y, 350, 21)


def test_a_step_of_time_takes_the_first_row_that_is_due():
    ends = fit_rolling(pd.Series(Y, DAYS), 300, "30D").to_frame().index
    due = pd.date_range(DAYS[299], DAYS[-1], freq="30D")
    assert ends.equals(DAYS[DAYS.searchsorted(due)])


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_table_may_bring_its_times_as_a_column(make):
    expected = fit_rolling(pd.Series(Y, DAYS, name="ret"), "365D", 50)
    results = fit_rolling(make({"day": DAYS.to_numpy(), "ret": Y}), "365D", 50)
    assert results.to_frame().index.tolist() == expected.to_frame().index.tolist()
    assert [r.params for r in results] == [r.params for r in expected]
    assert from_json(results.to_json()) == results
    with pytest.raises(ValueError, match="in order of time"):
        fit_rolling(make({"day": DAYS.to_numpy()[::-1].copy(), "ret": Y}), 250)


def test_a_column_of_times_keeps_its_zone():
    y = pd.Series(Y, DAYS.tz_localize("Asia/Tokyo"), name="ret")
    found, expected = (fit_rolling(x, "365D", 50).to_frame() for x in (y.reset_index(), y))
    pd.testing.assert_frame_equal(found, expected, check_freq=False)


@pytest.mark.parametrize(
    ("labels", "arguments", "message"),
    [
        (None, {"window": "365D"}, "window of time, 365D, needs the times of y"),
        (None, {"window": 100, "step": "7D"}, "step of time, 7D, needs the times of y"),
        (DAYS.where(DAYS[7] != DAYS), {"window": "365D"}, "that at index 7 is missing"),
        (DAYS, {"window": "9" * 30 + "W"}, "at most the time that y covers, from 2020-01-01"),
        (DAYS, {"window": "0D"}, "positive span of time"),
        (DAYS, {"window": np.timedelta64("NaT", "D")}, "positive span of time"),
        (DAYS, {"window": np.timedelta64(1, "Y")}, "in a fixed unit"),
        *((DAYS, {"window": x}, "fixed span of time") for x in ("1Y", "6m", "6MS", "250", "-5D")),
        (DAYS, {"window": "100D", "weights": np.ones(71)}, "and a window 71 to 72"),
    ],
)
def test_invalid_spans_of_time(labels, arguments, message):
    with pytest.raises(ValueError, match=message):
        fit_rolling(pd.Series(Y, labels), **arguments)
