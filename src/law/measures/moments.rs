//! The mean and the variance of a law, whole or given an interval.

use super::descent::{Descent, Flank, Mass, NEGLIGIBLE, ln_length};
use super::hazard::steep_slope;
use crate::law::family::{Function, Moment, Tail, Univariate, probability};

/// Infinite where it diverges; a mean is NaN where it does so on both sides.
pub fn of(law: &dyn Univariate, moment: Moment) -> f64 {
    between(law, moment, law.support())
}

/// The moment given `a <= X <= b`.
pub fn between(law: &dyn Univariate, moment: Moment, (a, b): (f64, f64)) -> f64 {
    if a.is_nan() || b.is_nan() {
        return f64::NAN;
    }
    let (lower, upper) = law.support();
    let (a, b) = (a.clamp(lower, upper), b.clamp(lower, upper));
    if a >= b {
        return if moment == Moment::Mean { a } else { 0.0 };
    }
    let order = if moment == Moment::Mean { 1.0 } else { 2.0 };
    let diverges = |end: f64, tail| end.is_infinite() && law.tail_index(tail) <= order;
    match (moment, diverges(a, Tail::Lower), diverges(b, Tail::Upper)) {
        (_, false, false) => {}
        (Moment::Mean, true, true) => return f64::NAN,
        (Moment::Mean, true, false) => return f64::NEG_INFINITY,
        _ => return f64::INFINITY,
    }
    let value = law.moment(moment, (a, b)).unwrap_or_else(|| integrated(law, moment, (a, b)));
    if moment == Moment::Mean { within(law, value, (a, b)) } else { value }
}

/// A mean may leave its interval by rounding. One that leaves it by more has failed.
fn within(law: &dyn Univariate, mean: f64, (a, b): (f64, f64)) -> f64 {
    const ROUNDING: f64 = 1e-9;
    let inside = mean.clamp(a, b);
    if inside == mean {
        return mean;
    }
    let frame = law.frame();
    let size = inside.abs() + frame.centre().abs() + frame.loc.abs() + frame.scale;
    if (mean - inside).abs() <= ROUNDING * size { inside } else { f64::NAN }
}

/// The moment from the density.
fn integrated(law: &dyn Univariate, moment: Moment, (a, b): (f64, f64)) -> f64 {
    /// In e-folds of the distance: a power tail is pure by then, and well within the doubles.
    const FAR: f64 = 250.0;
    /// Here a difference of log densities and a straight line are both good to about 1e-8.
    const STEEP: f64 = -1e8;
    let frame = law.frame();
    let anchor = frame.centre().clamp(a, b);
    let z = if anchor == frame.centre() { 0.0 } else { frame.standard(anchor) };
    let rate = (probability(law, Function::LogPdf, anchor) < STEEP)
        .then(|| frame.scale * steep_slope(law, Function::LogPdf, anchor).abs())
        .filter(|rate| rate.is_finite());
    let ln_stretch = z.hypot(frame.width).ln();
    let flank = |tail: Tail, (from, to)| {
        (from < to).then(|| Flank {
            ln_pdf: Box::new(move |ln_distance: f64| {
                let mut log = [-rate.unwrap_or(0.0) * ln_distance.exp()];
                if rate.is_none() {
                    law.ln_standard_pdfs(&[z + tail.sign() * ln_distance.exp()], &mut log);
                }
                log[0]
            }),
            ln_length: ln_length(from, to, frame.scale),
            ln_unit: rate.map_or(ln_stretch, |rate| -rate.ln()),
            index: law.tail_index(tail),
            ln_far: FAR.max(ln_stretch + NEGLIGIBLE),
        })
    };
    let flanks = [flank(Tail::Lower, (a, anchor)), flank(Tail::Upper, (anchor, b))];
    let mut odds = [0.0; 2];
    law.odds(&[a, b], &mut odds);
    let mass = if rate.is_some() { Mass::Unknown } else { Mass::to_check(odds, (a, b), frame.loc) };
    Descent { anchor, scale: frame.scale, flanks, mass }.moment(moment)
}
