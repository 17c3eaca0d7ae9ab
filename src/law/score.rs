//! The score: the derivatives of the log density in alpha, beta, loc and scale.

use super::bulk::Laws;
use super::derivatives::{ALPHA, BETA, Derivatives, LOC, SCALE};
use super::exact::Exact;
use super::exact::path::Integral;
use super::shape::Axis;
use super::stable::{Form, Stable};
use super::tables::{Curve, Quantity, Slopes};
use crate::math::simd::vectorized;
use crate::math::table::{BLOCK, Demand, Table};
use crate::parallel::{self, CHUNK};

type Score = [f64; 4];

/// The score at each point, under that point's law.
pub fn scores(laws: &Laws, x: &[f64], out: &mut [Score]) {
    if let Some(standard) = laws.standard().filter(is_smooth) {
        let scorer = Scorer::new(&standard, Axis::new(standard.shape));
        let finish = |slopes: &mut [Score], y: &[f64], scales: &[f64]| {
            scorer.finish(y, slopes);
            for (score, scale) in slopes.iter_mut().zip(scales) {
                (score[LOC], score[SCALE]) = (score[LOC] / scale, score[SCALE] / scale);
            }
        };
        let alone = |law: &Stable, x| {
            let mut score = [[0.0; 4]];
            of_one_law(law, &[x], &mut score);
            score[0]
        };
        return laws.standardised(
            Curve::<Slopes>::new(&standard).charted(),
            (x, out),
            finish,
            alone,
        );
    }
    laws.for_each_run(out, |law, range, out| {
        let alone = range.len() == 1 && is_smooth(law);
        match alone.then(|| Curve::<Slopes>::look_up(law, x[range.start])).flatten() {
            Some(slopes) => {
                out[0] = Scorer::new(law, Axis::new(law.shape)).at(x[range.start], slopes);
            }
            None => of_one_law(law, &x[range], out),
        }
    });
}

/// Whether polynomials may stand in for the slopes. A sharp peak would magnify their error past
/// 1e-8, and so would the change to S1 near alpha = 1.
fn is_smooth(law: &Stable) -> bool {
    !law.shape.is_peaked() && (law.form == Form::S0 || law.shape.alpha >= 1.15)
}

fn of_one_law(law: &Stable, x: &[f64], out: &mut [Score]) {
    let curve = Curve::<Slopes>::new(law);
    let curve = if is_smooth(law) { curve.charted() } else { curve };
    let scorer = Scorer::new(law, curve.axis);
    let demand = if is_smooth(law) { Demand::of(&curve, x) } else { Demand::none() };
    let table = Table::new(curve, &demand);
    // Next to the edge of the support, a score in S1 would be the difference of huge ones in S0.
    let bounded = law.form == Form::S1 && law.shape.alpha < 1.0 && law.shape.beta.abs() == 1.0;
    parallel::fill(out, CHUNK, |start, out| {
        let x = &x[start..start + out.len()];
        table.evaluate(x, out);
        scorer.finish(x, out);
        if bounded {
            let edge = Stable::place(law.shape.measured_from_zeta(), law.loc, law.scale, law.form);
            let outer = Scorer::new(&edge, Axis::with_width(edge.shape, f64::NEG_INFINITY));
            for (score, &x) in out.iter_mut().zip(x) {
                if edge.natural(x).abs() < 0.1 * law.shape.tan {
                    let mut exact = Exact::with_jets(outer.axis, Integral::Density);
                    *score = outer.at(x, Slopes::at(&mut exact, edge.point(x)));
                }
            }
        }
    });
}

/// Takes the slopes of a law to its scores.
struct Scorer<'a> {
    law: &'a Stable,
    axis: Axis,
    /// How the location in the natural form moves with each variable.
    relocation: [f64; 4],
}

impl<'a> Scorer<'a> {
    fn new(law: &'a Stable, axis: Axis) -> Self {
        let relocation = Derivatives::relocation(law, Stable::natural_form(&law.shape)).gradient;
        Self { law, axis, relocation }
    }

    fn at(&self, x: f64, slopes: Score) -> Score {
        self.stretched(Derivatives::stretch(self.law.natural(x), self.axis.width), slopes)
    }

    #[inline(always)]
    fn stretched(&self, (inverse, ratio): (f64, f64), slopes: Score) -> Score {
        let (factors, by_loc) = ([1.0, 1.0, -inverse, -ratio], -inverse * slopes[LOC]);
        let mut score = [0.0; 4];
        for p in 0..4 {
            // An infinite slope in the location must not spoil the others.
            let moved = if self.relocation[p] == 0.0 { 0.0 } else { self.relocation[p] * by_loc };
            let unit = if p == ALPHA || p == BETA { 1.0 } else { self.law.scale };
            score[p] = (factors[p] * slopes[p] - f64::from(p == SCALE) + moved) / unit;
        }
        score
    }

    fn finish(&self, x: &[f64], slopes: &mut [Score]) {
        let (mut inverses, mut ratios) = ([0.0; BLOCK], [0.0; BLOCK]);
        vectorized!(_F => for (x, slopes) in x.chunks(BLOCK).zip(slopes.chunks_mut(BLOCK)) {
            for ((inverse, ratio), &x) in inverses.iter_mut().zip(&mut ratios).zip(x) {
                (*inverse, *ratio) = Derivatives::stretch(self.law.natural(x), self.axis.width);
            }
            for ((slopes, &inverse), &ratio) in slopes.iter_mut().zip(&inverses).zip(&ratios) {
                *slopes = self.stretched((inverse, ratio), *slopes);
            }
        });
    }
}
