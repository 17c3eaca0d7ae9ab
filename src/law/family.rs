//! What a univariate law gives, so that everything else can be written once.
//!
//! A family implements the five required methods of `Univariate`, as a rule for its standard law
//! alone: `placed` adds a location and a scale. `Function::over` then has its density, tails,
//! quantiles, hazard and shortfalls, and `measures::moments` its mean and variance. The other
//! methods let it answer where it knows a quicker or a more accurate way.

use std::sync::Arc;

use crate::math::elementary::{exp, logistic, softplus};
use crate::math::simd::vectorized;
use crate::parallel::{self, CHUNK};

/// Points taken at a time where scratch is needed: enough to repay a table, in 4 MB.
pub const BATCH: usize = 32 * CHUNK;

pub type AnyLaw = Arc<dyn Univariate>;
/// Gives the log odds and the log density at a point.
pub type Tangents<'a> = Box<dyn Fn(f64) -> [f64; 2] + Sync + 'a>;

/// A continuous law on the line, with its parameters set.
///
/// Points may be few or millions, in any order, and infinite. NaN gives NaN, and so does a
/// computation that has failed.
pub trait Univariate: Send + Sync {
    /// The log density at each point.
    fn ln_pdfs(&self, x: &[f64], out: &mut [f64]);

    /// `ln(cdf / sf)` at each point, which has the digits of both tails.
    fn odds(&self, x: &[f64], out: &mut [f64]);

    /// The ends of the support.
    fn support(&self) -> (f64, f64);

    /// The power by which a tail falls, and so the order from which its moments diverge. It is
    /// infinite if the tail is lighter than any power.
    fn tail_index(&self, tail: Tail) -> f64;

    /// Where the density peaks, and how sharply.
    fn frame(&self) -> Frame;

    /// Writes a function and returns true, if the law has its own way to it.
    fn shortcut(&self, _function: Function, _x: &[f64], _out: &mut [f64]) -> bool {
        false
    }

    /// Replaces log odds by their quantiles and returns true, likewise.
    fn invert_odds(&self, _values: &mut [f64]) -> bool {
        false
    }

    /// Replaces uniform numbers by draws and returns true, if that is quicker than `Ppf`.
    fn invert_uniforms(&self, _values: &mut [f64]) -> bool {
        false
    }

    /// The log hazard, where the logs of the density and of the tail are too large to subtract.
    fn deep_ln_hazard(&self, _x: f64) -> Option<f64> {
        None
    }

    /// A moment given `a <= X <= b`. It is asked for only where it exists, and for `a < b` within
    /// the support. A closed form serves where those are the ends of the support.
    fn moment(&self, _moment: Moment, _interval: (f64, f64)) -> Option<f64> {
        None
    }

    /// For a law made of others: what `truncated::confine` gives.
    fn confined(&self, _interval: (f64, f64)) -> Option<(AnyLaw, f64)> {
        None
    }

    /// The points at which the density may jump.
    fn jumps(&self) -> Vec<f64> {
        let (lower, upper) = self.support();
        [lower, upper].into_iter().filter(|end| end.is_finite()).collect()
    }

    /// What Newton's method needs. If a range is given, it will ask at many points there.
    fn tangents(&self, _range: Option<[f64; 2]>) -> Tangents<'_> {
        Box::new(|x| {
            let (mut odds, mut ln_pdf) = ([0.0], [0.0]);
            self.odds(&[x], &mut odds);
            self.ln_pdfs(&[x], &mut ln_pdf);
            [odds[0], ln_pdf[0]]
        })
    }

    /// The log density of the frame's standard coordinate, which may have digits that x lacks.
    fn ln_standard_pdfs(&self, z: &[f64], out: &mut [f64]) {
        let Frame { loc, scale, shift, .. } = self.frame();
        let x: Vec<_> = z.iter().map(|z| loc + scale * (z - shift)).collect();
        self.ln_pdfs(&x, out);
        for log in out {
            *log += scale.ln();
        }
    }
}

/// The standard coordinate `z = (x - loc) / scale + shift`. The density peaks near z = 0, and its
/// log is smooth in `asinh(z / width)` over steps of about 1.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    pub loc: f64,
    pub scale: f64,
    pub shift: f64,
    pub width: f64,
}

impl Frame {
    /// For a peak of this width, near this point.
    pub fn around(centre: f64, width: f64) -> Self {
        Self { loc: centre, scale: width, shift: 0.0, width: 1.0 }
    }

    pub fn standard(&self, x: f64) -> f64 {
        (x - self.loc) / self.scale + self.shift
    }

    pub fn centre(&self) -> f64 {
        self.loc - self.scale * self.shift
    }

    /// `asinh(z / width)`, also where the ratio overflows.
    pub fn coordinate(&self, x: f64) -> f64 {
        let z = self.standard(x);
        if (z / self.width).abs() < 1e150 {
            (z / self.width).asinh()
        } else {
            (z.abs().ln() - self.width.ln() + std::f64::consts::LN_2).copysign(z)
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tail {
    Lower,
    Upper,
}

impl Tail {
    /// The direction in which it lies.
    pub fn sign(self) -> f64 {
        self.choose((-1.0, 1.0))
    }

    pub fn opposite(self) -> Self {
        self.choose((Self::Upper, Self::Lower))
    }

    /// Its own of a pair that has the lower tail's first.
    pub fn choose<T>(self, (lower, upper): (T, T)) -> T {
        if self == Self::Lower { lower } else { upper }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moment {
    Mean,
    Variance,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Pdf,
    LogPdf,
    Cdf,
    LogCdf,
    Sf,
    LogSf,
    Ppf,
    Isf,
    /// The mean of the tail that has a given probability.
    Shortfall(Tail),
    Hazard,
}

impl Function {
    /// The same function of -X, but for signs. The hazard has none.
    pub fn mirrored(self) -> Option<Self> {
        Some(match self {
            Self::Pdf | Self::LogPdf => self,
            Self::Cdf => Self::Sf,
            Self::Sf => Self::Cdf,
            Self::LogCdf => Self::LogSf,
            Self::LogSf => Self::LogCdf,
            Self::Ppf => Self::Isf,
            Self::Isf => Self::Ppf,
            Self::Shortfall(tail) => Self::Shortfall(tail.opposite()),
            Self::Hazard => return None,
        })
    }

    /// The tail of which it speaks.
    pub fn tail(self) -> Tail {
        match self {
            Self::Sf | Self::LogSf | Self::Isf | Self::Hazard => Tail::Upper,
            Self::Shortfall(tail) => tail,
            _ => Tail::Lower,
        }
    }

    /// Takes log densities of the standard law, or log odds, to this function.
    #[inline(always)]
    pub fn finish<const F: bool>(self, ln_scale: f64, values: &mut [f64]) {
        #[inline(always)]
        fn apply(values: &mut [f64], f: impl Fn(f64) -> f64) {
            for value in values {
                *value = f(*value);
            }
        }
        let sign = -self.tail().sign();
        match self {
            Self::Pdf => apply(
                values,
                #[inline(always)]
                |v| exp::<F>(v - ln_scale),
            ),
            Self::LogPdf => apply(values, |v| v - ln_scale),
            Self::Cdf | Self::Sf => apply(
                values,
                #[inline(always)]
                |v| logistic::<F>(sign * v),
            ),
            Self::LogCdf | Self::LogSf => {
                apply(
                    values,
                    #[inline(always)]
                    |v| 0.0 - softplus::<F>(-sign * v),
                );
            }
            Self::Ppf | Self::Isf | Self::Shortfall(_) | Self::Hazard => {}
        }
    }
}

/// Writes the density, a tail, or the log of either.
pub fn probabilities(law: &dyn Univariate, function: Function, x: &[f64], out: &mut [f64]) {
    if law.shortcut(function, x, out) {
        return;
    }
    if matches!(function, Function::Pdf | Function::LogPdf) {
        law.ln_pdfs(x, out);
    } else {
        law.odds(x, out);
    }
    parallel::fill(out, CHUNK, |_, out| vectorized!(F => function.finish::<F>(0.0, out)));
}

/// `probabilities` at one point.
pub fn probability(law: &dyn Univariate, function: Function, x: f64) -> f64 {
    let mut out = [0.0];
    probabilities(law, function, &[x], &mut out);
    out[0]
}

/// The log probability of the tail beyond x.
pub fn ln_tail(law: &dyn Univariate, tail: Tail, x: f64) -> f64 {
    probability(law, tail.choose((Function::LogCdf, Function::LogSf)), x)
}

/// The log probability between two points, from their log odds.
pub fn ln_mass_between([a, b]: [f64; 2]) -> f64 {
    // F(b) - F(a) = F(b) S(a) (1 - exp(odds(a) - odds(b))).
    let ln_gap = if a >= b { f64::NEG_INFINITY } else { (-(a - b).exp_m1()).ln() };
    ln_gap - softplus::<false>(-b) - softplus::<false>(a)
}
