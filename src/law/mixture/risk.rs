//! The hazard and the expected shortfall of a mixture. Each is an average of its components', by
//! the share that they have of the tail.

use super::{Mixture, quantile, softmax};
use crate::error::Result;
use crate::law::bulk::Function;
use crate::law::measures::hazard::{self, ln_hazard};
use crate::law::measures::means::{at_level, mean_below, mean_diverges_below};
use crate::law::stable::Stable;
use crate::math::elementary::log_add;
use crate::parallel;

impl Mixture<Stable> {
    /// The log of each component's part in the tail at x.
    fn ln_parts(&self, tail: Function, x: f64) -> Vec<f64> {
        self.parts().map(|(law, weight)| weight.ln() + tail.at(law, x)).collect()
    }

    /// The log hazard at a point so deep in the tail that it has to come from the components'.
    fn ln_hazard(&self, x: f64) -> f64 {
        let (parts, own) = (self.ln_parts(Function::LogSf, x), self.parts());
        let own = own.map(|(law, _)| ln_hazard(law, x));
        let top = parts.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        if top == f64::NEG_INFINITY {
            // In the end only the component that falls most slowly is left.
            return own.fold(f64::INFINITY, f64::min);
        }
        let alive = parts.iter().zip(own).filter(|(part, _)| part.is_finite());
        let (sum, total) = alive.fold((f64::NEG_INFINITY, 0.0), |(sum, total), (part, own)| {
            (log_add::<false>(sum, part - top + own), total + (part - top).exp())
        });
        sum - f64::ln(total)
    }

    pub(super) fn hazards(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        let logs = |function, first, out: &mut [f64]| {
            let x = &x[first..first + out.len()];
            self.ln_average(|law, x, out| Function::over(function, law, x, out), x, out)
        };
        hazard::from_logs(logs, |i| self.ln_hazard(x[i]), out)
    }

    pub(super) fn shortfalls(&self, levels: &[f64], out: &mut [f64]) {
        quantile::quantiles(self, Function::Ppf, levels, out);
        parallel::fill(out, 16, |start, out| {
            for (value, &q) in out.iter_mut().zip(&levels[start..]) {
                *value = self.shortfall(q, *value);
            }
        });
    }

    /// At the level q, whose quantile is x.
    fn shortfall(&self, q: f64, x: f64) -> f64 {
        if q.is_nan() || q == 0.0 {
            return x;
        }
        if x == f64::NEG_INFINITY || self.parts().any(|(law, _)| mean_diverges_below(law)) {
            return f64::NEG_INFINITY;
        }
        let mut shares = self.ln_parts(Function::LogCdf, x);
        let ln_level = shares.iter().copied().fold(f64::NEG_INFINITY, log_add::<false>);
        if ln_level == f64::NEG_INFINITY {
            return x;
        }
        softmax(&mut shares);
        let reached = self.parts().zip(shares).filter(|&(_, share)| share > 0.0);
        let mean: f64 = reached.map(|((law, _), share)| share * mean_below(law, x)).sum();
        at_level(q, x, ln_level, mean)
    }
}
