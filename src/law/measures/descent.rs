//! Moments by integrating a density outwards from its highest point in an interval. Every integrand
//! is then positive, and little cancels between the two sides.

use std::array::from_fn;

use crate::law::family::{Moment, ln_mass_between};
use crate::math::elementary::softplus;
use crate::math::quadrature::adaptive;
use crate::parallel::checkpoint;

/// A part of an integral this many e-folds down is left out.
pub const NEGLIGIBLE: f64 = 45.0;

/// The log of the distance from a to b in units of `scale`, whatever its size.
pub fn ln_length(a: f64, b: f64, scale: f64) -> f64 {
    match (b - a) / scale {
        length if length.is_normal() => length.ln(),
        _ if (b - a).is_finite() => (b - a).ln() - scale.ln(),
        _ if a.is_finite() && b.is_finite() => (0.5 * b - 0.5 * a).ln() - (0.5 * scale).ln(),
        _ => f64::INFINITY,
    }
}

/// The density on an interval, as seen from about its highest point there.
pub struct Descent<'a> {
    pub anchor: f64,
    /// The unit of all distances.
    pub scale: f64,
    /// To the left and to the right, where the interval goes on.
    pub flanks: [Option<Flank<'a>>; 2],
    pub mass: Mass,
}

/// What the tails say of the interval's log probability.
#[derive(Clone, Copy)]
pub enum Mass {
    Unknown,
    /// The integral of the density must find this, or it has failed.
    Expected(f64),
    /// Some of it is too near the anchor to be integrated.
    Given(f64),
}

impl Mass {
    /// From the log odds at the ends of an interval, of a law at this location.
    pub fn to_check(odds: [f64; 2], (a, b): (f64, f64), loc: f64) -> Self {
        /// Ends that are closer than these, in their log odds or relatively, do not tell the mass.
        const NARROW: (f64, f64) = (1e-3, 1e-7);
        let apart = b - a > NARROW.1 * (a.abs().min(b.abs()) + loc.abs()) || (b - a).is_infinite();
        if apart && odds[1] - odds[0] > NARROW.0 {
            Self::Expected(ln_mass_between(odds))
        } else {
            Self::Unknown
        }
    }
}

/// The density to one side of an anchor.
pub struct Flank<'a> {
    /// Its log, from the log of the distance. A lone flank may leave out a constant.
    pub ln_pdf: Box<dyn FnMut(f64) -> f64 + 'a>,
    pub ln_length: f64,
    /// About the distance over which it changes at first, or more.
    pub ln_unit: f64,
    /// The tail index, and the distance from which a heavy tail is a pure power.
    pub index: f64,
    pub ln_far: f64,
}

impl Descent<'_> {
    /// The moment, which has to exist, or NaN if its integrals have failed.
    pub fn moment(self, moment: Moment) -> f64 {
        let (anchor, scale) = (self.anchor, self.scale);
        // `ratio exp(ln_unit) scale^power`, where the factors may overflow on their own.
        let sized = |ratio: f64, ln_unit: f64, power: i32| {
            let unit = scale.powi(power) * ln_unit.exp();
            if unit.is_normal() && ln_unit.exp().is_normal() && scale.powi(power).is_normal() {
                unit * ratio
            } else {
                (ln_unit + f64::from(power) * scale.ln() + ratio.abs().ln()).exp().copysign(ratio)
            }
        };
        if moment == Moment::Mean {
            let (tops, [mass, first]) = self.integrals();
            anchor + sized(first / mass, tops[1] - tops[0], 1)
        } else {
            let (tops, [mass, first, second]) = self.integrals();
            let shifted = (first / mass).powi(2) * (2.0 * tops[1] - tops[0] - tops[2]).exp();
            sized(second / mass - shifted, tops[2] - tops[0], 2)
        }
    }

    /// The integrals of the density times the first N powers of `x - anchor`, after the logs of
    /// their units. In those none overflows, nor underflows on a tiny interval.
    fn integrals<const N: usize>(self) -> ([f64; N], [f64; N]) {
        /// The logs of the two masses differ by rounding, or else by far more than this.
        const AGREEMENT: f64 = 1e-6;
        let sides = self.flanks.map(|flank| flank.map(Panels::<N>::new));
        let top =
            |k: usize| sides.iter().flatten().map(|side| side.tops[k]).fold(f64::MIN, f64::max);
        let mut tops = from_fn(top);
        let [left, right] = sides.map(|side| side.map_or([0.0; N], |side| side.integrate(tops)));
        let mut sums =
            from_fn(|k| if k % 2 == 1 { right[k] - left[k] } else { right[k] + left[k] });
        if let Mass::Given(ln_mass) = self.mass {
            (tops[0], sums[0]) = (ln_mass, 1.0);
        }
        let found = match self.mass {
            Mass::Expected(ln_mass) => (tops[0] + sums[0].ln() - ln_mass).abs() < AGREEMENT,
            _ => sums[0] > 0.0,
        };
        let sound = found && sums.iter().all(|sum| sum.is_finite());
        (tops, if sound { sums } else { [f64::NAN; N] })
    }
}

/// A flank, cut into panels in `w = ln(1 + distance / unit)`.
struct Panels<'a, const N: usize> {
    flank: Flank<'a>,
    knots: Vec<f64>,
    /// The logs of the largest integrands that were seen.
    tops: [f64; N],
}

impl<'a, const N: usize> Panels<'a, N> {
    fn new(mut flank: Flank<'a>) -> Self {
        const PANEL: f64 = 2.0;
        /// Over the first unit the density may fall by this many e-folds.
        const FALL: f64 = 4.0;
        /// Only at a cusp does it never stop falling, and by then the cusp is resolved.
        const MOST_SHRINKS: usize = 40;
        /// Past the largest double, in units of the smallest.
        const LN_FURTHEST: f64 = 1500.0;
        let heavy = flank.index.is_finite();
        let ln_end = if flank.ln_length < f64::INFINITY {
            flank.ln_length
        } else if heavy {
            flank.ln_far
        } else {
            LN_FURTHEST
        };
        // On a tiny interval, w must not underflow.
        flank.ln_unit = flank.ln_unit.min(ln_end);
        // The slope at the anchor does not foresee a cliff, such as the end of a skewed support.
        // With one inside the first unit, every point that sets `tops` could lie beyond it.
        let least = (flank.ln_pdf)(f64::NEG_INFINITY) - FALL;
        for _ in 0..MOST_SHRINKS {
            if (flank.ln_pdf)(flank.ln_unit) >= least {
                break;
            }
            flank.ln_unit -= 1.0;
        }
        let end = softplus::<false>(ln_end - flank.ln_unit);
        let mut panels = Self { flank, knots: vec![0.0], tops: [f64::NEG_INFINITY; N] };
        let mut w = 0.0;
        while w < end && end.is_finite() {
            let from = w;
            w = end.min(w + PANEL);
            panels.knots.push(w);
            let [early, last] = [from + 0.3 * (w - from), w].map(|w| panels.logs(w));
            panels.tops = from_fn(|k| panels.tops[k].max(early[k]).max(last[k]));
            // A light stretch may hide a faint heavy tail, so only a light tail ends early.
            if !heavy && last[N - 1] <= panels.tops[N - 1] - NEGLIGIBLE {
                break;
            }
        }
        panels
    }

    /// The logs of the integrands.
    fn logs(&mut self, w: f64) -> [f64; N] {
        let ln_distance = self.flank.ln_unit + w + (-(-w).exp_m1()).ln();
        let ln_mass = (self.flank.ln_pdf)(ln_distance) + self.flank.ln_unit + w;
        from_fn(|k| ln_mass + k as f64 * ln_distance)
    }

    /// The integrals, in units whose logs are given.
    fn integrate(mut self, ln_units: [f64; N]) -> [f64; N] {
        /// Halves that agree with their whole to this are themselves good to rounding.
        const TOLERANCE: f64 = 1e-11;
        let scaled = |logs: [f64; N]| -> [f64; N] { from_fn(|k| (logs[k] - ln_units[k]).exp()) };
        let knots = std::mem::take(&mut self.knots);
        let mut total = [0.0; N];
        for ends in knots.windows(2) {
            checkpoint();
            let mut integrand = |w| scaled(self.logs(w));
            let part = adaptive(&mut integrand, (ends[0], ends[1]), TOLERANCE, total);
            total = from_fn(|k| total[k] + part[k]);
        }
        let Flank { ln_length, index, .. } = self.flank;
        if ln_length == f64::INFINITY && index.is_finite() {
            let last = scaled(self.logs(knots[knots.len() - 1]));
            total = from_fn(|k| total[k] + last[k] / (index - k as f64));
        }
        total
    }
}
