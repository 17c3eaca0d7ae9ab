"""Columns and tables of pandas, Polars and Arrow, and the rule for their labels."""

import datetime as dt
import pickle
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from alphastable import (
    Elliptical,
    FitWarning,
    Mixture,
    Spectral,
    Stable,
    fit,
    fit_elliptical,
    fit_many,
    fit_mixture,
    fit_spectral,
    from_json,
)
from numpy.testing import assert_allclose, assert_array_equal

D = np.array([[1.0, 0.5, 0], [0.5, 9, 1], [0, 1, 100]])
PLAIN = Elliptical(1.5, D, [1, 2, 3])
NAMED = Elliptical(1.5, D, [1, 2, 3], names=["a", "b", "c"])
X = PLAIN.rvs(80, rng=0)
DAYS = pd.date_range("2020-01-01", periods=len(X), name="day")
FRAME = pd.DataFrame(X, index=DAYS, columns=["a", "b", "c"])
TURNED = ["c", "a", "b"]
LIBRARIES = {
    "pandas": lambda frame: frame,
    "pandas on Arrow": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "Polars": pl.from_pandas,
    "lazy": lambda frame: pl.from_pandas(frame).lazy(),
    "Arrow": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
    "batch": lambda frame: pa.RecordBatch.from_pandas(frame, preserve_index=False),
}
each_library = pytest.mark.parametrize("convert", LIBRARIES.values(), ids=LIBRARIES)


def restored(value):
    return from_json(value.to_json()), pickle.loads(pickle.dumps(value))


def test_numpy_users_load_no_library_of_tables():
    code = (
        "import sys, alphastable as a; x = a.Stable(1.5).rvs((50, 2), rng=0); a.fit_many(x); "
        "a.fit(list(x[:, 0])); a.fit_elliptical(x).dist.marginal([0]); "
        "print({'narwhals', 'pandas', 'polars', 'pyarrow'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize(
    "column",
    [
        pd.Series([1, None, 0], dtype="Int64"),
        pd.Series([1, None, 0], dtype="Float32"),
        pd.Series([True, None, False], dtype="boolean"),
        pd.Series([1, None, 0], dtype="double[pyarrow]"),
        pd.Series([1, None, 0], dtype="category"),
        pd.Series([1, np.nan, 0], dtype="Sparse[float]"),
        pd.Series([Decimal(1), None, Decimal(0)]),
        pl.Series([1, None, 0]),
        pl.Series([1, None, 0], dtype=pl.Int128),
        pl.Series([True, None, False]),
        pl.Series([Decimal("1.0"), None, Decimal(0)]),
        pa.array([1, None, 0]),
        pa.array([True, None, False]),
        pa.array([Decimal("1.0"), None, Decimal(0)]),
        pa.chunked_array([[1.0], [None, 0.0]]),
        pa.chunked_array([[1.0], [None, 0.0]]).dictionary_encode(),
    ],
    ids=lambda column: f"{type(column).__name__}-{getattr(column, 'dtype', None) or column.type}",
)
def test_nulls_are_missing(column):
    assert_array_equal(Stable(1.5).cdf(column), Stable(1.5).cdf([1, np.nan, 0]))


@pytest.mark.parametrize(
    "column",
    [
        pd.Series(DAYS),
        pd.Series(DAYS.tz_localize("UTC")),
        pd.Series(DAYS.date),
        pd.Series(DAYS.to_period()),
        pd.Series(DAYS, dtype="category"),
        pd.Series(DAYS - DAYS[0]),
        DAYS,
        np.array(list(DAYS.as_unit("ns").to_numpy()), dtype=object),
        pl.Series(list(DAYS.date)),
        pl.Series([dt.time(1, i) for i in range(50)]),
        pl.Series([dt.timedelta(i) for i in range(50)]),
        pl.Series(["1", "2"] * 9),
        pl.Series(["1", "2"] * 9, dtype=pl.Categorical),
        pa.array([None, *DAYS.date]),
        pa.array(["1", "2"] * 9).dictionary_encode(),
    ],
)
def test_times_and_text_are_never_data(column):
    with pytest.raises(TypeError, match="real and numeric"):
        fit(column, nan_policy="omit")


@each_library
def test_fit_many_fails_only_the_dates(convert):
    with pytest.warns(FitWarning, match="1 could not be fitted; the first is day"):
        results = fit_many(convert(FRAME.reset_index()))
    assert list(results[1:]) == [fit(y, name=name) for name, y in zip("abc", X.T, strict=True)]
    assert list(results.to_frame().index) == ["day", "a", "b", "c"]


@each_library
def test_multivariate_fits_leave_dates_out_and_keep_names(convert):
    table = convert(FRAME.reset_index())
    with pytest.warns(FitWarning, match="leaves out 'day'") as caught:
        result = fit_elliptical(table)
    assert caught[0].filename == __file__
    assert result.dist == fit_elliptical(X).dist
    assert result.dist.names == result.columns == ("a", "b", "c")
    assert result.dist.logpdf(table).sum() == pytest.approx(result.loglik)
    assert fit(convert(FRAME[["b"]])).name == "b"
    with pytest.raises(TypeError, match="column 'ticker' of x"):
        fit_elliptical(convert(FRAME.assign(ticker="x")))


@each_library
def test_points_are_matched_by_name(convert):
    table = convert(FRAME[TURNED])
    assert_allclose(NAMED.logpdf(table), PLAIN.logpdf(X))
    assert_allclose(NAMED.cf(table), PLAIN.cf(X))
    assert_allclose(NAMED.project(table).scale, PLAIN.project(X).scale)
    other = Elliptical(1.2, np.eye(3))
    assert_allclose(
        Mixture([other, NAMED]).predict_proba(table), Mixture([other, PLAIN]).predict_proba(X)
    )


def test_vectors_are_matched_by_name():
    w = pd.Series({"c": 0.1, "a": 1.0, "b": 0.0})
    for law in (NAMED, *restored(NAMED)):
        assert law.project(w).scale == pytest.approx(2**0.5)
    assert NAMED.logpdf(w) == PLAIN.logpdf([1, 0, 0.1])
    assert NAMED.box_probability(w, (w + 4)[::-1], 1e-3) == PLAIN.box_probability(
        [1, 0, 0.1], [5, 4, 4.1], 1e-3
    )
    assert NAMED.marginal(["c", "a"]) == PLAIN.marginal([2, 0])
    assert NAMED.marginal("b").names == ("b",)
    assert NAMED.marginal(w > 0).names == ("a", "c")
    with pytest.raises(ValueError, match="got 'z'"):
        NAMED.marginal(["z"])


def test_other_labels_go_by_position():
    expected = PLAIN.project([1, 2, 3])
    assert NAMED.project(pd.Series([1, 2, 3])) == expected
    assert PLAIN.project(pd.Series([1, 2, 3], TURNED)) == expected
    for index in (["b", "a", "z"], ["b", "a", "a"], [3, 2, 1]):
        with pytest.warns(FitWarning, match="w is taken by position") as caught:
            assert NAMED.project(pd.Series([1, 2, 3], index)) == expected
        assert caught[0].filename == __file__


def test_integer_and_repeated_columns():
    law = fit_elliptical(pd.DataFrame(X)).dist
    assert law.project(pd.Series([3, 2, 1], [2, 1, 0])) == law.project([1, 2, 3])
    repeated = FRAME.set_axis(["a", "a", "b"], axis=1).astype("Float64")
    assert_allclose(fit_elliptical(repeated).dist.logpdf(repeated), law.logpdf(X))
    assert [result.name for result in fit_many(repeated)] == ["a", "a", "b"]


def test_labelled_parameters_of_multivariate_laws():
    dispersion = pd.DataFrame(D, list("abc"), list("abc"))
    loc = pd.Series([3, 1, 2], TURNED)
    law = Elliptical(1.5, dispersion.loc[TURNED], loc)
    assert (law, law.names) == (PLAIN, NAMED.names)
    assert Elliptical(1.5, pl.from_pandas(dispersion), loc, names=TURNED) == NAMED.marginal(TURNED)
    assert Mixture([NAMED, NAMED.marginal(TURNED)]) == Mixture([PLAIN, PLAIN])
    masses = pd.Series([1, 2, 3], list("abc"))
    spectral = Spectral(1.5, masses, dispersion.loc[TURNED], loc)
    assert spectral == Spectral(1.5, [1, 2, 3], D, [1, 2, 3])
    assert from_json(spectral.to_json()).project(loc) == spectral.project([1, 2, 3])


@pytest.mark.filterwarnings("ignore::alphastable.ConvergenceWarning")
def test_starts_and_directions_are_matched_by_name():
    turned = NAMED.marginal(TURNED)
    assert fit_elliptical(FRAME, start=turned, max_iter=1).dist == (
        fit_elliptical(X, start=PLAIN, max_iter=1).dist
    )
    mixture = fit_mixture(FRAME, 1, "elliptical", Mixture([turned]), max_iter=1).dist
    assert mixture == fit_mixture(X, 1, "elliptical", Mixture([PLAIN]), max_iter=1).dist
    spectral = fit_spectral(FRAME, 3, "cf", pd.DataFrame(D, columns=list("abc"))[TURNED]).dist
    assert spectral == fit_spectral(X, 3, "cf", D).dist
    assert mixture.names == spectral.names == NAMED.names


def test_a_fit_saved_before_laws_had_names_gains_them():
    text = (Path(__file__).parents[1] / "saved" / "elliptical_fit.json").read_text()
    assert from_json(text).dist.names == ("é", "NaN")


@pytest.mark.parametrize("index", [DAYS, None, pd.MultiIndex.from_product([range(40), ["x", "y"]])])
def test_weights_are_matched_by_index(index):
    counts = np.arange(len(X)) % 5
    frame, w = pd.DataFrame(X, index), pd.Series(counts, index).sort_values()
    expected = fit(X[:, 0], weights=counts).dist
    assert fit(frame[0], weights=w).dist == fit_many(frame, weights=w)[0].dist == expected
    assert fit(frame[0], weights=pd.Series(counts)).dist == expected
    with pytest.warns(FitWarning, match="weights is taken by position"):
        assert fit(frame[0], weights=pd.Series(counts, DAYS.shift(1))).dist == expected


def test_labelled_parameters_of_a_stable_law():
    alpha, scale = pd.Series([1.1, 1.5, 1.9], list("abc")), pd.Series([30, 10, 20], TURNED)
    law, plain = Stable(alpha, scale=scale), Stable([1.1, 1.5, 1.9], scale=[10, 20, 30])
    assert law == plain
    for same in (law, *restored(law), law.to_param(1), -law * -1, (law + scale) - scale):
        assert_allclose(same.cdf(FRAME[TURNED]), plain.cdf(X)[:, [2, 0, 1]])
        assert_allclose(same.cdf(pl.from_pandas(FRAME[TURNED])), plain.cdf(X)[:, [2, 0, 1]])
    assert_array_equal((law / scale).scale, 1)
    assert scale * law == plain * [10, 20, 30]
    assert law + Stable(alpha[TURNED], scale=scale) == plain + plain
    by_day = Stable(1.5, loc=FRAME["a"])
    for same in (by_day, *restored(by_day)):
        assert_allclose(same.cdf(FRAME["a"].sort_values()), 0.5)


@pytest.mark.parametrize(
    "columns",
    [
        pd.Index([10, 2, 7]),
        pd.Index([0.5, np.inf, -1.0]),
        pd.Index(["NaN", "1", 1]),
        pd.MultiIndex.from_tuples([("x", 1), ("x", 2), ("y", 1)], names=["field", "id"]),
        DAYS[:3],
        DAYS[:3].tz_localize("Europe/Paris"),
        DAYS[:3].as_unit("ns") + pd.Timedelta(1, "ns"),
        pd.Index(DAYS[:3].date),
        DAYS[:3].to_period("D"),
        DAYS[:3] - DAYS[0],
        pd.interval_range(0, 3),
    ],
    ids=lambda columns: str(columns.dtype),
)
def test_results_keep_their_labels(columns):
    results = fit_many(pd.DataFrame(X, columns=columns), method="quantile")
    for same in (results, *restored(results)):
        index = same[1:].to_frame().index
        # Not by `equals`, for which pandas 2.1 tells one zone in pytz from the same in zoneinfo.
        assert (list(index), str(index.dtype)) == (list(columns[1:]), str(columns.dtype))
        assert list(index.names) == (columns.names if columns.nlevels > 1 else ["name"])
        assert same.to_json() == results.to_json()


def test_groups():
    long = FRAME.reset_index().melt("day", var_name="ticker")
    expected = list(fit_many(FRAME))
    polars = pl.from_pandas(long).group_by("ticker", maintain_order=True)
    for grouped in (long.groupby("ticker")["value"], long.groupby(["ticker"]), polars):
        results = fit_many(grouped)
        assert list(results) == expected
        assert results.to_frame().index.name == "ticker"
    both = fit_many(long.assign(twice=2 * long["value"]).groupby("ticker")).to_frame()
    assert both.loc[("b", "twice"), "scale"] == pytest.approx(2 * expected[1].params["scale"])
    months = fit_many(FRAME["a"].resample("MS"), method="cf").to_frame()
    assert months["nobs"].to_dict() == FRAME["a"].resample("MS").size().to_dict()


def test_an_index_label_is_no_attribute():
    y = pd.Series(X[:, 0], ["columns", "name", "items", *range(len(X) - 3)])
    assert fit(y) == fit(X[:, 0])
