"""Regression by formula, in Python and on the command line."""

import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from alphastable import Stable, fit, fit_regression, from_json
from alphastable._cli import main
from numpy.testing import assert_allclose

RNG = np.random.default_rng(0)
X, LEVEL = RNG.uniform(1, 5, 240), np.arange(240) % 3
Y = 2 * X + LEVEL + Stable(1.5).rvs(240, rng=0)
COLUMNS = {"y": Y, "x": X, "group": np.array(["a", "b", "c"])[LEVEL], "code": LEVEL, "a b": X**2}
FRAME = pd.DataFrame(COLUMNS)
DUMMIES = np.column_stack([X, LEVEL == 1, LEVEL == 2])


@pytest.mark.parametrize("kind", [dict, pd.DataFrame, pl.DataFrame, pa.table])
def test_a_formula_is_its_matrix(kind):
    result = fit_regression("y ~ x + C(group)", kind(COLUMNS), scale_x="~ abs(x - 3)")
    assert result.coef_names == ("Intercept", "x", "C(group)[T.b]", "C(group)[T.c]")
    assert result.loglik == fit_regression(Y, DUMMIES, abs(X - 3)).loglik
    assert_allclose(result.predict(kind(COLUMNS)).ppf(0.1), result.dist.ppf(0.1))


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ center(x) * group",
        "np.arcsinh(y) ~ bs(x, df=4) + C(code, contr.sum)",
        "y ~ 0 + poly(x, 2) + C(group, levels=['c', 'b', 'a'])",
        "y ~ log(`a b`) + I(x > 2) + {x ** 2} + C(group, Treatment('b'))",
        "y ~ . - code",
        "y ~ Q('a b')",
        "y ~ 1",
    ],
)
def test_saved_results_encode_new_rows_as_the_old(formula):
    result = fit_regression(formula, FRAME, "~ scale(x)")
    for own in (result, from_json(result.to_json()), pickle.loads(pickle.dumps(result))):
        law = own.predict(FRAME.drop(columns="y")[4:6])
        assert_allclose([law.loc, law.scale], [result.dist.loc[4:6], result.dist.scale[4:6]])


def test_missing_rows_and_labelled_weights():
    frame = FRAME.set_index(FRAME.index + 5).assign(group=[None, *COLUMNS["group"][1:]])
    weights = pd.Series(1 + LEVEL, frame.index)[::-1]
    with pytest.raises(ValueError, match=r"missing .* row 0"):
        fit_regression("y ~ x + group", frame)
    result = fit_regression("y ~ x + group", frame, weights=weights, nan_policy="omit")
    assert result.loglik == fit_regression(Y[1:], DUMMIES[1:], weights=1 + LEVEL[1:]).loglik


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ({"x": [1.0], "group": ["d"]}, "levels of the fit"),
        ({"x": [1.0]}, "needs a column 'group'"),
        ({"x": ["1"], "group": ["a"]}, "must be numeric"),
        ({"x": [np.nan], "group": ["a"]}, "finite"),
    ],
)
def test_new_rows_must_be_like_the_old(new, message):
    with pytest.raises(ValueError, match=message):
        fit_regression("y ~ x + group", FRAME).predict(new)


@pytest.mark.parametrize("formula", ["y ~ z", "y ~ (x", "~ x", "group ~ x", "y ~ x | code", ""])
def test_a_bad_formula_is_a_value_error(formula):
    with pytest.raises(ValueError, match="formula"):
        fit_regression(formula, FRAME)


@pytest.mark.parametrize(
    "term",
    [
        "open('ran', 'w')",
        "np.save('ran', x)",
        "I(x.to_csv('ran'))",
        "{__import__('pathlib').Path('ran').touch()}",
        "I([open('ran', 'w') for _ in x])",
        "I((lambda: open('ran', 'w'))())",
        "I(`open`('ran', 'w'))",
        "C(x, contrasts=open)",
        "I(np.log.__class__)",
        """center(x, '"')""",
        "I(x + 9 ** 9 ** 9)",
    ],
)
@pytest.mark.parametrize("which", [0, 1])
def test_json_stays_data(term, which, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    document = json.loads(fit_regression("y ~ x", FRAME, "~ x").to_json())
    document["formulas"]["texts"][which] += f" + {term}"
    with pytest.raises(ValueError, match="the formula"):
        from_json(json.dumps(document))
    assert not list(tmp_path.iterdir())


def test_any_other_function_serves_until_json_is_loaded():
    result = fit_regression("y ~ np.sinc(x)", FRAME)
    assert_allclose(pickle.loads(pickle.dumps(result)).predict(FRAME).loc, result.fittedvalues)
    with pytest.raises(ValueError, match=r"fixed list of functions.*np\.sinc"):
        from_json(result.to_json())


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs `fit` on a frame; returns its status, its output and its error text."""
    monkeypatch.chdir(tmp_path)

    def run(frame, *options):
        frame.to_csv("data.csv", index=False)
        return main(["fit", "data.csv", *options]), *capsys.readouterr()

    return run


def logliks(run, frame, *options):
    status, out, err = run(frame, "--json", *options)
    assert status == 0, err
    return [from_json(json.dumps(entry)).loglik for entry in json.loads(out)]


def test_the_command_line_regresses(run, tmp_path):
    options = "--formula", "y ~ x + group", "--scale-formula", "~ x", "--family", "symmetric"
    known = fit_regression(Y, DUMMIES, X, beta=0)
    assert logliks(run, FRAME, *options) == pytest.approx([known.loglik])
    assert "coef[group[T.b]]" in run(FRAME, *options, "--plot", "fit.png")[1]
    assert (tmp_path / "fit.png").exists()
    each = [fit_regression(Y[k == LEVEL], X[k == LEVEL]).loglik for k in range(3)]
    assert logliks(run, FRAME, "--formula", "y ~ x", "--by", "group") == pytest.approx(each)
    many = FRAME.assign(group=list("abcde") * 48)
    assert "se(coef[x])" in run(many, "--formula", "y ~ x", "--by", "group")[1]


def test_the_command_line_regresses_returns_in_time_order(run):
    prices = {"y": np.exp(Y.cumsum() / 1000), "x": np.exp(X.cumsum() / 1000)}
    frame = pd.DataFrame(
        {"date": pd.date_range("2020", periods=240), "kind": COLUMNS["group"]} | prices
    )
    options = "--formula", "y ~ x + kind", "--returns", "log"
    known = fit_regression(Y[1:] / 1000, DUMMIES[1:])
    assert logliks(run, frame[::-1], *options) == pytest.approx([known.loglik])


def test_a_column_name_is_never_code(run, tmp_path):
    name = "open('ran','w')"
    frame, known = pd.DataFrame({"y": Y, name: X}), [fit_regression(Y, X).loglik]
    for formula in ("y ~ .", f"y ~ `{name}`"):
        assert logliks(run, frame, "--formula", formula) == pytest.approx(known)
    status, _, err = run(frame, "--formula", f"y ~ {name}")
    assert (status, err.count("\n")) == (2, 1)
    assert not (tmp_path / "ran").exists()


def test_the_command_line_knows_how_values_were_observed(run):
    y = np.round(Y[Y > -1]).clip(max=9)
    options = "--bounds", "-1e0", "inf", "--censored", "-inf", "9", "--resolution", "1"
    known = [fit(y, bounds=(-1, np.inf), censored=(None, 9), resolution=1).loglik]
    for more in ([], ["--formula", "y ~ 1"], ["--window", str(y.size)]):
        assert logliks(run, pd.DataFrame({"y": y}), *options, *more) == pytest.approx(known)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--resolution", "1", "--mixture", "2"], "does not apply to a mixture"),
        (["--censored", "0", "9", "--method", "cf"], "needs --method ml"),
        (["--censored", "9", "0"], "must be less than"),
        (["--resolution", "-1"], "resolution must be positive"),
        (["--formula", "y ~ z"], "names 'z', but the columns are"),
        (["--formula", "y ~ x", "--window", "9"], "no --column or --window"),
        (["--formula", "y ~ group + code"], "collinear"),
        (["--scale-formula", "~ x"], "needs --formula"),
    ],
)
def test_the_command_line_refuses_in_one_line(run, options, message):
    status, out, err = run(FRAME, *options)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
