//! The functions of a univariate law of any family, and those that only stable laws have.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt};

use super::{Input, Law, Output, choose, form, paired, released};
use crate::error::{Error, Result, ensure_room};
use crate::law::bulk::{Figure, Function, LawArray};
use crate::law::catalogue::{FAMILIES, Maker};
use crate::law::family::{AnyLaw, BATCH, Moment, Tail};
use crate::law::measures::moments;
use crate::law::mixture::Mixture;
use crate::law::stable::bulk::Laws;
use crate::law::stable::means::mean_deviation;
use crate::law::stable::quantile::mode;
use crate::law::stable::shape::Axis;
use crate::law::stable::{Form, Stable};
use crate::law::truncated::truncate;

pub type Columns<'py> = (Input<'py>, Input<'py>, Input<'py>, Input<'py>, u8);
/// The name of a family and its parameters, or a law made of others: `_Spec` in `_native.pyi`.
pub type Spec<'py> = Bound<'py, PyAny>;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: law_values, law_figures, stable_at, stable_cf, stable_property, stable_entropy, stable_information)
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
        ("lower_shortfall", Function::Shortfall(Tail::Lower)),
        ("upper_shortfall", Function::Shortfall(Tail::Upper)),
        ("hazard", Function::Hazard),
    ];
    choose("function", name, &functions)
}

enum ParameterArray<'py> {
    Number(f64),
    Array(Input<'py>),
}

impl<'py> ParameterArray<'py> {
    fn of(value: &Bound<'py, PyAny>) -> PyResult<Self> {
        let plain = value.is_instance_of::<PyFloat>() || value.is_instance_of::<PyInt>();
        Ok(if plain { Self::Number(value.extract()?) } else { Self::Array(value.extract()?) })
    }

    fn column(&self) -> PyResult<&[f64]> {
        match self {
            Self::Number(value) => Ok(std::slice::from_ref(value)),
            Self::Array(values) => Ok(values.as_slice()?),
        }
    }
}

/// Runs `work`, without the GIL, on the laws that `spec` gives to `len` points.
pub fn with_laws<T: Send>(
    spec: &Spec<'_>,
    len: usize,
    work: impl FnOnce(&dyn LawArray) -> Result<T> + Send,
) -> PyResult<T> {
    /// Nested laws each hold a batch of scratch.
    const BATCHES: usize = 4;
    let (name, parts): (Bound<'_, PyAny>, Bound<'_, PyAny>) = spec.extract()?;
    let made: AnyLaw = match name.extract::<pyo3::pybacked::PyBackedStr>()?.as_ref() {
        "truncated" => {
            let (parent, bounds): (Spec, _) = parts.extract()?;
            truncate(&single(&parent)?, bounds)?.0
        }
        "mixture" => Arc::new(mixture(&parts)?),
        family => {
            let make: Maker = choose("family", family, FAMILIES)?;
            let parameters = parts.try_iter()?.map(|value| ParameterArray::of(&value?));
            let parameters = parameters.collect::<PyResult<Vec<_>>>()?;
            let columns = parameters.iter().map(ParameterArray::column).collect::<PyResult<_>>()?;
            return released(spec.py(), || work(&*make(columns, len)?));
        }
    };
    if len > BATCH / BATCHES {
        ensure_room(BATCHES * len.min(BATCH))?;
    }
    released(spec.py(), || work(&made))
}

/// The law of a `spec` that has scalar parameters.
pub fn single(spec: &Spec<'_>) -> PyResult<AnyLaw> {
    let several = || Error::Invalid("the law must have scalar parameters".into());
    with_laws(spec, 1, |laws| laws.single().ok_or_else(several))
}

/// From the components' specs and the weights.
pub fn mixture(parts: &Bound<'_, PyAny>) -> PyResult<Mixture<AnyLaw>> {
    let (components, weights): (Vec<Spec>, _) = parts.extract()?;
    Ok(Mixture::new(components.iter().map(single).collect::<PyResult<_>>()?, weights)?)
}

#[pyfunction]
fn law_values(function: &str, spec: &Spec, x: Input, mut out: Output) -> PyResult<()> {
    let (function, (x, out)) = (self::function(function)?, paired(&x, &mut out, (1, 1))?);
    with_laws(spec, x.len(), |laws| laws.values(function, x, out))
}

#[pyfunction]
fn law_figures(name: &str, spec: &Spec, mut out: Output) -> PyResult<()> {
    let figures: [(&str, Figure); 4] = [
        ("mean", |law| moments::of(law, Moment::Mean)),
        ("var", |law| moments::of(law, Moment::Variance)),
        ("lower", |law| law.support().0),
        ("upper", |law| law.support().1),
    ];
    let (figure, out) = (choose("figure", name, &figures)?, out.as_slice_mut()?);
    with_laws(spec, out.len(), |laws| laws.figures(figure, out))
}

pub fn columns<'a>(laws: &'a Columns<'_>, len: usize) -> PyResult<Laws<'a>> {
    let slices = [laws.0.as_slice()?, laws.1.as_slice()?, laws.2.as_slice()?, laws.3.as_slice()?];
    Ok(Laws::new(slices, form(laws.4)?, len)?)
}

/// For one point of one law, where even a spec would cost more than the function.
#[pyfunction]
fn stable_at(function: &str, law: Law, x: f64) -> PyResult<f64> {
    Ok(super::law(law)?.at(self::function(function)?, x))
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
    let properties: [(&str, Property); 5] = [
        ("mean", Stable::mean),
        ("deviation", mean_deviation),
        ("mode", |law| law.value(mode(Axis::new(law.shape)))),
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
