//! The hazard: the density over the upper tail.

use crate::law::family::{BATCH, Function, Tail, Univariate, probabilities, probability};
use crate::math::elementary::exp;
use crate::math::simd::vectorized;
use crate::parallel::{self, CHUNK};

/// The log of a tail above which its difference from the log density is good to 1e-12.
pub const DEEP: f64 = -200.0;

/// The hazard at each point.
pub fn hazards(law: &dyn Univariate, x: &[f64], out: &mut [f64]) {
    if !law.shortcut(Function::Hazard, x, out) {
        let logs = |function, first, out: &mut [f64]| {
            probabilities(law, function, &x[first..first + out.len()], out);
        };
        from_logs(logs, |i| ln_hazard(law, x[i]), out);
    }
}

/// The log hazard at one point. It is infinite from the end of the support on.
pub fn ln_hazard(law: &dyn Univariate, x: f64) -> f64 {
    /// Below this the difference of the logs is worse than a difference quotient of one.
    const STEEP: f64 = -1e5;
    if let Some(log) = law.deep_ln_hazard(x) {
        return log;
    }
    let ln_tail = probability(law, Function::LogSf, x);
    if ln_tail == f64::NEG_INFINITY {
        let heavy = law.tail_index(Tail::Upper).is_finite();
        if heavy { f64::NEG_INFINITY } else { f64::INFINITY }
    } else if ln_tail < STEEP {
        (-steep_slope(law, Function::LogSf, x)).ln()
    } else {
        probability(law, Function::LogPdf, x) - ln_tail
    }
}

/// The slope of a log deep in a light tail, where that grows like a power of the distance from the
/// centre or from the end of the support. Five points give it to about 1e-11.
pub fn steep_slope(law: &dyn Univariate, log: Function, x: f64) -> f64 {
    const STEP: f64 = 3e-4;
    let (lower, upper) = law.support();
    let step = STEP * (x - law.frame().centre()).abs().min(x - lower).min(upper - x);
    let mut logs = [0.0; 4];
    probabilities(law, log, &[-2.0, -1.0, 1.0, 2.0].map(|k| x + k * step), &mut logs);
    (8.0 * (logs[2] - logs[1]) - (logs[3] - logs[0])) / (12.0 * step)
}

/// Fills `out` with hazards. `logs` writes `LogPdf` or `LogSf` for the points from an index on,
/// and `alone` gives the log hazard of one that lies deep in the tail.
pub fn from_logs(
    logs: impl Fn(Function, usize, &mut [f64]),
    alone: impl Fn(usize) -> f64 + Sync,
    out: &mut [f64],
) {
    let mut ln_tails = vec![0.0; out.len().min(BATCH)];
    for (first, out) in (0..).step_by(BATCH).zip(out.chunks_mut(BATCH)) {
        logs(Function::LogPdf, first, out);
        logs(Function::LogSf, first, &mut ln_tails[..out.len()]);
        parallel::fill(out, CHUNK / 4, |start, out| {
            let ln_tails = &ln_tails[start..start + out.len()];
            vectorized!(F => for (value, ln_tail) in out.iter_mut().zip(ln_tails) {
                *value = exp::<F>(*value - ln_tail);
            });
            for i in (0..out.len()).filter(|&i| ln_tails[i] < DEEP) {
                parallel::checkpoint();
                out[i] = alone(first + start + i).exp();
            }
        });
    }
}
