//! The Python module: convert, release the GIL, call, map the error. See `_native.pyi`.

// PyO3 hands arguments over by value.
#![allow(clippy::needless_pass_by_value)]

mod fits;
mod laws;
mod outcomes;

use std::cell::Cell;

use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

use crate::error::{Error, Result};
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

#[pymodule]
mod _native {
    use std::num::NonZero;

    use pyo3::prelude::*;

    #[pymodule_export]
    use super::fits::{
        fit, fit_elliptical, fit_elliptical_mixture, fit_many, fit_mixture, tail_index,
    };
    #[pymodule_export]
    use super::laws::{
        elliptical_logpdf, elliptical_sample, stable, stable_at, stable_cf, stable_property,
        stable_sample, stable_score, truncated, truncated_log_mass, truncated_mean,
        truncated_sample,
    };
    #[pymodule_export]
    use super::outcomes::ColumnError;
    use crate::math::simd;
    use crate::parallel;

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }

    #[pyfunction]
    fn set_num_threads(n: NonZero<usize>) {
        parallel::set_num_threads(n);
    }

    #[pyfunction]
    fn get_num_threads() -> usize {
        parallel::num_threads()
    }

    #[pyfunction]
    fn simd_levels() -> Vec<&'static str> {
        simd::levels()
    }

    #[pyfunction]
    fn get_simd_level() -> &'static str {
        simd::level().0
    }

    #[pyfunction]
    fn set_simd_level(name: &str) -> PyResult<()> {
        Ok(simd::set_level(name)?)
    }
}
