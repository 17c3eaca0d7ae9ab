//! The transitions, paths and fits of the processes.

use pyo3::prelude::*;

use super::fits::Dict;
use super::fits::models::estimate_dict;
use super::multivariate_laws::{Atoms, Factored, elliptical, spectral};
use super::{Input, Law, Output, form, paired, released, whole_rows};
use crate::error::{Result, ensure_room};
use crate::fit::process::Path;
use crate::fit::run::Stopping;
use crate::law::stable::Form;
use crate::law::stable::process::Process;
use crate::parallel::{self, CHUNK};
use crate::sample::{paths, stream::Key};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: process_steps, stable_paths, elliptical_paths, spectral_paths, fit_process, process_intervals)
}

#[pyfunction]
fn process_steps(py: Python<'_>, law: Law, rate: f64, dt: Input, mut out: Output) -> PyResult<()> {
    let process = Process { law: super::law(law)?, rate };
    let (dt, out) = paired(&dt, &mut out, (1, 3))?;
    released(py, || {
        parallel::fill(out.as_chunks_mut().0, CHUNK, |start, out| {
            for (values, step) in
                out.iter_mut().zip(dt[start..].iter().copied().map(process.steps()))
            {
                *values = [step.decay, step.loc, step.scale];
            }
        });
        Ok(())
    })
}

/// Runs `walk` on whole paths in d dimensions.
fn walked(
    py: Python<'_>,
    d: usize,
    (times, mut out): (Input, Output),
    walk: impl FnOnce(&[f64], &mut [f64]) + Send,
) -> PyResult<()> {
    let (times, out) = (times.as_slice()?, out.as_slice_mut()?);
    released(py, || -> Result<()> { whole_rows(out, times.len() * d).map(|()| walk(times, out)) })
}

#[pyfunction]
fn stable_paths(
    py: Python<'_>,
    law: Law,
    rate: f64,
    times: Input,
    key: Key,
    out: Output,
) -> PyResult<()> {
    let process = Process { law: super::law(law)?, rate };
    walked(py, 1, (times, out), |times, out| paths::stable(process, times, key, out))
}

#[pyfunction]
fn elliptical_paths(
    py: Python<'_>,
    law: Factored,
    times: Input,
    key: Key,
    out: Output,
) -> PyResult<()> {
    let law = elliptical(&law)?;
    walked(py, law.dimension(), (times, out), |times, out| paths::elliptical(&law, times, key, out))
}

#[pyfunction]
fn spectral_paths(py: Python<'_>, law: Atoms, times: Input, key: Key, out: Output) -> PyResult<()> {
    let law = spectral(&law)?;
    walked(py, law.dimension(), (times, out), |times, out| paths::spectral(&law, times, key, out))
}

/// A path's values and times; pins on alpha, beta, loc, scale and, if it reverts, the rate; param.
#[derive(FromPyObject)]
struct Specification<'py>(Input<'py>, Input<'py>, Vec<Option<f64>>, u8);

impl Specification<'_> {
    /// Runs `work` on the path, without the GIL.
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Path, &[Option<f64>], Form) -> Result<T> + Send,
    ) -> PyResult<T> {
        /// A bound on working memory, in doubles for each value.
        const COPIES: usize = 14;
        let (values, times, pins, form) =
            (self.0.as_slice()?, self.1.as_slice()?, &*self.2, form(self.3)?);
        ensure_room(values.len().saturating_mul(COPIES))?;
        released(py, || work(&Path::new(values, times, pins.len() > 4)?, pins, form))
    }
}

#[pyfunction]
fn fit_process<'py>(
    py: Python<'py>,
    path: Specification,
    max_iter: usize,
    tol: f64,
) -> PyResult<Dict<'py>> {
    let stopping = Stopping { max_iter, tol };
    estimate_dict(py, &path.with(py, |path, pins, form| path.estimate(pins, form, stopping))?)
}

#[pyfunction]
fn process_intervals(
    py: Python<'_>,
    path: Specification,
    estimates: Vec<f64>,
    stderr: Vec<f64>,
    critical: f64,
) -> PyResult<Vec<[f64; 2]>> {
    path.with(py, |path, pins, form| path.intervals((pins, form), (estimates, stderr), critical))
}
