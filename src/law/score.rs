//! The score: the derivatives of the log density in the four parameters.

use super::derivatives::Derivatives;
use super::exact::Exact;
use super::exact::jet::{self, Jet};
use super::exact::path::Integral;
use super::shape::Axis;
use super::stable::{Form, Stable};
use super::tables::{Curve, Jets};
use crate::math::table::{Demand, Table};
use crate::parallel::{self, CHUNK};

/// For each x, in the order alpha, beta, loc, scale.
pub fn scores(law: &Stable, x: &[f64], out: &mut [[f64; 4]]) {
    let curve = Curve::<Jets>::new(law);
    let axis = curve.axis;
    // A change of form, or a sharp peak, would magnify a table's error past 1e-8.
    let tabulated = law.form == Form::S0 && !law.shape.is_peaked();
    let demand = if tabulated { Demand::of(&curve, x) } else { Demand::none() };
    let table = Table::new(curve, &demand);
    // Next to the edge of the support, a score in S1 would be the difference of huge ones in S0.
    let bounded = law.form == Form::S1 && law.shape.alpha < 1.0 && law.shape.beta.abs() == 1.0;
    let edge = Stable::place(law.shape.measured_from_zeta(), law.loc, law.scale, law.form);
    let near_edge = |x: f64| bounded && edge.natural(x).abs() < 0.1 * law.shape.tan;
    parallel::fill(out, CHUNK, |start, out| {
        let x = &x[start..start + out.len()];
        let mut jets = vec![[0.0; jet::CHANNELS]; x.len()];
        table.evaluate(x, &mut jets);
        let (inner, outer) = (
            Scorer::new(law, axis),
            bounded.then(|| Scorer::new(&edge, Axis::with_width(edge.shape, f64::NEG_INFINITY))),
        );
        for ((score, &x), jet) in out.iter_mut().zip(x).zip(&jets) {
            *score = match &outer {
                Some(outer) if near_edge(x) => outer
                    .at(x, &Exact::with_jets(outer.axis, Integral::Density).jet(edge.point(x)).0),
                _ => inner.at(x, jet),
            };
        }
    });
}

/// Takes the jets of a law to its scores.
struct Scorer<'a> {
    law: &'a Stable,
    axis: Axis,
    relocation: Derivatives,
}

impl<'a> Scorer<'a> {
    fn new(law: &'a Stable, axis: Axis) -> Self {
        Self {
            law,
            axis,
            relocation: Derivatives::relocation(law, Stable::natural_form(&law.shape)),
        }
    }

    fn at(&self, x: f64, jet: &Jet) -> [f64; 4] {
        let mut terms =
            Derivatives::from_jet(jet, Derivatives::stretch(self.law.natural(x), self.axis.width));
        terms.rescale(0.0, 1.0);
        let [alpha, beta, loc, scale] = terms.relocated(&self.relocation).gradient;
        [alpha, beta, loc / self.law.scale, scale / self.law.scale]
    }
}
