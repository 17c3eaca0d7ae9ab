"""Alpha-stable distributions, as cheap and as trustworthy as the normal law.

>>> from alphastable import Stable, fit
>>> sample = Stable(1.5, 0.5).rvs(100_000, rng=0)
>>> round(fit(sample).params["alpha"], 1)
1.5
"""

from alphastable_rs._native import __version__

from alphastable import datasets
from alphastable._base.threads import get_num_threads, set_num_threads
from alphastable._base.value import formats as _formats
from alphastable._base.value.decoding import from_json
from alphastable._base.warnings import ConvergenceWarning, FitWarning
from alphastable._fit.elliptical import EllipticalFit, fit_elliptical
from alphastable._fit.many.fits import FailedFit
from alphastable._fit.many.results import FitResults
from alphastable._fit.many.rolling import RollingFits, fit_rolling
from alphastable._fit.many.series import fit_many
from alphastable._fit.mixture import MixtureFit, fit_mixture
from alphastable._fit.process import ProcessFit, fit_process
from alphastable._fit.regression.fitting import fit_regression
from alphastable._fit.regression.result import RegressionFit
from alphastable._fit.result.base import FitResult
from alphastable._fit.result.tests import GoodnessOfFit, LikelihoodRatio
from alphastable._fit.series.fitting import fit_arma, fit_garch
from alphastable._fit.series.result import SeriesFit
from alphastable._fit.spectral import SpectralFit, fit_spectral
from alphastable._fit.stable import StableFit, fit
from alphastable._judge.backtests.ranking import Backtests
from alphastable._judge.backtests.result import Backtest
from alphastable._judge.backtests.running import backtest
from alphastable._judge.backtests.significance import Significance
from alphastable._judge.comparison.fitting import compare
from alphastable._judge.comparison.result import Comparison
from alphastable._judge.comparison.rival import RivalFit
from alphastable._judge.hill import TailIndex, tail_index
from alphastable._laws.conditional import Conditional
from alphastable._laws.elliptical import Elliptical
from alphastable._laws.mixture import Mixture
from alphastable._laws.processes import LevyMotion, OrnsteinUhlenbeck
from alphastable._laws.radial import ConditionalProjection, Radius
from alphastable._laws.series import Arma, Garch
from alphastable._laws.spectral import Spectral
from alphastable._laws.stable import Stable
from alphastable._laws.streams import Stream
from alphastable._laws.tempered import Tempered
from alphastable._laws.univariate import Truncated

__all__ = [
    "Arma",
    "Backtest",
    "Backtests",
    "Comparison",
    "Conditional",
    "ConditionalProjection",
    "ConvergenceWarning",
    "Elliptical",
    "EllipticalFit",
    "FailedFit",
    "FitResult",
    "FitResults",
    "FitWarning",
    "Garch",
    "GoodnessOfFit",
    "LevyMotion",
    "LikelihoodRatio",
    "Mixture",
    "MixtureFit",
    "OrnsteinUhlenbeck",
    "ProcessFit",
    "Radius",
    "RegressionFit",
    "RivalFit",
    "RollingFits",
    "SeriesFit",
    "Significance",
    "Spectral",
    "SpectralFit",
    "Stable",
    "StableFit",
    "Stream",
    "TailIndex",
    "Tempered",
    "Truncated",
    "__version__",
    "backtest",
    "compare",
    "datasets",
    "fit",
    "fit_arma",
    "fit_elliptical",
    "fit_garch",
    "fit_many",
    "fit_mixture",
    "fit_process",
    "fit_regression",
    "fit_rolling",
    "fit_spectral",
    "from_json",
    "get_num_threads",
    "set_num_threads",
    "tail_index",
]

_formats.publish({name: globals()[name] for name in __all__ if callable(globals()[name])})
