//! The fits of one law. Each goes back as a row of figures, which _fit/outcomes.py names.

use std::borrow::Cow;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::fits::COPIES;
use super::{Input, Law, Output, choose, form, law, outcomes, released};
use crate::error::{Error, Result, ensure, ensure_room};
use crate::fit::distances::{distances, from_odds};
use crate::fit::likelihood::data::Sample;
use crate::fit::likelihood::pins::Pins;
use crate::fit::likelihood::profile;
use crate::fit::run::Stopping;
use crate::fit::{Fit, Method, Options};
use crate::parallel;

/// The law, its errors, their correlations, and seven more.
const FIGURES: usize = 4 + 4 + 16 + 7;

type Array<'py> = Bound<'py, PyArray1<f64>>;
type Doubts = Vec<(&'static str, Vec<f64>)>;
/// The traces, end to end; and by position, the doubts and the failures.
type Batch<'py> = (Array<'py>, Vec<(usize, Doubts)>, Vec<(usize, String)>);

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: fit, fit_spans, profile_intervals, stable_distances, odds_distances, chi_square_tail)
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

fn slice<'a>(array: Option<&'a Input<'_>>) -> PyResult<Option<&'a [f64]>> {
    Ok(array.map(Input::as_slice).transpose()?)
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
    y: Input,
    weights: Option<Input>,
    options: FitOptions,
) -> PyResult<(Array<'py>, Array<'py>, Doubts)> {
    let (y, weights, options) = (y.as_slice()?, slice(weights.as_ref())?, options.parse()?);
    ensure_room(COPIES * y.len())?;
    let (row, run) = released(py, || {
        let sample = options.sample(y, weights)?;
        crate::fit::fit(&sample, &options).map(|fit| (figures(&fit, &sample), fit.run))
    })?;
    let doubts = run.doubts.iter().map(outcomes::doubt).collect();
    Ok((PyArray1::from_slice(py, &row), PyArray1::from_slice(py, &run.trace), doubts))
}

/// The sample in one span of the data, without its NaNs if those are to be omitted.
fn span(
    data: &[f64],
    weights: Option<&[f64]>,
    [start, end]: [i64; 2],
    omit: bool,
    options: &Options,
) -> Result<Sample> {
    let range = start as usize..end as usize;
    let y = data
        .get(range.clone())
        .ok_or_else(|| Error::Invalid(format!("{range:?} is no span of the data")))?;
    let weights =
        weights.map(|weights| if weights.len() == data.len() { &weights[range] } else { weights });
    let present = |values| {
        let values: &[f64] = values;
        if omit && y.iter().any(|x| x.is_nan()) {
            Cow::Owned(
                values
                    .iter()
                    .zip(y)
                    .filter(|(_, x)| !x.is_nan())
                    .map(|(&value, _)| value)
                    .collect(),
            )
        } else {
            Cow::Borrowed(values)
        }
    };
    options.sample(&present(y), weights.map(present).as_deref())
}

#[pyfunction]
#[allow(clippy::too_many_arguments)]
fn fit_spans<'py>(
    py: Python<'py>,
    data: Input,
    weights: Option<Input>,
    spans: PyReadonlyArray1<i64>,
    omit: bool,
    options: FitOptions,
    mut out: Output,
    mut statistics: Option<Output>,
) -> PyResult<Batch<'py>> {
    /// The doubles that the outcome of one span takes until all are gathered, with a usual trace.
    const RUN: usize = 64;
    let (data, weights, options) = (data.as_slice()?, slice(weights.as_ref())?, options.parse()?);
    let (spans, rows) =
        (spans.as_slice()?.as_chunks::<2>().0, out.as_slice_mut()?.as_chunks_mut().0);
    let statistics = statistics.as_mut().map(Output::as_slice_mut).transpose()?;
    let longest = spans.iter().map(|&[start, end]| end.abs_diff(start) as usize).max().unwrap_or(0);
    let at_once = spans.len().min(parallel::num_threads());
    ensure_room(COPIES * longest.min(data.len()) * at_once + RUN * spans.len())?;
    let (traces, doubts, errors) = released(py, || {
        ensure!(rows.len() == spans.len(), "out must have {FIGURES} entries for each span");
        let tested = statistics.is_some();
        let runs = parallel::map(spans.iter().zip(rows), |(&ends, row)| {
            *row = [f64::NAN; FIGURES];
            let sample = span(data, weights, ends, omit, &options)?;
            let fit = crate::fit::fit(&sample, &options)?;
            let statistics =
                tested.then(|| distances(&sample, &fit.law, options.bounds)).transpose()?;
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
    y: Input,
    weights: Option<Input>,
    options: FitOptions,
    estimate: Law,
    stderr: [f64; 4],
    critical: f64,
) -> PyResult<[[f64; 2]; 4]> {
    let (y, weights, options) = (y.as_slice()?, slice(weights.as_ref())?, options.parse()?);
    ensure_room(COPIES * y.len())?;
    released(py, || {
        Ok(profile::intervals(
            &options.sample(y, weights)?,
            &options,
            &law(estimate)?,
            stderr,
            critical,
        ))
    })
}

#[pyfunction]
fn stable_distances(
    py: Python<'_>,
    y: Input,
    weights: Option<Input>,
    estimate: Law,
    bounds: Option<(f64, f64)>,
) -> PyResult<[f64; 2]> {
    let (y, weights) = (y.as_slice()?, slice(weights.as_ref())?);
    released(py, || distances(&Sample::new(y, weights, 2)?, &law(estimate)?, bounds))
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
fn chi_square_tail(x: f64, df: f64) -> PyResult<f64> {
    Ok(ChiSquared::new(df).map_err(|error| Error::Invalid(error.to_string()))?.sf(x))
}
