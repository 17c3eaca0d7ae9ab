//! The terms of a stable law: from the atlas, and else from a table of the exact path's jets.

use super::Stable;
use super::atlas::reader::{LANES, Reader};
use super::atlas::{self, COARSE};
use super::exact::jet::{self, Jet};
use super::exact::path::Grade;
use super::jets::{Jets, Log};
use super::shape::Axis;
use crate::law::derivatives::Derivatives;
use crate::law::terms::{Column, Cursor, EMPTY, RUN, Source, Terms};
use crate::math::simd::{fma, vectorized};
use crate::math::table::{Demand, Table};

/// A function of a law, with the table for whatever the atlas does not cover.
pub struct Charted {
    law: Stable,
    log: Log,
    axis: Axis,
    grade: Grade,
    table: Table<Jets, { jet::CHANNELS }>,
}

impl Charted {
    /// For use at these points. Any others are served too, but more slowly if the atlas does not cover the law.
    pub fn new(law: &Stable, log: Log, grade: Grade, x: &[f64]) -> Self {
        let jets = Jets::new(law, log, grade);
        let demand = if atlas::covers(&law.shape) { Demand::none() } else { Demand::of(&jets, x) };
        Self { law: *law, log, axis: jets.axis, grade, table: Table::new(jets, &demand) }
    }
}

impl Source for Charted {
    fn cursor(&self) -> Box<dyn Cursor + '_> {
        let shape = &self.law.shape;
        let reader = if !atlas::covers(shape) {
            Chart::None
        } else if self.grade == Grade::FULL || self.log != Log::Pdf {
            Chart::Fine(Reader::new(self.log.atlas(), shape))
        } else {
            Chart::Coarse(Reader::new(&COARSE, shape))
        };
        Box::new(Walk { source: self, reader })
    }
}

// A cursor lives for one pass, and is not moved.
#[allow(clippy::large_enum_variant)]
enum Chart {
    Fine(Reader<16, 2>),
    Coarse(Reader<8, 2>),
    None,
}

struct Walk<'a> {
    source: &'a Charted,
    reader: Chart,
}

impl Cursor for Walk<'_> {
    fn fill(&mut self, x: &[f64], terms: &mut Terms) {
        let Charted { law, log, axis, table, .. } = self.source;
        let complete = match &mut self.reader {
            Chart::Fine(reader) => vectorized!(F => read::<F, 16>(reader, law, *log, x, terms)),
            Chart::Coarse(reader) => vectorized!(F => read::<F, 8>(reader, law, *log, x, terms)),
            Chart::None => {
                terms.value.fill(f64::NAN);
                false
            }
        };
        if complete {
            return;
        }
        let (missing, x): (Vec<_>, Vec<f64>) =
            x.iter().enumerate().filter(|&(i, _)| terms.value[i].is_nan()).unzip();
        let mut jets = vec![[0.0; jet::CHANNELS]; x.len()];
        table.evaluate(&x, &mut jets);
        for ((i, x), mut jet) in missing.into_iter().zip(x).zip(jets) {
            jet::add_products(&mut jet, -1.0);
            terms.set(
                i,
                &Derivatives::from_jet(&jet, Derivatives::stretch(law.natural(x), axis.width)),
            );
        }
    }
}

/// Returns whether the atlas served every point; the others have a value of NaN.
#[inline(always)]
fn read<const F: bool, const K: usize>(
    reader: &mut Reader<K, 2>,
    law: &Stable,
    log: Log,
    x: &[f64],
    terms: &mut Terms,
) -> bool {
    let (mut z, inverse_scale, shift) = (EMPTY, 1.0 / law.scale, law.natural_shift());
    for (z, &x) in z.iter_mut().zip(x) {
        *z = fma::<F>(x - law.loc, inverse_scale, shift);
    }
    // The jets wait in the columns of the Hessian.
    reader.read::<F>(
        &z,
        x.len(),
        #[inline(always)]
        |first, lanes| {
            terms.value[first..first + LANES].copy_from_slice(&lanes.ln_factor);
            for c in 0..jet::CHANNELS {
                terms.hessian[c][first..first + LANES].copy_from_slice(&lanes.jet[c]);
            }
        },
    );
    let len = x.len().next_multiple_of(8).min(RUN);
    // A copy of the loop for the density spares it the work of a complement.
    if log == Log::Pdf {
        take_logs::<F>(Log::Pdf, &z, len, terms);
    } else {
        take_logs::<F>(if log == Log::Cdf { Log::Cdf } else { Log::Sf }, &z, len, terms);
    }
    !terms.value[..x.len()].iter().fold(false, |any, value| any | value.is_nan())
}

#[inline(always)]
fn take_logs<const F: bool>(log: Log, z: &Column, len: usize, terms: &mut Terms) {
    for i in 0..len {
        let (value, factor) =
            log.of_reading::<F>(terms.hessian[jet::VALUE][i], terms.value[i], z[i]);
        let mut jet: Jet = [value; jet::CHANNELS];
        for c in 1..jet::CHANNELS {
            jet[c] = terms.hessian[c][i] * factor;
        }
        jet::add_products(&mut jet, -1.0);
        terms.set(i, &Derivatives::from_jet(&jet, (1.0, z[i])));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::law::bulk::Function;
    use crate::law::derivatives::LOC;
    use crate::law::stable::shape::Shape;

    /// The terms of a law that is moved along one variable from the standard one.
    fn moved(shape: Shape, log: Log, (p, step): (usize, f64), x: &[f64]) -> (Stable, Terms) {
        let at: [f64; 4] = std::array::from_fn(|q| if q == p { step } else { 0.0 });
        let shape = Shape::new(shape.alpha + at[0], shape.beta + at[1]);
        let law = Stable::place(shape, at[2], at[3].exp(), Stable::natural_form(&shape));
        let mut terms = Terms::new(4);
        Charted::new(&law, log, Grade::FULL, x).cursor().fill(x, &mut terms);
        (law, terms)
    }

    #[test]
    fn the_tails_have_the_derivatives_of_their_values() {
        const STEP: f64 = 1e-5;
        let x = [-1e30, -3e4, -25.0, -6.3, -1.1, -0.2, 0.3, 0.9, 4.4, 17.0, 300.0, 1e12];
        for (alpha, beta) in [(0.3, 0.4), (0.55, -0.8), (1.0, 0.5), (1.5, 0.0), (1.97, 0.9)] {
            for (log, function) in [(Log::Cdf, Function::LogCdf), (Log::Sf, Function::LogSf)] {
                let at = |change| moved(Shape::new(alpha, beta), log, change, &x);
                let (law, terms) = at((0, 0.0));
                for (p, i) in (0..4 * x.len()).map(|k| (k % 4, k / 4)) {
                    let (up, down, ours) = (at((p, STEP)), at((p, -STEP)), terms.get(i));
                    // A log that is tiny keeps its relative accuracy.
                    let close = |ours: f64, truth: f64| {
                        (ours - truth).abs() < 2e-6 * truth.abs().max(terms.value[i].abs().min(1.0))
                    };
                    let slope =
                        (function.at(&up.0, x[i]) - function.at(&down.0, x[i])) / (2.0 * STEP);
                    assert!(close(ours.value, function.at(&law, x[i])), "{law:?} {log:?} {i}");
                    assert!(close(ours.gradient[p], slope), "{law:?} {log:?} {i} {p}");
                    for q in 0..4 {
                        // The location's unit stays that of the standard law.
                        let slope = |(law, terms): &(Stable, Terms)| {
                            terms.gradient[q][i] / if q == LOC { law.scale } else { 1.0 }
                        };
                        let bend = (slope(&up) - slope(&down)) / (2.0 * STEP);
                        assert!(close(ours.hessian[p][q], bend), "{law:?} {log:?} {i} {p} {q}");
                    }
                }
            }
        }
    }

    #[test]
    fn a_tail_of_one_has_the_derivatives_from_inside_the_bounds() {
        let x = [15.0, 70.0, 1e6, 1e40, f64::INFINITY];
        for (alpha, beta, inwards) in [
            (2.0, 0.3, (0, -1e-9)),
            (1.4, -1.0, (1, 1e-9)),
            (0.8, -1.0, (1, 1e-9)),
            (0.3, -1.0, (1, 1e-9)),
        ] {
            let at = |change| moved(Shape::new(alpha, beta), Log::Cdf, change, &x).1;
            let (on, inside) = (at((0, 0.0)), at(inwards));
            for i in 0..x.len() {
                let (mut difference, size) = (on.get(i), inside.gradient[inwards.0][i].abs());
                let slope = (inside.value[i] - on.value[i]) / inwards.1;
                assert!((on.gradient[inwards.0][i] - slope).abs() <= 1e-6 * size, "{alpha} {i}");
                difference.add(&inside.get(i), -1.0);
                let entries = difference.hessian.as_flattened();
                assert!(
                    entries.iter().all(|gap| gap.abs() <= 1e-4 * size),
                    "{alpha} {i} {entries:?}"
                );
            }
        }
    }
}
