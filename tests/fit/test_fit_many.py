"""Many fits at once, here and on Dask."""

import io
import sys

import numpy as np
import pandas as pd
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
    monkeypatch.setattr("alphastable._fit.batches._PROGRESS_DELAY", 0)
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
    with pytest.warns(FitWarning):
        (failed,) = fit_many([np.ones(20)])
    with pytest.raises(ValueError, match="no fit to test: the data are constant"):
        failed.gof()
