"""A formula is its matrix on the complete rows: generated cases, and the edges of that rule."""

import json
import pickle
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from alphastable import Stable, fit_regression, from_json
from alphastable.sklearn import StableRegressor
from numpy.testing import assert_allclose, assert_array_equal

N, ORDER = 120, ["low", "unused", "mid", "rare", "high"]
IDS = [2**60 + i for i in range(3)]


def dummies(values, order=None):
    levels = [x for x in order or sorted(set(values)) if x in set(values)]
    return np.column_stack([values == level for level in levels[1:]])


def floats(values):
    return values.astype(float)


def centred(values):
    return floats(values) - floats(values).mean()


# Each term, its columns, and its matrix from those, which are arrays of Python's own objects.
TERMS = {
    "I(x > 0)": ("x", lambda x: x > 0),
    "center(x)": ("x", centred),
    "I(center(x) * center(x))": ("x", lambda x: centred(x) ** 2),
    "scale(km)": ("km", lambda km: centred(km) / floats(km).std(ddof=1)),
    "I(km ** 5)": ("km", lambda km: km**5),
    "np.reciprocal(k)": ("k", lambda k: 1 / k),
    "C(k // 3)": ("k", lambda k: dummies(k // 3)),
    "C(id)": ("id", dummies),
    "text": ("text", dummies),
    "grade": ("grade", lambda grade: dummies(grade, ORDER)),
    "C(flag)": ("flag", dummies),
    "I(flag + on)": ("flag,on", lambda flag, on: flag + on),
    "I(~flag & on)": ("flag,on", lambda flag, on: (1 - flag) * on),
    "I(text == 'b'):x": ("text,x", lambda text, x: (text == "b") * x),
    "`1`": ("1", floats),
    "Intercept": ("Intercept", floats),
    "center(`p $`) + center(`p %`)": ("p $,p %", lambda a, b: np.c_[centred(a), centred(b)]),
    "np.round(C, decimals=1)": ("C", lambda c: floats(c).round(1)),
    "Q('lambda')": ("lambda", floats),
}


def generated(rng):
    """Columns with gaps in each, and a level that is seen only where the response is missing."""
    names = ("x", "1", "Intercept", "p $", "p %", "C", "decimals", "lambda")
    table = {name: rng.normal(shift / 4, size=N) for shift, name in enumerate(names)} | {
        "y": Stable(1.7).rvs(N, rng=rng),
        "k": rng.integers(1, 8, N),
        "km": rng.integers(1000, 30000, N),
        "id": rng.choice(IDS, N),
        "text": rng.choice(["a", "b", "__c"], N),
        "grade": rng.choice(["low", "mid", "high"], N),
        "flag": rng.random(N) < 0.5,
        "on": rng.random(N) < 0.5,
    }
    table = {name: values.astype(object) for name, values in table.items()}
    for values in table.values():
        values[rng.choice(N, rng.integers(3))] = None
    for name, value in {"y": None, "text": "rare", "grade": "rare", "id": 7, "k": 99}.items():
        table[name][5] = value
    return {name: values.tolist() for name, values in table.items()}


def in_pandas(table):
    frame = pd.DataFrame({name: pd.array(values) for name, values in table.items()})
    return frame.assign(grade=pd.Categorical(table["grade"], ORDER)).set_index(frame.index * 2 + 1)


def in_arrow(table, kind=pa.table):
    codes = pa.array([None if x is None else ORDER.index(x) for x in table["grade"]], pa.int8())
    return kind(table | {"grade": pa.DictionaryArray.from_arrays(codes, ORDER, ordered=True)})


def as_series(table):
    """Each in an order of its own, but for the response."""
    frame = in_pandas(table)
    return {x: frame[x].sample(frac=1, random_state=i) for i, x in enumerate(frame)} | {
        "y": frame.y
    }


LIBRARIES = {
    "pandas": in_pandas,
    "pandas on Arrow": lambda table: in_arrow(table).to_pandas(types_mapper=pd.ArrowDtype),
    "Polars": lambda table: pl.DataFrame(table, schema_overrides={"grade": pl.Enum(ORDER)}),
    "Arrow": in_arrow,
    "RecordBatch": lambda table: in_arrow(table, pa.record_batch),
    "lists": lambda table: table | {"grade": pd.Categorical(table["grade"], ORDER)},
    "indexes": lambda table: {x: pd.Index(values) for x, values in in_pandas(table).items()},
    "Series": as_series,
}


@pytest.mark.parametrize("seed", range(7))
@pytest.mark.parametrize("library", LIBRARIES)
def test_a_formula_is_its_matrix_on_the_complete_rows(library, seed):
    rng, make = np.random.default_rng([seed, len(library)]), LIBRARIES[library]
    table = generated(rng)
    # Over the seeds, every term is in the loc of every library.
    of_loc, of_scale = list(TERMS)[seed::7], [str(rng.choice(list(TERMS)))]
    used = {"y", *(x for term in of_loc + of_scale for x in TERMS[term][0].split(","))}
    rows = [i for i in range(N) if all(table[name][i] is not None for name in used)]
    complete = {name: [values[i] for i in rows] for name, values in table.items()}

    def matrix(terms):
        own = (TERMS[term] for term in sorted(terms, key=lambda term: ":" in term))
        parts = [f(*(np.array(complete[x], object) for x in names.split(","))) for names, f in own]
        return floats(np.column_stack(parts))

    formulas = f"y ~ {' + '.join(of_loc)}", make(table), f"~ {of_scale[0]}"
    with pytest.raises(ValueError, match=rf"missing .* row {min(set(range(N)) - set(rows))};"):
        fit_regression(*formulas)
    result = fit_regression(*formulas, alpha=2, nan_policy="omit")
    assert_array_equal(result.data, complete["y"])
    assert_allclose(result.x, matrix(of_loc), rtol=1e-12, atol=1e-14)
    assert_allclose(result.scale_x, matrix(of_scale), rtol=1e-12, atol=1e-14)
    assert len(set(result.coef_names)) == len(result.coef_names)

    few = {name: values[:4] for name, values in complete.items()}
    new = in_pandas(few) if library == "Series" else make(few)
    for own in (result, from_json(result.to_json())):
        law = own.predict(new)
        assert_allclose([law.loc, law.scale], [result.dist.loc[:4], result.dist.scale[:4]])
    for name in used - {"y"}:
        with pytest.raises(ValueError, match=r"missing in row") as caught:
            result.predict(make(few | {name: [*few[name][:2], None, few[name][3]]}))
        assert f"column {name!r}" in str(caught.value)
        assert library == "Series" or "row 2" in str(caught.value)


RNG = np.random.default_rng(1)
X, Z, K = RNG.uniform(1, 5, N), RNG.normal(size=N), np.arange(N) % 3
Y = X + K + Stable(1.6).rvs(N, rng=0)
FRAME = pd.DataFrame({"y": Y, "x": X, "z": Z, "k": K, "g": np.array(["a", "b", "c"])[K]})
GAPS = FRAME.assign(y=FRAME.y.where(X < 4.5))


@pytest.mark.parametrize(
    ("term", "names"),
    [
        ("C(k)", ["C(k)[T.1]", "C(k)[T.2]"]),
        ("C(np.minimum(k, 1))", ["C(np.minimum(k, 1))[T.1]"]),
        ("C(k / 2)", ["C(k / 2)[T.0.5]", "C(k / 2)[T.1.0]"]),
        ("C(x > 2)", ["C(x > 2)[T.True]"]),
        ("log(`x`) + {z**2} + Q('k')", ["log(`x`)", "z ** 2", "Q('k')"]),
        ("I(x.map(lambda x: x * x))", ["I(x.map(lambda x: x * x))"]),
        ("I([x * x for x in x])", ["I([x * x for x in x])"]),
        ("x %in% g", [f"g[{g}]:x" for g in "abc"]),
    ],
)
def test_coefficients_are_named_as_they_were_written(term, names):
    assert fit_regression(f"y ~ {term}", FRAME).coef_names[-len(names) :] == tuple(names)


@pytest.mark.parametrize("fitted", [int, float, bool])
@pytest.mark.parametrize("given", [int, float, bool, "category"])
def test_true_is_one(fitted, given):
    result = fit_regression("y ~ C(up)", FRAME.assign(up=(K > 0).astype(fitted)))
    law = result.predict({"up": pd.Series([0, 1]).astype(given)})
    assert_allclose(law.loc, result.params["coef"].cumsum())
    with pytest.raises(ValueError, match=r"C\(up\) must hold the levels of the fit, .* got 2"):
        result.predict({"up": [2]})


def test_whole_numbers_in_new_rows_are_floats():
    result = fit_regression("y ~ I(x ** 5) + np.reciprocal(x)", FRAME)
    assert_allclose(result.predict({"x": [20000]}).loc, result.params["coef"] @ [1, 3.2e21, 5e-5])


def test_series_are_matched_by_index_and_so_are_their_weights():
    table, weights = {"x": FRAME.x[::-1], "y": FRAME.y, "z": FRAME.z}, pd.Series(1 + K)[::-1]
    result = fit_regression("y ~ x", table, "~ z", weights=weights)
    assert result.loglik == fit_regression(Y, X, Z, weights=1 + K).loglik
    law = result.predict(table)
    assert_allclose([law.loc, law.scale], [result.dist.loc[::-1], result.dist.scale[::-1]])


def test_only_the_columns_of_the_terms_count():
    frame = FRAME.assign(z=np.nan, day=pd.date_range("2020", periods=N), degree=np.nan)
    result = fit_regression("y ~ . - z - k - day - degree + poly(x, degree=2) - x", frame)
    assert result.nobs == N
    assert from_json(result.to_json()).predict({"x": X[:3], "g": FRAME.g.unique()}).loc == (
        pytest.approx(result.fittedvalues[:3])
    )


def test_a_lag_does_not_jump_over_an_omitted_row():
    result = fit_regression("y ~ lag(x) + I(lag(z, 2) > 0)", GAPS, nan_policy="omit")
    rows = 2 + np.flatnonzero(X[2:] < 4.5)
    assert_array_equal(result.x, np.c_[X[rows - 1], Z[rows - 2] > 0])


def test_a_row_that_is_missing_for_another_reason_gives_no_level():
    frame = FRAME.assign(g=["rare", *FRAME.g[1:]], x=[-1, *X[1:]])
    for formula, scale_x in (("y ~ g", [np.nan, *Z[1:]]), ("y ~ g + log(x)", None)):
        result = fit_regression(formula, frame, scale_x, nan_policy="omit")
        assert_array_equal(result.x[:, :2], dummies(K[1:]))
        assert_allclose(
            from_json(result.to_json()).predict(frame[1:], scale_x and Z[1:]).loc,
            result.fittedvalues,
        )


@pytest.mark.parametrize(
    ("formula", "changes", "message"),
    [
        ("y ~ center(x)", {"x": [1, np.inf, *X[2:]]}, "column 'x' has infinite values.* row 1"),
        ("y ~ x", {"x": None}, "no row is left .* column 'x' is missing"),
        ("y ~ C(g, levels=['a', 'b'])", {}, "must hold the levels .* got 'c'"),
        ("y ~ lag(x, k)", {}, "lag takes a column and a whole number"),
        ("y ~ I(x[:3])", {}, r"I\(x\[:3\]\) has 3 values for 120 rows"),
        ("y ~ log(`a b`)", {}, "names 'a b', but the columns are"),
    ],
)
def test_a_fault_is_named(formula, changes, message):
    with pytest.raises(ValueError, match=message):
        fit_regression(formula, FRAME.assign(**changes), nan_policy="omit")


def test_predictions_name_the_row_and_the_column():
    new = pd.DataFrame({"x": [1, -1], "z": [0, np.nan]}, ["first", "second"])
    with pytest.raises(ValueError, match=r"term log\(x\) is undefined in row 1 \(second\)"):
        fit_regression("y ~ log(x)", FRAME).predict(new)
    with pytest.raises(ValueError, match="nan in row 1 of column 'z'"):
        fit_regression(Y, FRAME[["x", "z"]]).predict(new)


def test_damaged_levels_are_refused():
    document = json.loads(fit_regression("y ~ g", FRAME).to_json())
    document["formulas"]["labels"][1].pop()
    with pytest.raises(ValueError, match="column 'g' do not agree with its levels"):
        from_json(json.dumps(document))


def in_format_2(formula, frame, x):
    """A fit as format 2 saved it, if the formula gave the matrix `x` for the complete rows."""
    result = fit_regression(frame.y.dropna().to_numpy(), x)
    document = json.loads(result.to_json())
    values = [["NaN" if v != v else v for v in map(float, frame[name])] for name in frame]
    columns = {"names": list(frame), "kinds": ["float"] * len(values), "values": values}
    formulas = {"texts": [formula, None], "labels": [[]] * len(values), **columns}
    return result, from_json(json.dumps(document | {"format": 2, "formulas": formulas}))


@pytest.mark.parametrize(
    ("formula", "x"),
    [
        ("y ~ I(center(x) ** 2)", (X - X.mean()) ** 2),
        ("y ~ center(`p $`) + center(`p %`)", np.c_[X - X.mean(), Z - X.mean()]),
        ("y ~ x + `1`", X),
    ],
)
def test_a_fit_of_format_2_keeps_its_centres_and_columns(formula, x):
    frame = GAPS[["y", "x"]].assign(**{"p $": X, "p %": Z, "1": Z})
    known, loaded = in_format_2(formula, frame, x[X < 4.5])
    for own in (loaded, from_json(loaded.to_json()), pickle.loads(pickle.dumps(loaded))):
        assert own.coef_names == known.coef_names
        assert_allclose(own.predict(frame[:9]).loc, known.predict(x[:9]).loc)


def test_a_fit_of_format_2_that_overflowed_does_not_predict():
    km = (6000 * X).astype(np.int64)
    _, loaded = in_format_2("y ~ I(km ** 5)", FRAME[["y"]].assign(km=km), km**5)
    with pytest.raises(ValueError, match="fit it again"):
        loaded.predict({"km": [20000]})


def test_threads_leave_the_warning_filters_alone(monkeypatch):
    result, table = fit_regression("y ~ C(k) + g", FRAME.assign(k=K[::-1] * (Z > 0))), FRAME[["x"]]

    def work(_):
        for new in ({"k": [7], "g": ["a"]}, {"k": [1], "g": ["z"]}):
            with pytest.raises(ValueError, match="levels of the fit"):
                result.predict(new)
        fit_regression("y ~ center(x) + g", FRAME).predict(FRAME)
        StableRegressor().fit(table, Y, np.ones(N)).predict(table)

    class Watched(warnings.catch_warnings):
        """pandas and scikit-learn use this, and two threads within it at once would leak."""

        def __enter__(self):
            inside.append(threading.get_ident())
            time.sleep(1e-3)
            crowds.append(len(set(inside)))
            return super().__enter__()

        def __exit__(self, *error):
            super().__exit__(*error)
            inside.remove(threading.get_ident())

    work(0)
    filters, before, inside, crowds = warnings.filters, list(warnings.filters), [], []
    with monkeypatch.context() as patch, ThreadPoolExecutor(8) as pool:
        patch.setattr(warnings, "catch_warnings", Watched)
        list(pool.map(work, range(16)))
    assert set(crowds) <= {1}
    assert warnings.filters is filters
    assert filters == before
