"""Every model in `fit_many` and `fit_rolling`."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from alphastable import (
    Elliptical,
    FitWarning,
    Mixture,
    OrnsteinUhlenbeck,
    Stable,
    datasets,
    fit,
    fit_elliptical,
    fit_many,
    fit_mixture,
    fit_process,
    fit_regression,
    fit_rolling,
    fit_spectral,
    from_json,
)
from distributed import Client
from known import threads
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal

SAVED = Path(__file__).parents[1] / "saved"
N = 300
Y, X = Stable(1.6).rvs(N, rng=0), np.random.default_rng(1).normal(size=N)
FRAME = pd.DataFrame({"y": 1 + 2 * X + Y, "x": X, "kind": ["a", "b", "c"] * (N // 3)})
PATH = OrnsteinUhlenbeck(Stable(1.6), 0.3).paths(range(N), None, rng=2)
CLUSTERS = Mixture([Stable(1.6, loc=-7), Stable(1.6, loc=7)]).rvs(N, rng=3)
PLANE = Elliptical(1.5, [[1, 0.5], [0.5, 2]]).rvs(N, rng=4)
CASES = {
    "levy": (fit_process, Y.cumsum(), {}),
    "ou": (fit_process, PATH, {"process": "ou", "beta": 0}),
    "formula": (fit_regression, FRAME, {"formula": "y ~ x"}),
    "learning formula": (fit_regression, FRAME, {"formula": "y ~ center(x) + kind"}),
    "mixture": (fit_mixture, CLUSTERS, {"k": 2, "n_init": 2}),
    "choice of k": (fit_mixture, CLUSTERS, {"k": [1, 2], "n_init": 2, "alpha": 1.6}),
    "elliptical": (fit_elliptical, PLANE, {}),
    "spectral": (fit_spectral, PLANE, {"m": 4, "method": "cf"}),
}


def alone(model, sample, options):
    options = dict(options)
    formula = [options.pop("formula")] if "formula" in options else []
    return model(*formula, sample, **options)


@pytest.mark.parametrize("case", CASES)
def test_each_sample_and_window_gets_the_fit_that_it_gets_alone(case):
    model, data, options = CASES[case]
    parts = [data[i : i + 200] for i in (0, 50, 100)]
    expected = [alone(model, part, options) for part in parts]
    many, rolling = (
        fit_many(parts, model=model, **options),
        fit_rolling(data, 200, 50, model=model, **options),
    )
    for results in (many, rolling):
        assert list(results) == expected
        assert results.dist == tuple(result.dist for result in expected)
        frame = results.to_frame()
        assert frame["bic"].tolist() == pytest.approx([result.bic for result in expected])
        assert frame.iloc[:, 0].tolist() == [np.ravel(r.params["alpha"])[0] for r in expected]
        assert from_json(results.to_json()) == pickle.loads(pickle.dumps(results)) == results
        assert list(from_json(results[1:].to_json())) == expected[1:]
    figure = rolling.plot()
    assert_array_equal(figure.axes[1].lines[0].get_ydata(), frame.iloc[:, 1])
    assert figure.axes[1].get_ylabel() == frame.columns[1]
    pyplot.close(figure)


def test_the_frame_labels_each_entry():
    results = fit_rolling(FRAME, 200, 100, model=fit_regression, formula="y ~ x")
    row, last = results.to_frame().loc[299], results[-1]
    assert (row["coef[x]"], row["coef[x]_stderr"]) == (
        last.params["coef"][1],
        last.stderr["coef"][1],
    )
    results = fit_many([CLUSTERS], model=fit_mixture, k=2, n_init=2)
    assert results.to_frame()["loc[1]"][0] == results[0].params["loc"][1]


@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame])
def test_the_tables_of_a_groupby(library):
    frame = library(FRAME.to_dict("list"))
    grouped = frame.groupby("kind") if library is pd.DataFrame else frame.group_by("kind")
    slopes = fit_many(grouped, model=fit_regression, formula="y ~ x").to_frame()["coef[x]"]
    assert slopes["b"] == fit_regression("y ~ x", FRAME[1::3]).params["coef"][1]
    alphas = fit_many(grouped, model=fit_elliptical).to_frame()["alpha"]
    assert alphas["c"] == fit_elliptical(FRAME[2::3][["y", "x"]]).params["alpha"]


def test_arrays_among_the_options_go_by_row():
    y, times = np.where(np.arange(N) == 120, np.nan, FRAME.y), np.sqrt(np.arange(1, N + 1))
    options = {"nan_policy": "omit", "beta": 0}
    rolling = fit_rolling(y, 200, 100, model=fit_regression, x=X, scale_x=X, **options)
    assert rolling[1] == fit_regression(y[100:], X[100:], X[100:], **options)
    assert fit_many([y, -y], model=fit_regression, x=X, **options)[1] == fit_regression(
        -y, X, **options
    )
    rolling = fit_rolling(PATH, 200, 100, model=fit_process, times=times)
    assert rolling[1] == fit_process(PATH[100:], times[100:])


def test_a_column_of_dates_gives_the_windows_and_the_times():
    days = pd.bdate_range("2020-01-01", periods=N)
    rolling = fit_rolling(pd.DataFrame({"day": days, "x": PATH}), 200, 100, model=fit_process)
    assert rolling[1] == fit_process(pd.Series(PATH, days, name="x")[100:])
    rolling = fit_rolling(FRAME.assign(day=days), "280D", 50, model=fit_regression, formula="y ~ x")
    assert rolling.to_frame().index.tolist() == days[199::50].tolist()


def test_failures_are_worded_as_they_are_alone():
    frame = FRAME.assign(x=np.where(np.arange(N) < 100, 1.0, X))
    with pytest.warns(FitWarning, match="1 could not be fitted.*'x' is a linear function of 'Int"):
        results = fit_rolling(frame, 100, 100, model=fit_regression, formula="y ~ x")
    assert np.isnan(results[0].params["coef"])
    assert results.to_frame()["coef[x]"].notna().tolist() == [False, True, True]
    frame = FRAME.assign(x=np.where(np.arange(N) == 250, np.nan, X))
    with pytest.warns(FitWarning, match="ends at 299: column 'x' has missing .* row 50"):
        fit_rolling(frame, 100, 100, model=fit_regression, formula="y ~ x")
    with pytest.warns(FitWarning, match="of 3 series, 2 could not be fitted"):
        results = fit_many([PLANE, "text", PLANE[:3]], model=fit_spectral, m=4)
    assert [result.error is None for result in results] == [True, False, False]


def test_tables_of_different_widths():
    results = fit_many({"two": PLANE, "three": np.column_stack([PLANE, Y])}, model=fit_elliptical)
    assert results.to_frame()["loc[2]"].isna().tolist() == [True, False]


def test_threads_and_dask_give_the_same_results():
    private = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with Client(processes=False, n_workers=1, **private) as client:
        for model, data, options in (CASES["ou"], CASES["spectral"], CASES["formula"]):
            with threads(1):
                expected = fit_rolling(data, 200, 25, model=model, **options)
            assert fit_rolling(data, 200, 25, client=client, model=model, **options) == expected


@pytest.mark.parametrize(
    ("samples", "options", "error", "message"),
    [
        ([Y], {"model": np.mean}, TypeError, "model must be one of the functions fit, fit_"),
        ([Y], {"model": fit_mixture}, TypeError, "fit_mixture needs the option 'k'"),
        ([Y], {"model": fit_process, "k": 2}, TypeError, "'k' is not an option of fit_process"),
        ([Y], {"model": fit_process, "rate": 1}, ValueError, "rate does not apply"),
        ([Y], {"formula": "y ~ x"}, TypeError, "'formula' is not an option of fit"),
        (FRAME, {"model": fit_regression, "formula": "y ~ x"}, TypeError, "got one table"),
    ],
)
def test_bad_options_stop_the_call(samples, options, error, message):
    with pytest.raises(error, match=message):
        fit_many(samples, **options)


@pytest.mark.parametrize("step", [1, 30])
def test_forecasts_know_only_earlier_values(step):
    laws = fit_rolling(Y, 200, step, param=1).forecasts()
    assert laws.alpha.shape == Y[200:].shape
    for t in (200, 229, 230, 299):
        end = t - (t - 200) % step
        assert laws.ppf(0.01)[t - 200] == pytest.approx(
            fit(Y[end - 200 : end]).dist.ppf(0.01), 1e-5
        )


def test_forecasts_hold_the_last_fit_over_a_failed_window():
    y = np.where(np.arange(N) == 150, np.nan, Y)
    with pytest.warns(FitWarning):
        results = fit_rolling(y, 100, 100)
    with pytest.warns(FitWarning, match="hold the one before"):
        assert_array_equal(results.forecasts().scale, np.full(200, fit(y[:100]).dist.scale))
    with pytest.raises(ValueError, match="needs the first window, which failed: y has missing"):
        results[1:].forecasts()
    with pytest.raises(ValueError, match="forecasts needs a model of one series alone"):
        fit_rolling(FRAME, 200, 100, model=fit_regression, formula="y ~ x").forecasts()


def test_loading_windows_runs_no_code_of_their_formula(capsys):
    results = fit_rolling(FRAME, 200, 100, model=fit_regression, formula="y ~ x")
    document = json.loads(results.to_json())
    document["fields"]["_formulas"]["texts"][0], document["x"] = "y ~ I(x + len([print(1)]))", None
    with pytest.raises(ValueError, match="damaged"):
        from_json(json.dumps(document))
    assert not capsys.readouterr().out


def test_windows_that_were_saved_in_format_2_still_load():
    text = (SAVED / "rolling_fits.json").read_text()
    results, rows = from_json(text), json.loads(text)["figures"]
    assert pickle.loads((SAVED / "pickles" / "rolling_fits.pickle").read_bytes()) == results
    assert from_json(results.to_json()) == results
    assert [*results[1].params.values(), results[1].loglik] == [*rows[1][:4], rows[1][24]]
    again = fit(datasets.guinea_pigs()[4:64], beta=0, param=1, censored=(None, 400), name="pigs")
    assert_allclose(results[1].cov, again.cov, rtol=1e-3)
    assert_allclose(results[1].conf_int()["scale"], again.conf_int()["scale"], rtol=1e-4)
    assert "No standard error for beta: pinned" in results[1].summary()
    assert "missing" in results[3].error
