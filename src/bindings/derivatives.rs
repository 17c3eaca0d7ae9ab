//! Scores, Hessians, and the expansions that the adapters differentiate with.

use numpy::{Element, PyArrayDyn, PyArrayMethods, PyReadwriteArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;

use super::laws::{Columns, columns};
use super::{Input, Output, check_length, choose, form, paired, released};
use crate::law::stable::jets::Log;
use crate::law::stable::score::run::{Operands, Real};
use crate::law::stable::score::{COLUMNS, Differentiable, hessians, scores};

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
    let single = out.get_item(0)?.is_instance_of::<PyArrayDyn<f32>>();
    let expand = if single { expand::<f32> } else { expand::<f64> };
    expand(function, (order.min(2), param), &operands, out)
}

fn expand<T: Real + Element + 'static>(
    function: Differentiable,
    (order, param): (usize, u8),
    operands: &[Bound<'_, PyAny>; 5],
    out: &Bound<'_, PyAny>,
) -> PyResult<bool> {
    let mut blocks: Vec<PyReadwriteArrayDyn<T>> = out.extract()?;
    let len = blocks.iter().map(|block| block.len()).sum::<usize>() / COLUMNS[order];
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
    let mut columns = Vec::new();
    for block in &mut blocks {
        columns.extend(block.as_slice_mut()?.chunks_exact_mut(len.max(1)));
    }
    check_length(&columns, COLUMNS[order])?;
    released(out.py(), || function.expand(order, &operands, columns).map(|()| true))
}
