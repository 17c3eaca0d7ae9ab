//! Laws made of others: multiples, sums and mixtures.

use pyo3::prelude::*;

use super::laws::{Columns, columns, function};
use super::multivariate_laws::{Factored, elliptical};
use super::{Input, Law, Output, law, paired, released};
use crate::law::mixture::{Mixture, Part};
use crate::law::multivariate::elliptical::Elliptical;
use crate::law::stable::Stable;
use crate::law::stable::sums;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: stable_slip, stable_sum, mixture, mixture_posterior)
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

#[derive(FromPyObject)]
enum Components<'py> {
    Stable(Vec<Law>),
    Elliptical(Vec<Factored<'py>>),
}

fn of_stables(laws: Vec<Law>, weights: Vec<f64>) -> PyResult<Mixture<Stable>> {
    Ok(Mixture::new(laws.into_iter().map(law).collect::<Result<_, _>>()?, weights)?)
}

fn of_ellipticals(laws: &[Factored], weights: Vec<f64>) -> PyResult<Mixture<Elliptical>> {
    Ok(Mixture::new(laws.iter().map(elliptical).collect::<PyResult<_>>()?, weights)?)
}

#[pyfunction]
fn mixture(
    py: Python<'_>,
    name: &str,
    laws: Components,
    weights: Vec<f64>,
    x: Input,
    mut out: Output,
) -> PyResult<()> {
    match laws {
        Components::Stable(laws) => {
            let (mixture, (x, out)) = (of_stables(laws, weights)?, paired(&x, &mut out, (1, 1))?);
            released(py, || mixture.evaluate(function(name)?, x, out))
        }
        Components::Elliptical(laws) => {
            let mixture = of_ellipticals(&laws, weights)?;
            let (x, out) = paired(&x, &mut out, (mixture.width(), 1))?;
            released(py, || mixture.density(function(name)?, x, out))
        }
    }
}

#[pyfunction]
fn mixture_posterior(
    py: Python<'_>,
    laws: Components,
    weights: Vec<f64>,
    x: Input,
    mut out: Output,
) -> PyResult<()> {
    match laws {
        Components::Stable(laws) => posterior(py, &of_stables(laws, weights)?, &x, &mut out),
        Components::Elliptical(laws) => {
            posterior(py, &of_ellipticals(&laws, weights)?, &x, &mut out)
        }
    }
}

fn posterior(
    py: Python<'_>,
    mixture: &Mixture<impl Part>,
    x: &Input,
    out: &mut Output,
) -> PyResult<()> {
    let (x, out) = paired(x, out, (mixture.width(), mixture.count()))?;
    released(py, || mixture.posterior(x, out))
}
