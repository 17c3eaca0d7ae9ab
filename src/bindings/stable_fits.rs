//! The fits of one law. Each goes back as a row of figures, which _fit/outcomes.py names.

use std::borrow::Cow;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::fits::models::{Data, Observed};
use super::fits::{COPIES, stable_tuple};
use super::{Input, Law, Output, choose, form, law, outcomes, released};
use crate::error::{Error, Result, ensure, ensure_room};
use crate::fit::direct::percentiles;
use crate::fit::distances::{distances, from_odds};
use crate::fit::likelihood::data::Sample;
use crate::fit::likelihood::observed;
use crate::fit::likelihood::observed::recording::{Recording, Rule};
use crate::fit::likelihood::pins::Pins;
use crate::fit::likelihood::profile;
use crate::fit::likelihood::ridge::lacks_short_tail;
use crate::fit::run::Stopping;
use crate::fit::{Fit, Method, Options};
use crate::law::stable::Stable;
use crate::law::stable::bulk::Laws;
use crate::parallel;

/// The law, its errors, their correlations, and seven more.
const FIGURES: usize = 4 + 4 + 16 + 7;

type Array<'py> = Bound<'py, PyArray1<f64>>;
type Doubts = Vec<(&'static str, Vec<f64>)>;
/// The traces, end to end; and by position, the doubts and the failures.
type Batch<'py> = (Array<'py>, Vec<(usize, Doubts)>, Vec<(usize, String)>);

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: fit, fit_spans, profile_intervals, stable_distances, odds_distances, chi_square_tail, from_quantiles)
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct FitOptions {
    method: String,
    pinned: [Option<f64>; 4],
    param: u8,
    start: Option<Law>,
    bounds: Option<(f64, f64)>,
    max_iter: usize,
    tol: f64,
}

impl FitOptions {
    fn parse(&self) -> Result<Options> {
        let methods = [
            ("ml", Method::Ml),
            ("em", Method::Em),
            ("quantile", Method::Quantile),
            ("cf", Method::Cf),
            ("ustat", Method::Ustat),
        ];
        Ok(Options {
            method: choose("method", &self.method, &methods)?,
            pins: Pins { values: self.pinned, form: form(self.param)? },
            start: self.start.map(law).transpose()?,
            bounds: self.bounds,
            stopping: Stopping { max_iter: self.max_iter, tol: self.tol },
        })
    }
}

impl Data<'_> {
    fn sample(self, options: &Options) -> Result<Sample> {
        options.sample(self.y, self.weights, self.recording)
    }

    /// A bound on the working memory of a fit, in doubles for each value.
    fn copies(self) -> usize {
        if self.recording.is_exact() { COPIES } else { 4 * COPIES }
    }

    fn distances(
        self,
        sample: &Sample,
        law: &Stable,
        bounds: Option<(f64, f64)>,
    ) -> Result<[f64; 2]> {
        if self.recording.is_exact() {
            return distances(sample, law, bounds);
        }
        let parameters = law.parameters();
        let laws =
            Laws::new(parameters.each_ref().map(std::slice::from_ref), law.form, self.y.len())?;
        observed::distances::distances(&self.observations(bounds)?, &laws)
    }
}

fn figures(fit: &Fit, sample: &Sample) -> [f64; FIGURES] {
    let Fit { law, run, errors, free_count, left_out } = fit;
    // A digit in base 8 for each parameter.
    let digits = errors.reasons.iter().map(|reason| reason.map_or(0, |reason| reason as usize + 1));
    let reasons = digits.rev().fold(0, |code, digit| 8 * code + digit);
    let counts = [usize::from(run.converged), run.trace.len(), *free_count, *left_out, reasons];
    let mut row = [f64::NAN; FIGURES];
    let all = law.parameters().into_iter().chain(errors.stderr()).chain(errors.correlation());
    let all = all.chain([run.loglik, sample.count()]).chain(counts.map(|count| count as f64));
    row.iter_mut().zip(all).for_each(|(entry, figure)| *entry = figure);
    row
}

#[pyfunction]
fn fit<'py>(
    py: Python<'py>,
    observed: Observed,
    options: FitOptions,
) -> PyResult<(Array<'py>, Array<'py>, Doubts)> {
    let (data, options) = (observed.data()?, options.parse()?);
    ensure_room(data.copies() * data.y.len())?;
    let (row, run) = released(py, || {
        let sample = data.sample(&options)?;
        crate::fit::fit(&sample, &options).map(|fit| (figures(&fit, &sample), fit.run))
    })?;
    let doubts = run.doubts.iter().map(outcomes::doubt).collect();
    Ok((PyArray1::from_slice(py, &row), PyArray1::from_slice(py, &run.trace), doubts))
}

/// One span of the data, without its NaNs if those are to be omitted.
struct Span<'a> {
    y: Cow<'a, [f64]>,
    weights: Option<Cow<'a, [f64]>>,
    rules: Cow<'a, [Rule]>,
}

impl<'a> Span<'a> {
    fn new(data: Data<'a>, [start, end]: [i64; 2], omit: bool) -> Result<Self> {
        let range = start as usize..end as usize;
        let none = || Error::Invalid(format!("{range:?} is no span of the data"));
        let y = data.y.get(range.clone()).ok_or_else(none)?;
        let gaps = (omit && y.iter().any(|x| x.is_nan())).then_some(y);
        let whole = |len: usize| if len == data.y.len() { range.clone() } else { 0..len };
        let rules = data.recording.0;
        Ok(Self {
            y: present(y, gaps),
            weights: data.weights.map(|weights| present(&weights[whole(weights.len())], gaps)),
            rules: present(&rules[whole(rules.len())], gaps.filter(|_| rules.len() > 1)),
        })
    }

    fn data(&self) -> Data<'_> {
        Data { y: &self.y, weights: self.weights.as_deref(), recording: Recording(&self.rules) }
    }
}

/// The entries beside which `gaps` has no NaN.
fn present<'a, T: Copy>(entries: &'a [T], gaps: Option<&[f64]>) -> Cow<'a, [T]> {
    let kept = |y: &[f64]| {
        entries.iter().zip(y).filter(|(_, x)| !x.is_nan()).map(|(&entry, _)| entry).collect()
    };
    gaps.map_or(Cow::Borrowed(entries), kept)
}

#[pyfunction]
fn fit_spans<'py>(
    py: Python<'py>,
    observed: Observed,
    spans: PyReadonlyArray1<i64>,
    omit: bool,
    options: FitOptions,
    mut out: Output,
    mut statistics: Option<Output>,
) -> PyResult<Batch<'py>> {
    /// The doubles that the outcome of one span takes until all are gathered, with a usual trace.
    const RUN: usize = 64;
    let (data, options) = (observed.data()?, options.parse()?);
    let (spans, rows) =
        (spans.as_slice()?.as_chunks::<2>().0, out.as_slice_mut()?.as_chunks_mut().0);
    let statistics = statistics.as_mut().map(Output::as_slice_mut).transpose()?;
    let longest = spans.iter().map(|&[start, end]| end.abs_diff(start) as usize).max().unwrap_or(0);
    let at_once = spans.len().min(parallel::num_threads());
    ensure_room(data.copies() * longest.min(data.y.len()) * at_once + RUN * spans.len())?;
    let (traces, doubts, errors) = released(py, || {
        ensure!(rows.len() == spans.len(), "out must have {FIGURES} entries for each span");
        let tested = statistics.is_some();
        let runs = parallel::map(spans.iter().zip(rows), |(&ends, row)| {
            *row = [f64::NAN; FIGURES];
            let span = Span::new(data, ends, omit)?;
            let sample = span.data().sample(&options)?;
            let fit = crate::fit::fit(&sample, &options)?;
            let statistics = tested
                .then(|| span.data().distances(&sample, &fit.law, options.bounds))
                .transpose()?;
            *row = figures(&fit, &sample);
            Ok((fit.run, statistics))
        });
        let (mut traces, mut doubts, mut errors) = (Vec::new(), Vec::new(), Vec::new());
        let mut statistics = statistics.unwrap_or_default().as_chunks_mut().0.iter_mut();
        for (i, run) in runs.into_iter().enumerate() {
            let run: Result<_> = run;
            if let Some(pair) = statistics.next() {
                *pair = run.as_ref().ok().and_then(|run| run.1).unwrap_or([f64::NAN; 2]);
            }
            match run {
                Ok((run, _)) => {
                    traces.extend(run.trace);
                    let own: Doubts = run.doubts.iter().map(outcomes::doubt).collect();
                    doubts.extend((!own.is_empty()).then_some((i, own)));
                }
                Err(error) => errors.push((i, error.to_string())),
            }
        }
        Ok((traces, doubts, errors))
    })?;
    Ok((PyArray1::from_vec(py, traces), doubts, errors))
}

#[pyfunction]
fn profile_intervals(
    py: Python<'_>,
    observed: Observed,
    options: FitOptions,
    estimate: Law,
    stderr: [f64; 4],
    critical: f64,
) -> PyResult<[[f64; 2]; 4]> {
    let (data, options) = (observed.data()?, options.parse()?);
    ensure_room(data.copies() * data.y.len())?;
    released(py, || {
        Ok(profile::intervals(&data.sample(&options)?, &options, &law(estimate)?, stderr, critical))
    })
}

#[pyfunction]
fn stable_distances(
    py: Python<'_>,
    observed: Observed,
    estimate: Law,
    bounds: Option<(f64, f64)>,
) -> PyResult<[f64; 2]> {
    let data = observed.data()?;
    ensure_room(2 * data.copies() * data.y.len())?;
    released(py, || data.distances(&Sample::new(data.y, data.weights, 2)?, &law(estimate)?, bounds))
}

#[pyfunction]
fn from_quantiles(
    py: Python<'_>,
    q: Input,
    x: Input,
    pinned: [Option<f64>; 4],
    param: u8,
) -> PyResult<Law> {
    let (q, x, pins) = (q.as_slice()?, x.as_slice()?, Pins { values: pinned, form: form(param)? });
    Ok(stable_tuple(&released(py, || percentiles::closest(q, x, pins))?))
}

#[pyfunction]
fn odds_distances(py: Python<'_>, odds: Input) -> PyResult<[f64; 2]> {
    let odds = odds.as_slice()?;
    released(py, || {
        from_odds(odds.len(), (|_| 1.0, 1.0), |range, out| {
            out.copy_from_slice(&odds[range]);
            Ok(())
        })
    })
}

#[pyfunction]
fn chi_square_tail(x: f64, df: f64, skew_estimate: Option<(f64, f64)>) -> PyResult<f64> {
    let df = df + f64::from(skew_estimate.is_some_and(|(a, b)| lacks_short_tail(a, b)));
    Ok(ChiSquared::new(df).map_err(|error| Error::Invalid(error.to_string()))?.sf(x))
}
