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
# `alphastable._fit.core.Data`, with each array flat: y, weights, rules, bounds, x and scale_x.
_Data: TypeAlias = tuple[
    _Array, _Array | None, _Array | None, _Array | None, _Array | None, _Array | None
]
# kind: "independent", "regression", "levy", "ou", "mixture", "elliptical" or "elliptical_mixture"
# law: "stable" or "tempered"; param: the form of loc in pins, start and results
# method: "ml", "em", "quantile", "cf", "ustat" or "projection"
# pins: a value or None for each parameter, or for the first few; start: the parameters, or None
# max_iter; tol: on the gain in log-likelihood still to be had
# A regression has intercept; a mixture k, n_init and key; and the elliptical kinds d.
#
# The parameters are the law's shape, and then loc and scale, with a rate for "ou"; or coef and
# scale_coef. An elliptical law has alpha, loc and the dispersion's upper triangle by rows.
# A mixture has for each component its parameters and its weight.
_Model: TypeAlias = dict[str, Any]
# The log-likelihood and the parameters of a point that beats the estimate, if one was met.
_Better: TypeAlias = tuple[float, list[float]] | None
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
_Property: TypeAlias = Literal["mean", "deviation", "mode", "loc0", "loc1"]

# A kind of doubt and its figures, as src/bindings/outcomes.rs lists them.
_Doubt: TypeAlias = tuple[str, list[float]]

class ColumnError(ValueError):
    """Its `args` are the kind of fault, the column's position, and the value at fault.

    In a regression they are "related", the positions of collinear columns, and whether those are
    covariates of the scale.
    """

# A row for each fit, padded with NaN. A failed fit has NaN, 0 and False.
@type_check_only
class _Fits(TypedDict):
    parameters: _Array
    # Covariances come as standard errors and correlations, which cannot overflow at any scale.
    stderr: _Array
    correlation: _Array
    reasons: NDArray[np.uint8]  # why an error is NaN, by position in REASONS
    factors: _Array  # for "elliptical", in place of those three: see `_fit/factors.py`
    distances: _Array  # Kolmogorov-Smirnov and Anderson-Darling, if `tested`
    loglik: _Array
    nobs: _Array
    converged: NDArray[np.bool_]
    n_iter: NDArray[np.int64]
    n_free: NDArray[np.int64]
    left_out: NDArray[np.int64]
    traces: _Array  # end to end
    doubts: dict[int, list[_Doubt]]
    errors: dict[int, str]

# The address of the function in src/entry.rs.
ENTRY: int
REASONS: tuple[str, ...]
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

class Inverted:
    """A law's table of quantiles, from which its streams are read."""

    def __new__(cls, spec: _Spec) -> Inverted: ...
    def fill(
        self, seed: tuple[int, int], start: int, out: _Array | NDArray[np.float32]
    ) -> None: ...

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
def conditional_sample(law: _Factored, given: tuple[int, float], key: _Key, out: _Array) -> None:
    """From the conditional centre and factor, and the count and radius of what is given."""

def elliptical_distances(law: _Factored, x: _Array) -> tuple[float, float]:
    """Kolmogorov-Smirnov and Anderson-Darling, of the rows' radii."""

def spectral_cf(law: _Atoms, t: _Array, out: _Array) -> None: ...
def spectral_project(law: _Atoms, w: _Array, out: _Array) -> None:
    """Beta, loc and scale in S1 for each row of `w`."""

def spectral_logpdf(law: _Atoms, x: _Array, out: _Array) -> None:
    """For each point in the plane, the log density and an estimate of its error."""

def spectral_lack(law: _Atoms) -> str | None:
    """Why the law has no density, if it has none."""

def process_steps(law: _Law, rate: float, dt: _Array, out: _Array) -> None:
    """The decay, loc and scale of a step over each time. A rate of 0 gives Levy motion."""

# Tempered laws. `laws` is alpha, beta, left, right, loc and scale, as in a `_Spec`.
def tempered_map(
    name: Literal["cf", "mgf", "tilt", "after"], laws: Sequence[_Array], x: _Array, out: _Array
) -> None:
    """For each x, `out` has a complex number, a real one, or the six parameters of a law."""

def tempered_figure(
    name: Literal["mode", "skewness", "kurtosis"], laws: Sequence[_Array], out: _Array
) -> None:
    """Of the standard law."""

def tempered_score(of: str, laws: Sequence[_Array], x: _Array, out: _Array) -> None: ...
def tempered_from_cgmy(given: Sequence[_Array], out: _Array) -> None:
    """From C, G, M, Y, the mean and beta, to rows of six parameters."""

def tempered_paths(law: Sequence[float], times: _Array, key: _Key, out: _Array) -> None: ...
def stable_paths(law: _Law, rate: float, times: _Array, key: _Key, out: _Array) -> None:
    """Completes the paths in `out`, whose first points are set. So do the next two."""

def elliptical_paths(law: _Factored, times: _Array, key: _Key, out: _Array) -> None: ...
def spectral_paths(law: _Atoms, times: _Array, key: _Key, out: _Array) -> None: ...

# Mu, ar and ma; and omega, arch, leverage, garch, power and backcast.
_Mean: TypeAlias = tuple[float, list[float], list[float]]
_Volatility: TypeAlias = tuple[float, list[float], list[float], list[float], float, float]
MOST_LAGS: int

def series_backcast(y: _Array, power: float) -> float: ...
def series_is_causal(ar: list[float]) -> bool: ...
def series_filter(mean: _Mean, volatility: _Volatility | None, y: _Array, out: _Array) -> None:
    """The centre of each value given those before, and then each volatility, which may be 1."""

def series_growth(volatility: _Volatility, noise: _Array) -> float:
    """The top Lyapunov exponent, over these draws of the noise."""

def series_paths(
    mean: _Mean,
    volatility: _Volatility | None,
    past: _Array,
    noise: _Array,
    skip: int,
    steps: int,
    out: _Array,
) -> None:
    """Rows that continue `past`. Each takes `skip + steps` draws, and keeps the last `steps`."""

def stable_combination(law: _Law, weights: _Array) -> list[float] | None:
    """In S0, the law of a weighted sum of independent draws; None if every term underflows."""

def spectral_equations(
    alpha: float, x: _Array, directions: _Array, rays: _Array, d: int, out: _Array
) -> None:
    """Ten rows for each ray: the coefficients of the centre and of the masses, then the value."""

def fit(
    model: _Model,
    data: _Data,
    spans: NDArray[np.int64] | None = None,
    omit: bool = False,
    tested: bool = False,
) -> _Fits:
    """One fit, whose failure raises; or in parallel, one for each pair of a start and an end row.

    `omit` leaves out the rows with a NaN. In a path, a value's weight is that of the step into it.
    """

def intervals(
    model: _Model, data: _Data, parameters: list[float], which: list[int], critical: float
) -> tuple[list[tuple[float, float]], _Better]:
    """Profile intervals; NaN for what is pinned. The elliptical kinds have those of alpha alone."""

def interval_of(
    model: _Model,
    data: _Data,
    parameters: list[float],
    function: Callable[[list[float]], float],
    critical: float,
) -> tuple[tuple[float, float], _Better]:
    """That of a smooth function of the parameters; not for the elliptical kinds."""

def distances(model: _Model, data: _Data, parameters: list[float]) -> tuple[float, float]:
    """The statistics of Kolmogorov-Smirnov and of Anderson-Darling."""

def odds_distances(odds: _Array) -> list[float]:
    """The same, from a law's log odds at a sorted sample."""

def record_alike(data: _Data, draws: _Array, rules: _Array | None) -> None:
    """Censors and rounds whole samples of draws in place, and writes the rule of each."""

def from_quantiles(q: _Array, x: _Array, pinned: list[float | None], param: int) -> _Law:
    """Both arrays increase, and `q` is in (0, 1)."""

def chi_square_tail(x: float, df: float, skew_estimate: tuple[float, float] | None) -> float:
    """`skew_estimate` is the free fit's (alpha, beta), where a beta other than 0 is tested."""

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
