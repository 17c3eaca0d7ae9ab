//! Derivatives at each point, in the parameters as they are given: scores and Hessians, and all
//! that a framework for automatic differentiation needs.

mod gradient;
mod hessian;
mod placed;
pub mod run;
mod sheet;
mod slopes;

use self::gradient::gradients;
use self::hessian::exactly;
use self::run::{Operands, Real, SharedLaw};
use self::slopes::{SlopeTable, Slopes};
use super::Stable;
use super::jets::Log;
use crate::error::Result;
use crate::law::bulk::Function;
use crate::law::derivatives::{Derivatives, LOC};
use crate::law::stable::bulk::Laws;
use crate::parallel;

/// The derivatives of a log in alpha, beta, loc and scale. The parameters are valid.
pub fn scores(log: Log, operands: &Operands<f64>, out: &mut [[f64; 4]]) {
    let table = Slopes::table(log, operands);
    parallel::fill(out, operands.chunk(), |start, out| {
        let mut scratch = vec![0.0; 5 * out.len()];
        operands.part(start..start + out.len()).for_each_run(|first, run| {
            let len = run.operands.len;
            let mut parts = scratch.chunks_mut(len);
            let mut columns = [(); 5].map(|()| parts.next().unwrap_or_default());
            gradients(log, run, table.as_ref(), &mut columns);
            let [_, a, b, loc, scale] = columns;
            for (i, score) in out[first..first + len].iter_mut().enumerate() {
                *score = [a[i], b[i], loc[i], scale[i]];
            }
        });
    });
}

/// The second derivatives, likewise.
pub fn hessians(log: Log, operands: &Operands<f64>, out: &mut [[[f64; 4]; 4]]) {
    parallel::fill(out, operands.chunk() / 4, |start, out| {
        operands.part(start..start + out.len()).for_each_run(|first, run| {
            exactly(log, run, 0..run.operands.len, 2, |i, terms| out[first + i] = terms.hessian);
        });
    });
}

/// A function of an argument and the four parameters.
#[derive(Clone, Copy)]
pub enum Differentiable {
    Log(Log),
    /// Of the log odds, which resolve both tails.
    Quantile,
    /// It ignores the argument.
    Mean,
}

/// The columns of each order: the value; it and five first derivatives; and 25 second ones.
pub const COLUMNS: [usize; 3] = [1, 6, 25];

/// A value with its derivatives in the argument and the four parameters.
#[derive(Clone, Copy)]
struct ScoreOrder {
    value: f64,
    gradient: [f64; 5],
    hessian: [[f64; 5]; 5],
}

impl ScoreOrder {
    const NAN: Self = Self::of(f64::NAN);

    const fn of(value: f64) -> Self {
        Self { value, gradient: [0.0; 5], hessian: [[0.0; 5]; 5] }
    }

    /// A function of the argument less the location.
    fn of_difference(terms: &Derivatives) -> Self {
        let variable = |i: usize| if i == 0 { (LOC, -1.0) } else { (i - 1, 1.0) };
        let variables: [_; 5] = std::array::from_fn(variable);
        Self {
            value: terms.value,
            gradient: variables.map(|(p, sign)| sign * terms.gradient[p]),
            hessian: variables.map(|(p, a)| variables.map(|(q, b)| a * b * terms.hessian[p][q])),
        }
    }

    fn write<T: Real>(&self, order: usize, i: usize, out: &mut [&mut [T]]) {
        if order < 2 {
            out[0][i] = T::of(self.value);
        }
        let derivatives = if order < 2 { &self.gradient } else { self.hessian.as_flattened() };
        for (out, &derivative) in out[usize::from(order < 2)..].iter_mut().zip(derivatives) {
            out[i] = tame(self.value, derivative);
        }
    }
}

/// A derivative that a weight of zero removes from a sum: zero itself where the value is not
/// finite, and never infinite.
#[inline(always)]
fn tame<T: Real>(value: f64, derivative: f64) -> T {
    T::of(if value.abs() <= T::MAX { derivative.clamp(-T::MAX, T::MAX) } else { 0.0 })
}

impl Differentiable {
    /// Fills `COLUMNS[order]` columns. Invalid parameters give NaN, with derivatives of zero.
    pub fn expand<T: Real>(
        self,
        order: usize,
        operands: &Operands<T>,
        mut columns: Vec<&mut [T]>,
    ) -> Result<()> {
        if let (Self::Log(log), 0) = (self, order) {
            return values(log, operands, columns[0]);
        }
        let table = match (self, order) {
            (Self::Log(log), 1) => Slopes::table(log, operands),
            _ => None,
        };
        let size = operands.chunk();
        let mut tasks: Vec<Vec<_>> = (0..operands.len.div_ceil(size)).map(|_| Vec::new()).collect();
        for column in &mut columns {
            tasks.iter_mut().zip(column.chunks_mut(size)).for_each(|(task, part)| task.push(part));
        }
        parallel::map(tasks.into_iter().enumerate(), |(task, mut out)| {
            let (len, mut done) = (out[0].len(), 0);
            let skip = |range: std::ops::Range<usize>, out: &mut [&mut [T]]| {
                range.for_each(|i| ScoreOrder::NAN.write(order, i, out));
            };
            operands.part(task * size..task * size + len).for_each_run(|first, run| {
                skip(done..first, &mut out);
                self.expand_run(order, run, table.as_ref(), first, &mut out);
                done = first + run.operands.len;
            });
            skip(done..len, &mut out);
        });
        Ok(())
    }

    fn expand_run<T: Real>(
        self,
        order: usize,
        run: &SharedLaw<T>,
        table: Option<&SlopeTable>,
        first: usize,
        out: &mut [&mut [T]],
    ) {
        let len = run.operands.len;
        match (self, &mut *out) {
            (Self::Log(log), [value, x, a, b, loc, scale]) => {
                let mut columns = [value, a, b, loc, scale].map(|out| &mut out[first..first + len]);
                let doubtful = gradients(log, run, table, &mut columns);
                let [value, slopes @ ..] = &mut columns;
                for (i, p) in doubtful.into_iter().flat_map(|i| (0..4).map(move |p| (i, p))) {
                    slopes[p][i] = tame(value[i].into(), slopes[p][i].into());
                }
                for (x, &loc) in x[first..].iter_mut().zip(slopes[LOC].iter()) {
                    *x = -loc;
                }
            }
            (Self::Log(log), _) => exactly(log, run, 0..len, order, |i, terms| {
                ScoreOrder::of_difference(&terms).write(order, first + i, out);
            }),
            (Self::Quantile, _) => {
                placed::quantiles(run, order, |i, x| x.write(order, first + i, out));
            }
            (Self::Mean, _) => (0..len).for_each(|i| {
                let mean = run.at(i).map_or(ScoreOrder::NAN, |(law, _)| placed::mean(&law));
                mean.write(order, first + i, out);
            }),
        }
    }
}

/// The values alone, which have tables of their own.
fn values<T: Real>(log: Log, operands: &Operands<T>, out: &mut [T]) -> Result<()> {
    /// Enough points to repay a table, in little memory.
    const PART: usize = 1 << 18;
    let function = match log {
        Log::Pdf => Function::LogPdf,
        Log::Cdf => Function::LogCdf,
        Log::Sf => Function::LogSf,
    };
    for (range, out) in parallel::ranges(0..operands.len, PART).zip(out.chunks_mut(PART)) {
        let (part, mut x, mut logs) =
            (operands.part(range), vec![0.0; out.len()], vec![0.0; out.len()]);
        part.load(0, 0, &mut x);
        // An invalid parameter becomes 1, and its points NaN.
        let parameters = [0, 1, 2, 3].map(|p| {
            let mut column = part.column(1 + p);
            let each = x.len() / column.len();
            for (value, x) in column.iter_mut().zip(x.chunks_mut(each)) {
                if !Stable::is_valid(std::array::from_fn(|q| if q == p { *value } else { 1.0 })) {
                    *value = 1.0;
                    x.fill(f64::NAN);
                }
            }
            column
        });
        Laws::new(parameters.each_ref().map(Vec::as_slice), part.form, x.len())?
            .evaluate(function, &x, &mut logs);
        out.iter_mut().zip(logs).for_each(|(out, log)| *out = T::of(log));
    }
    Ok(())
}
