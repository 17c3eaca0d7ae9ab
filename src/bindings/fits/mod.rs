//! The fits, intervals and distances of every model.

mod arguments;
mod direct;
mod record;

use std::sync::{Mutex, PoisonError};

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use self::arguments::Arrays;
use super::{Output, check_length, released};
use crate::error::{Result, ensure, ensure_room};
use crate::infer::profile::Intervals;
use crate::infer::search::Search;
use crate::model::data::Data;
use crate::model::data::imitation::Imitation;
use crate::model::{Options, distances_at};
use crate::parallel;

type Dict<'py> = Bound<'py, PyDict>;
/// The log-likelihood and the parameters of a point that beats the estimate.
type Better = Option<(f64, Vec<f64>)>;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    direct::register(module)?;
    add_functions!(module: fit, intervals, interval_of, distances, record_alike)
}

/// Runs `work` on a model of all the data, without the GIL.
fn on_all<T: Send>(
    model: &Dict,
    data: &Arrays,
    work: impl FnOnce(&Options, Data) -> Result<T> + Send,
) -> PyResult<T> {
    let (options, bounds) = (arguments::options(model)?, data.bounds()?);
    let data = data.data(&bounds)?;
    options.ensure_room(data, data.y.len(), 1)?;
    released(model.py(), || work(&options, data))
}

#[pyfunction]
#[pyo3(signature = (model, data, spans=None, omit=false, tested=false))]
fn fit<'py>(
    model: &Dict<'py>,
    data: Arrays,
    spans: Option<PyReadonlyArray1<i64>>,
    omit: bool,
    tested: bool,
) -> PyResult<Dict<'py>> {
    /// The doubles that the outcome of one span takes until all are gathered, for a small model.
    const OUTCOME: usize = 256;
    let Some(spans) = spans else {
        let fit = on_all(model, &data, |options, data| options.fit(data, tested))?;
        return record::record(model.py(), &[Ok(fit)]);
    };
    let (options, bounds) = (arguments::options(model)?, data.bounds()?);
    let (data, spans) = (data.data(&bounds)?, spans.as_slice()?.as_chunks::<2>().0);
    let longest = spans.iter().map(|&[start, end]| end.abs_diff(start) as usize).max().unwrap_or(0);
    options.ensure_room(
        data,
        longest.min(data.y.len()),
        spans.len().min(parallel::num_threads()),
    )?;
    ensure_room(OUTCOME * spans.len())?;
    record::record(
        model.py(),
        &released(model.py(), || Ok(options.fit_all(data, spans, omit, tested)))?,
    )
}

#[pyfunction]
fn intervals(
    model: &Dict,
    data: Arrays,
    parameters: Vec<f64>,
    which: Vec<usize>,
    critical: f64,
) -> PyResult<(Vec<(f64, f64)>, Better)> {
    let Intervals { ends, better } = on_all(model, &data, |options, data| {
        options.intervals(data, &parameters, &which, critical)
    })?;
    Ok((ends.into_iter().map(Into::into).collect(), better))
}

#[pyfunction]
fn interval_of(
    model: &Dict,
    data: Arrays,
    parameters: Vec<f64>,
    function: Py<PyAny>,
    critical: f64,
) -> PyResult<((f64, f64), Better)> {
    // Once the function has raised, it is not called again, and the search soon ends.
    let raised = Mutex::new(None);
    let call = |parameters: &[f64]| {
        let mut raised = raised.lock().unwrap_or_else(PoisonError::into_inner);
        let value =
            || Python::attach(|py| function.call1(py, (parameters.to_vec(),))?.extract::<f64>(py));
        let value = raised.is_none().then(value).transpose();
        value.unwrap_or_else(|error| raised.replace(error).and(None)).unwrap_or(f64::NAN)
    };
    let found = on_all(model, &data, |options, data| {
        options.with(data, |task| {
            Search::new(task.model(), &options.pins)?.interval_of(&parameters, &call, critical)
        })
    });
    raised.into_inner().unwrap_or_else(PoisonError::into_inner).map_or(Ok(()), Err)?;
    found.map(|Intervals { ends, better }| (ends[0].into(), better))
}

#[pyfunction]
fn distances(model: &Dict, data: Arrays, parameters: Vec<f64>) -> PyResult<(f64, f64)> {
    on_all(model, &data, |options, data| options.with(data, |task| distances_at(task, &parameters)))
        .map(Into::into)
}

#[pyfunction]
fn record_alike(
    py: Python<'_>,
    data: Arrays,
    mut draws: Output,
    mut rules: Option<Output>,
) -> PyResult<()> {
    let (Data { y, recording, .. }, draws) = (data.data(&[])?, draws.as_slice_mut()?);
    let rules = rules.as_mut().map(Output::as_slice_mut).transpose()?;
    released(py, || {
        ensure!(
            !y.is_empty() && draws.len().is_multiple_of(y.len()),
            "the draws must fill whole samples"
        );
        rules.as_ref().map(|rules| check_length(rules, 3 * draws.len())).transpose()?;
        let (imitation, mut rules) =
            (Imitation::new(y, recording)?, rules.unwrap_or_default().as_chunks_mut().0.iter_mut());
        for (k, draw) in draws.iter_mut().enumerate() {
            let (value, rule) = imitation.record(k % y.len(), *draw);
            *draw = value;
            if let Some(own) = rules.next() {
                *own = rule;
            }
        }
        Ok(())
    })
}
