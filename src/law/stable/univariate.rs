//! The stable law as a `Univariate`, and the choice of a route for each of its functions.

use super::Stable;
use super::atlas::{self, tails::Tails};
use super::exact::Exact;
use super::exact::path::Integral;
use super::means::{self, expected_shortfall};
use super::quantile::{Inverter, Quantiles};
use super::saddle::Saddle;
use super::shape::{Axis, Point, Shape};
use super::tables::{Curve, Density, Odds, Quantity};
use crate::law::family::{Frame, Function, Moment, Tail, Tangents, Univariate};
use crate::law::measures::hazard::ln_hazard;
use crate::law::quantile::{logit, tabulated_in_place};
use crate::math::simd::vectorized;
use crate::math::table::{Demand, Smooth, Table};
use crate::parallel::{self, CHUNK};

impl Shape {
    /// That of the right tail.
    pub fn tail_index(&self) -> f64 {
        if self.has_heavy_right_tail() { self.alpha } else { f64::INFINITY }
    }
}

impl Stable {
    /// The function at one point: from the atlas where that serves, or else by the exact path.
    pub fn at(&self, function: Function, x: f64) -> f64 {
        let values = |integral| Exact::new(self.shape, integral).values(self.point(x));
        let mut value = match function {
            Function::Pdf | Function::LogPdf => Curve::<Density>::look_up(self, x)
                .unwrap_or_else(|| [values(Integral::Density).ln_pdf]),
            Function::Cdf | Function::LogCdf | Function::Sf | Function::LogSf => {
                Curve::<Odds>::look_up(self, x).unwrap_or_else(|| [values(Integral::Tail).logit])
            }
            Function::Ppf | Function::Isf => {
                let target = -function.tail().sign() * logit::<false>(x);
                let tails = atlas::covers(&self.shape).then(|| Tails::new(self.shape));
                [tails.and_then(|mut tails| tails.quantile(target)).map_or_else(
                    || Inverter::new(Axis::new(self.shape)).quantile(self, target),
                    |natural| self.value(self.shape.point(natural)),
                )]
            }
            Function::Shortfall(Tail::Lower) => [expected_shortfall(self, x)],
            Function::Shortfall(Tail::Upper) => [0.0 - expected_shortfall(&self.mirrored(), x)],
            Function::Hazard => [ln_hazard(self, x).exp()],
        };
        function.finish::<false>(self.scale.ln(), &mut value);
        value[0]
    }

    fn one_by_one(&self, function: Function, x: &[f64], out: &mut [f64]) {
        /// Points in one task, where each may take an integral.
        const SLOW_CHUNK: usize = 64;
        let task = |start: usize, out: &mut [f64]| {
            out.iter_mut().zip(&x[start..]).for_each(|(value, &x)| *value = self.at(function, x));
        };
        if x.len() <= SLOW_CHUNK { task(0, out) } else { parallel::fill(out, SLOW_CHUNK, task) }
    }

    fn tabulated(&self, function: Function, curve: impl Smooth<1>, x: &[f64], out: &mut [f64]) {
        let (table, ln_scale) = (Table::for_points(curve, x), self.scale.ln());
        parallel::fill(out, CHUNK, |start, out| {
            table.evaluate_flat(&x[start..start + out.len()], out);
            vectorized!(F => function.finish::<F>(ln_scale, out));
        });
    }
}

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

impl Univariate for Stable {
    fn ln_pdfs(&self, x: &[f64], out: &mut [f64]) {
        self.shortcut(Function::LogPdf, x, out);
    }

    /// Truncated draws pass through this and `ln_standard_pdfs`, so both keep to the exact path,
    /// and a seed to its bits.
    fn odds(&self, x: &[f64], out: &mut [f64]) {
        Table::for_points(Curve::<Odds>::new(self), x).evaluate_flat(x, out);
    }

    fn ln_standard_pdfs(&self, z: &[f64], out: &mut [f64]) {
        let standard = Self::standard(self.shape);
        standard.tabulated(Function::LogPdf, Curve::<Density>::new(&standard), z, out);
    }

    fn support(&self) -> (f64, f64) {
        Self::support(self)
    }

    fn tail_index(&self, tail: Tail) -> f64 {
        tail.choose((self.shape.mirrored(), self.shape)).tail_index()
    }

    fn frame(&self) -> Frame {
        let (shift, width) = (self.natural_shift(), Axis::new(self.shape).width);
        Frame { loc: self.loc, scale: self.scale, shift, width }
    }

    fn shortcut(&self, function: Function, x: &[f64], out: &mut [f64]) -> bool {
        /// Fewer points do not repay the scratch of a table.
        const FEW: usize = 4;
        /// A table of quantiles takes as long to make as this many take from the atlas.
        const FEW_LEVELS: usize = 1000;
        match function {
            _ if x.len() < FEW => self.one_by_one(function, x, out),
            Function::Pdf | Function::LogPdf => {
                self.tabulated(function, Curve::<Density>::new(self).charted(), x, out);
            }
            Function::Cdf | Function::LogCdf | Function::Sf | Function::LogSf => {
                self.tabulated(function, Curve::<Odds>::new(self).charted(), x, out);
            }
            Function::Ppf | Function::Isf if x.len() < FEW_LEVELS && atlas::covers(&self.shape) => {
                self.one_by_one(function, x, out);
            }
            Function::Shortfall(_) => self.one_by_one(function, x, out),
            Function::Ppf | Function::Isf | Function::Hazard => return false,
        }
        true
    }

    fn invert_odds(&self, values: &mut [f64]) -> bool {
        tabulated_in_place(Quantiles::new(self), values);
        true
    }

    fn deep_ln_hazard(&self, x: f64) -> Option<f64> {
        Saddle::of(&self.shape, self.point(x)).map(|saddle| saddle.ln_hazard() - self.scale.ln())
    }

    fn moment(&self, moment: Moment, interval: (f64, f64)) -> Option<f64> {
        Some(means::moment(self, moment, interval))
    }

    /// Where its support ends, the density vanishes with all its derivatives.
    fn jumps(&self) -> Vec<f64> {
        Vec::new()
    }

    fn tangents(&self, range: Option<[f64; 2]>) -> Tangents<'_> {
        let curve = Curve::<OddsAndDensity>::new(self);
        let demand = range.map_or_else(Demand::none, |ends| {
            let [low, high] = ends.map(|x| curve.axis.coordinate(self.point(x)));
            Demand::between(low, high)
        });
        let (table, ln_scale) = (Table::new(curve, &demand), self.scale.ln());
        Box::new(move |x| {
            let mut values = [[0.0; 2]];
            table.evaluate(&[x], &mut values);
            [values[0][0], values[0][1] - ln_scale]
        })
    }
}
