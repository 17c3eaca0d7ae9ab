//! Laws made of others: multiples, sums and mixtures.

use pyo3::prelude::*;

use super::laws::{Columns, columns, function, mixture};
use super::multivariate_laws::{Factored, elliptical};
use super::{Input, Output, paired, released};
use crate::law::mixture::{Ingredient, Mixture};
use crate::law::multivariate::elliptical::Elliptical;
use crate::law::stable::sums;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: stable_slip, stable_sum, mixture_posterior, elliptical_mixture, elliptical_mixture_posterior)
}

#[pyfunction]
fn stable_slip(py: Python<'_>, laws: Columns, factors: Input, mut out: Output) -> PyResult<()> {
    let (factors, out) = paired(&factors, &mut out, (1, 1))?;
    let laws = columns(&laws, out.len())?;
    released(py, || {
        laws.for_each_point(out, |law, i| sums::slip(law, factors[i]));
        Ok(())
    })
}

#[pyfunction]
fn stable_sum(py: Python<'_>, left: Columns, right: Columns, mut out: Output) -> PyResult<()> {
    let out = out.as_slice_mut()?.as_chunks_mut().0;
    let (left, right) = (columns(&left, out.len())?, columns(&right, out.len())?);
    released(py, || {
        left.for_each_point(out, |law, i| sums::sum(&[*law, right.get(i)]));
        Ok(())
    })
}

type Ellipticals<'py> = (Vec<Factored<'py>>, Vec<f64>);

fn of_ellipticals((laws, weights): Ellipticals) -> PyResult<Mixture<Elliptical>> {
    Ok(Mixture::new(laws.iter().map(elliptical).collect::<PyResult<_>>()?, weights)?)
}

#[pyfunction]
fn elliptical_mixture(
    py: Python<'_>,
    name: &str,
    parts: Ellipticals,
    x: Input,
    mut out: Output,
) -> PyResult<()> {
    let mixture = of_ellipticals(parts)?;
    let (x, out) = paired(&x, &mut out, (mixture.width(), 1))?;
    released(py, || mixture.density(function(name)?, x, out))
}

#[pyfunction]
fn elliptical_mixture_posterior(
    py: Python<'_>,
    parts: Ellipticals,
    x: Input,
    mut out: Output,
) -> PyResult<()> {
    posterior(py, &of_ellipticals(parts)?, &x, &mut out)
}

#[pyfunction]
fn mixture_posterior(parts: &Bound<'_, PyAny>, x: Input, mut out: Output) -> PyResult<()> {
    posterior(parts.py(), &mixture(parts)?, &x, &mut out)
}

fn posterior(
    py: Python<'_>,
    mixture: &Mixture<impl Ingredient>,
    x: &Input,
    out: &mut Output,
) -> PyResult<()> {
    let (x, out) = paired(x, out, (mixture.width(), mixture.count()))?;
    released(py, || {
        mixture.posterior(x, out);
        Ok(())
    })
}
