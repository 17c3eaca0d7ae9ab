"""The compiled core.

Arrays are aligned, C-contiguous, native float64, and are never copied; results go to `out`.
Every call that takes an array releases the GIL and answers Ctrl-C. Data that cannot be fitted
raise ValueError with a message meant for the user.
"""

from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeAlias, TypedDict, type_check_only

import numpy as np
from numpy.typing import NDArray

_Array: TypeAlias = NDArray[np.float64]
# alpha, beta, loc, scale, param
_Law: TypeAlias = tuple[float, float, float, float, int]
# The same with 1-D arrays, each of length 1 or with one entry for each point.
_Laws: TypeAlias = tuple[_Array, _Array, _Array, _Array, int]
# alpha, loc, and the dispersion's lower factor, row-major
_Factored: TypeAlias = tuple[float, _Array, _Array]
# alpha, masses, directions (row-major), loc
_Atoms: TypeAlias = tuple[float, _Array, _Array, _Array]
# Values; their weights; and their rules, as `alphastable._fit.recording` has them, row-major.
_Observed: TypeAlias = tuple[_Array, _Array | None, _Array | None]
# values, times, pins on alpha, beta, loc, scale and, if the process reverts, the rate; param
_Path: TypeAlias = tuple[_Array, _Array, list[float | None], int]
# Four random 64-bit words.
_Key: TypeAlias = list[int]
_Function: TypeAlias = Literal[
    "pdf",
    "logpdf",
    "cdf",
    "logcdf",
    "sf",
    "logsf",
    "ppf",
    "isf",
    "hazard",
    "lower_shortfall",
    "upper_shortfall",
]
# "lower" and "upper" are the ends of the support.
_Figure: TypeAlias = Literal["mean", "var", "lower", "upper"]
# Univariate laws of any kind, as one of
#   (a family of src/law/catalogue.rs, its parameters)
#   ("truncated", (a spec, (a, b)))
#   ("mixture", (specs, weights))
# A parameter is a number, or a 1-D array of length 1 or with one entry for each point. A spec
# within another is of one law.
_Spec: TypeAlias = tuple[str, tuple[Any, ...]]
# "deviation" is the mean distance from the mean.
_Property: TypeAlias = Literal["deviation", "mode", "loc0", "loc1"]

# A kind of doubt and its figures, as src/bindings/outcomes.rs lists them.
_Doubt: TypeAlias = tuple[str, list[float]]

class ColumnError(ValueError):
    """Its `args` are the kind of fault, the column's position, and the value at fault.

    In a regression they are "related", the positions of collinear columns, and whether those are
    covariates of the scale.
    """

# `converged`: did the iteration end at a maximum?
@type_check_only
class _Run(TypedDict):
    loglik: float
    converged: bool
    trace: list[float]
    doubts: list[_Doubt]

@type_check_only
class _FitOptions(TypedDict):
    method: str  # "ml", "em", "quantile", "cf" or "ustat"
    pinned: list[float | None]  # alpha, beta, loc (in `param`), scale
    param: int
    start: _Law | None
    bounds: tuple[float, float] | None  # "ml" only
    max_iter: int
    tol: float  # on the gain in log-likelihood still to be had

# Covariances come as standard errors and correlations, which cannot overflow at any scale.
# `reasons[i]` says why `stderr[i]` is NaN, and is None where it is not.
@type_check_only
class _Errors(TypedDict):
    stderr: list[float]
    correlation: list[float]  # row-major; NaN in the rows and columns of undefined errors
    reasons: list[str | None]

@type_check_only
class _ModelFit(_Run, _Errors):
    parameters: list[float]  # alpha, beta, then the model's own
    n_free: int

@type_check_only
class _Regression(TypedDict):
    observed: _Observed
    bounds: tuple[float, float] | None
    x: _Array  # row-major, without the intercept's column
    scale_x: _Array
    intercept: bool
    pinned: list[float | None]  # alpha, beta, and the coefficients of loc and of log scale
    param: int

@type_check_only
class _MixtureFit(_Run, _Errors):
    weights: list[float]
    laws: list[_Law]  # S0; errors go by component, as alpha, beta, loc, scale, weight
    n_free: int

# alpha, loc (d), dispersion (d * d, row-major)
_Elliptical: TypeAlias = tuple[float, list[float], list[float]]

# For one component, with D the dispersion, the estimates have the covariances
#   cov(alpha, alpha) = alpha_var           cov(alpha, D_ij) = alpha_size * D_ij
#   cov(loc) = loc_factor * D               cov(loc, alpha) = cov(loc, D) = 0
#   cov(D_ij, D_kl) = shape_factor * (D_ik D_jl + D_il D_jk) + size_factor * D_ij D_kl
# `alpha_var` and `alpha_size` are NaN where alpha is on a bound.
@type_check_only
class _EllipticalErrors(TypedDict):
    alpha_var: float
    alpha_size: float
    loc_factor: float
    shape_factor: float
    size_factor: float

@type_check_only
class _EllipticalFit(_Run, _EllipticalErrors):
    law: _Elliptical

@type_check_only
class _EllipticalMixtureFit(_Run, _Errors):
    weights: list[float]
    # Errors go by component, as alpha, loc, the dispersion's upper triangle by rows, weight.
    # With too many parameters to invert their information, `correlation` is empty.
    laws: list[_Elliptical]
    n_free: int

__version__: str

def set_num_threads(n: int) -> None: ...
def get_num_threads() -> int: ...
def simd_levels() -> list[str]:
    """The instruction sets that this machine can run, best first."""

def get_simd_level() -> str: ...
def set_simd_level(name: str) -> None: ...
def stable_at(function: _Function, law: _Law, x: float) -> float: ...
def law_values(function: _Function, spec: _Spec, x: _Array, out: _Array) -> None:
    """`x` and `out` are 1-D and of one length. A probability outside [0, 1] gives NaN."""

def law_figures(name: _Figure, spec: _Spec, out: _Array) -> None: ...
def law_sample(spec: _Spec, key: _Key, out: _Array) -> None:
    """Draws by inversion."""

def stable_score(of: str, laws: _Laws, x: _Array, out: _Array) -> None:
    """`out` is 1-D, with four entries for each point."""

def stable_hessian(of: str, laws: _Laws, x: _Array, out: _Array) -> None:
    """`out` is 1-D, with sixteen entries for each point."""

def stable_expansion(
    function: str,
    order: int,
    param: int,
    operands: Sequence[NDArray[Any]],
    out: Sequence[NDArray[Any]],
) -> bool:
    """See `_laws/expansions.py`. It does nothing, and says so, unless each operand is contiguous,
    has the dtype of `out`, and has one entry or one for each point."""

def stable_cf(laws: _Laws, t: _Array, out: _Array) -> None:
    """`out` is the 1-D float view of a complex array."""

def stable_entropy(laws: _Laws, out: _Array) -> None: ...
def stable_information(laws: _Laws, out: _Array) -> None:
    """`out` is 1-D, with sixteen entries for each law."""

def stable_property(name: _Property, laws: _Laws, out: _Array) -> None:
    """`loc0` and `loc1` are loc in S0 and S1."""

def stable_slip(laws: _Laws, factors: _Array, out: _Array) -> None:
    """How far the loc of a multiple of each law lies from that multiple of its loc."""

def stable_sum(left: _Laws, right: _Laws, out: _Array) -> None:
    """Beta, loc and scale of each sum, whose terms have one alpha and form."""

def mixture_posterior(parts: tuple[list[Any], list[float]], x: _Array, out: _Array) -> None:
    """`parts` has the components' specs and the weights."""

def elliptical_mixture(
    name: _Function, parts: tuple[list[_Factored], list[float]], x: _Array, out: _Array
) -> None: ...
def elliptical_mixture_posterior(
    parts: tuple[list[Any], list[float]], x: _Array, out: _Array
) -> None: ...
def stable_draws(law: _Law, key: _Key, out: _Array) -> None: ...
def stable_sample(laws: _Laws, key: _Key, out: _Array) -> None: ...
def elliptical_logpdf(law: _Factored, x: _Array, out: _Array) -> None:
    """Points in several dimensions are 1-D and row-major, here and below."""

def elliptical_cf(law: _Factored, t: _Array, out: _Array) -> None: ...
def elliptical_project(law: _Factored, w: _Array, out: _Array) -> None:
    """Loc and scale for each row of `w`."""

def elliptical_box(
    law: tuple[float, _Array, _Array],
    corners: tuple[_Array, _Array],
    goal: tuple[float, float, int],
    seeds: Callable[[int], list[int]],
) -> tuple[float, float]:
    """The estimate and its error, for alpha, loc and the dispersion; and tol, rtol and most work.

    `seeds` is asked for that many 64-bit words, unless no integration is needed.
    """

def elliptical_sample(law: _Factored, key: _Key, out: _Array) -> None: ...
def spectral_cf(law: _Atoms, t: _Array, out: _Array) -> None: ...
def spectral_project(law: _Atoms, w: _Array, out: _Array) -> None:
    """Beta, loc and scale in S1 for each row of `w`."""

def spectral_logpdf(law: _Atoms, x: _Array, out: _Array) -> None:
    """For each point in the plane, the log density and an estimate of its error."""

def spectral_lack(law: _Atoms) -> str | None:
    """Why the law has no density, if it has none."""

def process_steps(law: _Law, rate: float, dt: _Array, out: _Array) -> None:
    """The decay, loc and scale of a step over each time. A rate of 0 gives Levy motion."""

def stable_paths(law: _Law, rate: float, times: _Array, key: _Key, out: _Array) -> None:
    """Completes the paths in `out`, whose first points are set. So do the next two."""

def elliptical_paths(law: _Factored, times: _Array, key: _Key, out: _Array) -> None: ...
def spectral_paths(law: _Atoms, times: _Array, key: _Key, out: _Array) -> None: ...
def fit_process(path: _Path, max_iter: int, tol: float) -> _ModelFit: ...
def process_intervals(
    path: _Path, estimates: list[float], stderr: list[float], critical: float
) -> list[list[float]]: ...
def spectral_equations(
    alpha: float, x: _Array, directions: _Array, rays: _Array, d: int, out: _Array
) -> None:
    """Ten rows for each ray: the coefficients of the centre and of the masses, then the value."""

def fit(observed: _Observed, options: _FitOptions) -> tuple[_Array, _Array, list[_Doubt]]:
    """The row of figures that `alphastable._fit.batches` names, the trace, and the doubts."""

def fit_spans(
    observed: _Observed,
    spans: NDArray[np.int64],
    omit: bool,
    options: _FitOptions,
    out: _Array,
    statistics: _Array | None,
) -> tuple[_Array, list[tuple[int, list[_Doubt]]], list[tuple[int, str]]]:
    """Fits each span of a `Job` in parallel, into a row of `out` and two distances.

    Returns the traces, end to end; and by position, the doubts and the texts of the failures.
    """

def profile_intervals(
    observed: _Observed,
    options: _FitOptions,
    estimate: _Law,
    stderr: list[float],
    critical: float,
) -> list[list[float]]: ...
def stable_distances(
    observed: _Observed, estimate: _Law, bounds: tuple[float, float] | None
) -> list[float]:
    """The statistics of Kolmogorov-Smirnov and of Anderson-Darling."""

def odds_distances(odds: _Array) -> list[float]:
    """The same, from a law's log odds at a sorted sample."""

def observed_distances(
    observed: _Observed, bounds: tuple[float, float] | None, laws: _Laws
) -> list[float]:
    """The same, where each value has a law of its own."""

def record_alike(observed: _Observed, draws: _Array, rules: _Array | None) -> None:
    """Censors and rounds whole samples of draws in place, and writes the rule of each."""

def fit_regression(model: _Regression, max_iter: int, tol: float) -> _ModelFit: ...
def regression_intervals(
    model: _Regression, estimates: list[float], stderr: list[float], count: int, critical: float
) -> list[list[float]]:
    """The profile intervals of the first `count` parameters."""

def from_quantiles(q: _Array, x: _Array, pinned: list[float | None], param: int) -> _Law:
    """Both arrays increase, and `q` is in (0, 1)."""

def chi_square_tail(x: float, df: float, skew_estimate: tuple[float, float] | None) -> float:
    """`skew_estimate` is the free fit's (alpha, beta), where a beta other than 0 is tested."""

def fit_mixture(
    y: _Array,
    k: int,
    family: Literal["symmetric", "cauchy", "skewed"],
    start: tuple[list[float], list[_Law]] | None,
    n_init: int,
    key: _Key,
    max_iter: int,
    tol: float,
) -> _MixtureFit:
    """Components keep the order of `start`, or else come by loc. Empty ones are dropped."""

def fit_elliptical(
    x: _Array,
    d: int,
    method: Literal["em", "projection"],
    start: _Elliptical | None,
    max_iter: int,
    tol: float,
) -> _EllipticalFit:
    """`x` is 1-D, row-major and finite. The projection method's errors are NaN."""

def fit_elliptical_mixture(
    x: _Array,
    d: int,
    k: int,
    start: tuple[list[float], list[_Elliptical]] | None,
    n_init: int,
    key: _Key,
    max_iter: int,
    tol: float,
) -> _EllipticalMixtureFit: ...
def tail_index(x: _Array, d: int, method: Literal["ustat", "pairs"]) -> tuple[float, int]:
    """Alpha of a strictly stable sample (1-D, row-major), and the count of terms left out."""

class Grid:
    """The rows and cells of UTF-8 text. Splitting stops past `max_cells` cells."""

    def __new__(cls, text: bytes, separator: int, max_cells: int) -> Grid: ...
    @property
    def stray_quote(self) -> int | None:
        """The line of the first row with a quote that does not end its cell."""
    def lines(self) -> NDArray[np.uint32]:
        """The line on which each row begins, and then the line after the last."""
    def widths(self) -> NDArray[np.uint32]: ...
    def contents(self) -> NDArray[np.uint8]:
        """For each row: 0, a bare line; 1, empty cells; 2, words; 3, some figures."""
    def row(self, row: int) -> list[str]: ...
    def cells(self, column: int, rows: NDArray[np.uint32]) -> list[str]: ...
    def read(
        self,
        what: Literal["point", "comma", "instant", "initial"],
        column: int,
        rows: NDArray[np.uint32],
        out: _Array,
    ) -> None:
        """Numbers by a decimal mark, ISO times in seconds, or first bytes; NaN if it cannot."""
    def distinct(
        self,
        part: Literal["whole", "day", "clock"],
        column: int,
        rows: NDArray[np.uint32],
        codes: NDArray[np.uint32],
    ) -> list[str]:
        """The different values in order of appearance, with each row's index in `codes`."""
