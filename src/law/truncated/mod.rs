//! A stable law confined to an interval.

mod functions;

use super::bulk::{Function, quantiles_in_place};
use super::stable::Stable;
use super::stable::shape::Axis;
use super::stable::tables::{Curve, Density, Odds};
use crate::error::{Result, ensure};
use crate::math::chebyshev::{self, POINTS, Piece};
use crate::math::elementary::{ln, ln_1p, log_add, softplus};
use crate::math::quadrature::panel;
use crate::math::simd::vectorized;
use crate::math::table::Table;
use crate::parallel::{self, CHUNK};

/// Ends whose log odds are closer than this would cancel, and the density is integrated instead.
const NARROW_ODDS: f64 = 0.1;
/// A panel on the axis over which the 16-point rule is exact to rounding.
const PANEL: f64 = 0.25;
/// More panels than this arise only across the peak at an alpha below 0.1, which holds enough mass
/// for the difference to be good.
const MAX_PANELS: f64 = 400.0;

/// Natural coordinates, with the logs of their quadrature weights.
type Rule = Vec<(f64, f64)>;

/// An end of an interval, with its log odds.
#[derive(Clone, Copy)]
struct End {
    x: f64,
    odds: f64,
}

#[derive(Clone, Copy)]
pub struct Truncated {
    law: Stable,
    axis: Axis,
    lower: End,
    upper: End,
    pub ln_mass: f64,
}

/// Draws pass through this and `odds`, so both keep to the exact path, and a seed to its bits.
fn ln_densities(law: &Stable, x: &[f64], out: &mut [f64]) {
    Function::LogPdf.tabulated(Curve::<Density>::new(law), law, x, out);
}

fn odds(law: &Stable, x: &[f64]) -> Vec<f64> {
    let mut odds = vec![0.0; x.len()];
    Table::for_points(Curve::<Odds>::new(law), x).evaluate_flat(x, &mut odds);
    odds
}

impl Truncated {
    pub fn new(law: &Stable, (a, b): (f64, f64)) -> Result<Self> {
        ensure!(a < b, "the interval must have a < b, got ({a:?}, {b:?})");
        let (low, high) = law.support();
        ensure!(
            a < high && b > low,
            "the interval ({a:?}, {b:?}) lies outside the support ({low:?}, {high:?})"
        );
        let ends = odds(law, &[a, b]);
        let lower = End { x: a.max(low), odds: ends[0] };
        let upper = End { x: b.min(high), odds: ends[1] };
        let mut truncated =
            Self { law: *law, axis: Axis::new(law.shape), lower, upper, ln_mass: 0.0 };
        truncated.ln_mass = truncated.ln_masses(&[(lower, upper)])[0];
        ensure!(
            truncated.ln_mass.is_finite(),
            "the interval ({a:?}, {b:?}) lies so far in a light tail that even the log of its \
             probability overflows"
        );
        Ok(truncated)
    }

    /// Quadrature nodes over the whole interval, if it is too narrow for a difference of tails.
    pub fn narrow_nodes(&self) -> Option<Rule> {
        self.nodes(self.lower, self.upper)
    }

    /// A rule for the interval, if it is narrow.
    fn nodes(&self, a: End, b: End) -> Option<Rule> {
        if (b.odds - a.odds).abs().min(1.0) >= NARROW_ODDS {
            return None;
        }
        let (law, axis) = (&self.law, &self.axis);
        let (from, to) = (axis.coordinate(law.point(a.x)), axis.coordinate(law.point(b.x)));
        let count = ((to - from) / PANEL).ceil();
        if count <= 1.0 {
            // The length comes from the ends themselves, which may be one double apart.
            let (start, length) = (law.natural(a.x), b.x - a.x);
            let ln_length = length.ln() - law.scale.ln();
            let node = |(u, weight): (f64, f64)| {
                (start + u * (length / law.scale), ln_length + weight.ln())
            };
            return Some(panel(0.0, 1.0).map(node).collect());
        }
        let step = (to - from) / count;
        let nodes = (0..count as u32)
            .map(f64::from)
            .flat_map(|i| panel(from + i * step, from + (i + 1.0) * step));
        let node = |(t, weight): (f64, f64)| {
            (axis.width * t.sinh(), (weight * axis.width * t.cosh()).ln())
        };
        (count <= MAX_PANELS).then(|| nodes.map(node).collect())
    }

    /// The log probability of each interval under the whole law.
    fn ln_masses(&self, intervals: &[(End, End)]) -> Vec<f64> {
        let rules: Vec<_> = intervals.iter().map(|&(a, b)| self.nodes(a, b)).collect();
        let nodes: Vec<_> = rules.iter().flatten().flatten().map(|&(u, _)| u).collect();
        let mut logs = vec![0.0; nodes.len()];
        ln_densities(&Stable::standard(self.law.shape), &nodes, &mut logs);
        let mut logs = logs.as_slice();
        let mass = |(&(a, b), rule): (&(End, End), &Option<Rule>)| {
            let Some(rule) = rule else {
                // F(b) - F(a) = F(b) S(a) (1 - exp(odds(a) - odds(b))).
                let ln_gap = if a.odds >= b.odds {
                    f64::NEG_INFINITY
                } else {
                    (-(a.odds - b.odds).exp_m1()).ln()
                };
                return ln_gap - softplus::<false>(-b.odds) - softplus::<false>(a.odds);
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
        self.narrow_nodes().filter(|nodes| nodes.len() == POINTS)?;
        let (law, standard) = (&self.law, Stable::standard(self.law.shape));
        let (start, length) =
            (law.natural(self.lower.x), (self.upper.x - self.lower.x) / law.scale);
        // The density's mean from the lower end to this fraction of the way, and its value there.
        let density = |fraction: f64| {
            let rule: Vec<_> = panel(0.0, 1.0).chain([(1.0, 0.0)]).collect();
            let nodes: Vec<_> = rule.iter().map(|(u, _)| start + u * fraction * length).collect();
            let mut logs = [0.0; POINTS + 1];
            ln_densities(&standard, &nodes, &mut logs);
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
    pub fn invert(&self, values: &mut [f64]) {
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
            quantiles_in_place(&self.law, values);
        }
        for x in values {
            *x = x.clamp(lower.x, upper.x);
        }
    }
}
