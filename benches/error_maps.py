"""Draw docs/img/error_maps.png: our errors and SciPy's over (alpha, x), against the oracle."""

import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import oracle
import scipy
from alphastable import Stable
from matplotlib.colors import BoundaryNorm
from oracle_cases import ask
from PIL import Image
from scipy.stats import levy_stable

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from accuracy_tools import LOGS, Array, error  # noqa: E402

BETAS = (0.5, 1.0)
# By label. The axis is stretched where implementations change method.
ALPHAS = {
    **{f"{k / 10:g}": k / 10 for k in range(1, 10)},
    **{f"1 - 1e-{k}": 1 - 10.0**-k for k in (2, 3, 6, 12)},
    "1": 1.0,
    **{f"1 + 1e-{k}": 1 + 10.0**-k for k in (12, 6, 3, 2)},
    **{f"{k / 10:g}": k / 10 for k in range(11, 20)},
    **{f"2 - 1e-{k}": 2 - 10.0**-k for k in (2, 3, 6, 12)},
    "2": 2.0,
}
MAGNITUDES = 10 ** np.r_[-3, -2, np.arange(-1, 2, 0.2), 2, 2.5, 3, 4, 5, 6, 9, 12, 30, 100]
X = np.r_[-MAGNITUDES[::-1], 0, MAGNITUDES]
X_TICKS = {"-1e100": -1e100, "-1e3": -1e3, "-10": -10, "-1": -1, "0": 0}
X_TICKS |= {label[1:]: -x for label, x in X_TICKS.items() if x}
LEVELS = np.arange(-16, 1, 2)


def scipy_log(name: str, alpha: float, beta: float, x: float) -> float:
    """SciPy's log methods also take logs of these, but first search for the median."""
    with warnings.catch_warnings(action="ignore"):
        try:
            return float(np.log(getattr(levy_stable, name.removeprefix("log"))(x, alpha, beta)))
        except (RecursionError, ValueError):
            return np.nan


def worst_errors(library: str, alpha: float, beta: float) -> Array:
    """At each x, the worst error of the three logs in S0."""
    truth = np.array([ask(oracle.values, alpha, beta, x, 0) for x in X.tolist()])
    errors = []
    for i, name in enumerate(LOGS):
        if library == "alphastable":
            values = getattr(Stable(alpha, beta), name)(X)
        else:
            values = [scipy_log(name, alpha, beta, x) for x in X]
        errors.append(error(values, truth[:, i], truth[:, 3]))
    return np.max(errors, axis=0)


def main() -> None:
    levy_stable.parameterization = "S0"
    libraries = ("alphastable", f"SciPy {scipy.__version__}")
    figure, axes = plt.subplots(
        len(BETAS), 2, figsize=(10, 7.5), sharex=True, sharey=True, layout="constrained"
    )
    norm = BoundaryNorm(LEVELS, 256)
    for row, beta in zip(axes, BETAS, strict=True):
        for ax, library in zip(row, libraries, strict=True):
            errors = np.array([worst_errors(library, alpha, beta) for alpha in ALPHAS.values()])
            digits = np.log10(np.clip(errors, 1e-16, 0.99))
            image = ax.imshow(digits, origin="lower", aspect="auto", cmap="YlOrRd", norm=norm)
            title = f"{library}, beta = {beta:g}: {np.mean(errors <= 1e-12):.1%} within 1e-12"
            ax.set_title(title, fontsize=10)
            print(f"{title}; worst {errors.max():.0e}")
        row[0].set_ylabel("alpha")
        row[0].set_yticks(range(len(ALPHAS))[1::2], list(ALPHAS)[1::2], fontsize=8)
    for ax in axes[-1]:
        ticks = [int(np.argmin(np.abs(X - x))) for x in X_TICKS.values()]
        ax.set_xticks(ticks, X_TICKS, fontsize=8)
        ax.set_xlabel("x (S0)")
    bar = figure.colorbar(image, ax=axes, shrink=0.6, label="worst error of logpdf, logcdf, logsf")
    bar.set_ticks(LEVELS, labels=[f"1e{level}" if level else "1 or more" for level in LEVELS])

    path = ROOT / "docs" / "img" / "error_maps.png"
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
    # A palette makes the file a third of the size.
    Image.open(path).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(
        path, optimize=True
    )


if __name__ == "__main__":
    main()
