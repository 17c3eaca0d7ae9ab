"""Many fits at once, here and on Dask."""

import io
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from alphastable import ConvergenceWarning, FitWarning, Stable, fit, fit_many
from distributed import Client, LocalCluster, WorkerPlugin

LAW = Stable(1.5, 0.3)


@pytest.fixture(scope="module")
def table():
    return LAW.rvs((200, 70), rng=0)


@pytest.mark.parametrize(
    "options", [{}, {"method": "cf", "param": 1}, {"beta": 0, "weights": np.arange(200) % 3}]
)
def test_each_column_gets_the_fit_that_it_would_alone(table, options):
    assert list(fit_many(table, **options)) == [fit(column, **options) for column in table.T]


def test_lists_and_dicts_of_any_lengths():
    samples = {f"s{n}": LAW.rvs(n, rng=n) for n in (50, 600_000, 300)}
    results = fit_many(samples, method="quantile")
    assert list(results) == [fit(y, "quantile", name=name) for name, y in samples.items()]
    assert [r.nobs for r in fit_many(list(samples.values()), method="quantile")[::2]] == [50, 300]
    assert len(fit_many([])) == len(fit_many([]).to_frame()) == 0


def test_weights_follow_omitted_values(table):
    holed = table[:, :5].copy()
    holed[:7, 2] = np.nan
    options = {"weights": np.arange(200) % 3 + 1, "nan_policy": "omit"}
    assert list(fit_many(holed, **options)) == [fit(column, **options) for column in holed.T]


def test_bad_series_cost_the_others_nothing(table):
    frame = pd.DataFrame(
        {"a": table[:, 0], "flat": 1.0, "text": "x", "holes": np.nan, "b": table[:, 1]}
    )
    with pytest.warns(FitWarning, match="of 5 series, 3 could not be fitted.* flat") as caught:
        results = fit_many(frame)
    assert len(caught) == 1
    assert [results[0], results[-1]] == [fit(frame["a"]), fit(frame["b"])]
    for result, cause in zip(results[1:4], ("constant", "numeric", "missing"), strict=True):
        assert not result.converged
        assert cause in result.error
        assert cause in result.summary()
    summary = results.to_frame()
    assert list(summary.index) == list(frame)
    assert list(summary["converged"]) == list(summary["alpha"].notna()) == [1, 0, 0, 0, 1]
    assert summary.loc["b", "scale_stderr"] == results[4].stderr["scale"]
    assert "<table" in results._repr_html_()


def test_one_warning_covers_every_unconverged_fit(table):
    with pytest.warns(ConvergenceWarning, match="70 did not converge") as caught:
        fit_many(table, start=Stable(0.5, loc=9), max_iter=1)
    assert len(caught) == 1


def test_bad_options_stop_the_call(table):
    with pytest.raises(ValueError, match="alpha must be"):
        fit_many(table, alpha=3)
    with pytest.raises(TypeError, match="'alfa' is not an option"):
        fit_many(table, alfa=1)
    with pytest.raises(ValueError, match="one series to a column"):
        fit_many(table[0])
    with pytest.raises(TypeError, match="client must be"):
        fit_many(table, client="cluster")


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "progress", "shown"),
    [
        (Terminal, None, True),
        (Terminal, False, False),
        (io.StringIO, None, False),
        (io.StringIO, True, True),
    ],
)
def test_the_progress_bar(table, monkeypatch, stream, progress, shown):
    monkeypatch.setattr("alphastable._fit.many.batches._PROGRESS_DELAY", 0)
    monkeypatch.setattr(sys, "stderr", stream())
    fit_many(table, progress, method="quantile")
    assert ("70/70" in sys.stderr.getvalue()) == shown


def test_dask_gives_the_same_results_though_a_worker_dies(tmp_path):
    grave = tmp_path / "died"

    class DieMidway(WorkerPlugin):
        """Ends the process of the first worker to start a second task."""

        started = 0

        def transition(self, key, start, finish, **_):
            import os

            self.started += finish == "executing"
            if self.started == 2:
                try:
                    grave.touch(exist_ok=False)
                except FileExistsError:
                    return
                os._exit(1)

    samples = [*LAW.rvs((400, 200), rng=1), np.ones(50)]
    with pytest.warns(FitWarning, match="1 could not be fitted"):
        expected = fit_many(samples)
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=str(tmp_path),
    )
    with cluster, Client(cluster) as client:
        client.register_plugin(DieMidway())
        with pytest.warns(FitWarning, match="1 could not be fitted"):
            assert fit_many(samples, client=client) == expected
    assert grave.exists()


def test_gof_of_a_failed_fit_repeats_the_cause():
    with pytest.warns(FitWarning, match="1 could not be fitted"):
        (failed,) = fit_many([np.ones(20)])
    with pytest.raises(ValueError, match="no fit to test: the data are constant"):
        failed.gof()


def test_a_key_that_is_computed_from_the_data_leaves_them_in():
    frame = pd.DataFrame({"ret": LAW.rvs(300, rng=0)})
    up = frame.ret.shift() > 0
    expected = [fit(frame.ret[up == side]).params for side in (False, True)]
    polars = pl.from_pandas(frame).group_by((pl.col("ret").shift() > 0).fill_null(False))
    for grouped in (frame.groupby(up), frame.groupby([up]), polars):
        results = fit_many(grouped).to_frame().sort_index()
        assert results[list(expected[0])].to_dict("records") == expected


@pytest.mark.parametrize("levels", [[3, 7], ["a", "b"]])
def test_a_key_is_never_fitted(levels):
    frame = pd.DataFrame({"g": levels * 100, "ret": LAW.rvs(200, rng=0)})
    polars, g = pl.from_pandas(frame), pl.col("g")
    for grouped, title in [
        (frame.groupby(frame.g), "g"),
        (frame.groupby(frame.g.astype("category"), observed=True), "g"),
        (polars.group_by(g), "g"),
        (polars.group_by([g]), "g"),
        (polars.group_by(pl.col("^g.*$")), "g"),
        (polars.group_by(g.alias("h")), "h"),
        (polars.group_by(h="g"), "h"),
    ]:
        results = fit_many(grouped).to_frame().sort_index()
        assert (results.index.name, results.index.tolist()) == (title, levels)
        assert results["loglik"].tolist() == [fit(frame.ret[i::2]).loglik for i in (0, 1)]


def test_polars_windows_leave_out_their_clock_and_a_lazy_frame_is_refused():
    y = LAW.rvs(200, rng=0)
    frame = pl.DataFrame({"i": np.arange(200), "g": 1, "ret": y})
    results = fit_many(frame.group_by_dynamic("i", every="100i", group_by="g")).to_frame()
    assert results.index.names == ["g", "i"]
    assert results["loglik"].tolist() == [fit(y[:100]).loglik, fit(y[100:]).loglik]
    with pytest.raises(TypeError, match="has been collected"):
        fit_many(frame.lazy().group_by("g"))
