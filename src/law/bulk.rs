//! A law's functions over arrays, for one set of parameters or one for each point.

use std::ops::Range;

use super::exact::Exact;

use super::exact::path::Integral;
use super::moments::expected_shortfall;
use super::quantile::{Inverter, Quantiles, logit};
use super::shape::{Axis, Shape};
use super::stable::{Form, Stable};
use super::tables::{Curve, Density, Odds};
use crate::error::{Result, ensure};
use crate::math::elementary::{exp, logistic, softplus};
use crate::math::simd::vectorized;
use crate::math::table::{Smooth, Table};
use crate::parallel::{self, CHUNK};

/// Points in one task where each has a contour of its own.
const SLOW_CHUNK: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Pdf,
    LogPdf,
    Cdf,
    LogCdf,
    Sf,
    LogSf,
    Ppf,
    Isf,
    ExpectedShortfall,
}

impl Function {
    /// Takes log densities of the standard law, or log odds, to this function.
    #[inline(always)]
    fn finish<const F: bool>(self, ln_scale: f64, values: &mut [f64]) {
        #[inline(always)]
        fn apply(values: &mut [f64], f: impl Fn(f64) -> f64) {
            for value in values {
                *value = f(*value);
            }
        }
        let sign = if matches!(self, Self::Sf | Self::LogSf) { -1.0 } else { 1.0 };
        match self {
            Self::Pdf => apply(
                values,
                #[inline(always)]
                |v| exp::<F>(v - ln_scale),
            ),
            Self::LogPdf => apply(values, |v| v - ln_scale),
            Self::Cdf | Self::Sf => apply(
                values,
                #[inline(always)]
                |v| logistic::<F>(sign * v),
            ),
            Self::LogCdf | Self::LogSf => {
                apply(
                    values,
                    #[inline(always)]
                    |v| 0.0 - softplus::<F>(-sign * v),
                );
            }
            Self::Ppf | Self::Isf | Self::ExpectedShortfall => {}
        }
    }

    /// The sign of the log odds against those of the argument, for a quantile.
    fn direction(self) -> f64 {
        if self == Self::Isf { -1.0 } else { 1.0 }
    }

    /// The function at one point.
    pub fn at(self, law: &Stable, x: f64) -> f64 {
        let values = |integral| Exact::new(law.shape, integral).values(law.point(x));
        let mut value = [match self {
            Self::Pdf | Self::LogPdf => values(Integral::Density).ln_pdf,
            Self::Cdf | Self::LogCdf | Self::Sf | Self::LogSf => values(Integral::Tail).logit,
            Self::Ppf | Self::Isf => {
                let target = self.direction() * logit::<false>(x);
                Inverter::new(Axis::new(law.shape)).quantile(law, target)
            }
            Self::ExpectedShortfall => expected_shortfall(law, x),
        }];
        self.finish::<false>(law.scale.ln(), &mut value);
        value[0]
    }

    /// The function at many points of one law.
    pub fn over(self, law: &Stable, x: &[f64], out: &mut [f64]) {
        match self {
            Self::Pdf | Self::LogPdf => self.tabulated(Curve::<Density>::new(law), law, x, out),
            Self::Cdf | Self::LogCdf | Self::Sf | Self::LogSf => {
                self.tabulated(Curve::<Odds>::new(law), law, x, out);
            }
            Self::Ppf | Self::Isf => {
                let direction = self.direction();
                parallel::fill(out, CHUNK, |start, odds| {
                    let x = &x[start..];
                    vectorized!(F => for (odds, &q) in odds.iter_mut().zip(x) {
                        *odds = direction * logit::<F>(q);
                    });
                });
                quantiles_in_place(law, out);
            }
            Self::ExpectedShortfall => parallel::fill(out, 1, |i, out| out[0] = self.at(law, x[i])),
        }
    }

    fn tabulated(self, curve: impl Smooth<1>, law: &Stable, x: &[f64], out: &mut [f64]) {
        let (table, ln_scale) = (Table::for_points(curve, x), law.scale.ln());
        parallel::fill(out, CHUNK, |start, out| {
            table.evaluate_flat(&x[start..start + out.len()], out);
            vectorized!(F => self.finish::<F>(ln_scale, out));
        });
    }
}

/// Replaces log odds by their quantiles.
pub fn quantiles_in_place(law: &Stable, values: &mut [f64]) {
    let table = Table::for_points(Quantiles::new(law), values);
    parallel::fill(values, CHUNK, |_, values| {
        let odds = values.to_vec();
        table.evaluate_flat(&odds, values);
    });
}

/// Parameters in arrays, each of one entry or of one for each point.
#[derive(Clone, Copy)]
pub struct Laws<'a> {
    columns: [&'a [f64]; 4],
    form: Form,
    len: usize,
}

impl<'a> Laws<'a> {
    /// The columns are alpha, beta, loc and scale.
    pub fn new(columns: [&'a [f64]; 4], form: Form, len: usize) -> Result<Self> {
        ensure!(
            columns.iter().all(|column| column.len() == 1 || column.len() == len),
            "each parameter must have 1 or {len} entries"
        );
        let laws = Self { columns, form, len };
        for i in 0..if laws.is_single() { len.min(1) } else { len } {
            Stable::check(laws.parameters(i))?;
        }
        Ok(laws)
    }

    pub fn is_single(&self) -> bool {
        self.columns.iter().all(|column| column.len() == 1)
    }

    pub fn has_single_shape(&self) -> bool {
        self.columns[..2].iter().all(|column| column.len() == 1)
    }

    fn parameters(&self, i: usize) -> [f64; 4] {
        self.columns.map(|column| column[i.min(column.len() - 1)])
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
        let varied = self.len < 2 || self.parameters(0) != self.parameters(1);
        parallel::fill(out, if varied { SLOW_CHUNK } else { CHUNK }, |start, out| {
            let (mut first, end) = (start, start + out.len());
            while first < end {
                parallel::checkpoint();
                let parameters = self.parameters(first);
                let last = (first..end).find(|&i| self.parameters(i) != parameters).unwrap_or(end);
                task(&self.get(first), first..last, &mut out[first - start..last - start]);
                first = last;
            }
        });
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
        if self.has_single_shape() && !self.is_single() && function != Function::ExpectedShortfall {
            // Long chunks, since each builds a table of its own.
            return parallel::fill(out, 8 * CHUNK, |start, out| {
                self.rescaled(function, start, &x[start..start + out.len()], out);
            });
        }
        self.for_each_run(out, |law, range, out| match &x[range] {
            &[x] => out[0] = function.at(law, x),
            x => function.over(law, x, out),
        });
    }

    /// Serves laws that differ only in location and scale from one table of the standard law.
    fn rescaled(&self, function: Function, start: usize, x: &[f64], out: &mut [f64]) {
        let shape = self.get(0).shape;
        let standard = Stable::place(shape, 0.0, 1.0, self.form);
        let laws = || {
            let parameters = (start..).map(|i| self.parameters(i));
            parameters.map(move |[_, _, loc, scale]| Stable::place(shape, loc, scale, self.form))
        };
        if matches!(function, Function::Ppf | Function::Isf) {
            function.over(&standard, x, out);
            for ((value, law), &q) in out.iter_mut().zip(laws()).zip(x) {
                let overflowed = value.is_infinite();
                *value = if overflowed {
                    function.at(&law, q)
                } else {
                    law.value(standard.point(*value))
                };
            }
            return;
        }
        let y: Vec<_> = laws().zip(x).map(|(law, &x)| standard.value(law.point(x))).collect();
        (if function == Function::Pdf { Function::LogPdf } else { function })
            .over(&standard, &y, out);
        for (i, (value, law)) in out.iter_mut().zip(laws()).enumerate() {
            if !y[i].is_normal() {
                *value = function.at(&law, x[i]);
            } else if matches!(function, Function::Pdf | Function::LogPdf) {
                function.finish::<false>(law.scale.ln(), std::slice::from_mut(value));
            }
        }
    }
}
