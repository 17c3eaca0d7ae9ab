//! A mixture of univariate laws of any families. Its hazard and its moments are averages of its
//! components', by the share that each has of the tail or of the interval.

use std::f64::consts::LN_2;
use std::sync::Arc;

use super::{Ingredient, Mixture, softmax};
use crate::law::family::{
    AnyLaw, BATCH, Frame, Function, Moment, Tail, Tangents, Univariate, ln_tail, probabilities,
};
use crate::law::measures::hazard::{from_logs, ln_hazard};
use crate::law::measures::moments;
use crate::law::truncated::{confine, ln_probability};
use crate::math::elementary::{log_add, softplus};
use crate::math::simd::vectorized;

const NONE: f64 = f64::NEG_INFINITY;

impl Mixture<AnyLaw> {
    fn tails(&self, function: Function, x: &[f64], out: &mut [f64]) {
        let add = |j: usize, values: &[f64], out: &mut [f64]| {
            let weight = self.weights[j];
            out.iter_mut().zip(values).for_each(|(total, value)| *total += weight * value);
        };
        out.fill(0.0);
        self.fold(|law, x, out| probabilities(&**law, function, x, out), add, x, out);
        // Summing both in one order makes a cdf end at exactly 1.
        let total: f64 = self.weights.iter().sum();
        for value in out {
            *value /= total;
        }
    }

    /// The log of the density or of a tail, to an absolute error.
    fn ln_sums(&self, function: Function, x: &[f64], out: &mut [f64]) {
        self.ln_average(|law, x, out| probabilities(&**law, function, x, out), x, out);
    }

    /// The log of a tail near 1 has its digits from the other tail.
    fn ln_tails(&self, function: Function, x: &[f64], out: &mut [f64]) {
        self.ln_sums(function, x, out);
        let other = function.tail().choose((Function::Sf, Function::Cdf));
        let mut rests = vec![0.0; out.len().min(BATCH)];
        for (x, out) in x.chunks(BATCH).zip(out.chunks_mut(BATCH)) {
            self.tails(other, x, &mut rests[..x.len()]);
            for (log, rest) in out.iter_mut().zip(&rests).filter(|(log, _)| **log > -LN_2) {
                *log = (-rest).ln_1p();
            }
        }
    }
}

impl Univariate for Mixture<AnyLaw> {
    fn ln_pdfs(&self, x: &[f64], out: &mut [f64]) {
        self.ln_average(AnyLaw::ln_pdf, x, out);
    }

    fn odds(&self, x: &[f64], out: &mut [f64]) {
        self.ln_sums(Function::LogCdf, x, out);
        let mut rests = vec![0.0; out.len().min(BATCH)];
        for (x, out) in x.chunks(BATCH).zip(out.chunks_mut(BATCH)) {
            self.ln_sums(Function::LogSf, x, &mut rests[..x.len()]);
            out.iter_mut().zip(&rests).for_each(|(log, rest)| *log -= rest);
        }
    }

    fn support(&self) -> (f64, f64) {
        let supports = self.parts().map(|(law, _)| law.support());
        supports.fold((f64::INFINITY, f64::NEG_INFINITY), |a, b| (a.0.min(b.0), a.1.max(b.1)))
    }

    fn tail_index(&self, tail: Tail) -> f64 {
        self.parts().map(|(law, _)| law.tail_index(tail)).fold(f64::INFINITY, f64::min)
    }

    /// That of the heaviest component, which is enough to guide the search for a quantile.
    fn frame(&self) -> Frame {
        let heaviest = self.parts().max_by(|a, b| a.1.total_cmp(&b.1));
        heaviest.map_or(&self.laws[0], |(law, _)| law).frame()
    }

    fn shortcut(&self, function: Function, x: &[f64], out: &mut [f64]) -> bool {
        match function {
            Function::Cdf | Function::Sf => self.tails(function, x, out),
            Function::LogCdf | Function::LogSf => self.ln_tails(function, x, out),
            Function::Hazard => {
                let logs = |function, first, out: &mut [f64]| {
                    self.ln_sums(function, &x[first..first + out.len()], out);
                };
                from_logs(logs, |i| ln_hazard(self, x[i]), out);
            }
            _ => return false,
        }
        true
    }

    fn deep_ln_hazard(&self, x: f64) -> Option<f64> {
        let part = |(law, ln_weight): (&AnyLaw, f64)| ln_weight + ln_tail(&**law, Tail::Upper, x);
        let parts: Vec<_> = self.parts().map(part).collect();
        let own = self.parts().map(|(law, _)| ln_hazard(&**law, x));
        if parts.iter().all(|&part| part == NONE) {
            // In the end only the component that falls most slowly is left.
            return Some(own.fold(f64::INFINITY, f64::min));
        }
        let top = parts.iter().copied().fold(NONE, f64::max);
        let alive = parts.iter().zip(own).filter(|&(&part, _)| part != NONE);
        let (sum, total) = alive.fold((NONE, 0.0), |(sum, total), (part, own)| {
            (log_add::<false>(sum, part - top + own), total + (part - top).exp())
        });
        Some(sum - f64::ln(total))
    }

    fn moment(&self, moment: Moment, interval: (f64, f64)) -> Option<f64> {
        let part = |(law, ln_weight)| ln_weight + ln_probability(law, interval);
        let mut shares: Vec<_> = self.parts().map(part).collect();
        softmax(&mut shares);
        let reached = || self.parts().zip(&shares).filter(|&(_, &share)| share != 0.0);
        let of = |law: &AnyLaw, moment| moments::between(&**law, moment, interval);
        let mean: f64 = reached().map(|((law, _), share)| share * of(law, Moment::Mean)).sum();
        let spread = |law| of(law, Moment::Variance) + (of(law, Moment::Mean) - mean).powi(2);
        Some(match moment {
            Moment::Mean => mean,
            Moment::Variance => reached().map(|((law, _), share)| share * spread(law)).sum(),
        })
    }

    /// The mixture of the truncated components: no one frame would resolve them all.
    fn confined(&self, interval: (f64, f64)) -> Option<(AnyLaw, f64)> {
        let parts = self.parts().map(|(law, ln_weight)| {
            let (law, ln_mass) = confine(law, interval);
            (law, ln_weight + ln_mass)
        });
        let (laws, logs): (Vec<_>, Vec<_>) = parts.filter(|&(_, log)| log != NONE).unzip();
        // Measured from the largest, the logs keep the sum of the weights at 1 however deep they are.
        let top = logs.iter().copied().fold(NONE, f64::max);
        let ln_rest = logs.iter().map(|log| log - top).fold(NONE, log_add::<false>);
        let ln_weights: Vec<_> = logs.iter().map(|log| log - top - ln_rest).collect();
        let weights = ln_weights.iter().map(|log| log.exp()).collect();
        Some((Arc::new(Self { laws, weights, ln_weights }), top + ln_rest))
    }

    fn jumps(&self) -> Vec<f64> {
        self.parts().flat_map(|(law, _)| law.jumps()).collect()
    }

    fn tangents(&self, range: Option<[f64; 2]>) -> Tangents<'_> {
        let parts: Vec<_> = self.parts().map(|(law, log)| (law.tangents(range), log)).collect();
        Box::new(move |x| {
            // The logs of the cdf, of the survival function and of the density.
            let mut logs = [NONE; 3];
            for (tangent, ln_weight) in &parts {
                let [odds, ln_pdf] = tangent(x);
                vectorized!(F => {
                    let terms = [-softplus::<F>(-odds), -softplus::<F>(odds), ln_pdf];
                    for i in 0..3 {
                        logs[i] = log_add::<F>(logs[i], ln_weight + terms[i]);
                    }
                });
            }
            [logs[0] - logs[1], logs[2]]
        })
    }
}
