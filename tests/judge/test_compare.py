"""`compare`, against SciPy's own fits, densities and tests."""

import pickle
from functools import cache

import numpy as np
import pytest
from alphastable import Stable, Tempered, compare, fit, from_json
from alphastable._judge.comparison.scipy_laws import Member
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

RNG = np.random.default_rng(0)
SAMPLES = {
    "t": RNG.standard_t(3, 1500),
    "lognorm": RNG.lognormal(size=400),
    "genpareto": 1 + RNG.pareto(2, 400),
    "norm": RNG.normal(size=300),
}


@cache
def table_of(kind):
    return compare(SAMPLES[kind])


@pytest.mark.parametrize("kind", SAMPLES)
def test_the_true_law_wins_and_the_figures_are_scipys(kind):
    y, table = SAMPLES[kind], table_of(kind)
    frame = table.to_frame()
    assert table.best == kind == frame.index[0]
    assert [*frame.columns] == ["loglik", "n_free", "aic", "bic", "ad", "pvalue"]
    assert frame.bic.is_monotonic_increasing
    assert ("lognorm" in table.fits) == (y.min() > 0)
    assert table.fits["stable"] == fit(y)
    assert_allclose(frame.loglik, [own.dist.logpdf(y).sum() for own in table.fits.values()])
    assert_allclose(frame.bic, frame.n_free * np.log(len(y)) - 2 * frame.loglik)
    assert "fits badly" not in table.summary()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("kind", ["t", "lognorm"])
def test_each_rival_is_at_its_maximum_in_any_unit(kind):
    y = SAMPLES[kind]
    names = [name for name in table_of(kind).fits if name not in ("stable", "tempered")]
    moved = {unit: compare(unit * (y + 1000), names).fits for unit in (1e-150, 1e9)}
    for name in names:
        family, loglik = getattr(stats, name), table_of(kind).fits[name].loglik
        assert loglik > family.logpdf(y, *family.fit(y)).sum() - 1e-3
        for unit, fits in moved.items():
            assert fits[name].loglik + len(y) * np.log(unit) == pytest.approx(loglik, abs=0.01)


@pytest.mark.parametrize("family", [stats.gamma, stats.weibull_min])
def test_a_law_that_is_infinite_at_its_end_starts_at_zero(family):
    y = family.rvs(0.6, scale=1e4, size=200, random_state=0)
    rival = compare(y, [family]).fits[family.name]
    assert (rival.params["loc"], rival.n_free) == (0, 2)
    assert rival.loglik == pytest.approx(family.logpdf(y, *family.fit(y, floc=0)).sum(), abs=1e-3)


@pytest.mark.parametrize(("kind", "same"), [("genpareto", "genpareto"), ("norm", "expon")])
def test_paretos_laws_reach_the_maximum_of_their_other_forms(kind, same):
    fits = compare(SAMPLES[kind], ["pareto", "lomax", same]).fits
    assert_allclose([own.loglik for own in fits.values()], fits[same].loglik, atol=0.01)


def test_a_truncated_rival_reaches_the_laws_in_its_far_tail():
    y = SAMPLES["genpareto"]
    fits = compare(y, ["norm", "lognorm"], bounds=(1, None)).fits
    assert fits["norm"].loglik > stats.expon(1, y.mean() - 1).logpdf(y).sum() - 0.02
    assert fits["lognorm"].loglik > stats.pareto(1 / np.log(y).mean()).logpdf(y).sum() - 0.5


def test_limits_and_weights_apply_to_every_law():
    y = SAMPLES["t"][SAMPLES["t"] > -1][:300]
    weights = np.arange(300) % 3
    options = {"bounds": (-1, None), "censored": (None, 2)}
    table = compare(np.append(y, np.nan), weights=[*weights, 1], nan_policy="omit", **options)
    y = np.repeat(y, weights)

    def loglik(law):
        # SciPy's own tail of a very skewed norminvgauss has only four digits.
        above = law.sf(2)
        seen = above + integrate.fixed_quad(law.pdf, -1, 2, n=100)[0]
        return np.where(y < 2, law.logpdf(y), np.log(above)).sum() - len(y) * np.log(seen)

    for own in table.fits.values():
        assert own.loglik == pytest.approx(loglik(own.dist))
        assert own.nobs == len(y)
    best = optimize.minimize(lambda at: -loglik(stats.t(*at)), [3, 0, 1], method="Nelder-Mead")
    assert table.fits["t"].loglik > -best.fun - 1e-3
    normal = fit(y, alpha=2, **options)
    assert_allclose(
        [table.fits["norm"].loglik, table.fits["norm"].ad], [normal.loglik, normal.ad], rtol=2e-3
    )
    assert "(2)" in table.summary()


def test_anderson_darling_and_the_pvalues():
    y, table = SAMPLES["t"], table_of("t")
    frame, fits, ranks = table.to_frame(), table.fits, np.arange(1, 2 * len(y), 2)
    law, ordered = fits["t"].dist, np.sort(y)
    ad = -len(y) - np.mean(ranks * (law.logcdf(ordered) + law.logsf(ordered)[::-1]))
    assert frame.ad["t"] == pytest.approx(ad)
    gains = law.logpdf(y) - fits["stable"].dist.logpdf(y)
    vuong = gains.sum() / gains.std() / np.sqrt(len(y))
    assert frame.pvalue["stable"] == pytest.approx(2 * stats.norm.sf(abs(vuong)))
    ratio = 2 * (frame.loglik["t"] - frame.loglik["norm"])
    assert frame.pvalue["norm"] == pytest.approx(stats.chi2.sf(ratio, 1), rel=1e-6, abs=0)
    assert np.isnan(frame.pvalue["t"])


@pytest.mark.parametrize("shape", [(1, 0.5), (0.01, -0.009), (40, 35)])
def test_the_quick_tails_are_scipys(shape):
    law = stats.norminvgauss(*shape, 3, 2)
    x = law.mean() + law.std() * np.array([-1, 0, 0.3, 2])
    own = Member(stats.norminvgauss, (*shape, 3, 2))
    assert own._table is not None
    assert_allclose(np.exp([own.logcdf(x), own.logsf(x)]), [law.cdf(x), 1 - law.cdf(x)], atol=1e-7)


def test_the_stable_law_is_nested_in_the_tempered():
    y = Tempered(1.1, 0, left=0.3, right=0.3).rvs(2000, rng=0)
    table = compare(y, ["stable", "tempered"])
    frame = table.to_frame()
    assert table.fits[table.best] == fit(y, law="tempered")
    ratio = 2 * (frame.loglik["tempered"] - frame.loglik["stable"])
    assert frame.pvalue["stable"] == pytest.approx(stats.chi2.sf(ratio, 2), rel=1e-6, abs=0)


def test_the_summary():
    assert "norm, cannot be told apart from" in table_of("norm").summary()
    rows = {row[0]: row for row in map(str.split, table_of("t").summary().splitlines()) if row}
    levels = [0.001, 0.01, 0.99, 0.999]
    for name in ("t", "stable"):
        expected = table_of("t").fits[name].dist.ppf(levels)
        assert_allclose(np.array(rows[name][-4:], float), expected, rtol=1e-3)
    assert_allclose(np.array(rows["sample"][1:], float), np.quantile(SAMPLES["t"], levels), 1e-3)
    humps = SAMPLES["norm"] + 8 * (SAMPLES["t"][:300] > 0)
    assert "Even the best law fits badly" in compare(humps, ["stable", "t"]).summary()


class Broken(stats.rv_continuous):
    def _pdf(self, x):
        raise RuntimeError("out of order")


def test_a_rival_that_fails_costs_the_others_nothing():
    table = compare(SAMPLES["norm"], [Broken(name="broken"), "stable", stats.logistic])
    assert [*table.fits][-1] == "broken"
    assert table.to_frame().loglik.isna().tolist() == [False, False, True]
    assert "No fit of broken: out of order." in table.summary()
    with pytest.raises(TypeError, match="only SciPy's own laws, not 'broken'"):
        table.to_json()


def test_ties_give_no_spike():
    y = np.where(np.arange(400) % 6, SAMPLES["lognorm"], 0)
    assert compare(y, ["t", "norm"]).fits["t"].params["scale"] > 0.1


def test_it_is_saved_exactly():
    table = table_of("lognorm")
    for restored in (from_json(table.to_json()), pickle.loads(pickle.dumps(table))):
        assert restored == table
        assert restored.summary() == table.summary()


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"laws": ["student"]}, ValueError, "laws must be 'stable'.*got 'student'"),
        ({"laws": ["poisson"]}, ValueError, "continuous"),
        ({"laws": [stats.t(3)]}, TypeError, "without parameters"),
        ({"laws": Stable(1.5)}, TypeError, "laws must be"),
        ({"laws": []}, ValueError, "laws is empty"),
        ({"y": [2.0] * 9}, ValueError, "y is constant"),
        ({"y": [1.0, 2.0]}, ValueError, "no law could be fitted"),
        ({"y": [1.0, np.nan]}, ValueError, "nan_policy"),
        ({"bounds": (0, 1)}, ValueError, "within the bounds"),
    ],
)
def test_refusals(arguments, error, message):
    with pytest.raises(error, match=message):
        compare(**{"y": SAMPLES["norm"], **arguments})
