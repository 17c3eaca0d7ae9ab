//! Stable laws with their parameters in arrays.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use super::shape::Shape;
use super::tables::{Curve, Density, Odds};
use super::{Form, Stable};
use crate::error::{Error, Result};
use crate::law::bulk::{Figure, Function, LawArray, check_columns, entry, for_each_run};
use crate::law::derivatives::{LOC, SCALE};
use crate::law::family::AnyLaw;
use crate::law::measures::hazard::{self, ln_hazard};
use crate::math::elementary::{from_ordinal, ln_normal, ordinal};
use crate::math::simd::vectorized;
use crate::math::table::{Demand, Smooth, Table};
use crate::parallel::{self, CHUNK};

/// For the catalogue: the columns are alpha, beta, loc, scale, and 0 for S0 or 1 for S1.
#[expect(clippy::needless_pass_by_value, reason = "the catalogue fixes the signature")]
pub fn laws<'a>(columns: Vec<&'a [f64]>, len: usize) -> Result<Box<dyn LawArray + 'a>> {
    let &[alpha, beta, loc, scale, &[param @ (0.0 | 1.0)]] = columns.as_slice() else {
        return Err(Error::Invalid(
            "a stable law has four parameters, and a param of 0 or 1".into(),
        ));
    };
    let form = if param == 0.0 { Form::S0 } else { Form::S1 };
    Ok(Box::new(Laws::new([alpha, beta, loc, scale], form, len)?))
}

impl LawArray for Laws<'_> {
    fn single(&self) -> Option<AnyLaw> {
        self.is_single().then(|| Arc::new(self.get(0)) as AnyLaw)
    }

    fn values(&self, function: Function, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.evaluate(function, x, out);
        Ok(())
    }

    fn figures(&self, figure: Figure, out: &mut [f64]) -> Result<()> {
        self.for_each_run(out, |law, _, out| out.fill(figure(law)));
        Ok(())
    }
}

/// Parameters in arrays, each of one entry or of one for each point.
#[derive(Clone, Copy)]
pub struct Laws<'a> {
    columns: [&'a [f64]; 4],
    form: Form,
    len: usize,
}

/// The least and the greatest; a NaN is one or the other.
fn extremes(column: &[f64]) -> [f64; 2] {
    // Unlike those of doubles, comparisons of integers may be reordered into vectors.
    let widen = |[low, high]: [u64; 2], &x| [low.min(ordinal(x)), high.max(ordinal(x))];
    vectorized!(_F => column.iter().fold([u64::MAX, 0], widen)).map(from_ordinal)
}

impl<'a> Laws<'a> {
    /// The columns are alpha, beta, loc and scale.
    pub fn new(columns: [&'a [f64]; 4], form: Form, len: usize) -> Result<Self> {
        check_columns(&columns, len)?;
        let (laws, extremes) = (Self { columns, form, len }, columns.map(extremes));
        // Each range is an interval, so the ends of a column stand for all of it.
        for ends in [0, 1].into_iter().filter(|_| len > 0) {
            Stable::check(extremes.map(|extremes| extremes[ends]))?;
        }
        Ok(laws)
    }

    pub fn is_single(&self) -> bool {
        self.columns.iter().all(|column| column.len() == 1)
    }

    pub fn has_single_shape(&self) -> bool {
        self.columns[..2].iter().all(|column| column.len() == 1)
    }

    /// The laws of these points.
    pub fn part(&self, range: Range<usize>) -> Self {
        let columns =
            self.columns.map(|all| if all.len() == 1 { all } else { &all[range.clone()] });
        Self { columns, len: range.len(), ..*self }
    }

    fn parameters(&self, i: usize) -> [f64; 4] {
        self.columns.map(|column| entry(column, i))
    }

    pub fn get(&self, i: usize) -> Stable {
        let [alpha, beta, loc, scale] = self.parameters(i);
        Stable::place(Shape::new(alpha, beta), loc, scale, self.form)
    }

    /// Calls `task` on each run of points with the same parameters, and its part of `out`.
    pub fn for_each_run<T: Send>(
        &self,
        out: &mut [T],
        task: impl Fn(&Stable, Range<usize>, &mut [T]) + Sync,
    ) {
        if self.is_single() && self.len > 0 {
            return task(&self.get(0), 0..self.len, out);
        }
        let same = |i, j| self.parameters(i) == self.parameters(j);
        for_each_run(same, out, |range, out| task(&self.get(range.start), range, out));
    }

    /// Fills `out` with `task` of each point's law and index.
    pub fn for_each_point<T: Send>(
        &self,
        out: &mut [T],
        task: impl Fn(&Stable, usize) -> T + Sync,
    ) {
        self.for_each_run(out, |law, range, out| {
            parallel::fill(out, CHUNK, |start, out| {
                (range.start + start..).zip(out).for_each(|(i, value)| *value = task(law, i));
            });
        });
    }

    /// The function at each point, under that point's law.
    pub fn evaluate(&self, function: Function, x: &[f64], out: &mut [f64]) {
        if let Some(standard) = self.standard() {
            return self.rescaled(function, &standard, x, out);
        }
        self.for_each_run(out, |law, range, out| function.over(law, &x[range], out));
    }

    /// The law of `(x - loc) / scale`, if the laws are several and that is the same for all.
    pub fn standard(&self) -> Option<Stable> {
        let shape = (self.len > 0 && self.has_single_shape() && !self.is_single())
            .then(|| self.get(0).shape)?;
        // S1 is no scale family at alpha = 1.
        let scales = self.form == Form::S0 || shape.alpha != 1.0 || shape.beta == 0.0;
        scales.then(|| Stable::place(shape, 0.0, 1.0, self.form))
    }

    /// Evaluates one table of the standard law at every point. `finish` gets each block's values,
    /// with its standardised points and its scales; `alone` serves a point that has lost its
    /// digits, or whose scale is subnormal.
    pub fn standardised<const C: usize>(
        &self,
        curve: impl Smooth<C>,
        (x, out): (&[f64], &mut [[f64; C]]),
        finish: impl Fn(&mut [[f64; C]], &[f64], &[f64]) + Sync,
        alone: impl Fn(&Stable, f64) -> [f64; C] + Sync,
    ) {
        /// Enough points for those without a piece to share their work.
        const PART: usize = 4096;
        let standard = |i: usize| (x[i] - self.parameters(i)[LOC]) / self.parameters(i)[SCALE];
        let demand = Demand::of_each(&curve, x.len(), standard);
        let table = Table::new(curve, &demand);
        parallel::fill(out, PART, |start, out| {
            let range = start..start + out.len();
            let [locs, scales] = [LOC, SCALE].map(|p| match self.columns[p] {
                &[only] => Cow::Owned(vec![only; range.len()]),
                column => Cow::Borrowed(&column[range.clone()]),
            });
            let (x, mut y) = (&x[range.clone()], vec![0.0; range.len()]);
            #[expect(clippy::needless_bitwise_bool, reason = "short cuts would not vectorise")]
            let is_whole = |y: f64, distance: f64, scale: f64| {
                let normal = (y.abs() >= f64::MIN_POSITIVE) & (y.abs() <= f64::MAX);
                (normal | (distance == 0.0)) & (scale >= f64::MIN_POSITIVE)
            };
            let whole = vectorized!(_F => {
                let mut whole = true;
                for (((y, x), loc), &scale) in y.iter_mut().zip(x).zip(&*locs).zip(&*scales) {
                    *y = (x - loc) / scale;
                    whole &= is_whole(*y, x - loc, scale);
                }
                whole
            });
            table.evaluate(&y, out);
            finish(out, &y, &scales);
            for i in (0..if whole { 0 } else { y.len() })
                .filter(|&i| !is_whole(y[i], x[i] - locs[i], scales[i]))
            {
                out[i] = alone(&self.get(start + i), x[i]);
            }
        });
    }

    /// Serves laws that differ only in location and scale from their standard law.
    fn rescaled(&self, function: Function, standard: &Stable, x: &[f64], out: &mut [f64]) {
        let alone = |law: &Stable, x| [function.at(law, x)];
        match function {
            Function::Pdf | Function::LogPdf => {
                let finish = |logs: &mut [[f64; 1]], _: &[f64], scales: &[f64]| {
                    vectorized!(F => {
                        let logs = logs.as_flattened_mut();
                        for (log, &scale) in logs.iter_mut().zip(scales) {
                            *log -= ln_normal::<F>(scale);
                        }
                        function.finish::<F>(0.0, logs);
                    });
                };
                let curve = Curve::<Density>::new(standard).charted();
                self.standardised(curve, (x, out.as_chunks_mut().0), finish, alone);
            }
            Function::Cdf | Function::LogCdf | Function::Sf | Function::LogSf => {
                let finish = |odds: &mut [[f64; 1]], _: &[f64], _: &[f64]| {
                    vectorized!(F => function.finish::<F>(0.0, odds.as_flattened_mut()));
                };
                let curve = Curve::<Odds>::new(standard).charted();
                self.standardised(curve, (x, out.as_chunks_mut().0), finish, alone);
            }
            Function::Hazard => {
                let logs = |function, first, out: &mut [f64]| {
                    let range = first..first + out.len();
                    self.part(range.clone()).evaluate(function, &x[range], out);
                };
                hazard::from_logs(logs, |i| ln_hazard(&self.get(i), x[i]), out);
            }
            Function::Ppf | Function::Isf | Function::Shortfall(_) => {
                if x.iter().all(|&q| q == x[0]) {
                    out.fill(function.at(standard, x[0]));
                } else {
                    function.over(standard, x, out);
                }
                parallel::fill(out, CHUNK, |start, out| {
                    for (i, value) in (start..).zip(out) {
                        let [_, _, loc, scale] = self.parameters(i);
                        let overflowed =
                            value.is_infinite() && !matches!(function, Function::Shortfall(_));
                        *value = if overflowed {
                            function.at(&self.get(i), x[i])
                        } else {
                            loc + scale * *value
                        };
                    }
                });
            }
        }
    }
}
