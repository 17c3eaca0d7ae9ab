//! The fit of one law by any method, with its doubts.

use std::borrow::Cow;

use super::Independent;
use super::start::loglik_at;
use crate::error::{Result, ensure};
use crate::infer::doubt::Doubt;
use crate::infer::estimate::Estimate;
use crate::infer::search::Search;
use crate::infer::{Model, Precision};
use crate::law::derivatives::{BETA, LOC};
use crate::law::stable::Stable;
use crate::law::terms::Log;
use crate::model::data::observations::Observations;
use crate::model::data::sample::Sample;
use crate::model::data::{Cell, Data};
use crate::model::distances::{distances, from_odds};
use crate::model::masses::Standard;
use crate::model::ties::{self, Mendable, Typical};
use crate::model::{Method, Options, Task, direct};

/// Below this alpha the peak is so sharp that rounding the location to another form changes the
/// likelihood.
const NEEDLE_BELOW: f64 = 0.15;

pub struct OneLaw<'a> {
    data: Data<'a>,
    /// With the pins that the method implies.
    options: Options,
    model: Independent<'static>,
}

impl<'a> OneLaw<'a> {
    pub fn new(data: Data<'a>, options: &Options) -> Result<Self> {
        let (mut options, size) = (options.clone(), options.noise.size() + 2);
        options.pins.resize(size.max(options.pins.len()), None);
        for centred in [BETA, LOC].into_iter().filter(|_| options.method == Method::Ustat) {
            options.pins[centred].get_or_insert(0.0);
        }
        if options.method != Method::Ml {
            ensure!(options.noise.is_stable(), "only method \"ml\" can fit this law");
            ensure!(data.bounds.is_empty(), "only method \"ml\" can fit a truncated sample");
            ensure!(
                data.recording.is_exact(),
                "only method \"ml\" can fit censored or rounded values"
            );
        }
        let sample = Sample::of(data, fewest(&options))?;
        let told_apart = sample.exact().x.len() + sample.intervals().len();
        ensure!(
            data.recording.is_exact() || told_apart > 2 || options.pins[size - 1].is_some(),
            "the data tell only two intervals apart, which says nothing of the scale"
        );
        Ok(Self { data, model: model_of(sample, &options), options })
    }

    /// The fit of mended data, from the present estimate.
    fn refit(&self, fit: &Estimate, points: impl Iterator<Item = (f64, f64)>) -> Option<Estimate> {
        let sample = &self.model.sample;
        let all =
            points.map(|(x, weight)| ((x, x), weight)).chain(sample.intervals().iter().copied());
        let (cells, weights): (Vec<_>, Vec<_>) =
            all.map(|(cell, weight)| (cell, weight * sample.worth)).unzip();
        let method =
            if self.options.method == Method::Em { Method::Ml } else { self.options.method };
        let options =
            Options { method, start: Some(fit.parameters.clone()), ..self.options.clone() };
        let mut mended = Sample::of_cells(&cells, Some(&weights), &[], 2).ok()?;
        let share = mended.total / sample.total;
        mended.bounds = sample
            .bounds
            .iter()
            .map(|&(cell, weight)| (cell, weight * share))
            .collect::<Vec<_>>()
            .into();
        estimate(&model_of(mended, &options), &options).ok()
    }
}

fn fewest(options: &Options) -> usize {
    (options.pins.iter().filter(|pin| pin.is_none()).count() + 1).max(2)
}

fn model_of(sample: Sample, options: &Options) -> Independent<'static> {
    Independent::new(Cow::Owned(sample), options.noise, &options.pins, options.method == Method::Em)
}

fn estimate(model: &Independent, options: &Options) -> Result<Estimate> {
    let (search, sample) = (Search::new(model, &options.pins)?, &*model.sample);
    if !matches!(options.method, Method::Ml | Method::Em) {
        return direct::estimate(&model.problem(&search.pins), options.method);
    }
    let mut fit = search.estimate(options.start.as_deref(), options.stopping)?;
    if let [alpha, beta, loc, scale] = *fit.parameters
        && alpha < NEEDLE_BELOW
        && options.noise.family.offset(&fit.parameters, scale).is_some()
    {
        let law = Stable::new(alpha, beta, loc, scale, options.noise.form)?;
        fit.run.reach(loglik_at(sample, &law)(loc) * sample.worth);
    }
    if fit.run.doubts.is_empty() && shares_known(sample) < fit.free_count {
        fit.errors = fit.errors.withheld();
        fit.run.doubts.push(Doubt::Flat);
    }
    Ok(fit)
}

/// How many figures the sample can give. Classes that cover the whole line give only their shares,
/// less one for the sum.
fn shares_known(sample: &Sample) -> usize {
    let (low, high) = sample.hull().unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
    let cells = sample.intervals();
    let reach = cells.iter().try_fold(low, |end, ((from, to), _)| (*from == end).then_some(*to));
    if sample.exact().x.is_empty() && reach == Some(high) { cells.len() - 1 } else { usize::MAX }
}

impl Task for OneLaw<'_> {
    fn model(&self) -> &dyn Model {
        &self.model
    }

    fn fit(&self, _: &Options) -> Result<Estimate> {
        let mut fit = estimate(&self.model, &self.options)?;
        if fit.run.doubts.is_empty() {
            fit.run.doubts = ties::doubts(&self.model.sample, self, &fit, &self.options);
        }
        Ok(fit)
    }

    fn distances(&self, at: &[f64]) -> Result<[f64; 2]> {
        let (sample, family) = (&*self.model.sample, self.options.noise.family);
        let general =
            |data: Data| distances(&Observations::new(data)?, &|x, out| family.odds(at, x, out));
        if let (&[(a, b)], true) = (self.data.bounds, self.data.recording.is_exact()) {
            // A value on a bound was rounded to there from up to halfway to the next value, and is
            // taken to lie in the middle of that.
            let inside = |bound: f64| {
                if sample.equal_to(bound).is_empty() {
                    0.0
                } else {
                    0.25 * sample.nearest(bound).gap
                }
            };
            let (low, high, [ks, ad]) = (a + inside(a), b - inside(b), general(self.data)?);
            let y: Vec<_> = self.data.y.iter().map(|y| y.clamp(low, high)).collect();
            return Ok([
                ks,
                if (low, high) == (a, b) { ad } else { general(Data { y: &y, ..self.data })?[1] },
            ]);
        }
        if !(self.data.recording.is_exact() && self.data.bounds.is_empty()) {
            return general(self.data);
        }
        let weights = (|i| sample.weight(i), sample.worth);
        Ok(from_odds(sample.x.len(), weights, |range, out| family.odds(at, &sample.x[range], out)))
    }
}

impl Mendable for OneLaw<'_> {
    fn typical(&self, fit: &Estimate) -> Option<Typical> {
        let at = Search::new(&self.model, &[]).ok()?.point(&fit.parameters)?;
        let (loc, scale) = Independent::loc_and_scale(&at);
        let bounds = self.model.sample.hull();
        Some(Typical { shape: at, laws: vec![(loc, scale, bounds)], scale })
    }

    fn thinned(&self, fit: &Estimate, value: f64, kept: f64) -> Option<Estimate> {
        let exact = self.model.sample.exact();
        let thinned =
            |(i, &x): (usize, &f64)| (x, exact.weight(i) * if x == value { kept } else { 1.0 });
        self.refit(fit, exact.x.iter().enumerate().map(thinned))
    }

    /// Each value is spread again over its step, in proportion to the fitted density.
    fn unrounded(&self, fit: &Estimate, values: &[(f64, f64)], step: f64) -> Option<Estimate> {
        const PARTS: usize = 12;
        let Typical { shape, laws, .. } = self.typical(fit)?;
        let (loc, scale, bounds) = laws[0];
        let (low, high): Cell = bounds.unwrap_or((f64::MIN, f64::MAX));
        let parts = |&(value, _): &(f64, f64)| {
            let (from, to) = ((value - 0.5 * step).max(low), (value + 0.5 * step).min(high));
            (0..PARTS).map(move |i| from + (to - from) * (i as f64 + 0.5) / PARTS as f64)
        };
        let x: Vec<_> = values.iter().flat_map(parts).collect();
        let mut logs: Vec<_> = x.iter().map(|x| (x - loc) / scale).collect();
        let standard =
            Standard { noise: self.options.noise, shape: &shape, precision: Precision::Coarse };
        standard.visit(Log::Pdf, &logs.clone(), |i, term| logs[i] = term.value);
        for (logs, (_, weight)) in logs.chunks_mut(PARTS).zip(values) {
            let top = logs.iter().copied().fold(f64::MIN, f64::max);
            for log in &mut *logs {
                *log = (*log - top).exp().max(1e-12);
            }
            let factor = weight / logs.iter().sum::<f64>();
            for share in logs {
                *share *= factor;
            }
        }
        self.refit(fit, x.into_iter().zip(logs))
    }

    fn judged_by(&self) -> std::ops::Range<usize> {
        let size = self.options.pins.len();
        size - 1..size
    }
}
