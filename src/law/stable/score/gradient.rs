//! A log with its gradient, at the speed of the atlas wherever that is accurate enough.

use super::hessian::exactly;
use super::run::{Real, SharedLaw};
use super::sheet::Sheet;
use super::slopes::SlopeTable;
use crate::law::derivatives::{ALPHA, BETA, Derivatives, SCALE};
use crate::law::stable::Stable;
use crate::law::stable::atlas;
use crate::law::stable::atlas::reader::{LANES, LEAST_VALUE, Reader};
use crate::law::stable::exact::jet;
use crate::law::stable::jets::Log;
use crate::math::elementary::ln_normal;
use crate::math::simd::{fma, vectorized};
use crate::math::table::{find_nans, sort_by_value};
use crate::parallel;

/// The value, then the derivatives in alpha, beta, loc and scale.
pub type ScoreColumns<'a, T> = [&'a mut [T]; 5];

/// A block's natural coordinates, and the inverses of its scales.
type Points<'a> = (&'a [f64; BLOCK], &'a [f64; BLOCK]);

const BLOCK: usize = 128;
/// Fewer points are quicker to sort than to give a sheet.
const SHEET_WORTHWHILE: usize = 32;

/// Fills the columns, with NaN for invalid parameters. Returns the points that neither the table
/// nor a sheet served: only those may have an entry that is huge or not finite.
pub fn gradients<T: Real>(
    log: Log,
    run: &SharedLaw<T>,
    table: Option<&SlopeTable>,
    out: &mut ScoreColumns<T>,
) -> Vec<usize> {
    let (len, shape) = (run.operands.len, &run.law.shape);
    let (placer, covered) = (Placer::new(log, &run.law), atlas::covers(shape));
    let mut rest = Vec::new();
    if let Some(table) = table {
        vectorized!(F => placer.by_table::<F, T>(table, run, out, &mut rest));
    } else if covered && len >= SHEET_WORTHWHILE {
        let mut sheet = Sheet::new(log.atlas(), shape);
        vectorized!(F => placer.by_sheet::<F, T>(&mut sheet, run, out, &mut rest));
    } else {
        rest.extend(0..len);
    }
    let missing = match len {
        _ if !covered => rest.clone(),
        1 => vectorized!(F => placer.alone::<F, T>(run, out)),
        _ => placer.in_order(run, &rest, out),
    };
    exactly(log, run, missing, 1, |i, terms| {
        let [a, b, loc, scale] = terms.gradient;
        out.iter_mut().zip([terms.value, a, b, loc, scale]).for_each(|(out, x)| out[i] = T::of(x));
    });
    rest
}

/// The log for a placed law, from a reading of the standard one; NaN where that does not serve.
#[inline(always)]
fn value<const F: bool>(
    log: Log,
    (z, inverse): (f64, f64),
    (function, ln_factor): (f64, f64),
) -> f64 {
    if log != Log::Pdf {
        return log.of_reading::<F>(function, ln_factor, z).0;
    }
    // One logarithm serves the density and the scale that divides it.
    let value = ln_normal::<F>(function * inverse) + ln_factor;
    if function > LEAST_VALUE { value } else { f64::NAN }
}

/// Takes readings of the standard law to the derivatives of a placed one.
#[derive(Clone, Copy)]
struct Placer {
    log: Log,
    shift: f64,
    /// How the location in the natural form moves with each variable.
    relocation: [f64; 4],
    /// Where the log is flatter than this, the atlas does not serve.
    flat: f64,
}

impl Placer {
    fn new(log: Log, law: &Stable) -> Self {
        let relocation = Derivatives::relocation(law, Stable::natural_form(&law.shape)).gradient;
        // The atlas has the slope in z to 3e-10. Near alpha = 1 in S1 that is multiplied by a huge
        // relocation, so it has to be right relatively, which next to the mode it is not.
        let lever = relocation[ALPHA].abs().max(relocation[BETA].abs());
        let flat = if lever > 30.0 { 0.05 } else { 0.0 };
        Self { log, shift: law.natural_shift(), relocation, flat }
    }

    /// The natural coordinate and the inverse of the scale. The first is NaN unless the second is
    /// so moderate that its product with any density of the atlas is a normal number.
    #[inline(always)]
    fn standardise<const F: bool>(&self, x: f64, loc: f64, scale: f64) -> (f64, f64) {
        let inverse = 1.0 / scale;
        // The sum turns -0 into 0, whose side a sheet takes.
        let z = fma::<F>(x - loc, inverse, self.shift) + 0.0;
        (if (1e-150..1e150).contains(&scale) { z } else { f64::NAN }, inverse)
    }

    /// From the function, its slopes in alpha, beta and z, and the log of their factor: the
    /// function again, or NaN if the atlas is not to be trusted; and the four derivatives.
    #[inline(always)]
    fn slopes<const F: bool>(
        &self,
        log: Log,
        (z, inverse): (f64, f64),
        ([function, a, b, x], ln_factor): ([f64; 4], f64),
    ) -> [f64; 5] {
        let factor = log.of_reading::<F>(function, ln_factor, z).1;
        self.moved::<F>(log, (z, inverse), [function, a * factor, b * factor, x * factor])
    }

    /// `slopes`, from those of the log.
    #[inline(always)]
    fn moved<const F: bool>(
        &self,
        log: Log,
        (z, inverse): (f64, f64),
        [first, a, b, x]: [f64; 4],
    ) -> [f64; 5] {
        let (density, by_loc, r) = (log == Log::Pdf, -x, &self.relocation);
        let unsure = density && by_loc.abs() * (1.0 + z.abs()) < self.flat;
        [
            if unsure { f64::NAN } else { first },
            fma::<F>(r[ALPHA], by_loc, a),
            fma::<F>(r[BETA], by_loc, b),
            by_loc * inverse,
            fma::<F>(z + r[SCALE], by_loc, -f64::from(density)) * inverse,
        ]
    }

    /// As `slopes`, with the log in the first place.
    #[inline(always)]
    fn place<const F: bool>(&self, point: (f64, f64), reading: ([f64; 4], f64)) -> [f64; 5] {
        let mut terms = self.slopes::<F>(self.log, point, reading);
        terms[0] = value::<F>(self.log, point, (terms[0], reading.1));
        terms
    }

    /// `in_order`, for a law that has one point.
    #[inline(always)]
    fn alone<const F: bool, T: Real>(
        &self,
        run: &SharedLaw<T>,
        out: &mut ScoreColumns<T>,
    ) -> Vec<usize> {
        let [x, _, _, loc, scale] = run.operands.get(0);
        let point = self.standardise::<F>(x, loc, scale);
        let reading =
            Reader::<16, 1>::new(self.log.atlas(), &run.law.shape).at::<F>(point.0).reading(0);
        let [a, b, x] = reading.slopes;
        let terms = self.place::<F>(point, ([reading.value, a, b, x], reading.ln_factor));
        out.iter_mut().zip(terms).for_each(|(out, term)| out[0] = T::of(term));
        if terms[0].is_nan() { vec![0] } else { Vec::new() }
    }

    #[inline(always)]
    fn by_sheet<const F: bool, T: Real>(
        &self,
        sheet: &mut Sheet,
        run: &SharedLaw<T>,
        out: &mut ScoreColumns<T>,
        missing: &mut Vec<usize>,
    ) {
        let mut readings = [[1.0; 4]; BLOCK];
        self.by_blocks::<F, T>(
            run,
            out,
            missing,
            #[inline(always)]
            |points, len, terms| {
                sheet.read::<F, BLOCK>(points.0, len, &mut readings);
                // A copy of the loop for the density spares it the work of a complement.
                if self.log == Log::Pdf {
                    self.place_all::<F>(Log::Pdf, points, &readings, terms);
                } else {
                    let log = if self.log == Log::Cdf { Log::Cdf } else { Log::Sf };
                    self.place_all::<F>(log, points, &readings, terms);
                }
            },
        );
    }

    #[inline(always)]
    fn by_table<const F: bool, T: Real>(
        &self,
        table: &SlopeTable,
        run: &SharedLaw<T>,
        out: &mut ScoreColumns<T>,
        missing: &mut Vec<usize>,
    ) {
        let (mut logs, ln_scale) = ([[0.0; 4]; BLOCK], run.operands.only_scale().map(f64::ln));
        self.by_blocks::<F, T>(
            run,
            out,
            missing,
            #[inline(always)]
            |(z, inverse), _, terms| {
                table.interpolate::<F>(z, &mut logs);
                for i in 0..BLOCK {
                    let moved = self.moved::<F>(Log::Pdf, (z[i], inverse[i]), logs[i]);
                    for c in 0..5 {
                        terms[c][i] = moved[c];
                    }
                }
                for i in 0..BLOCK {
                    terms[0][i] -= match ln_scale {
                        Some(ln_scale) => ln_scale,
                        None => -ln_normal::<F>(inverse[i]),
                    };
                }
            },
        );
    }

    /// Has `fill` make the columns of each block, of which so many points count. Those whose value
    /// it leaves NaN are missing.
    #[inline(always)]
    fn by_blocks<const F: bool, T: Real>(
        &self,
        run: &SharedLaw<T>,
        out: &mut ScoreColumns<T>,
        missing: &mut Vec<usize>,
        mut fill: impl FnMut(Points, usize, &mut [[f64; BLOCK]; 5]),
    ) {
        let [mut x, mut loc, mut scale, mut z, mut inverse] = [[1.0; BLOCK]; 5];
        let mut terms = [[0.0; BLOCK]; 5];
        for range in parallel::ranges(0..run.operands.len, BLOCK) {
            let len = range.len();
            for (column, values) in [(0, &mut x), (3, &mut loc), (4, &mut scale)] {
                run.operands.load(column, range.start, &mut values[..len]);
            }
            for i in 0..BLOCK {
                (z[i], inverse[i]) = self.standardise::<F>(x[i], loc[i], scale[i]);
            }
            fill((&z, &inverse), len, &mut terms);
            for (out, terms) in out.iter_mut().zip(&terms) {
                out[range.clone()]
                    .iter_mut()
                    .zip(terms)
                    .for_each(|(out, &term)| *out = T::of(term));
            }
            find_nans::<1>(terms[0][..len].as_chunks().0, range.start, missing);
        }
    }

    #[inline(always)]
    fn place_all<const F: bool>(
        &self,
        log: Log,
        (z, inverse): Points,
        readings: &[[f64; 4]; BLOCK],
        terms: &mut [[f64; BLOCK]; 5],
    ) {
        // Short loops overlap their slow steps better, so the logarithm has one of its own.
        for i in 0..BLOCK {
            let sloped = self.slopes::<F>(log, (z[i], inverse[i]), (readings[i], -0.0));
            for c in 0..5 {
                terms[c][i] = sloped[c];
            }
        }
        for i in 0..BLOCK {
            terms[0][i] = value::<F>(log, (z[i], inverse[i]), (terms[0][i], -0.0));
        }
    }

    /// Reads these points in order, a cell at a time, and returns those that are still missing.
    fn in_order<T: Real>(
        &self,
        run: &SharedLaw<T>,
        indices: &[usize],
        out: &mut ScoreColumns<T>,
    ) -> Vec<usize> {
        let standardise = |&i: &usize| {
            let [x, _, _, loc, scale] = run.operands.get(i);
            self.standardise::<false>(x, loc, scale)
        };
        let (z, inverse): (Vec<_>, Vec<_>) = indices.iter().map(standardise).unzip();
        let mut order: Vec<_> = (0..z.len()).collect();
        sort_by_value(&mut order, &z);
        let sorted: Vec<_> = order.iter().map(|&k| z[k]).chain([0.0; LANES]).collect();
        let mut terms = vec![[0.0; 5]; sorted.len()];
        let mut reader = Reader::<16, 1>::new(self.log.atlas(), &run.law.shape);
        vectorized!(F => reader.read::<F>(&sorted, order.len(), #[inline(always)] |first, lanes| {
            for (i, &k) in order[first..].iter().take(LANES).enumerate() {
                let reading = [jet::VALUE, jet::A, jet::B, jet::X].map(|c| lanes.jet[c][i]);
                terms[k] = self.place::<F>((z[k], inverse[k]), (reading, lanes.ln_factor[i]));
            }
        }));
        for (&i, terms) in indices.iter().zip(&terms) {
            out.iter_mut().zip(terms).for_each(|(out, &term)| out[i] = T::of(term));
        }
        indices.iter().zip(terms).filter(|(_, terms)| terms[0].is_nan()).map(|(&i, _)| i).collect()
    }
}
