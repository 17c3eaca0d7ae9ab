"""`law="tempered"` in every fit that takes it."""

import pickle

import numpy as np
import pytest
from alphastable import (
    LevyMotion,
    Stable,
    Tempered,
    fit,
    fit_many,
    fit_process,
    fit_regression,
    fit_rolling,
    from_json,
)
from matplotlib import pyplot
from scipy import stats

LAW = Tempered(1.2, 0.1, left=0.3, right=0.4, loc=1, scale=2)
Y, X = LAW.rvs(600, rng=0), np.random.default_rng(1).normal(size=600)
TIMES = np.resize([1.0, 1.0, 3.0], 601).cumsum()
PATH = LevyMotion(LAW).paths(TIMES, None, rng=2)
# A fit, and the log-likelihood that its dist gives.
MODELS = {
    "fit": (lambda **options: fit(Y, **options), lambda law: law.logpdf(Y).sum()),
    "regression": (
        lambda **options: fit_regression(Y + X, X, **options),
        lambda laws: laws.logpdf(Y + X).sum(),
    ),
    "levy": (
        lambda **options: fit_process(np.append(0, Y.cumsum()), **options),
        lambda motion: motion.law.logpdf(Y).sum(),
    ),
    "uneven levy": (
        lambda **options: fit_process(PATH, TIMES, **options),
        lambda motion: motion.increment(np.diff(TIMES)).logpdf(np.diff(PATH)).sum(),
    ),
}


@pytest.mark.parametrize("model", MODELS)
def test_a_result_has_all_that_a_stable_one_has(model):
    make, loglik = MODELS[model]
    result = make(law="tempered", alpha=1.2, beta=0.1)
    assert [*result.params][:4] == ["alpha", "beta", "left", "right"]
    assert result.loglik == pytest.approx(loglik(result.dist), abs=1e-6)
    intervals = result.conf_int(0.99)
    assert all(intervals[x][0] < getattr(LAW, x) < intervals[x][1] for x in ("left", "right"))
    held = make(law="tempered", alpha=1.2, beta=0.1, left=0.5)
    assert held.params["left"] == 0.5
    expected = stats.chi2.sf(2 * (result.loglik - held.loglik), 1)
    assert result.lr_test(left=0.5).pvalue == pytest.approx(expected, rel=1e-3)
    assert "tempered stable" in result.summary().lower()
    assert "param" not in result.summary() + repr(result)
    assert from_json(result.to_json()) == pickle.loads(pickle.dumps(result)) == result
    figure = result.plot()
    (panel,) = (axes for axes in figure.axes if "P-P" in axes.get_title())
    assert all(np.abs(line.get_ydata()).max() < 4 for line in panel.lines)
    pyplot.close(figure)


def test_rates_of_zero_are_the_stable_fit_and_a_bound():
    result, stable = fit(Y, law="tempered"), fit(Y)
    assert result.loglik >= LAW.logpdf(Y).sum()
    assert fit(Y, law="tempered", start=LAW).loglik == pytest.approx(result.loglik)
    assert fit(Y, law="tempered", start=stable.dist).loglik >= stable.loglik - 1e-6
    test = result.lr_test(left=0, right=0, n_boot=9)
    assert test.statistic == pytest.approx(2 * (result.loglik - stable.loglik), abs=1e-4)
    samples = fit(Y, law="tempered", left=0, right=0).dist.rvs((9, 600), rng=0)
    gains = [fit(y, law="tempered").loglik - fit(y).loglik for y in samples]
    assert test.pvalue == (1 + sum(2 * gain >= test.statistic for gain in gains)) / 10
    assert (test.df, test.n_boot) == (2, 9)


def test_batches_and_windows():
    options = {"law": "tempered", "alpha": 1.2, "beta": 0}
    expected = [fit(Y[:400], **options), fit(Y[100:500], **options)]
    rolling = fit_rolling(Y[:550], 400, 100, **options)
    for results in (fit_many([Y[:400], Y[100:500]], **options), from_json(rolling.to_json())):
        assert list(results) == expected
        assert results.dist.left.tolist() == results.to_frame()["left"].tolist()
        assert "param" not in results.to_frame()
    assert rolling.forecasts().right[[0, 99, 100]].tolist() == [
        expected[i].dist.right for i in (0, 0, 1)
    ]


@pytest.mark.parametrize(
    ("work", "error", "message"),
    [
        (lambda: fit(Y, "em", law="tempered"), ValueError, "method='em' needs law='stable'"),
        (lambda: fit(Y, law="tempered", param=1), ValueError, "param=1 needs law='stable'"),
        (lambda: fit_process(Y, None, "ou", law="tempered"), ValueError, "'ou' needs law='stable'"),
        (lambda: fit(Y, left=0.3), ValueError, "left is not a parameter of law='stable'"),
        (lambda: fit(Y, law="tempered", left=-1), ValueError, "left must be finite and not neg"),
        (lambda: fit_regression(Y, law="t"), ValueError, "law must be one of 'stable', 'tempered'"),
        (lambda: fit(Y, start=LAW), TypeError, "start must be of type Stable"),
        (lambda: fit(Y, law="tempered", start=Stable([1, 2])), ValueError, "start"),
    ],
)
def test_what_does_not_go_with_it(work, error, message):
    with pytest.raises(error, match=message):
        work()


def test_a_start_with_no_tempering_can_leave_it():
    y = Tempered(1.2, 0.1, left=0.3, right=0.4, loc=1, scale=2).rvs(600, rng=0)
    best = fit(y, law="tempered").loglik
    assert fit(y, law="tempered", start=fit(y).dist).loglik == pytest.approx(best, abs=1e-5)
