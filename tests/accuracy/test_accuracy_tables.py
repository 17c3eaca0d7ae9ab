"""Densities and tails against the high-precision tables, on every path and instruction set."""

import alphastable_rs
import numpy as np
import pytest
from accuracy_tools import (
    LOGS,
    PATHS,
    assert_within,
    error,
    laws,
    one_by_one,
    radial_logpdf,
    read,
    select,
)
from alphastable import Stable

TOL = 1e-12
TABLE = read("univariate", "hard_points", "sweep_values")
RADIAL = {name: read(name) for name in ("elliptical", "sweep_radial")}


@pytest.fixture(params=alphastable_rs.simd_levels())
def _each_instruction_set(request):
    before = alphastable_rs.get_simd_level()
    alphastable_rs.set_simd_level(request.param)
    yield
    alphastable_rs.set_simd_level(before)


@pytest.mark.usefixtures("_each_instruction_set")
@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("function", LOGS)
def test_logs(function, path):
    ours = PATHS[path](TABLE, function, TABLE["x"])
    assert_within(error(ours, TABLE[function], TABLE["slack"]), TOL, TABLE, ours=ours)


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("function", ["pdf", "cdf", "sf"])
def test_plain_values_are_as_good_relatively(function, path):
    ours = PATHS[path](TABLE, function, TABLE["x"])
    truth = TABLE[f"log{function}"]
    # Outside the normal doubles, all that can be asked is to be outside them too.
    limits = np.log([np.finfo(float).tiny, np.finfo(float).max])
    with np.errstate(divide="ignore"):
        errors = error(np.clip(np.log(ours), *limits), np.clip(truth, *limits), TABLE["slack"])
    assert_within(errors, TOL, TABLE, ours=ours)
    assert not ours[np.isneginf(truth) & np.isfinite(TABLE["slack"])].any()


@pytest.mark.parametrize("function", LOGS)
def test_a_point_among_a_million_and_then_alone(function):
    rows = select(TABLE, np.unique(TABLE["region"], return_index=True)[1])
    x = np.random.default_rng(0).standard_cauchy(1_000_000)
    among = []
    for law, point in zip(laws(rows), rows["x"], strict=True):
        x[654_321] = point
        among.append(getattr(law, function)(x)[654_321])
    for ours in (np.array(among), one_by_one(rows, function, rows["x"])):
        assert_within(error(ours, rows[function], rows["slack"]), TOL, rows, ours=ours)


@pytest.mark.parametrize("param", [0, 1])
@pytest.mark.parametrize("beta", [-1, 0, 0.5, 1])
@pytest.mark.parametrize("alpha", [0.01, 0.5, 1 - 1e-12, 1, 1.5, 2])
@pytest.mark.parametrize("copies", [1, 2000])
def test_infinite_x(alpha, beta, param, copies):
    law = Stable(alpha, beta, param=param)
    expected = {
        "pdf": [0, 0],
        "logpdf": [-np.inf, -np.inf],
        "cdf": [0, 1],
        "logcdf": [-np.inf, 0],
        "sf": [1, 0],
        "logsf": [0, -np.inf],
    }
    for function, ends in expected.items():
        ours = getattr(law, function)(np.tile([-np.inf, np.inf, np.nan], copies))
        np.testing.assert_array_equal(ours, np.tile([*ends, np.nan], copies), function)


@pytest.mark.usefixtures("_each_instruction_set")
@pytest.mark.parametrize("bulk", [False, True], ids=["scalar", "bulk"])
@pytest.mark.parametrize("name", RADIAL)
def test_elliptical(name, bulk):
    table = RADIAL[name]
    ours = radial_logpdf(table, bulk)
    assert_within(error(ours, table["logpdf"]), TOL, table, ours=ours)
