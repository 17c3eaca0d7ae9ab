//! The quantiles of a mixture, as a function of the log odds.
//!
//! Newton's method finds them one by one. For many, the components are tabulated for it, and so is
//! what it finds.

use super::Mixture;
use crate::law::bulk::Function;
use crate::law::quantile::logit;
use crate::law::stable::Stable;
use crate::law::stable::exact::Exact;
use crate::law::stable::exact::path::Integral;
use crate::law::stable::shape::{Axis, Point};
use crate::law::stable::tables::{Curve, Quantity};
use crate::math::chebyshev::POINTS;
use crate::math::elementary::{log_add, softplus};
use crate::math::roots::halfway;
use crate::math::simd::vectorized;
use crate::math::table::{Demand, Smooth, Table};
use crate::parallel::{self, CHUNK};

/// Quantiles that repay the components' tables.
const MANY: usize = 32;

/// The log odds and the log density of the standard law, which one contour gives together.
struct OddsAndDensity;

impl Quantity<2> for OddsAndDensity {
    fn evaluator(axis: Axis) -> Exact {
        Exact::new(axis.shape, Integral::Tail)
    }

    fn at(exact: &mut Exact, point: Point) -> [f64; 2] {
        let values = exact.values(point);
        [values.logit, values.ln_pdf]
    }
}

struct Component {
    ln_weight: f64,
    ln_scale: f64,
    table: Table<Curve<OddsAndDensity>, 2>,
}

/// The mixture's log odds at x, and their slope.
#[derive(Clone, Copy)]
struct Tangent {
    x: f64,
    odds: f64,
    slope: f64,
}

struct Inverse {
    components: Vec<Component>,
    support: (f64, f64),
    /// The heaviest component. In the coordinate `asinh((x - loc) / scale)` of any of them, the log
    /// odds of a heavy tail are straight.
    guide: Stable,
}

impl Inverse {
    /// Tabulates the components between the quantiles of these two log odds, if given.
    fn new(mixture: &Mixture<Stable>, range: Option<[f64; 2]>) -> Self {
        let ends = range.map(|range| {
            let (plain, mut ends) = (Self::new(mixture, None), [[0.0]; 2]);
            plain.exact(&range, &mut ends);
            ends
        });
        let component = |(law, weight): (&Stable, f64)| {
            let curve = Curve::<OddsAndDensity>::new(law);
            let demand = ends.map_or_else(Demand::none, |ends| {
                let [low, high] = ends.map(|[x]| curve.axis.coordinate(law.point(x)));
                Demand::between(low, high)
            });
            Component {
                ln_weight: weight.ln(),
                ln_scale: law.scale.ln(),
                table: Table::new(curve, &demand),
            }
        };
        let supports = mixture.parts().map(|(law, _)| law.support());
        let heaviest = mixture.parts().max_by(|a, b| a.1.total_cmp(&b.1));
        Self {
            components: mixture.parts().map(component).collect(),
            support: supports
                .fold((f64::INFINITY, f64::NEG_INFINITY), |a, b| (a.0.min(b.0), a.1.max(b.1))),
            guide: *heaviest.map_or(&mixture.laws[0], |(law, _)| law),
        }
    }

    fn tangent(&self, x: f64) -> Tangent {
        // The logs of the cdf, of the survival function and of the density.
        let mut logs = [f64::NEG_INFINITY; 3];
        for Component { ln_weight, ln_scale, table } in &self.components {
            let mut values = [[0.0; 2]];
            table.evaluate(&[x], &mut values);
            let [[odds, ln_pdf]] = values;
            vectorized!(F => {
                let terms = [-softplus::<F>(-odds), -softplus::<F>(odds), ln_pdf - ln_scale];
                for i in 0..3 {
                    logs[i] = log_add::<F>(logs[i], ln_weight + terms[i]);
                }
            });
        }
        let [cdf, sf, pdf] = logs;
        Tangent { x, odds: cdf - sf, slope: (pdf - cdf - sf).exp() }
    }

    /// Where Newton's step leads, taken in the guide's coordinate and formed without cancellation.
    fn advance(&self, x: f64, step: f64) -> f64 {
        let y = x - self.guide.loc;
        let stretch = y.hypot(self.guide.scale);
        if step.abs() < f64::EPSILON * stretch {
            return x + step;
        }
        let excess = (step / stretch).exp_m1();
        x + 0.5 * excess / (1.0 + excess) * (y * excess + stretch * (2.0 + excess))
    }

    /// The middle of a bracket in the guide's coordinate, but no leap to that of a huge one.
    fn middle(&self, x: f64, (low, high): (f64, f64)) -> f64 {
        let Stable { loc, scale, .. } = self.guide;
        let [t, low, high] = [x, low, high].map(|x| ((x - loc) / scale).asinh());
        let leap = 1.0 + t.abs();
        loc + scale * (0.5 * (low + high)).max(t - leap).min(t + leap).sinh()
    }

    /// The quantile with these finite log odds, and the last tangent, from which the next may start.
    fn solve(&self, target: f64, start: Option<Tangent>) -> (f64, Tangent) {
        /// After this many steps the doubles in the bracket are halved, which takes at most 64 more.
        const GUIDED_STEPS: usize = 40;
        /// Errors of the log odds, relative: their rounding, and that from which a step reaches it.
        const ROUNDING: f64 = 4.0 * f64::EPSILON;
        const CLOSE: f64 = 1e-7;
        let (size, (mut low, mut high)) = (target.abs().max(1.0), self.support);
        let mut here = start.unwrap_or_else(|| self.tangent(self.guide.loc));
        let mut before = Tangent { x: f64::NAN, odds: f64::INFINITY, slope: f64::NAN };
        let mut steps = 0;
        loop {
            let (x, excess) = (here.x, here.odds - target);
            if excess > 0.0 {
                high = high.min(x);
            } else {
                low = low.max(x);
            }
            let newton = self.advance(x, -excess / here.slope);
            // Between components the slope may die away, so a last step needs it to have held.
            let bent = (excess * (here.slope / before.slope - 1.0)).abs();
            let shorter = (newton - x).abs() <= (x - before.x).abs();
            if excess.abs() < CLOSE * size && bent < ROUNDING * size && shorter {
                return (newton.max(low).min(high), here);
            }
            if excess.abs() < ROUNDING * size {
                return (x, here);
            }
            let half = halfway(low, high);
            if half <= low {
                // Between an infinity and the largest double, the quantile has overflowed.
                return (if low.is_infinite() { low } else { high }, here);
            }
            steps += 1;
            let inside = |next: &f64| *next > low && *next < high && steps < GUIDED_STEPS;
            let gaining = excess.abs() < 0.7 * (before.odds - target).abs();
            // A step that is lost in rounding still has to close the bracket.
            let neighbour = if excess > 0.0 { x.next_down() } else { x.next_up() };
            let next =
                gaining.then_some(if newton == x { neighbour } else { newton }).filter(inside);
            let next = next.or_else(|| Some(self.middle(x, (low, high))).filter(inside));
            (before, here) = (here, self.tangent(next.unwrap_or(half)));
        }
    }
}

impl Smooth<1> for Inverse {
    fn widest(&self) -> usize {
        32
    }

    fn coordinates(&self, odds: &[f64], t: &mut [f64]) {
        t.copy_from_slice(odds);
    }

    fn sample(&self, odds: &[f64; POINTS]) -> ([[f64; 1]; POINTS], [f64; 1]) {
        /// The error allowed in the log odds.
        const ALLOWED: f64 = 2e-13;
        let (mut last, mut tolerance) = (None, f64::INFINITY);
        let values = odds.map(|target| {
            let (x, tangent) = self.solve(target, last);
            tolerance = tolerance.min(ALLOWED / tangent.slope + 2.0 * f64::EPSILON * x.abs());
            last = Some(tangent);
            [x]
        });
        (values, [tolerance])
    }

    fn exact(&self, odds: &[f64], out: &mut [[f64; 1]]) {
        let mut last = None;
        for ([value], &target) in out.iter_mut().zip(odds) {
            parallel::checkpoint();
            *value = if target.is_finite() {
                let (x, tangent) = self.solve(target, last);
                last = Some(tangent);
                x
            } else if target.is_nan() {
                target
            } else if target < 0.0 {
                self.support.0
            } else {
                self.support.1
            };
        }
    }
}

/// The quantiles at these levels of the lower tail, or of the upper one if `function` is `Isf`.
pub fn quantiles(mixture: &Mixture<Stable>, function: Function, levels: &[f64], out: &mut [f64]) {
    let sign = if function == Function::Isf { -1.0 } else { 1.0 };
    vectorized!(F => for (odds, &q) in out.iter_mut().zip(levels) {
        *odds = sign * logit::<F>(q);
    });
    let finite = out.iter().filter(|odds| odds.is_finite());
    let [low, high] =
        finite.fold([f64::MAX, f64::MIN], |[low, high], &odds| [low.min(odds), high.max(odds)]);
    let range = (out.len() >= MANY && low <= high).then_some([low, high]);
    let table = Table::for_points(Inverse::new(mixture, range), out);
    parallel::fill(out, CHUNK, |_, values| {
        let odds = values.to_vec();
        table.evaluate_flat(&odds, values);
    });
}
