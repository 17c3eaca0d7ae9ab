//! The standard law's density, tails and moments. Where points are many, its logs are tabulated.

use super::Tempered;
use super::axis::{Charting, jitter};
use super::exponent::{SIGN, UPPER};
use super::jets::{TemperedJets, TemperedLog};
use super::panel::Integrand;
use super::path::Fineness;
use crate::law::family::{Frame, Moment, Tail, Tangents, Univariate};
use crate::math::chebyshev::POINTS;
use crate::math::simd::vectorized;
use crate::math::table::{Demand, Smooth, Table, WORTHWHILE, tolerance};
use crate::parallel::{self, CHUNK};

/// The absolute and relative size allowed to the last coefficients of a log: a little above the
/// noise of the integrals.
const ALLOWED: (f64, f64) = (3e-13, 4e-15);

/// The log density, or for the tail the log odds.
struct TemperedCurve<'a> {
    law: &'a Tempered,
    integrand: Integrand,
    /// Without one, x itself is the coordinate and saves a logarithm. The table's slots then end
    /// at about 1000, and the few points beyond are integrated.
    axis: Option<Charting>,
}

impl Smooth<1> for TemperedCurve<'_> {
    fn widest(&self) -> usize {
        32
    }

    fn coordinates(&self, x: &[f64], t: &mut [f64]) {
        match self.axis {
            Some(axis) => vectorized!(F => axis.coordinates::<F>(x, t)),
            None => t.copy_from_slice(x),
        }
    }

    fn sample(&self, t: &[f64; POINTS]) -> ([[f64; 1]; POINTS], [f64; 1]) {
        let (x, mut values) =
            (t.map(|t| self.axis.map_or(t, |axis| axis.point(t))), [[0.0]; POINTS]);
        self.exact(&x, &mut values);
        let [allowed] = tolerance(&values, |_| ALLOWED);
        (values, [allowed + jitter(&x, |k| values[k][0])])
    }

    fn exact(&self, x: &[f64], out: &mut [[f64; 1]]) {
        self.law.logs(self.integrand, x, out.as_flattened_mut());
    }
}

impl Tempered {
    pub(super) fn axis(&self) -> Charting {
        Charting::new(&self.inversion.0[0])
    }

    /// The axis of a `TemperedCurve`. Below alpha = 1 there may be a cusp, or many points far out.
    fn bent_axis(&self) -> Option<Charting> {
        (self.shape[0] < 1.0).then(|| self.axis())
    }

    /// What a `TemperedCurve` holds, by integration. Points that are in order share their work.
    fn logs(&self, integrand: Integrand, x: &[f64], out: &mut [f64]) {
        let mut first = 0;
        for run in x.chunk_by(|a, b| a <= b && (b - a).is_finite()) {
            let out = &mut out[first..first + run.len()];
            if run[0].is_finite() {
                self.inversion.values(integrand, Fineness::FULL, run, out);
            } else {
                out[0] = -run[0].abs();
            }
            first += run.len();
        }
        if integrand == Integrand::Tail {
            for (log, &x) in out.iter_mut().zip(x) {
                let outward = *log - (-log.exp()).ln_1p();
                *log = if x < 0.0 { outward } else { -outward };
            }
        }
    }

    fn tabulated(&self, integrand: Integrand, x: &[f64], out: &mut [f64]) {
        if x.len() == 1 {
            return self.logs(integrand, x, out);
        }
        let axis = if x.len() < WORTHWHILE { None } else { self.bent_axis() };
        let table = Table::for_points(TemperedCurve { law: self, integrand, axis }, x);
        parallel::fill(out, CHUNK, |start, out| {
            table.evaluate_flat(&x[start..start + out.len()], out);
        });
    }

    /// The cumulant of an order from 2, less `shrink` times its order in the log: so that a ratio
    /// of cumulants need not overflow where they do.
    fn cumulant(&self, order: i32, shrink: f64) -> f64 {
        let (exponent, alpha) = (&self.inversion.0[0], self.shape[0]);
        if alpha == 2.0 {
            return if order == 2 { 2.0 * (-2.0 * shrink).exp() } else { 0.0 };
        }
        let parts = exponent.present().map(|(i, side)| {
            let mut log = exponent.ln_curvature(i, side.rate.ln() - side.ln_unit);
            log += (2..order).map(|k| (f64::from(k) - alpha).ln() - side.rate.ln()).sum::<f64>();
            (-SIGN[i]).powi(order) * (log - f64::from(order) * shrink).exp()
        });
        parts.sum()
    }

    /// The skewness for order 3, and the excess kurtosis for 4. NaN without a variance.
    pub fn standardised_cumulant(&self, order: i32) -> f64 {
        self.cumulant(order, 0.5 * self.cumulant(2, 0.0).ln())
    }

    /// The mean, where that exists.
    pub(super) fn mean(&self) -> f64 {
        let exponent = &self.inversion.0[0];
        exponent.slope(exponent.sides.map(|side| side.rate.ln() - side.ln_unit), 0.0, 0.0).value
    }
}

impl Univariate for Tempered {
    fn ln_pdfs(&self, x: &[f64], out: &mut [f64]) {
        self.tabulated(Integrand::Density, x, out);
    }

    fn odds(&self, x: &[f64], out: &mut [f64]) {
        self.tabulated(Integrand::Tail, x, out);
    }

    fn support(&self) -> (f64, f64) {
        let [upper, lower] = self.inversion.0.each_ref().map(|side| {
            if side.is_light() && self.shape[0] < 1.0 { side.origin() } else { f64::INFINITY }
        });
        (-lower, upper)
    }

    fn tail_index(&self, tail: Tail) -> f64 {
        let side = &self.inversion.0[tail.choose((1, 0))];
        if side.is_light() || side.sides[UPPER].rate > 0.0 { f64::INFINITY } else { self.shape[0] }
    }

    fn frame(&self) -> Frame {
        let Charting { centre, width } = self.axis();
        Frame::around(centre, width)
    }

    fn deep_ln_hazard(&self, x: f64) -> Option<f64> {
        let (side, limit) = (&self.inversion.0[0], self.shape[3].ln());
        if x == f64::INFINITY {
            return Some(if side.is_light() { x } else { limit });
        }
        (x > 0.0).then(|| self.inversion.ln_hazard(x))
    }

    fn moment(&self, moment: Moment, interval: (f64, f64)) -> Option<f64> {
        (interval == self.support()).then(|| match moment {
            Moment::Mean => self.mean(),
            Moment::Variance => self.cumulant(2, 0.0),
        })
    }

    /// Where its support ends, the density vanishes with all its derivatives.
    fn jumps(&self) -> Vec<f64> {
        Vec::new()
    }

    fn ln_standard_pdfs(&self, z: &[f64], out: &mut [f64]) {
        /// Below this log, a piece's relative error would show in the density.
        const DEEP: f64 = -500.0;
        let pieces = self.pieces.get_or_init(|| Box::new(TemperedJets::new(self.shape, false)));
        for (&z, log) in z.iter().zip(out) {
            let (x, log) =
                ([pieces.axis.centre + pieces.axis.width * z], std::slice::from_mut(log));
            pieces.values(TemperedLog::Density, &x, log);
            if log[0] < DEEP
                && self.tail_index(if z < 0.0 { Tail::Lower } else { Tail::Upper }).is_infinite()
            {
                self.logs(Integrand::Density, &x, log);
            }
            log[0] += pieces.axis.width.ln();
        }
    }

    fn tangents(&self, range: Option<[f64; 2]>) -> Tangents<'_> {
        let axis = range.and_then(|_| self.bent_axis());
        let tables = [Integrand::Tail, Integrand::Density].map(|integrand| {
            let (curve, mut ends) = (TemperedCurve { law: self, integrand, axis }, [0.0; 2]);
            let demand = range.map_or_else(Demand::none, |range| {
                curve.coordinates(&range, &mut ends);
                Demand::between(ends[0], ends[1])
            });
            Table::new(curve, &demand)
        });
        Box::new(move |x| {
            tables.each_ref().map(|table| {
                let mut value = [0.0];
                table.evaluate_flat(&[x], &mut value);
                value[0]
            })
        })
    }
}
