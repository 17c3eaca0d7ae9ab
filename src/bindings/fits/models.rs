//! Regression, and what any model of censored or rounded observations needs.

use pyo3::prelude::*;

use super::{Dict, run_dict};
use crate::bindings::outcomes::ColumnError;
use crate::bindings::{Input, Output, check_length, form, released};
use crate::error::{Result, ensure, ensure_room};
use crate::fit::likelihood::model::search::Estimate;
use crate::fit::likelihood::observed::Observations;
use crate::fit::likelihood::observed::distances::distances;
use crate::fit::likelihood::observed::imitation::Imitation;
use crate::fit::likelihood::observed::recording::Recording;
use crate::fit::regression::design::Table;
use crate::fit::regression::{Fault, Regression};
use crate::fit::run::Stopping;
use crate::law::stable::bulk::Laws;
use crate::parallel;

/// A bound on working memory, in doubles for each observation.
const COPIES: usize = 12;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: fit_regression, regression_intervals, observed_distances, record_alike)
}

/// Values; their weights, if any; and if they were censored or rounded, the rules for that.
#[derive(FromPyObject)]
pub struct Observed<'py>(Input<'py>, Option<Input<'py>>, Option<Input<'py>>);

#[derive(Clone, Copy)]
pub struct Data<'a> {
    pub y: &'a [f64],
    pub weights: Option<&'a [f64]>,
    pub recording: Recording<'a>,
}

impl Observed<'_> {
    pub fn data(&self) -> PyResult<Data<'_>> {
        let [weights, rules] = [&self.1, &self.2].map(|array| array.as_ref().map(Input::as_slice));
        let recording =
            rules.transpose()?.map_or(Recording::EXACT, |rules| Recording(rules.as_chunks().0));
        Ok(Data { y: self.0.as_slice()?, weights: weights.transpose()?, recording })
    }
}

impl Data<'_> {
    pub fn observations(self, bounds: Option<(f64, f64)>) -> Result<Observations> {
        Observations::new(self.y, self.weights, self.recording, bounds)
    }
}

/// The estimates of any model, as `_ModelFit` in `_native.pyi`.
pub fn estimate_dict<'py>(py: Python<'py>, estimate: &Estimate) -> PyResult<Dict<'py>> {
    let dict = run_dict(py, &estimate.run, Some(&estimate.errors))?;
    dict.set_item("parameters", &estimate.parameters)?;
    dict.set_item("n_free", estimate.free_count)?;
    Ok(dict)
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Specification<'py> {
    observed: Observed<'py>,
    bounds: Option<(f64, f64)>,
    x: Input<'py>,
    scale_x: Input<'py>,
    intercept: bool,
    pinned: Vec<Option<f64>>,
    param: u8,
}

impl Specification<'_> {
    /// Runs `work` on the regression, without the GIL.
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Regression) -> Result<T> + Send,
    ) -> PyResult<T> {
        let (data, bounds) = (self.observed.data()?, self.bounds);
        let table = |x: &'_ [f64]| x.len() / data.y.len().max(1);
        let (x, scale_x) = (self.x.as_slice()?, self.scale_x.as_slice()?);
        let loc = Table { x, width: table(x), intercept: self.intercept };
        let scale = Table { x: scale_x, width: table(scale_x), intercept: true };
        let matrices =
            self.pinned.len().saturating_pow(2).saturating_mul(48 * parallel::num_threads());
        ensure_room(matrices.saturating_add(COPIES * data.y.len()))?;
        let outcome =
            released(py, || match Regression::new(data.observations(bounds)?, loc, scale) {
                Ok(regression) => work(&regression).map(Ok),
                Err(Fault::Data(error)) => Err(error),
                Err(Fault::Collinear { of_scale, columns }) => Ok(Err((of_scale, columns.0))),
            })?;
        outcome.map_err(|(of_scale, columns)| ColumnError::new_err(("related", columns, of_scale)))
    }
}

#[pyfunction]
fn fit_regression<'py>(
    py: Python<'py>,
    model: Specification,
    max_iter: usize,
    tol: f64,
) -> PyResult<Dict<'py>> {
    let (pins, form) = (model.pinned.clone(), form(model.param)?);
    let estimate = model.with(py, |regression| {
        regression.estimate(&regression.search(pins, form)?, Stopping { max_iter, tol })
    })?;
    estimate_dict(py, &estimate)
}

#[pyfunction]
fn regression_intervals(
    py: Python<'_>,
    model: Specification,
    estimates: Vec<f64>,
    stderr: Vec<f64>,
    count: usize,
    critical: f64,
) -> PyResult<Vec<[f64; 2]>> {
    let (pins, form) = (model.pinned.clone(), form(model.param)?);
    model.with(py, |regression| {
        let size = pins.len();
        ensure!(estimates.len() == size && stderr.len() == size, "expected {size} estimates");
        Ok(regression.search(pins, form)?.intervals(
            (&estimates, &stderr),
            count.min(size),
            critical,
        ))
    })
}

#[pyfunction]
fn observed_distances(
    py: Python<'_>,
    observed: Observed,
    bounds: Option<(f64, f64)>,
    laws: (Input, Input, Input, Input, u8),
) -> PyResult<[f64; 2]> {
    let (data, form) = (observed.data()?, form(laws.4)?);
    let columns = [laws.0.as_slice()?, laws.1.as_slice()?, laws.2.as_slice()?, laws.3.as_slice()?];
    ensure_room(2 * COPIES * data.y.len())?;
    released(py, || {
        distances(&data.observations(bounds)?, &Laws::new(columns, form, data.y.len())?)
    })
}

#[pyfunction]
fn record_alike(
    py: Python<'_>,
    observed: Observed,
    mut draws: Output,
    mut rules: Option<Output>,
) -> PyResult<()> {
    let (Data { y, recording, .. }, draws) = (observed.data()?, draws.as_slice_mut()?);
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
