//! The samplers.

use pyo3::prelude::*;

use super::laws::{Columns, Spec, columns, with_laws};
use super::multivariate_laws::{Factored, elliptical};
use super::{Law, Output, released, whole_rows};
use crate::law::multivariate::radial::scales::Given;
use crate::sample::{self, stream::Key};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: stable_draws, stable_sample, law_sample, elliptical_sample, conditional_sample)
}

#[pyfunction]
fn stable_draws(py: Python<'_>, law: Law, key: Key, mut out: Output) -> PyResult<()> {
    let out = out.as_slice_mut()?;
    released(py, || super::law(law).map(|law| sample::stable::sample_one(&law, key, out)))
}

#[pyfunction]
fn stable_sample(py: Python<'_>, laws: Columns, key: Key, mut out: Output) -> PyResult<()> {
    let (locs, scales, out) = (laws.2.as_slice()?, laws.3.as_slice()?, out.as_slice_mut()?);
    let laws = columns(&laws, out.len())?;
    released(py, || {
        if laws.has_single_shape() && !out.is_empty() {
            sample::stable::sample_placed(&laws.get(0), locs, scales, key, out);
        } else {
            sample::stable::sample(&laws, key, out);
        }
        Ok(())
    })
}

#[pyfunction]
fn law_sample(spec: &Spec, key: Key, mut out: Output) -> PyResult<()> {
    let out = out.as_slice_mut()?;
    with_laws(spec, out.len(), |laws| sample::by_inversion(laws, key, out))
}

#[pyfunction]
fn elliptical_sample(py: Python<'_>, law: Factored, key: Key, mut out: Output) -> PyResult<()> {
    let law = elliptical(&law)?;
    let out = out.as_slice_mut()?;
    released(py, || whole_rows(out, law.dimension()).map(|()| sample::elliptical(&law, key, out)))
}

#[pyfunction]
fn conditional_sample(
    py: Python<'_>,
    law: Factored,
    given: (usize, f64),
    key: Key,
    mut out: Output,
) -> PyResult<()> {
    let (law, (count, radius), out) = (elliptical(&law)?, given, out.as_slice_mut()?);
    whole_rows(out, law.dimension())?;
    released(py, || sample::conditional(law, Given { count, radius }, key, out))
}
