"""`fit_arma` and `fit_garch`, alone and in windows."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from alphastable import (
    Arma,
    FitWarning,
    Garch,
    Stable,
    fit,
    fit_arma,
    fit_garch,
    fit_many,
    fit_rolling,
    from_json,
)
from alphastable._cli import main
from known import log_returns
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, signal, stats

OPTIMA = json.loads((Path(__file__).parents[1] / "reference" / "series.json").read_text())
SCALE = 0.5**0.5
GARCH = Garch(Stable(1.8, -0.3, scale=SCALE), 0.05, 0.06, 0.85, 0.1, mu=0.1)
ARMA = Arma(Stable(1.5, 0.5), [0.5, -0.3], 0.4, mu=2)
Y, X = GARCH.paths(1000, rng=0), ARMA.paths(600, rng=0)
DATED = pd.Series(Y, pd.date_range("2020", periods=len(Y), name="day"), name="r")


@pytest.fixture(scope="module")
def real(shared_data):
    def column(name):
        return pd.read_csv(shared_data / f"{name}.csv").iloc[:, -1].to_numpy()

    index = 100 * log_returns(column("sp500_close"))
    return {
        "DEM/GBP": column("dem2gbp"),
        "S&P 500, last 4000": index[-4000:],
        "S&P 500, first 4000": index[:4000],
    }


def loglik(model, y):
    return model.predict(y).logpdf(y).sum()


@pytest.mark.parametrize("key", [key for key in OPTIMA if "garch" in key or "arma" in key])
def test_the_reference_optima_are_reached(key, real):
    data, (kind, *words) = key.split(": ")[0], key.split(": ")[1].split(", ")
    options = {w.split("=")[0]: json.loads(w.split("=")[1]) for w in words if "=" in w}
    options |= {"law": "tempered"} if "tempered" in words else {}
    row = fit_many([real[data]], model={"arma": fit_arma, "garch": fit_garch}[kind], **options)
    row, expected = row.to_frame().iloc[0], OPTIMA[key]
    assert -1e-4 < row["loglik"] - expected["loglik"] < 1e-3
    assert dict(row[[*expected]]) == pytest.approx(expected, abs=2e-3)


def test_the_benchmark_of_fiorentini_calzolari_and_panattoni(real):
    result = fit_garch(real["DEM/GBP"], o=0, power=2, alpha=2, backcast=0.221123)
    names = "mu", "omega", "arch", "garch"
    estimates, errors = (np.hstack([of[x] for x in names]) for of in (result.params, result.stderr))
    assert_allclose(estimates, [-0.00619041, 0.0107613, 0.153134, 0.805974], atol=2e-5)
    assert_allclose(errors, [0.00846212, 0.00285271, 0.0265228, 0.0335527], rtol=1e-3)


def test_a_normal_arma_is_least_squares():
    y = Arma(Stable(2), [0.5, -0.3], [0.4, 0.2], mu=2).paths(500, rng=0)
    found = optimize.least_squares(
        lambda p: signal.lfilter([1, *-p[1:3]], [1, *p[3:]], y - p[0]),
        [2, 0.5, -0.3, 0.4, 0.2],
        ftol=1e-14,
    )
    result = fit_arma(y, 2, 2, alpha=2)
    assert_allclose(np.hstack([result.params[x] for x in ("mu", "ar", "ma")]), found.x, atol=1e-5)
    assert_allclose(result.resid, found.fun, atol=1e-4)


def test_an_arma_without_terms_is_the_plain_fit():
    assert fit_arma(X, 0).loglik == pytest.approx(fit(X).loglik, abs=1e-7)


@pytest.mark.parametrize("unit", [1e-100, 0.01, 1e6])
@pytest.mark.parametrize(
    ("model", "y", "options"),
    [(fit_garch, Y, {}), (fit_garch, Y, {"power": 2, "ar": 1}), (fit_arma, X, {"ar": 2, "ma": 1})],
)
def test_the_unit_changes_nothing(model, y, options, unit):
    plain, scaled = model(y, **options), model(unit * y, **options)
    factors = {"mu": unit, "scale": unit, "omega": unit ** options.get("power", 1)}
    assert scaled.loglik + len(y) * np.log(unit) == pytest.approx(plain.loglik, abs=1e-6)
    for name in plain.params:
        for own, other in ((scaled.params, plain.params), (scaled.stderr, plain.stderr)):
            assert_allclose(own[name] / factors.get(name, 1), other[name], rtol=1e-4, atol=1e-7)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("alpha", [0.5, 1, 1.9])
def test_the_truth_is_beaten_at_any_alpha(alpha, seed):
    noise = Stable(alpha, 0.3, scale=SCALE)
    for truth, model, options in [
        (Arma(noise, 0.7, 0.4), fit_arma, {"ma": 1}),
        (Arma(noise, 0.98, -0.3), fit_arma, {"ma": 1}),
        (Garch(noise, 0.1, 0.03, 0.5, 0.05), fit_garch, {}),
    ]:
        y = truth.paths(500, rng=seed)
        result = model(y, **options)
        assert result.loglik >= loglik(truth, y)
        assert result.loglik == pytest.approx(loglik(result.dist, y), abs=1e-5)


def test_a_maximum_on_a_kink_is_found():
    """With power 1 the likelihood has a kink where mu is any value."""
    windows = fit_rolling(Y, 300, 10, model=fit_garch)
    on_kinks = [own for own in windows if np.abs(own.resid).min() < 1e-9]
    assert on_kinks
    for result in on_kinks[:3]:
        beside = [fit_garch(result.data, mu=result.params["mu"] + h) for h in (-1e-6, 1e-6)]
        assert result.converged
        assert max(other.loglik for other in beside) < result.loglik + 1e-9


@pytest.mark.parametrize("power", [0.5, 1.1, 3])
def test_other_powers_converge(power):
    truth = Garch(GARCH.noise, 0.05, 0.03, 0.8, 0.05, power, ar=0.3)
    y = truth.paths(1000, rng=0)
    assert fit_garch(y, power=power, ar=1).loglik > loglik(truth, y)


@pytest.mark.parametrize(
    "make", [lambda: fit_garch(Y), lambda: fit_garch(Y, 2, 1, 2), lambda: fit_arma(X, 2, 1)]
)
def test_intervals_end_where_the_test_rejects(make):
    result = make()
    for name, ends in result.conf_int().items():
        assert np.isfinite(ends).all()
        for j, end in [(j, end) for side in ends for j, end in enumerate(np.atleast_1d(side))]:
            if end not in (0, -1, 1, 2):
                pin = {j: end} if np.ndim(result.params[name]) else end
                assert result.lr_test(**{name: pin}).pvalue == pytest.approx(0.05, abs=2e-3)


def test_a_test_of_a_term_compares_the_orders():
    wide, narrow = fit_garch(Y), fit_garch(Y, o=0)
    assert wide.lr_test(leverage=0).statistic == pytest.approx(2 * (wide.loglik - narrow.loglik))
    wide, narrow = fit_arma(X, 2, 1), fit_arma(X, 1, 1)
    statistic = wide.lr_test(ar=[None, 0]).statistic
    assert statistic == pytest.approx(2 * (wide.loglik - narrow.loglik))


def test_the_bootstraps_run_on_whole_series():
    result = fit_garch(Y[:400])
    assert result.gof(19).ad_pvalue > 0.05
    for method in ("bootstrap", "blocks"):
        low, high = result.conf_int(method=method, n_boot=19)["garch"]
        assert low < result.params["garch"] < high


@pytest.mark.parametrize("total", [False, True])
@pytest.mark.parametrize("alpha", [0.8, 1, 1.5])
def test_a_stable_arma_forecast_is_the_law_of_its_paths(alpha, total):
    y = Arma(Stable(alpha, 0.8), [-0.5, 0.2], 0.8, mu=2).paths(300, rng=0)
    result = fit_arma(y, 2, 1, alpha=alpha)
    paths = result.simulate(6, 20_000, rng=0)
    for horizon in (1, 2, 6):
        draws = paths[:, :horizon].sum(axis=1) if total else paths[:, horizon - 1]
        assert stats.kstest(draws, result.forecast(horizon, total).cdf).pvalue > 0.001


def test_a_garch_forecast_is_exact_for_one_step():
    result = fit_garch(Y, ar=1)
    law, later = result.forecast(), result.dist.predict([*Y, 0])
    assert (law.loc, law.scale) == pytest.approx((later.loc[-1], later.scale[-1]), rel=1e-12)
    assert stats.kstest(result.simulate(2, 20_000, rng=0)[:, 0], law.cdf).pvalue > 0.001
    with pytest.raises(ValueError, match=r"simulate\(2, size\)"):
        result.forecast(2)


def test_labels_last_through_saving():
    result = fit_garch(DATED)
    for own in (result, from_json(result.to_json()), pickle.loads(pickle.dumps(result))):
        assert own == result
        assert own.volatility.index.equals(DATED.index)
        assert (own.resid.name, own.resid.index.name) == ("r", "day")
        assert_allclose(own.resid, DATED - own.params["mu"])
        assert_allclose(own.std_resid, own.resid / own.volatility)
        assert own.dist.noise.logpdf(own.std_resid).sum() == pytest.approx(
            own.loglik + np.log(own.volatility).sum()
        )


def test_the_summary_judges_the_model():
    text = fit_garch(Y).summary()
    assert "The model is stationary" in text
    assert "dependent" not in text
    assert "clustered volatility" in fit_arma(Y).summary()
    assert "Try a higher ar or ma" in fit_arma(X, 0).summary()
    growing = Stable(1.8).rvs(400, rng=0) * np.exp(0.05 * np.arange(400))
    assert "The model is not stationary" in fit_garch(growing, mu=0).summary()


def test_an_explosive_series_is_doubted():
    y = signal.lfilter([1], [1, -1.02], Stable(1.8).rvs(300, rng=0))
    with pytest.warns(FitWarning, match="does not look stationary"):
        fit_arma(y)


def test_the_plot_has_the_band_of_quantiles():
    result = fit_garch(DATED)
    figure = result.plot()
    data, low, *_ = figure.axes[0].lines
    pyplot.close(figure)
    assert len(figure.axes) == 5
    assert_array_equal(data.get_xdata(), DATED.index)
    assert_allclose(low.get_ydata(), result.dist.predict(Y).ppf(0.01))


@pytest.mark.parametrize(("model", "options"), [(fit_garch, {"ar": 1}), (fit_arma, {"ma": 1})])
def test_forecasts_know_nothing_of_the_future(model, options):
    changed = np.concatenate([Y[:437], 5 * Y[437:600] + 1])
    windows = fit_rolling(DATED[:600], 300, 50, model=model, **options)
    laws, others = (
        own.forecasts() for own in (windows, fit_rolling(changed, 300, 50, model=model, **options))
    )
    assert_array_equal(laws.ppf(0.01)[:138], others.ppf(0.01)[:138])
    assert laws.ppf(0.01)[138] != others.ppf(0.01)[138]
    assert windows[2] == model(DATED[100:400], **options)
    assert_allclose(laws.ppf(0.01)[100:150], windows[2].dist.predict(Y[100:450]).ppf(0.01)[300:])
    assert from_json(windows.to_json()).forecasts() == laws


def test_missing_values_may_only_be_at_the_ends():
    y = np.concatenate([[np.nan], Y[:400], [np.nan]])
    assert fit_garch(y, nan_policy="omit") == fit_garch(Y[:400])
    y[350] = np.nan
    with pytest.warns(FitWarning, match="inside it"):
        windows = fit_rolling(y, 300, 100, model=fit_garch, nan_policy="omit")
    assert windows[0] == fit_garch(Y[:299])
    assert "inside it, at index 250" in windows[1].error


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_arma([*X, np.nan, 1]), r"missing \(NaN\) value inside it, at index 600"),
        (lambda: fit_arma([np.nan, *X]), 'nan_policy="omit"'),
        (lambda: fit_arma([*X, np.inf]), "infinite"),
        (lambda: fit_garch(DATED[::-1]), "order of time"),
        (lambda: fit_arma(X[:40], 10, 5), "too few values for these orders"),
        (lambda: fit_arma(X, 31), "ar must be .*30"),
        (lambda: fit_garch(Y, 0, 0), "p and o are both 0"),
        (lambda: fit_garch(Y, backcast=-1), "backcast must be"),
        (lambda: fit_garch(np.ones(100)), "constant"),
        (lambda: fit_garch(1e200 * Y, power=2), "change the unit"),
        (lambda: fit_garch(Y, left=1), "left is not a parameter"),
    ],
)
def test_what_cannot_be_fitted_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_command_line(tmp_path, capsys):
    def run(line):
        status = main(["fit", str(tmp_path / "y.csv"), *line.split()])
        return status, *capsys.readouterr()

    table = pd.DataFrame({"day": DATED.index, "desk": ["a"] * 500 + ["b"] * 500, "r": Y})
    table[::-1].to_csv(tmp_path / "y.csv", index=False)
    found = json.loads(run("--garch --arma 1 0 --by desk --json")[1])
    assert {own["name"]: own["loglik"] for own in found} == pytest.approx(
        {"a": fit_garch(Y[:500], ar=1).loglik, "b": fit_garch(Y[500:], ar=1).loglik}
    )
    status, out, _ = run("--garch --by desk --window 498")
    assert status == 0
    assert f"{fit_garch(Y[502:]).params['garch'][0]:.6g}" in out
    assert "ARMA(1, 1) with stable noise" in run("--arma 1 1 --by desk")[1]
    assert "--garch cannot go with --mixture" in run("--garch --mixture 2")[2]
    assert "ar must be" in run("--arma 31 0")[2]
