//! How far a sample is from a law: the statistics of Kolmogorov-Smirnov and of Anderson-Darling.

use std::ops::Range;

use super::likelihood::data::Sample;
use crate::error::Result;
use crate::law::bulk::Function;
use crate::law::stable::Stable;
use crate::law::stable::tables::{Curve, Odds};
use crate::law::truncated::Truncated;
use crate::math::elementary::{exp, softplus};
use crate::math::simd::{sum, vectorized};
use crate::math::table::Smooth;
use crate::parallel::{self, CHUNK};

/// Both statistics of `len` increasing values, from the law's log odds at each. The weights have a
/// mean of 1, and stand for `worth` tied observations each.
pub fn from_odds(
    len: usize,
    (weight, worth): (impl Fn(usize) -> f64, f64),
    mut odds: impl FnMut(Range<usize>, &mut [f64]) -> Result<()>,
) -> Result<[f64; 2]> {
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
        odds(range, &mut terms)?;
        vectorized!(F => for ((term, gap), &step) in terms.iter_mut().zip(&mut gaps).zip(&steps) {
            let (middle, near) = (*gap, softplus::<F>(-term.abs()));
            let (ln_cdf, ln_sf) = (term.min(0.0) - near, -term.max(0.0) - near);
            *gap = (exp::<F>(ln_cdf) - middle).abs() + 0.5 * step / total;
            *term = -step * (1.0 + 2.0 * (middle * ln_cdf + (1.0 - middle) * ln_sf));
        });
        (ks, ad) = (gaps.into_iter().fold(ks, f64::max), ad + sum(&terms));
    }
    Ok([ks, worth * ad])
}

/// Both statistics of a sample that may have been truncated to `bounds`.
pub fn distances(sample: &Sample, law: &Stable, bounds: Option<(f64, f64)>) -> Result<[f64; 2]> {
    let (x, weights) = (&sample.x, (|i| sample.weight(i), sample.worth));
    let Some((a, b)) = bounds else {
        let curve = Curve::<Odds>::new(law).charted();
        return from_odds(x.len(), weights, |range, out| {
            curve.exact(&x[range], out.as_chunks_mut().0);
            Ok(())
        });
    };
    let law = Truncated::new(law, (a, b))?;
    let statistics = |low: f64, high: f64| {
        from_odds(x.len(), weights, |range, out| {
            let x: Vec<_> = x[range].iter().map(|x| x.clamp(low, high)).collect();
            let mut right = vec![0.0; x.len()];
            law.evaluate(Function::Cdf, &x, out)?;
            law.evaluate(Function::Sf, &x, &mut right)?;
            out.iter_mut().zip(right).for_each(|(left, right)| *left = left.ln() - right.ln());
            Ok(())
        })
    };
    // A value on a bound has a tail of zero, whose log would decide the test. It was rounded to
    // there from up to halfway to the next value, and is taken to lie in the middle of that.
    let inside =
        |bound: f64, end: f64| if end == bound { 0.25 * sample.nearest(end).gap } else { 0.0 };
    let (low, high) = (a + inside(a, x[0]), b - inside(b, x[x.len() - 1]));
    let [ks, ad] = statistics(a, b)?;
    Ok([ks, if (low, high) == (a, b) { ad } else { statistics(low, high)?[1] }])
}
