"""Every kind of result gets a figure that shows its data and its law, whatever the outliers."""

import io
import pickle
import re
import sys

import matplotlib
import numpy as np
import pytest
from alphastable import (
    Elliptical,
    FailedFit,
    Spectral,
    Stable,
    datasets,
    fit,
    fit_elliptical,
    fit_mixture,
    fit_spectral,
)
from matplotlib import pyplot
from numpy.testing import assert_allclose

matplotlib.use("agg")

LAW = Stable(1.5, 0.5, loc=3, scale=2)
DISPERSION = np.array([[1, 0.6, 0], [0.6, 2, 0], [0, 0, 1]])


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def panels(result):
    """The axes of the result's figure, which must render without a warning."""
    figure = result.plot()
    figure.savefig(io.BytesIO(), format="png", dpi=50)
    return figure.axes


def area(axes):
    heights, edges, _ = axes.patches[0].get_data()
    return heights @ np.diff(edges)


def assert_tail_follows_data(axes):
    (x, shares), (grid, fitted) = (line.get_data() for line in axes.lines[:2])
    solid, order = (shares > 0.02) & (x > grid.min()) & (x < grid.max()), np.argsort(grid)
    assert axes.get_yscale() == "log"
    assert solid.sum() > 20
    assert_allclose(np.interp(x[solid], grid[order], fitted[order]), shares[solid], rtol=0.35)


def weighted():
    values, counts = np.unique(np.round(LAW.rvs(5000, rng=0), 1), return_counts=True)
    return fit(values, weights=counts)


@pytest.mark.parametrize(
    "make",
    [
        lambda: fit(LAW.rvs(3000, rng=0), name="price in $ or $^"),
        lambda: fit(LAW.rvs(3000, rng=0) * 1e150, param=1),
        lambda: fit(Stable(0.5, 1).rvs(3000, rng=0)),
        lambda: fit(LAW.truncate(0, 12).rvs(3000, rng=0), bounds=(0, 12)),
        weighted,
        lambda: fit_elliptical(Elliptical(1.5, [[2.0]]).rvs(3000, rng=0)),
    ],
    ids=["plain", "huge", "one-sided", "truncated", "weighted", "one dimension"],
)
def test_univariate_panels(make):
    density, probabilities, lower, upper = panels(make())
    x, pdf = density.lines[0].get_data()
    assert_allclose(area(density), np.sum((pdf[1:] + pdf[:-1]) / 2 * np.diff(x)), atol=0.03)
    assert np.abs(probabilities.lines[0].get_ydata()).max() < 4
    assert_tail_follows_data(lower)
    assert_tail_follows_data(upper)


def test_extreme_outliers_are_shown_without_flattening_the_rest():
    density, _, lower, upper = panels(fit([*LAW.rvs(2000, rng=0), 1e300, -1e200]))
    assert np.ptp(density.get_xlim()) < 50
    assert "outside the view" in density.get_title()
    for axes, text in [(lower, "up to -1e+200"), (upper, "up to 1e+300")]:
        assert np.abs(axes.get_xlim()).max() < 1e7
        assert axes.lines[2].get_label() == f"1 farther out, {text}"


@pytest.mark.parametrize("loc", [0, -40, 1e9])
def test_tails_are_in_the_units_of_the_data(loc):
    y = (LAW + loc).rvs(2000, rng=0)
    *_, lower, upper = panels(fit(y, name="metres"))
    for axes, word, side in [(lower, "less", -1), (upper, "more", 1)]:
        x, shares = axes.lines[0].get_data()
        assert x[0] == (y.min() if side < 0 else y.max())
        assert_allclose(shares, np.mean(side * y[:, None] >= side * x, axis=0))
        assert (axes.get_xlabel(), axes.get_ylabel().split()[-1]) == ("metres", word)
        assert not axes.xaxis_inverted()
        texts = [tick.get_text().replace("\N{MINUS SIGN}", "-") for tick in axes.get_xticklabels()]
        assert len(texts) >= 3
        assert list(map(float, texts)) == list(axes.get_xticks())
        # Each tenfold distance from the median is as far along the axis.
        places = axes.xaxis.get_transform().transform(np.median(y) + side * np.array([2, 20, 200]))
        assert_allclose(np.diff(places), side, atol=0.01)


def test_the_caption_has_the_estimates_the_size_and_the_bounds():
    result = fit(LAW.truncate(0, 12).rvs(3000, rng=0), bounds=(0, 12), beta=0.5)
    figure = result.plot()
    caption = figure.get_suptitle()
    assert "n = 3000,  truncated to [0, 12]" in caption
    assert "beta = 0.5," in caption
    for name in ("alpha", "loc", "scale"):
        value, error = re.search(rf"{name} = (\S+) ± ([\d.]+)", caption).groups()
        assert float(value) == pytest.approx(result.params[name], abs=result.stderr[name] / 10)
        assert float(error) == pytest.approx(result.stderr[name], rel=0.05)
    assert [line.get_xdata()[0] for line in figure.axes[0].lines[1:]] == [0, 12]


def test_panels_go_in_the_axes_that_are_given():
    result = fit(LAW.rvs(300, rng=0))
    figure, axes = pyplot.subplots(2, 3)
    assert result.plot(axes[0, 0]) is figure
    assert result.plot([None, None, *axes[1, :2]]) is figure
    titles = [one.get_title().split("\n")[-1].split(" (")[0] for one in axes.flat]
    assert titles == ["Density", "", "", "Lower tail", "Upper tail", ""]
    assert "n = 300" in axes[0, 0].get_title()
    assert (pyplot.get_fignums(), figure.get_suptitle()) == ([figure.number], "")
    assert pickle.loads(pickle.dumps(figure)).axes[3].get_xlim() == axes[1, 0].get_xlim()
    with pytest.raises(ValueError, match="at most 4 axes"):
        result.plot(axes)
    with pytest.raises(TypeError, match="ax must be Matplotlib axes"):
        result.plot(figure)


def test_a_choice_of_columns():
    x = Elliptical(1.7, DISPERSION, [0, 10, 20]).rvs(1000, rng=0)
    result = fit_elliptical(x, columns=["a", "b", "c"])
    plane, _ = result.plot(columns=["c", "a"]).axes
    assert (plane.get_xlabel(), plane.get_ylabel()) == ("c", "a")
    assert_allclose(np.median(plane.lines[0].get_data(), axis=1), [20, 0], atol=0.2)
    assert_allclose(plane.collections[0].get_paths()[-1].vertices.mean(axis=0), [20, 0], atol=0.3)
    density, probabilities, *_ = result.plot(columns=-2).axes
    assert density.get_xlabel() == "b"
    assert np.abs(probabilities.lines[0].get_ydata()).max() < 4
    for columns in (["a", "d"], [0, 3], [1, -2], [0, 1, 2], [], [0.5, 1]):
        with pytest.raises(ValueError, match="columns must"):
            result.plot(columns=columns)
    with pytest.raises(ValueError, match="needs a multivariate fit"):
        fit(x[:, 0]).plot(columns=0)


def test_a_mixtures_components_add_up():
    density, *_ = panels(fit_mixture(datasets.galaxy(), 3))
    total, *components = (line.get_ydata() for line in density.lines)
    assert len(components) == 3
    assert_allclose(np.sum(components, axis=0), total, rtol=1e-10)
    assert density.get_xlim()[0] < 9


def test_elliptical_contours_enclose_their_share():
    x = Elliptical(1.7, DISPERSION).rvs(3000, rng=0)
    plane, radial = panels(fit_elliptical(x, columns=["a", "b", "c"]))
    assert (plane.get_xlabel(), plane.get_ylabel()) == ("a", "b")
    innermost = plane.collections[0].get_paths()[-1].vertices
    form = np.linalg.inv(DISPERSION[:2, :2])
    radii, on_curve = (np.sum(p @ form * p, axis=1) for p in (x[:, :2], innermost))
    assert_allclose(np.mean(radii < on_curve.mean()), 0.5, atol=0.04)
    assert_tail_follows_data(radial)


def test_an_extreme_row_is_shown_without_flattening_the_rest():
    x = Elliptical(1.7, DISPERSION).rvs(3000, rng=0)
    x[0] = 1e100
    plane, radial = panels(fit_elliptical(x))
    assert np.ptp(plane.get_xlim()) < 50
    assert radial.get_xlim()[1] < 1e7
    assert radial.lines[2].get_label().startswith("1 farther out")


def test_an_elliptical_mixture_shows_every_cluster():
    x = Elliptical(1.7, DISPERSION).rvs(2000, rng=0)
    x[:300] += 60
    plane, radial = panels(fit_mixture(x, 2, "elliptical"))
    assert_allclose(sorted(len(line.get_xdata()) for line in plane.lines), [300, 1700], rtol=0.03)
    assert_tail_follows_data(radial)


def test_spectral_panels():
    result = fit_spectral(Spectral(1.3, [0.1, 0.4, 0.3, 0.2]).rvs(20_000, rng=0), 4)
    plane, masses, margins = panels(result)
    assert [arrow.get_text() for arrow in plane.texts] == ["0", "1", "2", "3"]
    assert_allclose([bar.get_height() for bar in masses.patches], result.dist.masses)
    for line in margins.lines:
        assert np.abs(line.get_ydata()).max() < 4


@pytest.mark.parametrize("directions", [None, [[1, 0, 0], [0, 1, 1], [-1, -1, 0], [0, 0, -1]]])
def test_spectral_contours_hold_their_share_of_the_data(directions):
    x = Spectral(1.7, [0.1, 0.4, 0.3, 0.2], directions).rvs(5000, rng=0)
    plane = panels(fit_spectral(x, 4, "cf", directions))[0]
    shares = [path.contains_points(x[:, :2]).mean() for path in plane.collections[0].get_paths()]
    assert_allclose(shares[-2:], [0.8, 0.5], atol=0.03)
    assert plane.get_legend().get_texts()[0].get_text() == "holds 50%, 80%, 95%"


def test_a_failed_fit_has_no_plot():
    with pytest.raises(ValueError, match="no fit to plot: y is empty"):
        FailedFit(method="ml", error="y is empty").plot()


def test_without_matplotlib(monkeypatch):
    result = fit(LAW.rvs(100, rng=0))
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "matplotlib", None)
        with pytest.raises(ImportError, match="pip install matplotlib"):
            result.plot()
