//! Scores, Hessians, and the expansions that the adapters differentiate with.

use numpy::{Element, PyArrayDyn, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;

use super::laws::{Columns, columns};
use super::{Input, Output, check_length, choose, form, paired, released};
use crate::law::jets::Log;
use crate::law::score::run::{Operands, Real};
use crate::law::score::{COLUMNS, Differentiable, hessians, scores};

const LOGS: [(&str, Log); 3] = [("logpdf", Log::Pdf), ("logcdf", Log::Cdf), ("logsf", Log::Sf)];

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: stable_score, stable_hessian, stable_expansion)
}

/// The points with their laws, which are checked.
fn operands<'a>(laws: &'a Columns<'_>, x: &'a [f64]) -> PyResult<Operands<'a, f64>> {
    columns(laws, x.len())?;
    let all = [x, laws.0.as_slice()?, laws.1.as_slice()?, laws.2.as_slice()?, laws.3.as_slice()?];
    Ok(Operands::new(all, form(laws.4)?, x.len())?)
}

#[pyfunction]
fn stable_score(
    py: Python<'_>,
    of: &str,
    laws: Columns,
    x: Input,
    mut out: Output,
) -> PyResult<()> {
    let (x, out) = paired(&x, &mut out, (1, 4))?;
    let operands = operands(&laws, x)?;
    released(py, || {
        choose("of", of, &LOGS).map(|log| scores(log, &operands, out.as_chunks_mut().0))
    })
}

#[pyfunction]
fn stable_hessian(
    py: Python<'_>,
    of: &str,
    laws: Columns,
    x: Input,
    mut out: Output,
) -> PyResult<()> {
    let (x, out) = paired(&x, &mut out, (1, 16))?;
    let (operands, out) = (operands(&laws, x)?, out.as_chunks_mut().0.as_chunks_mut().0);
    released(py, || choose("of", of, &LOGS).map(|log| hessians(log, &operands, out)))
}

/// Samplers call this at every step, so it looks at the layouts itself, which Python does slowly.
#[pyfunction]
fn stable_expansion(
    function: &str,
    order: usize,
    param: u8,
    operands: [Bound<'_, PyAny>; 5],
    out: &Bound<'_, PyAny>,
) -> PyResult<bool> {
    let function = match function {
        "quantile" => Differentiable::Quantile,
        "mean" => Differentiable::Mean,
        log => Differentiable::Log(choose("function", log, &LOGS)?),
    };
    match out.cast::<PyArrayDyn<f32>>() {
        Ok(out) => expand(function, (order.min(2), param), &operands, out),
        Err(_) => expand::<f64>(function, (order.min(2), param), &operands, out.cast()?),
    }
}

fn expand<T: Real + Element>(
    function: Differentiable,
    (order, param): (usize, u8),
    operands: &[Bound<'_, PyAny>; 5],
    out: &Bound<'_, PyArrayDyn<T>>,
) -> PyResult<bool> {
    let len = out.len() / COLUMNS[order];
    let is_ready = |array: &&Bound<'_, PyArrayDyn<T>>| {
        array.is_c_contiguous() && (array.len() == 1 || array.len() == len)
    };
    let borrowed =
        operands.each_ref().map(|array| array.cast().ok().filter(is_ready)?.try_readonly().ok());
    let slices = borrowed.each_ref().map(|array| array.as_ref()?.as_slice().ok());
    let [Some(x), Some(alpha), Some(beta), Some(loc), Some(scale)] = slices else {
        return Ok(false);
    };
    let operands = Operands::new([x, alpha, beta, loc, scale], form(param)?, len)?;
    let (py, mut out) = (out.py(), out.try_readwrite()?);
    let out = out.as_slice_mut()?;
    check_length(out, len * COLUMNS[order])?;
    released(py, || function.expand(order, &operands, out).map(|()| true))
}
