//! The functions of the multivariate laws.

use pyo3::prelude::*;

use super::{Input, Output, paired, released};
use crate::law::multivariate::elliptical::Elliptical;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: elliptical_logpdf)
}

#[pyfunction]
fn elliptical_logpdf(
    py: Python<'_>,
    alpha: f64,
    loc: Input,
    cholesky: Input,
    x: Input,
    mut out: Output,
) -> PyResult<()> {
    let law = Elliptical::from_factor(alpha, loc.as_slice()?, cholesky.as_slice()?)?;
    let (x, out) = paired(&x, &mut out, (law.dimension(), 1))?;
    released(py, || {
        law.ln_pdf(x, out);
        Ok(())
    })
}
