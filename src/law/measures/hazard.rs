//! The hazard: the density over the upper tail.

use std::convert::Infallible;

use super::saddle::Saddle;
use crate::law::bulk::{Function, Laws};
use crate::law::stable::Stable;
use crate::math::elementary::exp;
use crate::math::simd::vectorized;
use crate::parallel::{self, CHUNK};

/// The log of a tail above which its difference from the log density is good to 1e-12.
pub const DEEP: f64 = -200.0;
/// Points taken at a time: enough to repay the tables, in 4 MB of scratch.
const BATCH: usize = 32 * CHUNK;

/// The log hazard at one point. It is infinite from the end of the support on.
pub fn ln_hazard(law: &Stable, x: f64) -> f64 {
    if let Some(saddle) = Saddle::of(&law.shape, law.point(x)) {
        return saddle.ln_hazard() - law.scale.ln();
    }
    let ln_tail = Function::LogSf.at(law, x);
    if ln_tail == f64::NEG_INFINITY {
        if law.shape.has_heavy_right_tail() { f64::NEG_INFINITY } else { f64::INFINITY }
    } else {
        Function::LogPdf.at(law, x) - ln_tail
    }
}

/// Fills `out` with hazards. `logs` writes `LogPdf` or `LogSf` for the points from an index on,
/// and `alone` gives the log hazard of one that lies deep in the tail.
pub fn from_logs<E>(
    logs: impl Fn(Function, usize, &mut [f64]) -> Result<(), E>,
    alone: impl Fn(usize) -> f64 + Sync,
    out: &mut [f64],
) -> Result<(), E> {
    let mut ln_tails = vec![0.0; out.len().min(BATCH)];
    for (first, out) in (0..).step_by(BATCH).zip(out.chunks_mut(BATCH)) {
        logs(Function::LogPdf, first, out)?;
        logs(Function::LogSf, first, &mut ln_tails[..out.len()])?;
        parallel::fill(out, CHUNK / 4, |start, out| {
            let ln_tails = &ln_tails[start..start + out.len()];
            vectorized!(F => for (value, ln_tail) in out.iter_mut().zip(ln_tails) {
                *value = exp::<F>(*value - ln_tail);
            });
            for i in (0..out.len()).filter(|&i| ln_tails[i] < DEEP) {
                out[i] = alone(first + start + i).exp();
            }
        });
    }
    Ok(())
}

/// The hazard at many points of one law.
pub fn of_one_law(law: &Stable, x: &[f64], out: &mut [f64]) {
    let logs = |function: Function, first, out: &mut [f64]| {
        function.over(law, &x[first..first + out.len()], out);
        Ok::<_, Infallible>(())
    };
    let Ok(()) = from_logs(logs, |i| ln_hazard(law, x[i]), out);
}

/// The hazard at each point, under that point's law.
pub fn hazards(laws: &Laws, x: &[f64], out: &mut [f64]) {
    let logs = |function, first, out: &mut [f64]| {
        let range = first..first + out.len();
        laws.part(range.clone()).evaluate(function, &x[range], out);
        Ok::<_, Infallible>(())
    };
    let Ok(()) = from_logs(logs, |i| ln_hazard(&laws.get(i), x[i]), out);
}
