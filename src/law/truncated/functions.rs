//! The functions of a truncated law over arrays.

use std::f64::consts::LN_2;

use super::{End, Truncated, odds};
use crate::error::Result;
use crate::law::bulk::Function;
use crate::law::measures::hazard::{self, DEEP, ln_hazard};
use crate::law::measures::means::{at_level, mean_between, mean_diverges_below};
use crate::math::elementary::softplus;
use crate::parallel::{self, CHUNK};

impl Truncated {
    pub fn evaluate(&self, function: Function, x: &[f64], out: &mut [f64]) -> Result<()> {
        match function {
            Function::Pdf | Function::LogPdf => {
                Function::LogPdf.over(&self.law, x, out);
                for (value, &x) in out.iter_mut().zip(x) {
                    let outside = x < self.lower.x || x > self.upper.x;
                    let log = if outside { f64::NEG_INFINITY } else { *value - self.ln_mass };
                    *value = if function == Function::Pdf { log.exp() } else { log };
                }
            }
            Function::Cdf | Function::Sf | Function::LogCdf | Function::LogSf => {
                parallel::fill(out, CHUNK / 4, |start, out| {
                    self.tails(function, &x[start..start + out.len()], out);
                });
            }
            Function::Ppf => self.quantiles(x, out),
            Function::Isf => {
                self.mirrored().quantiles(x, out);
                for value in out {
                    *value = 0.0 - *value;
                }
            }
            Function::Hazard => return self.hazards(x, out),
            Function::ExpectedShortfall => self.shortfalls(x, out),
        }
        Ok(())
    }

    pub fn mean(&self) -> f64 {
        mean_between(&self.law, self.lower.x, self.upper.x)
    }

    /// The law of -X.
    fn mirrored(&self) -> Self {
        let mirror = |end: End| End { x: -end.x, odds: -end.odds };
        let (lower, upper) = (mirror(self.upper), mirror(self.lower));
        let (law, mut axis) = (self.law.mirrored(), self.axis);
        axis.shape = law.shape;
        Self { law, axis, lower, upper, ..*self }
    }

    /// The points, moved into the interval, with their log odds.
    fn ends(&self, x: &[f64]) -> Vec<End> {
        let x: Vec<_> = x.iter().map(|x| x.clamp(self.lower.x, self.upper.x)).collect();
        x.iter().zip(odds(&self.law, &x)).map(|(&x, odds)| End { x, odds }).collect()
    }

    /// The log probability to the left of each point, or to the right.
    fn ln_shares(&self, ends: impl Iterator<Item = End>, right: bool) -> Vec<f64> {
        let interval = |end| if right { (end, self.upper) } else { (self.lower, end) };
        let intervals: Vec<_> = ends.map(interval).collect();
        let share = |(log, (a, b)): (f64, &(End, End))| {
            if a.x == self.lower.x && b.x == self.upper.x {
                0.0
            } else if a.x == b.x {
                f64::NEG_INFINITY
            } else {
                (log - self.ln_mass).clamp(f64::NEG_INFINITY, 0.0)
            }
        };
        self.ln_masses(&intervals).into_iter().zip(&intervals).map(share).collect()
    }

    fn tails(&self, function: Function, x: &[f64], out: &mut [f64]) {
        let (ends, right) = (self.ends(x), matches!(function, Function::Sf | Function::LogSf));
        out.copy_from_slice(&self.ln_shares(ends.iter().copied(), right));
        if matches!(function, Function::Cdf | Function::Sf) {
            return out.iter_mut().for_each(|value| *value = value.exp());
        }
        // The log of a tail near 1 has its digits from the other tail.
        let large: Vec<_> = (0..x.len()).filter(|&i| out[i] > -LN_2).collect();
        for (&i, rest) in large.iter().zip(self.ln_shares(large.iter().map(|&i| ends[i]), !right)) {
            out[i] = 0.0 + (-rest.exp()).ln_1p();
        }
    }

    fn quantiles(&self, levels: &[f64], out: &mut [f64]) {
        /// Below this share of the parent's nearer tail, a level has lost digits in its log odds.
        const FAINT: f64 = 1e-3;
        out.copy_from_slice(levels);
        self.invert(out);
        let (lower, upper) = (self.lower.x, self.upper.x);
        let faint = (FAINT.ln() - softplus::<false>(self.lower.odds.abs()) - self.ln_mass).exp();
        // The loss shows only beside an end that is near zero, where the doubles are dense.
        let dense = lower.abs() < 0.01 * (self.law.scale + self.law.loc.abs());
        let polish = dense && self.narrow_inverse().is_none();
        parallel::fill(out, CHUNK / 16, |start, out| {
            for (value, &q) in out.iter_mut().zip(&levels[start..]) {
                if q == 0.0 || q == 1.0 {
                    *value = if q == 0.0 { lower } else { upper };
                } else if polish && q < faint {
                    *value = self.polished(q, *value);
                }
            }
        });
    }

    /// A quantile next to the lower end, by Newton's method on the logs of the level and of the
    /// distance, which are nearly in proportion.
    fn polished(&self, q: f64, x: f64) -> f64 {
        const STEPS: usize = 3;
        let lower = self.lower.x;
        let step = |x: f64, _| {
            let ln_level = self.ln_shares(self.ends(&[x]).into_iter(), false)[0];
            let ln_pdf = Function::LogPdf.at(&self.law, x) - self.ln_mass;
            let power = (ln_pdf + (x - lower).ln() - ln_level).exp();
            let next = lower + (x - lower) * ((q.ln() - ln_level) / power).exp();
            if next.is_finite() { next.min(self.upper.x) } else { x }
        };
        (0..STEPS).fold(x.max(lower + f64::MIN_POSITIVE).max(lower.next_up()), step)
    }

    fn hazards(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        // Both logs keep the parent's size, which tells where their difference loses digits.
        let logs = |function, first, out: &mut [f64]| {
            self.evaluate(function, &x[first..first + out.len()], out)?;
            for log in out {
                *log += self.ln_mass;
            }
            Ok(())
        };
        hazard::from_logs(logs, |i| self.ln_hazard(x[i]), out)
    }

    fn ln_hazard(&self, x: f64) -> f64 {
        if x < self.lower.x {
            return f64::NEG_INFINITY;
        }
        if x >= self.upper.x && self.upper.x < f64::INFINITY {
            return f64::INFINITY;
        }
        let here = self.ends(&[x])[0];
        let (ln_rest, ln_tail) =
            (self.ln_masses(&[(here, self.upper)])[0], -softplus::<false>(here.odds));
        if ln_tail > DEEP {
            return Function::LogPdf.at(&self.law, x) - ln_rest;
        }
        // The parent's hazard, over the share of its tail that the interval keeps.
        let ln_kept = if self.upper.odds == f64::INFINITY { 0.0 } else { ln_rest - ln_tail };
        ln_hazard(&self.law, x) - ln_kept
    }

    fn shortfalls(&self, levels: &[f64], out: &mut [f64]) {
        self.quantiles(levels, out);
        let lower = self.lower.x;
        let diverges = lower == f64::NEG_INFINITY && mean_diverges_below(&self.law);
        parallel::fill(out, 4, |start, out| {
            let ln_levels = self.ln_shares(self.ends(out).into_iter(), false);
            for ((x, &q), ln_level) in out.iter_mut().zip(&levels[start..]).zip(ln_levels) {
                if q.is_nan() {
                    continue;
                }
                let mean = if diverges { lower } else { mean_between(&self.law, lower, *x) };
                *x = at_level(q, *x, ln_level, mean).max(lower);
            }
        });
    }
}
