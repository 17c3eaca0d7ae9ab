//! The statistics of Kolmogorov-Smirnov and of Anderson-Darling, where observations may be
//! intervals, and may each have a law of their own.
//!
//! Its law's cdf takes each observation into [0, 1], and an interval is spread evenly over its image
//! (Czado, Gneiting and Held's mean probability integral transform). Under the model, the sum is the
//! uniform law on average. For points these are the usual statistics, and for classes that do not
//! overlap, the first is the largest gap at the end of a class.

use std::ops::Range;

use super::data::observations::Observations;
use super::data::of_row;
use crate::error::{Result, try_filled};
use crate::math::elementary::{exp, logistic, softplus};
use crate::math::simd::{sum, vectorized};
use crate::parallel::{self, CHUNK};

/// Takes one point for each observation to the log odds of its law there, before any truncation.
pub type OddsOfRows<'a> = &'a dyn Fn(&[f64], &mut [f64]);

/// An interval with less probability is a point, whose density would swamp the others'.
const POINT: f64 = 1e-9;

fn cdf(odds: f64) -> f64 {
    logistic::<false>(odds)
}

/// The probability between two log odds, from the nearer tail.
fn between(low: f64, high: f64) -> f64 {
    if low > 0.0 { cdf(-low) - cdf(-high) } else { cdf(high) - cdf(low) }
}

/// Both statistics of `len` increasing values, from the law's log odds at each. The weights have a
/// mean of 1, and stand for `worth` tied observations each.
pub fn from_odds(
    len: usize,
    (weight, worth): (impl Fn(usize) -> f64, f64),
    mut odds: impl FnMut(Range<usize>, &mut [f64]),
) -> [f64; 2] {
    let (total, mut passed, mut ks, mut ad) = (len as f64, 0.0, 0.0, 0.0);
    for range in parallel::ranges(0..len, CHUNK / 4) {
        parallel::checkpoint();
        let steps: Vec<_> = range.clone().map(&weight).collect();
        // The empirical cdf, halfway up each of its steps.
        let halfway = |&step: &f64| {
            passed += step;
            (passed - 0.5 * step) / total
        };
        let (mut gaps, mut terms): (Vec<_>, _) =
            (steps.iter().map(halfway).collect(), vec![0.0; range.len()]);
        odds(range, &mut terms);
        vectorized!(F => for ((term, gap), &step) in terms.iter_mut().zip(&mut gaps).zip(&steps) {
            let (middle, near) = (*gap, softplus::<F>(-term.abs()));
            let (ln_cdf, ln_sf) = (term.min(0.0) - near, -term.max(0.0) - near);
            *gap = (exp::<F>(ln_cdf) - middle).abs() + 0.5 * step / total;
            *term = -step * (1.0 + 2.0 * (middle * ln_cdf + (1.0 - middle) * ln_sf));
        });
        (ks, ad) = (gaps.into_iter().fold(ks, f64::max), ad + sum(&terms));
    }
    [ks, worth * ad]
}

fn odds(laws: OddsOfRows, x: &[f64]) -> Result<Vec<f64>> {
    let mut out = try_filled(0.0, x.len())?;
    laws(x, &mut out);
    Ok(out)
}

/// The log odds of both ends of each observation, under its law as it was truncated.
fn transformed(data: &Observations, laws: OddsOfRows) -> Result<[Vec<f64>; 2]> {
    let (lows, highs): (Vec<_>, Vec<_>) = data.cells.iter().copied().unzip();
    let below = odds(laws, &lows)?;
    let mut ends = [if lows == highs { below.clone() } else { odds(laws, &highs)? }, below];
    ends.reverse();
    if !data.bounds.is_empty() {
        let (a, b): (Vec<_>, Vec<_>) =
            (0..data.len()).filter_map(|i| of_row(&data.bounds, i)).unzip();
        let (first, last) = (odds(laws, &a)?, odds(laws, &b)?);
        // F(b) - F(a) = F(b) S(a) (1 - exp(odds(a) - odds(b))).
        let ln_mass = |a: f64, b: f64| {
            let gap = if a < b { (-(a - b).exp_m1()).ln() } else { f64::NEG_INFINITY };
            gap - softplus::<false>(-b) - softplus::<false>(a)
        };
        for (i, t) in ends.iter_mut().flat_map(|own| own.iter_mut().enumerate()) {
            *t = ln_mass(first[i], *t) - ln_mass(*t, last[i]);
        }
    }
    Ok(ends)
}

pub fn distances(data: &Observations, laws: OddsOfRows) -> Result<[f64; 2]> {
    let [lows, highs] = transformed(data, laws)?;
    // A value on a bound has a tail of zero, whose log would decide the test. It is taken to have a
    // quarter of the least other tail.
    let finite = || lows.iter().chain(&highs).copied().filter(|t| t.is_finite());
    let (first, last) = (finite().fold(0.0, f64::min), finite().fold(0.0, f64::max));
    let inside = |t: f64| t.clamp(first - 4.0_f64.ln(), last + 4.0_f64.ln());
    // Log odds at which the sum of the observations jumps, and at which its density does.
    let mut events = vec![(f64::INFINITY, 0.0, 0.0)];
    for i in data.counted() {
        let (share, mass) = (data.weight(i) / data.count.total, between(lows[i], highs[i]));
        if mass > POINT {
            events.extend([(lows[i], 0.0, share / mass), (highs[i], 0.0, -share / mass)]);
        } else {
            events.push((inside(lows[i]).midpoint(inside(highs[i])), share, 0.0));
        }
    }
    parallel::checkpoint();
    events.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    // The gap is the sum less the uniform cdf, and `slope` is its slope in the latter.
    let (mut from, mut gap, mut slope) = (f64::NEG_INFINITY, 0.0, -1.0);
    let (mut ks, mut ad) = (0.0_f64, 0.0);
    for (to, jump, bend) in events {
        if to > from {
            ad += squared_gap((from, to), gap, slope);
            (from, gap) = (to, gap + slope * between(from, to));
        }
        ks = ks.max(gap.abs()).max((gap + jump).abs());
        (gap, slope) = (gap + jump, slope + bend);
    }
    Ok([ks, ad * data.count.observations()])
}

/// The integral over the log odds of the square of a gap that starts at `gap`.
fn squared_gap((from, to): (f64, f64), gap: f64, slope: f64) -> f64 {
    /// Over a shorter stretch Simpson's rule is right to 1e-9, and the closed form would cancel.
    const SHORT: f64 = 0.02;
    let at = |t: f64| gap + slope * between(from, t);
    if to - from < SHORT {
        let squares = gap * gap + 4.0 * at(from.midpoint(to)).powi(2) + at(to).powi(2);
        return (to - from) * squares / 6.0;
    }
    // The line of the gap has these values at 0 and at 1. At the ends of the whole, they vanish.
    let part = |value: f64, ln_ratio: f64| {
        if ln_ratio.is_finite() { value * value * ln_ratio } else { 0.0 }
    };
    let ln_cdf = |t: f64| -softplus::<false>(-t);
    part(gap - slope * cdf(from), ln_cdf(to) - ln_cdf(from))
        + part(gap + slope * cdf(-from), ln_cdf(-from) - ln_cdf(-to))
        - slope * slope * between(from, to)
}
