//! The quantiles of any law, as a function of the log odds.
//!
//! Unless the law has its own way, Newton's method finds them one by one. For many, what it finds
//! is tabulated.

use super::family::{Frame, Function, Tail, Tangents, Univariate};
use crate::math::chebyshev::POINTS;
use crate::math::elementary::{from_ordinal, ln, ordinal, softplus};
use crate::math::roots::halfway;
use crate::math::simd::vectorized;
use crate::math::table::{Smooth, Table};
use crate::parallel::{self, CHUNK};

/// `ln(q / (1 - q))`: NaN outside [0, 1]. `1 - q` is exact wherever its digits matter.
#[inline(always)]
pub fn logit<const F: bool>(q: f64) -> f64 {
    ln::<F>(q / (1.0 - q))
}

/// The points beyond which a tail has these probabilities.
pub fn quantiles(law: &dyn Univariate, tail: Tail, levels: &[f64], out: &mut [f64]) {
    if law.shortcut(tail.choose((Function::Ppf, Function::Isf)), levels, out) {
        return;
    }
    let sign = -tail.sign();
    parallel::fill(out, CHUNK, |start, odds| {
        vectorized!(F => for (odds, &q) in odds.iter_mut().zip(&levels[start..]) {
            *odds = sign * logit::<F>(q);
        });
    });
    quantiles_in_place(law, out);
}

/// Replaces log odds by their quantiles.
pub fn quantiles_in_place(law: &dyn Univariate, values: &mut [f64]) {
    /// Quantiles that repay tables for Newton's method.
    const MANY: usize = 32;
    if law.invert_odds(values) {
        return;
    }
    let [low, high] = vectorized!(_F => finite_range(values));
    let mut inverse = Inverse {
        tangents: law.tangents(None),
        support: law.support(),
        guide: law.frame(),
        kinks: Vec::new(),
    };
    if values.len() >= MANY && low <= high {
        let mut ends = [[0.0]; 2];
        inverse.exact(&[low, high], &mut ends);
        inverse.kinks = law.jumps().into_iter().map(|x| inverse.tangent(x).odds).collect();
        inverse.tangents = law.tangents(Some(ends.map(|[x]| x)));
        return tabulated_in_place(inverse, values);
    }
    let odds = values.to_vec();
    inverse.exact(&odds, values.as_chunks_mut().0);
}

/// The least and the greatest finite value. As integers they are compared in vectors.
#[inline(always)]
fn finite_range(values: &[f64]) -> [f64; 2] {
    let [mut low, mut high] = [f64::MAX, f64::MIN].map(ordinal);
    for &value in values {
        low = low.min(if value.is_finite() { ordinal(value) } else { u64::MAX });
        high = high.max(if value.is_finite() { ordinal(value) } else { 0 });
    }
    [low, high].map(from_ordinal)
}

/// Replaces log odds by the quantiles that `inverse` has for them.
pub fn tabulated_in_place(inverse: impl Smooth<1>, values: &mut [f64]) {
    let table = Table::for_points(inverse, values);
    parallel::fill(values, CHUNK, |_, values| {
        let odds = values.to_vec();
        table.evaluate_flat(&odds, values);
    });
}

/// The log odds at x, and their slope.
#[derive(Clone, Copy)]
struct Tangent {
    x: f64,
    odds: f64,
    slope: f64,
    /// Whether the density is zero, rather than merely too small for a double.
    in_gap: bool,
}

struct Inverse<'a> {
    tangents: Tangents<'a>,
    support: (f64, f64),
    /// In its coordinate `asinh((x - loc) / scale)`, the log odds of a heavy tail are straight.
    guide: Frame,
    /// The log odds at which the density jumps.
    kinks: Vec<f64>,
}

impl Inverse<'_> {
    fn tangent(&self, x: f64) -> Tangent {
        let [odds, ln_pdf] = (self.tangents)(x);
        // The density over the product of the two tails.
        let slope = (ln_pdf + odds.abs() + 2.0 * softplus::<false>(-odds.abs())).exp();
        Tangent { x, odds, slope, in_gap: ln_pdf == f64::NEG_INFINITY }
    }

    /// Where Newton's step leads, taken in the guide's coordinate and formed without cancellation.
    fn advance(&self, x: f64, step: f64) -> f64 {
        let y = x - self.guide.loc;
        let stretch = y.hypot(self.guide.scale);
        if step.abs() < f64::EPSILON * stretch {
            return x + step;
        }
        let excess = (step / stretch).exp_m1();
        x + 0.5 * excess / (1.0 + excess) * (y * excess + stretch * (2.0 + excess))
    }

    /// The middle of a bracket in the guide's coordinate, but no leap to that of a huge one.
    fn middle(&self, x: f64, (low, high): (f64, f64)) -> f64 {
        let Frame { loc, scale, .. } = self.guide;
        let [t, low, high] = [x, low, high].map(|x| ((x - loc) / scale).asinh());
        let leap = 1.0 + t.abs();
        loc + scale * (0.5 * (low + high)).max(t - leap).min(t + leap).sinh()
    }

    /// The quantile with these finite log odds, and the last tangent, from which the next may start.
    fn solve(&self, target: f64, start: Option<Tangent>) -> (f64, Tangent) {
        /// After this many steps the doubles in the bracket are halved, which takes at most 64 more.
        const GUIDED_STEPS: usize = 40;
        /// Errors of the log odds, relative: their rounding, and that from which a step reaches it.
        const ROUNDING: f64 = 4.0 * f64::EPSILON;
        const CLOSE: f64 = 1e-7;
        let (size, (mut low, mut high)) = (target.abs().max(1.0), self.support);
        let start = start.filter(|start| !start.odds.is_nan());
        let mut here = start.unwrap_or_else(|| self.tangent(self.guide.loc));
        let mut before =
            Tangent { x: f64::NAN, odds: f64::INFINITY, slope: f64::NAN, in_gap: false };
        let mut steps = 0;
        loop {
            let (x, excess) = (here.x, here.odds - target);
            if excess.is_nan() {
                return (excess, here);
            }
            // Every point of a gap in the support has one level, whose quantile is the lowest.
            let beyond = excess > 0.0 || here.in_gap && excess > -ROUNDING * size;
            if beyond {
                high = high.min(x);
            } else {
                low = low.max(x);
            }
            let newton = self.advance(x, -excess / here.slope);
            // Between components the slope may die away, so a last step needs it to have held.
            let bent = (excess * (here.slope / before.slope - 1.0)).abs();
            let shorter = (newton - x).abs() <= (x - before.x).abs();
            if excess.abs() < CLOSE * size && bent < ROUNDING * size && shorter {
                return (newton.max(low).min(high), here);
            }
            if excess.abs() < ROUNDING * size && !here.in_gap {
                return (x, here);
            }
            let half = halfway(low, high);
            if half <= low {
                // Between an infinity and the largest double, the quantile has overflowed.
                return (if low.is_infinite() { low } else { high }, here);
            }
            steps += 1;
            let inside = |next: &f64| *next > low && *next < high && steps < GUIDED_STEPS;
            let gaining = excess.abs() < 0.7 * (before.odds - target).abs();
            // A step that is lost in rounding still has to close the bracket.
            let neighbour = if beyond { x.next_down() } else { x.next_up() };
            let next =
                gaining.then_some(if newton == x { neighbour } else { newton }).filter(inside);
            let next = next.or_else(|| Some(self.middle(x, (low, high))).filter(inside));
            (before, here) = (here, self.tangent(next.unwrap_or(half)));
        }
    }
}

impl Smooth<1> for Inverse<'_> {
    fn widest(&self) -> usize {
        32
    }

    fn coordinates(&self, odds: &[f64], t: &mut [f64]) {
        t.copy_from_slice(odds);
    }

    fn sample(&self, odds: &[f64; POINTS]) -> ([[f64; 1]; POINTS], [f64; 1]) {
        /// The error allowed in the log odds.
        const ALLOWED: f64 = 2e-13;
        // The check of a piece would miss a kink between its last point and its end.
        let margin = odds[1] - odds[0];
        if self
            .kinks
            .iter()
            .any(|kink| (odds[0] - margin..=odds[POINTS - 1] + margin).contains(kink))
        {
            return ([[f64::NAN]; POINTS], [0.0]);
        }
        let (mut last, mut tolerance) = (None, f64::INFINITY);
        let values = odds.map(|target| {
            let (x, tangent) = self.solve(target, last);
            tolerance = tolerance.min(ALLOWED / tangent.slope + 2.0 * f64::EPSILON * x.abs());
            last = Some(tangent);
            [x]
        });
        (values, [tolerance])
    }

    fn exact(&self, odds: &[f64], out: &mut [[f64; 1]]) {
        let mut last = None;
        for ([value], &target) in out.iter_mut().zip(odds) {
            parallel::checkpoint();
            *value = if target.is_finite() {
                let (x, tangent) = self.solve(target, last);
                last = Some(tangent);
                x
            } else if target.is_nan() {
                target
            } else if target < 0.0 {
                self.support.0
            } else {
                self.support.1
            };
        }
    }
}
