//! The Python module: convert, release the GIL, call, map the error. See `_native.pyi`.

// PyO3 hands arguments over by value.
#![allow(clippy::needless_pass_by_value)]

/// Adds each function to the Python module.
macro_rules! add_functions {
    ($module:ident: $($function:ident),+ $(,)?) => {{
        $($module.add_function(wrap_pyfunction!($function, $module)?)?;)+
        Ok(())
    }};
}

mod combinations;
mod derivatives;
mod fits;
mod laws;
mod multivariate_laws;
mod outcomes;
mod processes;
mod samplers;
mod series;
mod settings;
mod streams;
mod tables;
mod tempered;

use std::cell::Cell;

use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

use crate::error::{Error, Result, ensure};
use crate::law::stable::{Form, Stable};
use crate::parallel;

type Input<'py> = PyReadonlyArray1<'py, f64>;
type Output<'py> = PyReadwriteArray1<'py, f64>;
/// Alpha, beta, loc, scale and param.
type Law = (f64, f64, f64, f64, u8);

thread_local! {
    /// What a signal handler raised during this thread's call.
    static RAISED: Cell<Option<PyErr>> = const { Cell::new(None) };
}

/// Runs `work` without the GIL, giving Python's signal handlers their turn now and then.
fn released<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    let signalled = || {
        let raised = Python::try_attach(|py| py.check_signals().err()).flatten();
        raised.map(|error| RAISED.set(Some(error))).is_some()
    };
    match py.detach(|| parallel::interruptible(signalled, work)) {
        Some(outcome) => Ok(outcome?),
        None => Err(RAISED.take().unwrap_or_else(|| PyKeyboardInterrupt::new_err(()))),
    }
}

/// The option with this name.
fn choose<T: Copy>(what: &str, name: &str, options: &[(&str, T)]) -> Result<T> {
    let found = options.iter().find(|(known, _)| *known == name);
    found.map(|&(_, option)| option).ok_or_else(|| {
        let names: Vec<_> = options.iter().map(|(known, _)| known).collect();
        Error::Invalid(format!("{what} must be one of {names:?}, got {name:?}"))
    })
}

fn form(param: u8) -> Result<Form> {
    let form = [Form::S0, Form::S1].get(usize::from(param)).copied();
    form.ok_or_else(|| Error::Invalid(format!("param must be 0 or 1, got {param}")))
}

fn law((alpha, beta, loc, scale, param): Law) -> Result<Stable> {
    Stable::new(alpha, beta, loc, scale, form(param)?)
}

/// The two arrays as slices, in which each point takes `widths` entries.
fn paired<'a>(
    x: &'a Input<'_>,
    out: &'a mut Output<'_>,
    widths: (usize, usize),
) -> PyResult<(&'a [f64], &'a mut [f64])> {
    let (x, out) = (x.as_slice()?, out.as_slice_mut()?);
    whole_rows(x, widths.0)?;
    check_length(out, x.len() / widths.0 * widths.1)?;
    Ok((x, out))
}

fn check_length<T>(out: &[T], len: usize) -> Result<()> {
    ensure!(out.len() == len, "out must have {len} entries, got {}", out.len());
    Ok(())
}

fn whole_rows(x: &[f64], d: usize) -> Result<()> {
    ensure!(d > 0 && x.len().is_multiple_of(d), "{} entries do not make rows of {d}", x.len());
    Ok(())
}

#[pymodule(name = "_native")]
fn native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("ENTRY", crate::entry::stable as *const () as usize)?;
    combinations::register(module)?;
    derivatives::register(module)?;
    fits::register(module)?;
    laws::register(module)?;
    multivariate_laws::register(module)?;
    outcomes::register(module)?;
    processes::register(module)?;
    samplers::register(module)?;
    streams::register(module)?;
    series::register(module)?;
    tables::register(module)?;
    tempered::register(module)?;
    settings::register(module)
}
