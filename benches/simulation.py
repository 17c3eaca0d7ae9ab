"""The error of each estimator over the Cramér-Rao bound: draws docs/img/estimators.png.

It also prints each RMSE and bias. The symmetric, Cauchy and mixture designs are the paper's. Every
estimator is equivariant, so one scale stands for all of the paper's.
"""

import argparse
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from alphastable import Mixture, Stable, fit_many, fit_mixture
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from timing import table

FIGURE = Path(__file__).parents[1] / "docs" / "img" / "estimators.png"
NAMES = ("alpha", "beta", "loc", "scale")
# Colours of Okabe and Ito, and markers that tell the methods apart without them.
STYLES = {
    "ml": ("#000000", "o"),
    "quantile": ("#e69f00", "s"),
    "cf": ("#0072b2", "^"),
    "ustat": ("#009e73", "D"),
}
# The size of a wrong value, such as a code for a missing one, in units of the scale.
GARBAGE = 1e6


class Design(NamedTuple):
    law: Stable
    # The parameter that is pinned at its true value, if any.
    pinned: str | None = None
    n: int = 1000
    # The number of values that are off by that much, either way.
    garbage: int = 0

    @property
    def free(self) -> list[str]:
        return [name for name in NAMES if name != self.pinned]

    def __str__(self) -> str:
        wrong = f", {self.garbage} wrong" if self.garbage else ""
        return f"({self.law.alpha:g}, {self.law.beta:g}), n = {self.n}{wrong}"


class Study(NamedTuple):
    title: str
    # What varies, and the design at each of its values.
    axis: str
    designs: dict[float, Design]
    # The row and the column of each parameter's panel.
    panels: dict[str, tuple[int, int]]


STUDIES = [
    Study(
        "beta = 0.5, all four free",
        "true alpha",
        {alpha: Design(Stable(alpha, 0.5)) for alpha in (0.5, 0.8, 1.1, 1.5, 1.8, 1.95)},
        {"alpha": (0, 0), "beta": (0, 1), "loc": (0, 2), "scale": (0, 3)},
    ),
    Study(
        "beta pinned at 0",
        "true alpha",
        {alpha: Design(Stable(alpha), "beta") for alpha in (0.4, 0.8, 1.2, 1.6, 1.9)},
        {"alpha": (1, 0), "loc": (1, 2), "scale": (1, 3)},
    ),
    Study(
        "alpha pinned at 1, n = 300",
        "true beta",
        {beta: Design(Stable(1, beta), "alpha", 300) for beta in (0, 0.45, 0.9)},
        {"beta": (2, 1), "loc": (2, 2), "scale": (2, 3)},
    ),
    Study(
        "(1.2, 0), by sample size",
        "n",
        {n: Design(Stable(1.2), "beta", n) for n in (50, 200, 500, 1000)},
        {"alpha": (1, 1)},
    ),
    Study(
        "(1.5, 0), with garbage",
        "values of 1,000 that are off by ±1e6",
        {count: Design(Stable(1.5), "beta", garbage=count) for count in (0, 2, 5, 10, 20)},
        {"alpha": (2, 0)},
    ),
]


class Outcome(NamedTuple):
    """Of one method on one design, by parameter."""

    rmse: dict[str, float]
    bias: dict[str, float]
    failures: int
    logliks: NDArray[np.float64]


def cramer_rao(law: Stable, free: Sequence[str], n: int) -> NDArray[np.float64]:
    """The least standard deviations, from the mean square of the score over a fine grid."""
    odds, step = np.linspace(-25, 25, 20_001, retstep=True)
    q = 1 / (1 + np.exp(-odds))
    scores = law.score(law.ppf(q))[:, [NAMES.index(name) for name in free]]
    information = scores.T @ (scores * (q * (1 - q) * step)[:, None])
    return np.sqrt(np.diag(np.linalg.inv(n * information)))


def estimate(design: Design, samples: NDArray[np.float64], method: str) -> Outcome:
    pins = {design.pinned: getattr(design.law, design.pinned)} if design.pinned else {}
    results = fit_many(samples, progress=False, method=method, **pins)
    errors = {
        name: np.array([result.params[name] for result in results]) - getattr(design.law, name)
        for name in design.free
        # The U-statistics are given the location.
        if (method, name) != ("ustat", "loc")
    }
    return Outcome(
        {name: float(np.sqrt(np.mean(error**2))) for name, error in errors.items()},
        {name: float(error.mean()) for name, error in errors.items()},
        sum(not result.converged for result in results),
        np.array([result.loglik for result in results]),
    )


def simulate(design: Design, runs: int, rng: np.random.Generator) -> dict[str, Outcome]:
    samples = design.law.rvs((design.n, runs), rng=rng)
    samples[: design.garbage] += GARBAGE * rng.choice([-1, 1], (design.garbage, runs))
    methods = [method for method in STYLES if method != "ustat" or design.pinned == "beta"]
    outcomes = {method: estimate(design, samples, method) for method in methods}
    # EM ends where ML does, which a tenth of the runs is enough to show.
    return {**outcomes, "em": estimate(design, samples[:, : runs // 10], "em")}


def design_rows(
    design: Design, bounds: dict[str, float], outcomes: dict[str, Outcome]
) -> Iterator[list[object]]:
    yield [f"**{design}**: bound", *(f"{bounds[n]:.3f}" if n in bounds else "" for n in NAMES), ""]
    for method, (rmse, bias, failures, logliks) in outcomes.items():
        if method == "em":
            gap = np.max(outcomes["ml"].logliks[: logliks.size] - logliks, initial=0)
            yield [f"em: {gap:.0e} below ml at worst", *[""] * len(NAMES), failures]
        else:
            cells = (f"{rmse[n]:.3f} ({bias[n]:+.3f})" if n in rmse else "" for n in NAMES)
            yield [method, *cells, failures]


def draw(axes: Axes, study: Study, name: str, ratios: dict[str, list[float]]) -> None:
    axes.axhline(1, color="0.75", linewidth=1)
    for method, values in ratios.items():
        colour, marker = STYLES[method]
        axes.plot(list(study.designs), values, color=colour, marker=marker, ms=4, label=method)
    highest = max(map(max, ratios.values()))
    axes.set(xlabel=study.axis, ylim=(0.8, max(3.4, 1.05 * highest)))
    axes.set_title(f"error of $\\bf{{{name}}}$\n{study.title}", fontsize=10, loc="left")
    axes.spines[["top", "right"]].set_visible(False)


def study_rows(study: Study, grid: NDArray, runs: int, seed: int) -> Iterator[list[object]]:
    """The rows of the table; after the last, the study's panels are drawn."""
    rng = np.random.default_rng(seed)
    ratios: dict[str, dict[str, list[float]]] = {name: {} for name in study.panels}
    for design in study.designs.values():
        bounds = dict(zip(design.free, cramer_rao(design.law, design.free, design.n), strict=True))
        outcomes = simulate(design, runs, rng)
        yield from design_rows(design, bounds, outcomes)
        del outcomes["em"]
        for method, outcome in outcomes.items():
            for name in outcome.rmse.keys() & ratios.keys():
                ratios[name].setdefault(method, []).append(outcome.rmse[name] / bounds[name])
    for name, place in study.panels.items():
        draw(grid[place], study, name, ratios[name])


def mixture_rows(runs: int) -> Iterator[list[object]]:
    for scale, beta in ((0.25, 0.0), (0.5, 0.45), (0.5, 0.9)):
        mixture = Mixture([Stable(1, beta, loc=loc, scale=scale) for loc in (-2, 2)], [0.5, 0.5])
        results = [
            fit_mixture(mixture.rvs(1000, rng=i), 2, "cauchy", n_init=2) for i in range(runs)
        ]
        errors = [
            [weight - 0.5, law.beta - beta, law.loc - true.loc, law.scale - scale]
            for result in results
            for weight, law, true in zip(
                result.dist.weights, result.dist.components, mixture.components, strict=True
            )
        ]
        cells = (f"{error:.3f}" for error in np.sqrt(np.mean(np.square(errors), axis=0)))
        yield [f"beta {beta:g}, scale {scale:g}", *cells, sum(not r.converged for r in results)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000, help="samples for each design")
    parser.add_argument("--figure", type=Path, default=FIGURE, help="where to save the figure")
    options = parser.parse_args()
    # Failures are counted instead.
    warnings.simplefilter("ignore")

    figure = Figure(figsize=(11, 8.5), layout="constrained")
    grid = figure.subplots(3, 4)
    rows = (
        row
        for seed, study in enumerate(STUDIES)
        for row in study_rows(study, grid, options.runs, seed)
    )
    table(["RMSE (bias)", *NAMES, "failures"], rows)
    figure.supylabel("RMSE over the Cramér-Rao bound: lower is better")
    legend = grid[1, 0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside upper center", ncols=len(STYLES), frameon=False)
    figure.savefig(options.figure, dpi=100)

    header = ["two Cauchy components: RMSE", "weight", *NAMES[1:], "failures"]
    table(header, mixture_rows(options.runs // 10))


if __name__ == "__main__":
    main()
