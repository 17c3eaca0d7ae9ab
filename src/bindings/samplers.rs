//! The samplers.

use pyo3::prelude::*;

use super::laws::{Columns, columns, truncate};
use super::{Input, Law, Output, released, whole_rows};
use crate::law::multivariate::elliptical::Elliptical;
use crate::sample::{self, stream::Key};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: stable_sample, truncated_sample, elliptical_sample)
}

#[pyfunction]
fn stable_sample(py: Python<'_>, laws: Columns, key: Key, mut out: Output) -> PyResult<()> {
    let out = out.as_slice_mut()?;
    let laws = columns(&laws, out.len())?;
    released(py, || {
        sample::stable::sample(&laws, key, out);
        Ok(())
    })
}

#[pyfunction]
fn truncated_sample(
    py: Python<'_>,
    law: Law,
    bounds: (f64, f64),
    key: Key,
    mut out: Output,
) -> PyResult<()> {
    let out = out.as_slice_mut()?;
    released(py, || truncate(law, bounds).map(|law| sample::truncated(&law, key, out)))
}

#[pyfunction]
fn elliptical_sample(
    py: Python<'_>,
    alpha: f64,
    loc: Input,
    cholesky: Input,
    key: Key,
    mut out: Output,
) -> PyResult<()> {
    let law = Elliptical::from_factor(alpha, loc.as_slice()?, cholesky.as_slice()?)?;
    let out = out.as_slice_mut()?;
    released(py, || whole_rows(out, law.dimension()).map(|()| sample::elliptical(&law, key, out)))
}
