"""Alpha-stable distributions, as cheap and as trustworthy as the normal law.

>>> from alphastable import Stable, fit
>>> sample = Stable(1.5, 0.5).rvs(100_000, rng=0)
>>> round(fit(sample).params["alpha"], 1)
1.5
"""

from alphastable_rs._native import __version__

from alphastable import datasets
from alphastable._elliptical import Elliptical
from alphastable._fit import fit
from alphastable._fit_elliptical import fit_elliptical
from alphastable._fit_mixture import fit_mixture
from alphastable._fit_spectral import fit_spectral
from alphastable._gof import GoodnessOfFit
from alphastable._json import from_json
from alphastable._many import FitResults, fit_many
from alphastable._mixture import Mixture
from alphastable._result import FitResult
from alphastable._results import (
    EllipticalFit,
    FailedFit,
    MixtureFit,
    SpectralFit,
    StableFit,
)
from alphastable._spectral import Spectral
from alphastable._stable import Stable
from alphastable._threads import get_num_threads, set_num_threads
from alphastable._truncated import Truncated
from alphastable._warnings import ConvergenceWarning, FitWarning

__all__ = [
    "ConvergenceWarning",
    "Elliptical",
    "EllipticalFit",
    "FailedFit",
    "FitResult",
    "FitResults",
    "FitWarning",
    "GoodnessOfFit",
    "Mixture",
    "MixtureFit",
    "Spectral",
    "SpectralFit",
    "Stable",
    "StableFit",
    "Truncated",
    "__version__",
    "datasets",
    "fit",
    "fit_elliptical",
    "fit_many",
    "fit_mixture",
    "fit_spectral",
    "from_json",
    "get_num_threads",
    "set_num_threads",
]
