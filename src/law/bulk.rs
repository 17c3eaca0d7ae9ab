//! A law's functions over arrays, for one set of parameters or one for each point.

use std::borrow::Cow;
use std::ops::Range;

use super::derivatives::{LOC, SCALE};
use super::measures::hazard;
use super::measures::means::expected_shortfall;
use super::quantile::{Inverter, Quantiles, logit};
use super::stable::atlas::{self, tails::Tails};
use super::stable::exact::Exact;
use super::stable::exact::path::Integral;
use super::stable::shape::{Axis, Shape};
use super::stable::tables::{Curve, Density, Odds};
use super::stable::{Form, Stable};
use crate::error::{Result, ensure};
use crate::math::elementary::{exp, from_ordinal, ln_normal, logistic, ordinal, softplus};
use crate::math::simd::vectorized;
use crate::math::table::{Demand, Smooth, Table};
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
    Hazard,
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
            Self::Ppf | Self::Isf | Self::ExpectedShortfall | Self::Hazard => {}
        }
    }

    /// The sign of the log odds against those of the argument, for a quantile.
    fn direction(self) -> f64 {
        if self == Self::Isf { -1.0 } else { 1.0 }
    }

    /// The function at one point: from the atlas where that serves, or else by the exact path.
    pub fn at(self, law: &Stable, x: f64) -> f64 {
        let values = |integral| Exact::new(law.shape, integral).values(law.point(x));
        let tails = || atlas::covers(&law.shape).then(|| Tails::new(law.shape));
        let placed = |natural| law.value(law.shape.point(natural));
        let mut value = match self {
            Self::Pdf | Self::LogPdf => Curve::<Density>::look_up(law, x)
                .unwrap_or_else(|| [values(Integral::Density).ln_pdf]),
            Self::Cdf | Self::LogCdf | Self::Sf | Self::LogSf => {
                Curve::<Odds>::look_up(law, x).unwrap_or_else(|| [values(Integral::Tail).logit])
            }
            Self::Ppf | Self::Isf => {
                let target = self.direction() * logit::<false>(x);
                let exactly = || Inverter::new(Axis::new(law.shape)).quantile(law, target);
                [tails().and_then(|mut tails| tails.quantile(target)).map_or_else(exactly, placed)]
            }
            Self::ExpectedShortfall => {
                let natural = tails().and_then(|mut tails| tails.shortfall(logit::<false>(x)));
                [natural.map_or_else(|| expected_shortfall(law, x), placed)]
            }
            Self::Hazard => [hazard::ln_hazard(law, x).exp()],
        };
        self.finish::<false>(law.scale.ln(), &mut value);
        value[0]
    }

    /// The function at many points of one law.
    pub fn over(self, law: &Stable, x: &[f64], out: &mut [f64]) {
        match self {
            Self::Pdf | Self::LogPdf => {
                self.tabulated(Curve::<Density>::new(law).charted(), law, x, out);
            }
            Self::Cdf | Self::LogCdf | Self::Sf | Self::LogSf => {
                self.tabulated(Curve::<Odds>::new(law).charted(), law, x, out);
            }
            // A table of quantiles takes as long to make as this many take from the atlas.
            Self::Ppf | Self::Isf if x.len() < 1000 && atlas::covers(&law.shape) => {
                self.one_by_one(law, x, out);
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
            Self::ExpectedShortfall => self.one_by_one(law, x, out),
            Self::Hazard => hazard::of_one_law(law, x, out),
        }
    }

    fn one_by_one(self, law: &Stable, x: &[f64], out: &mut [f64]) {
        parallel::fill(out, SLOW_CHUNK / 4, |start, out| {
            out.iter_mut().zip(&x[start..]).for_each(|(value, &x)| *value = self.at(law, x));
        });
    }

    pub fn tabulated(self, curve: impl Smooth<1>, law: &Stable, x: &[f64], out: &mut [f64]) {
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

/// The least and the greatest; a NaN is one or the other.
fn extremes(column: &[f64]) -> [f64; 2] {
    // Unlike those of doubles, comparisons of integers may be reordered into vectors.
    let widen = |[low, high]: [u64; 2], &x| [low.min(ordinal(x)), high.max(ordinal(x))];
    vectorized!(_F => column.iter().fold([u64::MAX, 0], widen)).map(from_ordinal)
}

impl<'a> Laws<'a> {
    /// The columns are alpha, beta, loc and scale.
    pub fn new(columns: [&'a [f64]; 4], form: Form, len: usize) -> Result<Self> {
        ensure!(
            columns.iter().all(|column| column.len() == 1 || column.len() == len),
            "each parameter must have 1 or {len} entries"
        );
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
                if !varied {
                    parallel::checkpoint();
                }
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
        if let Some(standard) = self.standard() {
            return self.rescaled(function, &standard, x, out);
        }
        self.for_each_run(out, |law, range, out| match &x[range] {
            x if x.len() < 4 => {
                out.iter_mut().zip(x).for_each(|(value, &x)| *value = function.at(law, x));
            }
            x => function.over(law, x, out),
        });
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
            Function::Hazard => hazard::hazards(self, x, out),
            Function::Ppf | Function::Isf | Function::ExpectedShortfall => {
                if x.iter().all(|&q| q == x[0]) {
                    out.fill(function.at(standard, x[0]));
                } else {
                    function.over(standard, x, out);
                }
                parallel::fill(out, CHUNK, |start, out| {
                    for (i, value) in (start..).zip(out) {
                        let [_, _, loc, scale] = self.parameters(i);
                        let overflowed =
                            value.is_infinite() && function != Function::ExpectedShortfall;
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
