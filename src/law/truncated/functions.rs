//! The functions of a truncated law over arrays.

use std::f64::consts::LN_2;
use std::sync::Arc;

use super::{End, Truncated, confine};
use crate::law::family::{
    AnyLaw, Frame, Function, Moment, Tail, Tangents, Univariate, probabilities,
};
use crate::law::measures::hazard::{self, DEEP, ln_hazard};
use crate::law::measures::moments;
use crate::law::placed::Placed;
use crate::math::elementary::softplus;
use crate::parallel::{self, CHUNK};

/// Points in one task: each may need a quadrature rule.
const PART: usize = CHUNK / 4;

impl Univariate for Truncated {
    fn ln_pdfs(&self, x: &[f64], out: &mut [f64]) {
        probabilities(&*self.law, Function::LogPdf, x, out);
        for (log, &x) in out.iter_mut().zip(x) {
            let outside = x < self.lower.x || x > self.upper.x;
            *log = if outside { f64::NEG_INFINITY } else { *log - self.ln_mass };
        }
    }

    fn odds(&self, x: &[f64], out: &mut [f64]) {
        parallel::fill(out, PART, |start, out| {
            let ends = self.ends(&x[start..start + out.len()]);
            let [left, right] =
                [false, true].map(|side| self.ln_shares(ends.iter().copied(), side));
            (0..out.len()).for_each(|i| out[i] = left[i] - right[i]);
        });
    }

    fn support(&self) -> (f64, f64) {
        (self.lower.x, self.upper.x)
    }

    fn tail_index(&self, tail: Tail) -> f64 {
        let cut = tail.choose(self.support()).is_finite();
        if cut { f64::INFINITY } else { self.law.tail_index(tail) }
    }

    fn frame(&self) -> Frame {
        let centre = self.frame.centre().clamp(self.lower.x, self.upper.x);
        Frame::around(centre, self.frame.scale.min(self.upper.x - self.lower.x))
    }

    fn shortcut(&self, function: Function, x: &[f64], out: &mut [f64]) -> bool {
        match function {
            Function::Cdf | Function::Sf | Function::LogCdf | Function::LogSf => {
                parallel::fill(out, PART, |start, out| {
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
            Function::Hazard => self.hazards(x, out),
            Function::Pdf | Function::LogPdf | Function::Shortfall(_) => return false,
        }
        true
    }

    fn invert_uniforms(&self, values: &mut [f64]) -> bool {
        self.invert(values);
        true
    }

    fn deep_ln_hazard(&self, x: f64) -> Option<f64> {
        Some(self.ln_hazard(x))
    }

    fn moment(&self, moment: Moment, interval: (f64, f64)) -> Option<f64> {
        Some(moments::between(&*self.law, moment, interval))
    }

    fn confined(&self, (a, b): (f64, f64)) -> Option<(AnyLaw, f64)> {
        let (law, ln_mass) = confine(&self.law, (a.max(self.lower.x), b.min(self.upper.x)));
        Some((law, ln_mass - self.ln_mass))
    }

    fn tangents(&self, range: Option<[f64; 2]>) -> Tangents<'_> {
        let (lower, upper) = (self.lower, self.upper);
        let parent = self.law.tangents(range.map(|ends| ends.map(|x| x.clamp(lower.x, upper.x))));
        Box::new(move |x| {
            if x < lower.x || x > upper.x {
                return [f64::INFINITY.copysign(x - lower.x), f64::NEG_INFINITY];
            }
            let [odds, ln_pdf] = parent(x);
            let sides = self.ln_masses(&[(lower, End { x, odds }), (End { x, odds }, upper)]);
            [sides[0] - sides[1], ln_pdf - self.ln_mass]
        })
    }
}

impl Truncated {
    /// The law of -X.
    fn mirrored(&self) -> Self {
        let mirror = |end: End| End { x: -end.x, odds: -end.odds };
        let (lower, upper) = (mirror(self.upper), mirror(self.lower));
        let law = Placed::mirror_of(&self.law);
        Self { frame: law.frame(), law: Arc::new(law), lower, upper, ln_mass: self.ln_mass }
    }

    /// The points, moved into the interval, with their log odds.
    fn ends(&self, x: &[f64]) -> Vec<End> {
        let x: Vec<_> = x.iter().map(|x| x.clamp(self.lower.x, self.upper.x)).collect();
        let mut odds = vec![0.0; x.len()];
        self.law.odds(&x, &mut odds);
        x.into_iter().zip(odds).map(|(x, odds)| End { x, odds }).collect()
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
        let (ends, right) = (self.ends(x), function.tail() == Tail::Upper);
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
        let dense = lower.abs() < 0.01 * (self.frame.scale + self.frame.loc.abs());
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
            let ln_pdf = Function::LogPdf.at(&*self.law, x) - self.ln_mass;
            let power = (ln_pdf + (x - lower).ln() - ln_level).exp();
            let next = lower + (x - lower) * ((q.ln() - ln_level) / power).exp();
            if next.is_finite() { next.min(self.upper.x) } else { x }
        };
        (0..STEPS).fold(x.max(lower + f64::MIN_POSITIVE).max(lower.next_up()), step)
    }

    fn hazards(&self, x: &[f64], out: &mut [f64]) {
        // Both logs keep the parent's size, which tells where their difference loses digits.
        let logs = |function, first, out: &mut [f64]| {
            probabilities(self, function, &x[first..first + out.len()], out);
            for log in out {
                *log += self.ln_mass;
            }
        };
        hazard::from_logs(logs, |i| self.ln_hazard(x[i]), out);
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
            return Function::LogPdf.at(&*self.law, x) - ln_rest;
        }
        // The parent's hazard, over the share of its tail that the interval keeps.
        let ln_kept = if self.upper.odds == f64::INFINITY { 0.0 } else { ln_rest - ln_tail };
        ln_hazard(&*self.law, x) - ln_kept
    }
}
