//! The one record in which any number of fits of any model go back: `_Fits` of `_native.pyi`.

use numpy::ndarray::Array2;
use numpy::{Element, IntoPyArray, PyArray1};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::bindings::outcomes;
use crate::error::Result;
use crate::infer::estimate::Estimate;

type Fits<'a> = &'a [Result<Estimate>];

/// A row for each fit, as wide as the widest.
fn table<T: Element + Copy>(
    fits: Fits,
    padding: T,
    row: impl Fn(&Estimate) -> Vec<T>,
) -> Array2<T> {
    let rows: Vec<_> = fits.iter().map(|fit| fit.as_ref().map_or(Vec::new(), &row)).collect();
    let width = rows.iter().map(Vec::len).max().unwrap_or(0);
    Array2::from_shape_fn((rows.len(), width), |(i, j)| rows[i].get(j).copied().unwrap_or(padding))
}

fn column<T: Copy>(fits: Fits, failed: T, entry: impl Fn(&Estimate) -> T) -> Vec<T> {
    fits.iter().map(|fit| fit.as_ref().map_or(failed, &entry)).collect()
}

pub fn record<'py>(py: Python<'py>, fits: Fits) -> PyResult<Bound<'py, PyDict>> {
    let record = PyDict::new(py);
    macro_rules! set {
        ($($key:literal: $value:expr,)+) => { $(record.set_item(intern!(py, $key), $value.into_pyarray(py))?;)+ };
    }
    set! {
        "parameters": table(fits, f64::NAN, |fit| fit.parameters.clone()),
        "stderr": table(fits, f64::NAN, |fit| fit.errors.stderr()),
        "correlation": table(fits, f64::NAN, |fit| fit.errors.correlation()),
        "reasons": table(fits, 0, |fit| fit.errors.reasons.iter().copied().map(outcomes::reason).collect()),
        "factors": table(fits, f64::NAN, |fit| fit.factors.clone()),
        "distances": table(fits, f64::NAN, |fit| fit.distances.into_iter().flatten().collect()),
        "loglik": column(fits, f64::NAN, |fit| fit.run.loglik),
        "nobs": column(fits, f64::NAN, |fit| fit.observations),
        "converged": column(fits, false, |fit| fit.run.converged),
        "n_iter": column(fits, 0, |fit| fit.run.trace.len().cast_signed() as i64),
        "n_free": column(fits, 0, |fit| fit.free_count.cast_signed() as i64),
        "left_out": column(fits, 0, |fit| fit.left_out.cast_signed() as i64),
    }
    let traces = fits.iter().flatten().flat_map(|fit| fit.run.trace.iter().copied());
    record.set_item(intern!(py, "traces"), PyArray1::from_iter(py, traces))?;
    let (doubts, errors) = (PyDict::new(py), PyDict::new(py));
    for (i, fit) in fits.iter().enumerate() {
        match fit {
            Ok(fit) if fit.run.doubts.is_empty() => {}
            Ok(fit) => doubts
                .set_item(i, fit.run.doubts.iter().map(outcomes::doubt).collect::<Vec<_>>())?,
            Err(error) => errors.set_item(i, error.to_string())?,
        }
    }
    record.set_item(intern!(py, "doubts"), doubts)?;
    record.set_item(intern!(py, "errors"), errors)?;
    Ok(record)
}
