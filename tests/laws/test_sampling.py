"""Draws from Stable."""

import numpy as np
import pytest
from alphastable import Stable
from alphastable_rs import _native
from known import assert_follows, assert_has_cf, simd_level, textbook_cf
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

ALPHAS = (0.1, 0.5, 0.9, 1 - 1e-9, 1.0, 1 + 1e-9, 1.1, 1.5, 1.99, 2.0)
LAWS = [
    Stable(alpha, beta, loc=0.0 if alpha < 0.5 else -3.0, scale=2.5, param=param)
    for alpha in ALPHAS
    for beta in (-1.0, 0.0, 0.5, 1.0)
    for param in (0, 1)
] + [
    Stable(alpha, beta, loc=loc, scale=scale, param=param)
    for alpha, beta, loc, scale in [(1, -0.5, 1000, 100), (2, 0, 100, 5)]
    for param in (0, 1)
]


@pytest.mark.parametrize("level", _native.simd_levels())
@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_draws_follow_the_law(law, level):
    with simd_level(level):
        draws = law.rvs(20_000, rng=LAWS.index(law))
    assert_follows(draws, law.cdf)
    for t in np.array([-0.9, 0.1, 0.5]) / law.scale:
        assert_has_cf(t * draws, textbook_cf(law, t))
    lower, upper = law.support()
    assert lower <= draws.min() <= draws.max() <= upper


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        (Stable(2, loc=100, scale=5), stats.norm(100, 5 * np.sqrt(2))),
        (Stable(1, loc=-1, scale=3), stats.cauchy(-1, 3)),
        (Stable(0.5, 1, loc=2, scale=3, param=1), stats.levy(2, 3)),
    ],
)
def test_draws_follow_the_closed_forms(law, peer):
    assert_follows(law.rvs(300_000, rng=1), peer.cdf)


@pytest.mark.parametrize("beta", [-1, 1])
def test_no_draw_is_nan_at_alpha_one(beta):
    assert np.isfinite(Stable(1, beta).rvs(3_000_000, rng=2)).all()


@pytest.mark.parametrize("alpha", [1e-3, 1e-300])
def test_a_tiny_alpha_overflows_but_gives_no_nan(alpha):
    assert not np.isnan(Stable(alpha, [[0], [0.5], [1]]).rvs((3, 10_000), rng=3)).any()


@pytest.mark.parametrize("alpha", [0.6, 1.0, 1.5])
def test_the_stream_does_not_depend_on_the_simd_level(alpha):
    law = Stable(alpha, 0.5)
    expected = law.rvs(10_003, rng=4)
    for level in _native.simd_levels():
        with simd_level(level):
            assert_allclose(law.rvs(10_003, rng=4), expected, rtol=1e-10, atol=1e-12)


def test_each_of_an_array_of_laws_gets_its_own_draws():
    few = Stable([0.7, 1.5, 1.5], [1.0, -0.5, -0.5], loc=[0, 5, 5], param=1)
    uniform = few.cdf(few.rvs((5000, 3), rng=5))
    assert_follows(uniform.ravel(), "uniform")
    assert abs(np.corrcoef(uniform.T)[1, 2]) < 4 / np.sqrt(5000)
    rng = np.random.default_rng(6)
    many = Stable(
        rng.uniform(0.3, 2, 3000), rng.uniform(-1, 1, 3000), scale=rng.uniform(1, 9, 3000)
    )
    assert_follows(many.cdf(many.rvs(rng=rng)), "uniform")


def test_seeds_and_generators():
    law = Stable(1.5)
    assert_array_equal(law.rvs(5, rng=7), law.rvs(5, rng=np.random.SeedSequence(7)))
    rng = np.random.default_rng(7)
    assert_array_equal(law.rvs(5, rng=rng), law.rvs(5, rng=7))
    assert not np.isin(law.rvs(5, rng=rng), law.rvs(5, rng=7)).any()
    assert law.rvs() != law.rvs()
    assert np.unique(law.rvs(1_000_000, rng=7)).size == 1_000_000
    with pytest.raises(ValueError, match="rng must be"):
        law.rvs(1, rng=-1)
    with pytest.raises(TypeError, match="rng must be"):
        law.rvs(1, rng="seed")


def test_sizes():
    law = Stable(1.5)
    assert type(law.rvs()) is float
    assert law.rvs((2, 0, 3)).shape == (2, 0, 3)
    assert law.rvs(np.array([2, 3])).shape == (2, 3)
    with pytest.raises(ValueError, match="size must be at least 0, got -1"):
        law.rvs(-1)
    with pytest.raises(TypeError, match="size must be an integer"):
        law.rvs(2.5)
    with pytest.raises(ValueError, match="size must hold"):
        Stable([1.2, 1.5]).rvs(1)


def test_a_random_state_is_taken_as_its_bit_generator():
    state, twin = np.random.RandomState(0), np.random.MT19937()
    twin.state = state.get_state(legacy=False)
    for _ in range(2):
        assert Stable(1.5).rvs(3, rng=state).tolist() == Stable(1.5).rvs(3, rng=twin).tolist()


@pytest.mark.parametrize("param", [0, 1])
@pytest.mark.parametrize("shape", [(1.5, 0.5), (1, -0.7), (0.5, 1), (0.8, -1), (2, 0)])
def test_a_shared_shape_draws_what_a_shape_for_each_point_does(shape, param):
    loc, scale = np.random.default_rng(0).lognormal(0, 3, (2, 20_000))
    shared, each = (
        Stable(*given, loc=loc, scale=scale, param=param).rvs(rng=1)
        for given in (shape, np.outer(shape, np.ones(loc.size)))
    )
    assert np.array_equal(shared, each)


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937, np.random.Philox])
def test_a_call_takes_four_words_of_any_generator(bits):
    used, skipped = np.random.Generator(bits(0)), np.random.Generator(bits(0))
    assert np.array_equal(Stable(1.5).rvs(9, rng=used), Stable(1.5).rvs((9,), rng=bits(0)))
    skipped.integers(2**64, size=4, dtype=np.uint64)
    assert used.random() == skipped.random()
