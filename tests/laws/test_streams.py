"""Streams of draws, against a Philox of the test's own and each law's tails."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import alphastable
import numpy as np
import pytest
from alphastable import Elliptical, Mixture, Stable, Stream, Tempered
from alphastable_rs import _native
from identities import LAWS, around, require
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

LAW = Stable(1.5, 0.5)
LOW = 2**32 - 1
MULTIPLIERS = (0xD2511F53, 0xCD9E8D57)
HARD = {
    "usual": LAW,
    "sharp": Stable(0.3, -0.4),
    "overflowing": Stable(0.02, 0.3, param=1),
    "Levy": Stable(0.5, 1, param=1),
    "light tail": Stable(1.9, -1, loc=1e3, scale=0.01),
    "tempered": Tempered(1.2, 0.1, 0.3, 0.4),
    "half": Stable(1).truncate(0, None),
    "cut": LAW.truncate(1, 20),
    "valley": Mixture([Stable(2), Stable(2, loc=30)], [0.3, 0.7]),
    "gap": Mixture([LAW.truncate(-3, -1), LAW.truncate(2, 5)], [0.4, 0.6]),
    "spike": Mixture([LAW, Stable(2, loc=1, scale=1e-4)], [1 - 1e-4, 1e-4]),
}


def round_keys(key):
    return [((key + r * 0x9E3779B9) & LOW, ((key >> 32) + r * 0xBB67AE85) & LOW) for r in range(10)]


def philox(key, nonce, j):
    a, b, c, d = j & LOW, j >> 32, nonce & LOW, nonce >> 32
    for first, second in round_keys(key):
        p, q = a * MULTIPLIERS[0], c * MULTIPLIERS[1]
        a, b, c, d = (q >> 32) ^ b ^ first, q & LOW, (p >> 32) ^ d ^ second, p & LOW
    return a | b << 32, c | d << 32


def words(stream, start, count):
    key, nonce = int(stream.seed[:16], 16), int(stream.seed[16:], 16)
    j = np.arange(count // 2, dtype=np.uint64) + np.uint64(start // 2)
    return np.column_stack(philox(key, np.full_like(j, nonce), j)).ravel()


def draw_at(law, word):
    """Philox is a bijection, so running it backwards finds a seed and an index for any word."""
    for other in range(64):
        a, b, c, d = word & LOW, word >> 32, other, 0
        for first, second in reversed(round_keys(0)):
            x, y = (n * pow(m, -1, 2**32) & LOW for n, m in zip((d, b), MULTIPLIERS, strict=True))
            p, q = x * MULTIPLIERS[0], y * MULTIPLIERS[1]
            a, b, c, d = x, a ^ (q >> 32) ^ first, y, c ^ (p >> 32) ^ second
        if b < 2**31:
            return Stream(law, f"{c | d << 32:032x}")[2 * (a | b << 32)]
    raise AssertionError("no index was found")


def require_quantiles(law, word, x):
    upper = word >= 2**63
    p = (np.where(upper, ~word, word) + 0.5) / 2**64
    with np.errstate(over="ignore"):
        low, high = around(x)
    least = np.where(upper, law.sf(high), law.cdf(low))
    most = np.where(upper, law.sf(low), law.cdf(high))
    require(
        (least <= p * (1 + 1e-10)) & (most >= p * (1 - 1e-10)), x=x, p=p, least=least, most=most
    )


def test_the_tests_philox_gives_its_authors_known_answer():
    found = philox(0x299F31D0_A4093822, 0x03707344_13198A2E, 0x85A308D3_243F6A88)
    assert found == (0x94FDCCEB_D16CFE09, 0x24126EA1_5001E420)


@pytest.mark.parametrize("name", [*HARD, *LAWS])
def test_a_draw_is_the_quantile_at_its_uniform_number(name):
    law = HARD[name] if name in HARD else LAWS[name](np.random.default_rng(0))
    stream, start = law.stream(rng=1), 10**12
    require_quantiles(law, words(stream, start, 10_000), stream[start : start + 10_000])


@pytest.mark.parametrize("name", HARD)
def test_both_tails_are_right_to_their_ends(name):
    lower = [0, *(int(2**power) for power in np.arange(1.3, 63, 1.1)), 2**63 - 1]
    wanted = [*lower, *(2**64 - 1 - word for word in lower)]
    x = np.array([draw_at(HARD[name], word) for word in wanted])
    require_quantiles(HARD[name], np.array(wanted, np.uint64), x)


def test_the_tails_reach_as_far_as_is_said():
    reach = 1 / (np.pi * 2.0**-65)
    assert_allclose([draw_at(Stable(1), word) for word in (0, 2**64 - 1)], [-reach, reach], 1e-10)


@pytest.mark.parametrize("name", ["usual", "sharp", "cut", "gap"])
def test_any_slice_is_the_same_numbers(name):
    stream = HARD[name].stream(rng=2)
    whole = stream[:1_200_000]
    for index in np.s_[1:2, 255:514, 16_383:70_000, 7:7, 9:3, 5:1_200_000:3, 1:99_999:4321]:
        assert_array_equal(stream[index], whole[index], strict=True)
    for i in (0, 1, whole.argmin(), whole.argmax()):
        assert stream[i] == whole[i]
    with ThreadPoolExecutor(3) as pool:
        parts = pool.map(lambda i: stream[i : i + 1001], range(0, 9009, 1001))
    assert_array_equal(np.concatenate(list(parts)), whole[:9009])


@pytest.mark.parametrize("name", ["sharp", "valley"])
def test_neither_the_table_nor_the_draws_depend_on_the_threads(name):
    law, before, found = HARD[name], alphastable.get_num_threads(), np.empty((2, 100_000))
    try:
        for threads, out in zip((1, 3), found, strict=True):
            alphastable.set_num_threads(threads)
            _native.Inverted((law._KIND, law._law)).fill((1, 2), 3, out)
    finally:
        alphastable.set_num_threads(before)
    assert_array_equal(*found)


def test_a_seed_gives_common_random_numbers_and_two_seeds_independent_ones():
    first, other = (law.stream(rng=3)[:50_000] for law in (LAW, HARD["cut"]))
    assert_array_equal(first.argsort(), other.argsort())
    u = np.array([LAW.cdf(LAW.stream(rng=seed)[:50_000]) for seed in range(4)])
    assert stats.kstest(u.ravel(), "uniform").pvalue > 1e-3
    lagged = np.corrcoef(np.r_[u[:, 1:], u[:, :-1]])
    assert np.abs(lagged - np.eye(8)).max() < 4.5 / np.sqrt(50_000)


def test_a_stream_is_a_value():
    stream, rng = LAW.stream(rng=4), np.random.default_rng(4)
    assert LAW.stream(rng=rng) == stream == Stream(stream.law, stream.seed) != LAW.stream(rng=rng)
    assert_array_equal(pickle.loads(pickle.dumps(stream))[:99], stream[:99])
    assert LAW.stream() != LAW.stream()
    with pytest.raises(AttributeError, match="seed"):
        stream.seed = "0" * 32


def test_float32_has_the_same_draws_rounded():
    stream, out = Stable(0.05).stream(rng=5), np.empty((100, 300), np.float32)
    assert stream.fill(out, start=7) is out
    with np.errstate(over="ignore"):
        assert_array_equal(out.ravel(), stream[7:30_007].astype(np.float32))
    assert np.isinf(out).any()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda s: s[5:], ValueError, "must have an end"),
        (lambda s: s[-1], ValueError, "an index must be at least 0"),
        (lambda s: s[:-1], ValueError, "a slice's end must be at least 0"),
        (lambda s: s[9:0:-1], ValueError, "a slice's step must be at least 1"),
        (lambda s: s[:1e6], TypeError, "a slice's end must be an integer"),
        (lambda s: s[2**64], ValueError, "an index must be at most"),
        (lambda s: s[: 2**63], MemoryError, "cannot allocate"),
        (lambda s: s.fill(np.empty(9), 2**64 - 5), ValueError, r"start \+ out.size must be at"),
        (lambda s: s.to_dask(-1), ValueError, "n must be at least 0"),
        (lambda s: s.to_dask(9, 0), ValueError, "chunks must be at least 1"),
        (list, TypeError, "not iterable"),
        (lambda _: Stream(LAW, 0), ValueError, "32 hexadecimal digits"),
        (lambda s: Stream(1, s.seed), TypeError, "law must be a univariate law"),
        (lambda _: Stable([1, 2]).stream(), ValueError, "must have scalar parameters"),
        (lambda _: Mixture([Elliptical(1, np.eye(2))]).stream(), TypeError, "univariate mixture"),
    ],
)
def test_misuse(call, error, message):
    with pytest.raises(error, match=message):
        call(LAW.stream(rng=0))


def test_dask_gives_the_same_draws_for_any_chunks(tmp_path):
    distributed = pytest.importorskip("distributed")
    stream = HARD["valley"].stream(rng=6)
    cluster = distributed.LocalCluster(
        n_workers=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=str(tmp_path),
    )
    with cluster, distributed.Client(cluster):
        for chunks in (7777, -1, "auto", ((1, 49_999),)):
            assert_array_equal(stream.to_dask(50_000, chunks).compute(), stream[:50_000])


def test_a_dask_array_can_be_sliced_and_is_named_by_its_draws():
    pytest.importorskip("dask")
    stream = LAW.stream(rng=7)
    lazy, whole = stream.to_dask(1000, 300), stream[:1000]
    for index in np.s_[5, -1, 10:700:7, ::-3, 4:4, [3, 900, 1], None]:
        assert_array_equal(lazy[index].compute(), whole[index], strict=True)
    assert stream.to_dask(0).compute().shape == (0,)
    assert lazy.name == stream.to_dask(1000, 300).name != LAW.stream(rng=8).to_dask(1000, 300).name
