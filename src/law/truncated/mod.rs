//! Any law confined to an interval.

mod functions;

use std::sync::Arc;

use super::family::{AnyLaw, Frame, Tail, Univariate, ln_mass_between, ln_tail};
use super::quantile::quantiles_in_place;
use crate::error::{Result, ensure};
use crate::math::chebyshev::{self, POINTS, Piece};
use crate::math::elementary::{ln, ln_1p, log_add, softplus};
use crate::math::quadrature::panel;
use crate::math::simd::vectorized;
use crate::parallel::{self, CHUNK};

/// Ends whose log odds are closer than this would cancel, and the density is integrated instead.
const NARROW_ODDS: f64 = 0.1;
/// A panel in the frame's coordinate over which the 16-point rule is exact to rounding.
const PANEL: f64 = 0.25;
/// More panels than this arise only across a peak as sharp as that of alpha 0.1, which holds enough mass
/// for the difference to be good.
const MAX_PANELS: f64 = 400.0;

/// Standard coordinates, with the logs of their quadrature weights.
type TailRule = Vec<(f64, f64)>;

/// An end of an interval, with its log odds.
#[derive(Clone, Copy)]
struct End {
    x: f64,
    odds: f64,
}

#[derive(Clone)]
pub struct Truncated {
    law: AnyLaw,
    frame: Frame,
    lower: End,
    upper: End,
    pub ln_mass: f64,
}

/// The law given an interval, and the log of the interval's probability.
pub fn truncate(law: &AnyLaw, interval: (f64, f64)) -> Result<(AnyLaw, f64)> {
    check_interval(&**law, interval)?;
    let (law, ln_mass) = confine(law, interval);
    check_mass(ln_mass, interval)?;
    Ok((law, ln_mass))
}

/// `truncate` without its checks. The law means nothing unless the log is finite.
pub fn confine(law: &AnyLaw, (a, b): (f64, f64)) -> (AnyLaw, f64) {
    let (low, high) = law.support();
    if a >= high || b <= low {
        return (law.clone(), f64::NEG_INFINITY);
    }
    law.confined((a, b)).unwrap_or_else(|| {
        let truncated = Truncated::of(law.clone(), (a, b));
        let ln_mass = truncated.ln_mass;
        (Arc::new(truncated), ln_mass)
    })
}

/// The log probability of an interval.
pub fn ln_probability(law: &AnyLaw, (a, b): (f64, f64)) -> f64 {
    let (lower, upper) = law.support();
    match (a <= lower, b >= upper) {
        (true, true) => 0.0,
        (true, false) => ln_tail(&**law, Tail::Lower, b),
        (false, true) => ln_tail(&**law, Tail::Upper, a),
        (false, false) => confine(law, (a, b)).1,
    }
}

fn check_interval(law: &dyn Univariate, (a, b): (f64, f64)) -> Result<()> {
    ensure!(a < b, "the interval must have a < b, got ({a:?}, {b:?})");
    let (low, high) = law.support();
    ensure!(
        a < high && b > low,
        "the interval ({a:?}, {b:?}) lies outside the support ({low:?}, {high:?})"
    );
    Ok(())
}

fn check_mass(ln_mass: f64, (a, b): (f64, f64)) -> Result<()> {
    ensure!(
        ln_mass != f64::NEG_INFINITY,
        "the interval ({a:?}, {b:?}) lies in a gap of the support, or so far in a light tail that \
         even the log of its probability overflows"
    );
    ensure!(ln_mass.is_finite(), "the probability of ({a:?}, {b:?}) could not be computed");
    Ok(())
}

impl Truncated {
    /// For a law of one family. `truncate` also serves those that are made of others.
    pub fn new(law: &(impl Univariate + Clone + 'static), interval: (f64, f64)) -> Result<Self> {
        check_interval(law, interval)?;
        let truncated = Self::of(Arc::new(law.clone()), interval);
        check_mass(truncated.ln_mass, interval).map(|()| truncated)
    }

    fn of(law: AnyLaw, (a, b): (f64, f64)) -> Self {
        let ((low, high), mut odds) = (law.support(), [0.0; 2]);
        law.odds(&[a, b], &mut odds);
        let lower = End { x: a.max(low), odds: odds[0] };
        let upper = End { x: b.min(high), odds: odds[1] };
        let mut truncated = Self { frame: law.frame(), law, lower, upper, ln_mass: 0.0 };
        truncated.ln_mass = truncated.ln_masses(&[(lower, upper)])[0];
        truncated
    }

    /// A rule for the interval, if it is too narrow for a difference of tails.
    fn nodes(&self, a: End, b: End) -> Option<TailRule> {
        if (b.odds - a.odds).abs().min(1.0) >= NARROW_ODDS {
            return None;
        }
        let frame = &self.frame;
        let (from, to) = (frame.coordinate(a.x), frame.coordinate(b.x));
        let count = ((to - from) / PANEL).ceil();
        if count <= 1.0 {
            // The length comes from the ends themselves, which may be one double apart.
            let (start, length) = (frame.standard(a.x), b.x - a.x);
            let ln_length = length.ln() - frame.scale.ln();
            let node = |(u, weight): (f64, f64)| {
                (start + u * (length / frame.scale), ln_length + weight.ln())
            };
            return Some(panel(0.0, 1.0).map(node).collect());
        }
        let step = (to - from) / count;
        let nodes = (0..count as u32)
            .map(f64::from)
            .flat_map(|i| panel(from + i * step, from + (i + 1.0) * step));
        let node = |(t, weight): (f64, f64)| {
            (frame.width * t.sinh(), (weight * frame.width * t.cosh()).ln())
        };
        (count <= MAX_PANELS).then(|| nodes.map(node).collect())
    }

    /// The log probability of each interval under the whole law.
    fn ln_masses(&self, intervals: &[(End, End)]) -> Vec<f64> {
        let rules: Vec<_> = intervals.iter().map(|&(a, b)| self.nodes(a, b)).collect();
        let nodes: Vec<_> = rules.iter().flatten().flatten().map(|&(u, _)| u).collect();
        let mut logs = vec![0.0; nodes.len()];
        if !nodes.is_empty() {
            self.law.ln_standard_pdfs(&nodes, &mut logs);
        }
        let mut logs = logs.as_slice();
        let mass = |(&(a, b), rule): (&(End, End), &Option<TailRule>)| {
            let Some(rule) = rule else {
                return ln_mass_between([a.odds, b.odds]);
            };
            let own;
            (own, logs) = logs.split_at(rule.len());
            let terms = || rule.iter().zip(own).map(|(&(_, ln_weight), log)| ln_weight + log);
            let top = terms().fold(f64::MIN, f64::max);
            top + terms().map(|term| (term - top).exp()).sum::<f64>().ln()
        };
        intervals.iter().zip(&rules).map(mass).collect()
    }

    /// For an interval over which the density hardly changes, the quantile as a polynomial in q.
    /// It is in units of the length and over q, so that it keeps its digits next to the lower end.
    fn narrow_inverse(&self) -> Option<Piece<1>> {
        /// From a straight line, each Newton step squares a relative error that starts below 0.1.
        const STEPS: usize = 4;
        self.nodes(self.lower, self.upper).filter(|nodes| nodes.len() == POINTS)?;
        let start = self.frame.standard(self.lower.x);
        let length = (self.upper.x - self.lower.x) / self.frame.scale;
        // The density's mean from the lower end to this fraction of the way, and its value there.
        let density = |fraction: f64| {
            let rule: Vec<_> = panel(0.0, 1.0).chain([(1.0, 0.0)]).collect();
            let nodes: Vec<_> = rule.iter().map(|(u, _)| start + u * fraction * length).collect();
            let mut logs = [0.0; POINTS + 1];
            self.law.ln_standard_pdfs(&nodes, &mut logs);
            let relative =
                rule.iter().zip(logs).map(|((_, w), log)| w * (log - logs[POINTS]).exp());
            (logs[POINTS] + relative.sum::<f64>().ln(), logs[POINTS])
        };
        let whole = density(1.0).0;
        let values = chebyshev::points((0.0, 1.0)).map(|q| {
            let improve = |fraction: f64, _| {
                let (mean, end) = density(fraction);
                fraction - (fraction * (mean - end).exp() - q * (whole - end).exp())
            };
            [(0..STEPS).fold(q, improve) / q]
        });
        Piece::fit((0.0, 1.0), &values, [1e-13 * whole.abs().max(1.0)])
    }

    /// Replaces probabilities by their quantiles.
    fn invert(&self, values: &mut [f64]) {
        let (lower, upper, ln_mass) = (self.lower, self.upper, self.ln_mass);
        if let Some(inverse) = self.narrow_inverse() {
            parallel::fill(values, CHUNK, |_, values| {
                vectorized!(F => for q in values {
                    *q = lower.x + (upper.x - lower.x) * (*q * inverse.at::<F>(*q)[0]);
                });
            });
        } else {
            // Both tails of the whole law are sums of positive terms.
            let (below, above) = (-softplus::<false>(-lower.odds), -softplus::<false>(upper.odds));
            parallel::fill(values, CHUNK, |_, values| {
                vectorized!(F => for q in values {
                    let left = log_add::<F>(below, ln_mass + ln::<F>(*q));
                    *q = left - log_add::<F>(above, ln_mass + ln_1p::<F>(-*q));
                });
            });
            quantiles_in_place(&*self.law, values);
        }
        for x in values {
            *x = x.clamp(lower.x, upper.x);
        }
    }
}
