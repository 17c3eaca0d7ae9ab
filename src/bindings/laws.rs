//! The functions of the stable and truncated laws.

use pyo3::prelude::*;

use super::{Input, Law, Output, choose, form, paired, released};
use crate::error::Result;
use crate::law::bulk::{Function, Laws};
use crate::law::measures::means::mean_deviation;
use crate::law::quantile::mode;
use crate::law::stable::shape::Axis;
use crate::law::stable::{Form, Stable};
use crate::law::truncated::Truncated;

pub type Columns<'py> = (Input<'py>, Input<'py>, Input<'py>, Input<'py>, u8);

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: stable_at, stable, stable_cf, stable_property, stable_entropy, stable_information, truncated, truncated_log_mass, truncated_mean)
}

pub fn function(name: &str) -> Result<Function> {
    let functions = [
        ("logpdf", Function::LogPdf),
        ("pdf", Function::Pdf),
        ("cdf", Function::Cdf),
        ("logcdf", Function::LogCdf),
        ("sf", Function::Sf),
        ("logsf", Function::LogSf),
        ("ppf", Function::Ppf),
        ("isf", Function::Isf),
        ("expected_shortfall", Function::ExpectedShortfall),
        ("hazard", Function::Hazard),
    ];
    choose("function", name, &functions)
}

pub fn columns<'a>(laws: &'a Columns<'_>, len: usize) -> PyResult<Laws<'a>> {
    let slices = [laws.0.as_slice()?, laws.1.as_slice()?, laws.2.as_slice()?, laws.3.as_slice()?];
    Ok(Laws::new(slices, form(laws.4)?, len)?)
}

#[pyfunction]
fn stable_at(function: &str, law: Law, x: f64) -> PyResult<f64> {
    Ok(self::function(function)?.at(&super::law(law)?, x))
}

#[pyfunction]
fn stable(
    py: Python<'_>,
    function: &str,
    laws: Columns,
    x: Input,
    mut out: Output,
) -> PyResult<()> {
    let (x, out) = paired(&x, &mut out, (1, 1))?;
    let laws = columns(&laws, x.len())?;
    released(py, || self::function(function).map(|function| laws.evaluate(function, x, out)))
}

#[pyfunction]
fn stable_cf(py: Python<'_>, laws: Columns, t: Input, mut out: Output) -> PyResult<()> {
    let (t, out) = paired(&t, &mut out, (1, 2))?;
    let laws = columns(&laws, t.len())?;
    released(py, || {
        laws.for_each_point(out.as_chunks_mut().0, |law, i| {
            let value = law.cf(t[i]);
            [value.re, value.im]
        });
        Ok(())
    })
}

#[pyfunction]
fn stable_property(py: Python<'_>, name: &str, laws: Columns, mut out: Output) -> PyResult<()> {
    type Property = fn(&Stable) -> f64;
    let properties: [(&str, Property); 7] = [
        ("mean", Stable::mean),
        ("deviation", mean_deviation),
        ("mode", |law| law.value(mode(Axis::new(law.shape)))),
        ("lower", |law| law.support().0),
        ("upper", |law| law.support().1),
        ("loc0", |law| law.to_form(Form::S0).loc),
        ("loc1", |law| law.to_form(Form::S1).loc),
    ];
    let (property, out) = (choose("property", name, &properties)?, out.as_slice_mut()?);
    let laws = columns(&laws, out.len())?;
    released(py, || {
        laws.for_each_run(out, |law, _, out| out.fill(property(law)));
        Ok(())
    })
}

#[pyfunction]
fn stable_entropy(py: Python<'_>, laws: Columns, mut out: Output) -> PyResult<()> {
    let out = out.as_slice_mut()?;
    let laws = columns(&laws, out.len())?;
    released(py, || {
        laws.entropies(out);
        Ok(())
    })
}

#[pyfunction]
fn stable_information(py: Python<'_>, laws: Columns, mut out: Output) -> PyResult<()> {
    let out = out.as_slice_mut()?.as_chunks_mut().0.as_chunks_mut().0;
    let laws = columns(&laws, out.len())?;
    released(py, || laws.informations(out))
}

pub fn truncate(law: Law, bounds: (f64, f64)) -> Result<Truncated> {
    Truncated::new(&super::law(law)?, bounds)
}

#[pyfunction]
fn truncated(
    py: Python<'_>,
    function: &str,
    law: Law,
    bounds: (f64, f64),
    x: Input,
    mut out: Output,
) -> PyResult<()> {
    let (x, out) = paired(&x, &mut out, (1, 1))?;
    released(py, || truncate(law, bounds)?.evaluate(self::function(function)?, x, out))
}

#[pyfunction]
fn truncated_log_mass(law: Law, bounds: (f64, f64)) -> PyResult<f64> {
    Ok(truncate(law, bounds)?.ln_mass)
}

#[pyfunction]
fn truncated_mean(py: Python<'_>, law: Law, bounds: (f64, f64)) -> PyResult<f64> {
    released(py, || Ok(truncate(law, bounds)?.mean()))
}
