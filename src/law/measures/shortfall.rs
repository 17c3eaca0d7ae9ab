//! The expected shortfall: the mean of the tail that has a given probability.

use super::moments;
use crate::law::family::{Function, Moment, Tail, Univariate, ln_tail};
use crate::law::quantile::quantiles;
use crate::parallel;

pub fn shortfalls(law: &dyn Univariate, tail: Tail, levels: &[f64], out: &mut [f64]) {
    /// Levels in one task: each may take an integral.
    const FEW: usize = 4;
    if law.shortcut(Function::Shortfall(tail), levels, out) {
        return;
    }
    quantiles(law, tail, levels, out);
    parallel::fill(out, FEW, |start, out| {
        for (value, &q) in out.iter_mut().zip(&levels[start..]) {
            *value = shortfall(law, tail, q, *value);
        }
    });
}

/// At the level q, whose quantile is x.
fn shortfall(law: &dyn Univariate, tail: Tail, q: f64, x: f64) -> f64 {
    /// A smaller miss of the level is rounding.
    const LEAP: f64 = 1e-9;
    let end = tail.choose(law.support());
    if x.is_nan() || x == end && (q == 0.0 || end.is_finite()) {
        return x;
    }
    if x == end || law.tail_index(tail) <= 1.0 {
        return end;
    }
    let (low, high) = tail.choose(((end, x), (x, end)));
    let mean = moments::between(law, Moment::Mean, (low, high));
    // Where the law leaps between two doubles, the part of the leap past q is taken back.
    let surplus = (ln_tail(law, tail, x) - q.ln()).exp_m1();
    if surplus.abs() <= LEAP || x.is_infinite() || x == mean {
        mean
    } else {
        (mean - surplus * (x - mean)).clamp(low, high)
    }
}
