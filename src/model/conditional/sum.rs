//! One pass over the data: the log-likelihood, with its gradient and Hessian.

use std::ops::Range;

use super::At;
use super::rows::Rows;
use crate::infer::{Evaluation, Precision};
use crate::law::derivatives::{SCALE, Term};
use crate::law::terms::{Log, Source};
use crate::math::elementary::exp;
use crate::math::newton::Quadratic;
use crate::math::simd::vectorized;
use crate::model::data::observations::Observations;
use crate::model::data::{Cell, of_row};
use crate::model::masses::{Standard, Stretch};
use crate::parallel::{self, CHUNK};

/// Observations in a task. Each task reads the atlas afresh, and its terms should stay in the
/// second-level cache.
const TASK: usize = 2048;

/// The law of each observation.
pub struct Places {
    pub locs: Vec<f64>,
    pub ln_scales: Vec<f64>,
}

/// The data, and the point at which their likelihood is wanted.
#[derive(Clone, Copy)]
pub struct Likelihood<'a> {
    pub(super) data: &'a Observations,
    pub(super) at: At<'a>,
    pub(super) natural: bool,
    pub(super) precision: Precision,
}

/// What takes each observation to the standard law in its natural form.
pub(super) struct Frames<'a> {
    at: At<'a>,
    places: &'a Places,
    pub inverse_scales: Vec<f64>,
    /// From the form of the locs to the natural one, for a scale of 1.
    offset: Option<Term>,
    /// Whether that depends on the scale, as it does in S1 at alpha = 1.
    slips: bool,
}

impl<'a> Frames<'a> {
    pub fn new(at: At<'a>, natural: bool, places: &'a Places) -> Self {
        let offset = |scale| at.noise.family.offset(at.shape, scale).filter(|_| !natural);
        let slips =
            offset(1.0).zip(offset(2.0)).is_some_and(|(a, b)| a.gradient[1] != b.gradient[1]);
        let mut inverse_scales = vec![0.0; places.locs.len()];
        parallel::fill(&mut inverse_scales, CHUNK, |start, out| {
            vectorized!(F => for (inverse, log) in out.iter_mut().zip(&places.ln_scales[start..]) {
                *inverse = exp::<F>(-log);
            });
        });
        Self { at, places, inverse_scales, offset: offset(1.0), slips }
    }

    fn own_offset(&self, i: usize) -> Option<Term> {
        self.at.noise.family.offset(self.at.shape, self.inverse_scales[i].recip())
    }

    #[inline(always)]
    pub fn standardised(&self, i: usize, y: f64) -> f64 {
        let shift = match &self.offset {
            Some(_) if self.slips => self.own_offset(i).map_or(0.0, |offset| offset.value),
            offset => offset.as_ref().map_or(0.0, |offset| offset.value),
        };
        (y - self.places.locs[i]) * self.inverse_scales[i] - shift
    }

    fn stretch(&self, i: usize, (low, high): Cell) -> Stretch {
        let width = (high - low) * self.inverse_scales[i];
        Stretch { from: self.standardised(i, low), to: self.standardised(i, high), width }
    }
}

impl Likelihood<'_> {
    /// Sums the terms of all observations, for a model of `size` variables in all. `chain` gets those
    /// of some consecutive rows. It adds all that passes through their locs and scales to the
    /// gradient, and to the lower triangle of the Hessian; what it returns is handed back, in order.
    pub fn sum<T: Send>(
        self,
        places: &Places,
        chain: impl Fn(&mut Rows, &mut Quadratic) -> T + Sync,
    ) -> (Evaluation, Vec<T>) {
        let (Self { data, at, precision, .. }, frames) =
            (self, Frames::new(self.at, self.natural, places));
        let (standard, size) = (
            Standard { noise: at.noise, shape: at.shape, precision },
            at.shape.len() + at.own.len(),
        );
        // An observation that is no point, or has no weight, is read at the centre and then replaced.
        let (centre, mut z) = (at.noise.family.centre(at.shape), vec![0.0; data.len()]);
        parallel::fill(&mut z, CHUNK, |start, z| {
            for (i, z) in (start..).zip(z) {
                *z =
                    if self.is_point(i) { frames.standardised(i, data.cells[i].0) } else { centre };
            }
        });
        let source = standard.source(Log::Pdf, &z);
        let task = |range: Range<usize>| {
            let mut rows = self.terms((standard, &*source), &frames, &z[range.clone()], range);
            let mut quadratic = Quadratic::zero(size);
            let loglik = rows.add_shared(&mut quadratic);
            let own = chain(&mut rows, &mut quadratic);
            (loglik, quadratic, own)
        };
        let (mut loglik, mut quadratic, mut kept) = (0.0, Quadratic::zero(size), Vec::new());
        for_tasks(data.len(), task, |(part, own, more)| {
            loglik += part;
            quadratic.add(&own);
            kept.push(more);
        });
        quadratic.mirror();
        let ln_width = places.ln_scales.iter().copied().fold(f64::INFINITY, f64::min);
        (Evaluation { ln_width, ..Evaluation::new(loglik, quadratic) }, kept)
    }

    #[inline(always)]
    fn is_point(self, i: usize) -> bool {
        self.data.cells[i].0 == self.data.cells[i].1 && self.data.weight(i) > 0.0
    }

    /// The weighted terms of some rows, of which the points are at z.
    fn terms<'f>(
        self,
        (standard, source): (Standard, &dyn Source),
        frames: &'f Frames,
        z: &[f64],
        range: Range<usize>,
    ) -> Rows<'f> {
        let (data, first) = (self.data, range.start);
        let mut rows = Rows::read(
            source,
            standard.noise,
            z,
            range.clone(),
            &frames.inverse_scales[range.clone()],
        );
        // A density has a factor of one over the scale.
        rows.value_mut()
            .iter_mut()
            .zip(&frames.places.ln_scales[first..])
            .for_each(|(value, log)| *value -= log);
        rows.slope_mut(SCALE).iter_mut().for_each(|slope| *slope -= 1.0);
        let counted = || range.clone().filter(|&i| data.weight(i) > 0.0);
        let others: Vec<_> = counted().filter(|&i| !self.is_point(i)).collect();
        if !others.is_empty() {
            let stretches: Vec<_> =
                others.iter().map(|&i| frames.stretch(i, data.cells[i])).collect();
            others
                .iter()
                .zip(standard.masses(&stretches))
                .for_each(|(i, mass)| rows.set(i - first, &mass));
        }
        if !data.bounds.is_empty() {
            let stretches: Vec<_> = counted()
                .filter_map(|i| Some(frames.stretch(i, of_row(&data.bounds, i)?)))
                .collect();
            for (i, mass) in counted().zip(standard.kept(&stretches)) {
                let mut term = rows.get(i - first);
                term.add(&mass, -1.0);
                rows.set(i - first, &term);
            }
        }
        if let Some(shared) = &frames.offset {
            for i in counted() {
                let own = frames.slips.then(|| frames.own_offset(i)).flatten();
                rows.set(i - first, &rows.get(i - first).relocated(own.as_ref().unwrap_or(shared)));
            }
        }
        if let Some(weights) = &data.weights {
            rows.weigh(&weights[range]);
        }
        rows
    }
}

/// Hands `sink` what `task` makes of consecutive ranges of `len` rows, in their order. Only a few
/// results wait at any time, since each may hold a large matrix.
pub fn for_tasks<T: Send>(
    len: usize,
    task: impl Fn(Range<usize>) -> T + Sync,
    mut sink: impl FnMut(T),
) {
    for round in parallel::ranges(0..len, 32 * parallel::num_threads() * TASK) {
        parallel::map(parallel::ranges(round, TASK), &task).into_iter().for_each(&mut sink);
    }
}
