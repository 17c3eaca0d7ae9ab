//! The transitions and paths of the processes.

use pyo3::prelude::*;

use super::multivariate_laws::{Atoms, Factored, elliptical, spectral};
use super::{Input, Law, Output, paired, released, whole_rows};
use crate::error::Result;
use crate::law::stable::process::Process;
use crate::parallel::{self, CHUNK};
use crate::sample::{paths, stream::Key};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: process_steps, stable_paths, elliptical_paths, spectral_paths)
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
