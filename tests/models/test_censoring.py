"""Censored, rounded and grouped data."""

import numpy as np
import pytest
from alphastable import FitWarning, Stable, fit, fit_many, fit_rolling, from_json
from known import NAMES, hessian, polished, table
from numpy.testing import assert_allclose
from scipy import integrate, stats

LAW = Stable(1.5, 0.4, loc=0.3)
Y = LAW.rvs(600, rng=0)
INF = np.inf


def rounded(y, step):
    return step * np.round(y / step)


def law_of(p):
    return Stable(min(p[0], 2), np.clip(p[1], -1, 1), loc=p[2], scale=p[3])


def loglik_of(low, high, weights=1, bounds=(-INF, INF)):
    """Of points, where the ends are equal, and of intervals."""

    def loglik(p):
        law = law_of(p)
        mass = np.where(low > 0, law.sf(low) - law.sf(high), law.cdf(high) - law.cdf(low))
        terms = np.log(np.where(low == high, law.pdf(low), mass))
        return np.sum(weights * (terms - np.log(np.diff(law.cdf(bounds)))))

    return loglik


def test_the_known_optima(optima, returns, shared_data):
    losses = table(shared_data, "danish_fire", -1)
    for name, result in {
        "danish_fire, capped at 20": fit(np.minimum(losses, 20), censored=(-INF, 20)),
        "AXP, rounded to 2": fit(rounded(returns[0], 2), resolution=2),
    }.items():
        assert {"loglik": result.loglik, **result.params} == pytest.approx(optima[name], abs=1e-3)


def cases():
    rng, whole = np.random.default_rng(0), rounded(Y, 1)
    caps, steps = rng.uniform(0, 5, 600), rng.choice([0, 1e-5, 0.5, 2], 600)
    mixed, counts = np.where(steps > 0, rounded(Y, steps + 1e-300), Y), rng.integers(1, 4, 600)
    yield (
        Y,
        {"censored": (-1, 2)},
        np.where(Y < -1, -INF, Y.clip(max=2)),
        np.where(Y > 2, INF, Y.clip(-1)),
    )
    yield Y, {"censored": (None, caps)}, np.minimum(Y, caps), np.where(caps < Y, INF, Y)
    yield mixed, {"resolution": steps, "weights": counts}, mixed - steps / 2, mixed + steps / 2
    # All that is rounded to a value at or past the limit is censored.
    for limit in (2.2, 2.5, 3):
        options = {"censored": (None, limit), "resolution": 1}
        yield (
            whole.clip(max=limit),
            options,
            whole.clip(max=3) - 0.5,
            np.where(whole > 2, INF, whole + 0.5),
        )
    kept = whole[(Y > -4.2) & (Y < 9)].clip(max=4)
    options = {"censored": (None, 4), "resolution": 1, "bounds": (-4.2, 9)}
    yield kept, options, (kept - 0.5).clip(-4.2), np.where(kept == 4, 9, kept + 0.5)


@pytest.mark.parametrize(("y", "options", "low", "high"), list(cases()))
def test_the_fit_is_the_maximum_of_the_textbook_likelihood(y, options, low, high):
    result = fit(y, **options)
    loglik = loglik_of(low, high, options.get("weights", 1), options.get("bounds", (-INF, INF)))
    estimates, errors = (np.array([*x.values()]) for x in (result.params, result.stderr))
    assert result.loglik == pytest.approx(loglik(estimates), abs=1e-6)
    assert polished(loglik, estimates, 0.01 * errors) < result.loglik + 1e-5
    cov = np.linalg.inv(-hessian(loglik, estimates, 0.02 * errors))
    assert_allclose(errors, np.sqrt(np.diag(cov)), rtol=0.01)
    assert result.lr_test(loc=result.conf_int()["loc"][0]).pvalue == pytest.approx(0.05, abs=1e-3)
    assert from_json(result.to_json()).gof(9) == result.gof(9)


def test_a_fine_step_changes_only_a_constant():
    exact, fine = fit(Y), fit(Y, resolution=2**-30)
    assert fine.params == pytest.approx(exact.params, abs=1e-5)
    assert (fine.ks, fine.ad) == pytest.approx((exact.ks, exact.ad), rel=1e-3)
    assert fine.loglik == pytest.approx(exact.loglik - 600 * 30 * np.log(2), abs=1e-4)


def test_rounding_to_twice_the_scale_leaves_no_bias_and_the_intervals_cover():
    runs, truth = 200, np.array([1.5, 0.4, 0.3, 1])
    results = fit_many(rounded(LAW.rvs((2000, runs), rng=1), 2), resolution=2)
    estimates = results.to_frame()[list(NAMES)].to_numpy()
    assert np.all(abs(estimates.mean(0) - truth) < 3.5 * estimates.std(0) / np.sqrt(runs))
    low, high = np.array([[*result.conf_int(0.9).values()] for result in results]).T
    hits = ((truth >= low.T) & (truth <= high.T)).sum(0)
    least, most = stats.binom.interval(1 - 1e-3, runs, 0.9)
    assert least <= hits.min() <= hits.max() <= most


EDGES = np.array([-INF, -3, -1, 0, 0.5, 1, 2, 4, 10, INF])


def classes(y):
    """The arguments of `fit` for a table of unequal classes, open at both ends."""
    middles = np.array([-3, *(EDGES[1:-2] + EDGES[2:-1]) / 2, 10])
    widths = np.nan_to_num(np.diff(EDGES), posinf=1)
    counts = np.histogram(y, EDGES)[0]
    return {"y": middles, "weights": counts, "resolution": widths, "censored": (-3, 10)}


def test_a_table_of_classes():
    table = classes(Y)
    result, loglik = fit(**table), loglik_of(EDGES[:-1], EDGES[1:], table["weights"])
    assert result.loglik == pytest.approx(loglik([*result.params.values()]))
    ends, shares = result.dist.cdf(EDGES), np.append(0, table["weights"].cumsum() / 600)
    assert result.ks == pytest.approx(abs(ends - shares).max())
    squares, _ = integrate.quad(
        lambda u: (np.interp(u, ends, shares) - u) ** 2 / (u * (1 - u)), 0, 1, points=ends
    )
    assert result.ad == pytest.approx(600 * squares)


@pytest.mark.parametrize(
    "record",
    [
        lambda y: {"y": rounded(y - 0.3, 2) + 0.3, "resolution": 2},
        lambda y: {"y": y.clip(-1, 1.5), "censored": (-1, 1.5)},
        lambda y: {"y": y, "censored": (None, np.linspace(0, 4, y.size))},
        classes,
    ],
)
def test_gof_records_its_samples_as_the_data_were(record):
    """Else the statistics of the samples would be of another size, and no p-value uniform."""
    tests = [
        fit(**record(y), beta=0.4).gof(19, rng=i) for i, y in enumerate(LAW.rvs((25, 300), rng=2))
    ]
    for pvalues in np.array([[test.ks_pvalue, test.ad_pvalue] for test in tests]).T:
        assert abs(pvalues.mean() - 0.525) < 3.5 * np.sqrt(1 / 12 / 25)
    skewed = np.random.default_rng(0).choice([-2, 0.2, 1.2], 2000) + LAW.rvs(2000, rng=0) / 5
    assert fit(**record(3 * skewed), alpha=1.5, beta=0.4).gof(19).ad_pvalue == 0.05


def test_the_bootstrap_has_the_width_of_the_likelihood():
    result = fit(rounded(Y, 2).clip(max=4), censored=(None, 4), resolution=2)
    drawn, known = result.conf_int(method="bootstrap", n_boot=299), result.conf_int()
    assert_allclose(drawn["scale"], known["scale"], atol=0.04)


@pytest.mark.parametrize("caps", [3.0, np.linspace(2, 5, 600)])
def test_many_series_and_windows_are_fitted_as_each_alone(caps):
    y = rounded(Y, 0.5)
    y[[5, 400]] = np.nan, INF

    def options(rows):
        cap = caps[rows] if np.ndim(caps) else caps
        return {"censored": (None, cap), "resolution": 0.5, "nan_policy": "omit"}

    windows = fit_rolling(y, 300, 150, **options(slice(None)))
    spans = [slice(first, first + 300) for first in (0, 150, 300)]
    assert list(windows) == [fit(y[rows], **options(rows)) for rows in spans]
    assert list(from_json(windows.to_json())) == list(windows)
    series = [y, y[::-1]]
    assert list(fit_many(series, **options(slice(None)))) == [
        fit(x, **options(slice(None))) for x in series
    ]


def test_doubts_point_to_the_resolution():
    y = rounded(LAW.rvs(5000, rng=0), 1.5)
    with pytest.warns(FitWarning, match="resolution=1.5"):
        fit(y)
    assert not fit(y, resolution=1.5).doubts
    ties = np.append(Y, np.zeros(100))
    with pytest.warns(FitWarning, match="ties at 0.0.*resolution="):
        fit(ties, censored=(None, 5))


def test_too_few_classes_are_doubted():
    with pytest.warns(FitWarning, match="do not identify"):
        fit([-1, 0, 1], weights=[20, 50, 30], censored=(-1, 1), resolution=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"censored": (0, 1), "method": "em"}, "censored needs method='ml'"),
        ({"resolution": 1, "method": "quantile"}, "resolution needs method='ml'"),
        ({"censored": 3}, "must be a pair"),
        ({"censored": (1, 1)}, "must be less than"),
        ({"censored": (np.zeros(600), np.linspace(1, 0, 600))}, "less than .* at index 599"),
        ({"censored": (np.nan, 1)}, r"censored\[0\] must be a number"),
        ({"resolution": 0}, "resolution must be positive"),
        ({"resolution": [1, 2]}, "resolution has 2 entries, but y has 600"),
        ({"resolution": 1, "bounds": (0, 9)}, "within the bounds"),
        ({"censored": (None, -1e9)}, "every value is censored"),
        ({"y": [0, 1] * 9, "resolution": 1}, "only two intervals"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        fit(**{"y": Y} | options)
