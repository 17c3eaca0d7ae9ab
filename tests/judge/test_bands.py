"""Plots let the eye judge: a true sample stays inside their bands, and another does not."""

import io

import numpy as np
import pytest
from alphastable import Stable, compare, fit, fit_many
from alphastable._report.plot import bands

pyplot = pytest.importorskip("matplotlib.pyplot")
pyplot.switch_backend("agg")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def outside(axes):
    """How many of a panel's points are outside its band, apart from any at its very ends."""
    (band,) = axes.collections[0].get_paths()
    points = np.transpose(axes.lines[0].get_data())
    inner = (points[:, 0] > band.vertices[:, 0].min()) & (points[:, 0] < band.vertices[:, 0].max())
    return np.count_nonzero(~band.contains_points(points[inner][1:-1]))


@pytest.mark.parametrize("n", [10, 100, 2000])
def test_a_whole_sample_stays_inside_95_times_in_100(n):
    u = np.sort(np.random.default_rng(n).random((2000, n)))
    low, high = bands.limits(np.arange(1.0, n + 1), n, False)
    assert 0.925 < np.mean(np.all((u > low) & (u < high), axis=1)) < 0.97


def test_and_as_often_inside_the_narrower_band_of_its_own_fit():
    results = fit_many(Stable(1.3, 0.3).rvs((500, 300), rng=0))
    u = np.array([result.dist.cdf(np.sort(result.data)) for result in results])
    low, high = bands.limits(np.arange(1.0, 501), 500, True)
    assert 0.94 < np.mean(np.all((u > low) & (u < high), axis=1)) < 0.995


def test_students_t_leaves_the_bands_and_a_stable_sample_does_not():
    true, other = Stable(1.6).rvs(8000, rng=0), np.random.default_rng(0).standard_t(4, 8000)
    assert [outside(axes) for axes in fit(true).plot().axes[1:]] == [0, 0, 0]
    assert all(outside(axes) > 0 for axes in fit(other).plot().axes[1:])


def test_notes_and_doubts_are_on_the_figure():
    with pytest.warns(UserWarning, match="did not converge"):
        result = fit(np.random.default_rng(0).lognormal(size=500), max_iter=1)
    footer = " ".join(result.plot().get_supxlabel().split())
    assert result.notes[0] in footer
    assert "did not converge" in footer
    _, axes = pyplot.subplots()
    result.plot(axes)
    assert "The law fits badly" in axes.get_title()


@pytest.mark.parametrize("bounds", [None, (0, 50), (np.linspace(-3, 0, 200), None)])
def test_a_comparison_shows_every_law(bounds):
    table = compare(
        Stable(1.5).truncate(0, 50).rvs(200, rng=0), ["stable", "t", "expon"], bounds=bounds
    )
    figure = table.plot()
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    for axes in figure.axes:
        assert {*table.fits} <= {line.get_label() for line in axes.lines}
    line = figure.axes[3].lines[1]
    if bounds is None:
        x = line.get_xdata()[:100]
        np.testing.assert_allclose(line.get_ydata()[:100], table.fits[table.best].dist.sf(x))
