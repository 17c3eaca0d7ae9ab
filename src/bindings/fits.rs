//! The fits of univariate laws. Results go back as dictionaries.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::{Input, Law, choose, form, law, outcomes, released};
use crate::error::Result;
use crate::fit::likelihood::Component;
use crate::fit::likelihood::errors::Errors;
use crate::fit::likelihood::pins::Pins;
use crate::fit::mixture;
use crate::fit::mixture::search::{MixtureFit, Search};
use crate::fit::run::{Run, Stopping};
use crate::fit::{Fit, Method, Options};
use crate::law::stable::{Form, Stable};
use crate::parallel;
use crate::sample::stream::Key;

pub type Dict<'py> = Bound<'py, PyDict>;
/// Weights and laws.
pub type Start<L> = Option<(Vec<f64>, Vec<L>)>;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: fit, fit_many, fit_mixture)
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct FitOptions {
    method: String,
    pinned: [Option<f64>; 4],
    param: u8,
    start: Option<Law>,
    bounds: Option<(f64, f64)>,
    max_iter: usize,
    tol: f64,
}

impl FitOptions {
    fn parse(&self) -> Result<Options> {
        let methods = [
            ("ml", Method::Ml),
            ("em", Method::Em),
            ("quantile", Method::Quantile),
            ("cf", Method::Cf),
            ("ustat", Method::Ustat),
        ];
        Ok(Options {
            method: choose("method", &self.method, &methods)?,
            pins: Pins { values: self.pinned, form: form(self.param)? },
            start: self.start.map(law).transpose()?,
            bounds: self.bounds,
            stopping: Stopping { max_iter: self.max_iter, tol: self.tol },
        })
    }
}

fn stable_tuple(law: &Stable) -> Law {
    (law.shape.alpha, law.shape.beta, law.loc, law.scale, u8::from(law.form == Form::S1))
}

pub fn components<T, L>(
    start: Start<T>,
    law: impl Fn(T) -> Result<L>,
) -> Result<Option<Vec<Component<L>>>> {
    let component = |(weight, raw)| Ok(Component { law: law(raw)?, weight });
    start.map(|(weights, laws)| weights.into_iter().zip(laws).map(component).collect()).transpose()
}

pub fn run_dict<'py>(py: Python<'py>, run: &Run, errors: Option<&Errors>) -> PyResult<Dict<'py>> {
    let dict = PyDict::new(py);
    dict.set_item("loglik", run.loglik)?;
    dict.set_item("converged", run.converged)?;
    dict.set_item("trace", &run.trace)?;
    dict.set_item("doubts", run.doubts.iter().map(outcomes::doubt).collect::<Vec<_>>())?;
    if let Some(errors) = errors {
        dict.set_item("stderr", errors.stderr())?;
        dict.set_item("correlation", errors.correlation())?;
        dict.set_item(
            "reasons",
            errors.reasons.iter().map(|why| why.map(outcomes::reason)).collect::<Vec<_>>(),
        )?;
    }
    Ok(dict)
}

fn fit_dict<'py>(py: Python<'py>, fit: &Fit) -> PyResult<Dict<'py>> {
    let dict = run_dict(py, &fit.run, Some(&fit.errors))?;
    dict.set_item("law", stable_tuple(&fit.law))?;
    dict.set_item("n_free", fit.free_count)?;
    dict.set_item("left_out", fit.left_out)?;
    Ok(dict)
}

pub fn mixture_dict<'py, L, T: IntoPyObject<'py>>(
    py: Python<'py>,
    fit: &MixtureFit<L>,
    tuple: impl Fn(&L) -> T,
) -> PyResult<Dict<'py>> {
    let dict = run_dict(py, &fit.run, Some(&fit.errors))?;
    dict.set_item("weights", fit.components.iter().map(|c| c.weight).collect::<Vec<_>>())?;
    dict.set_item("laws", fit.components.iter().map(|c| tuple(&c.law)).collect::<Vec<_>>())?;
    dict.set_item("n_free", fit.free_count)?;
    Ok(dict)
}

#[pyfunction]
fn fit<'py>(
    py: Python<'py>,
    y: Input,
    weights: Option<Input>,
    options: FitOptions,
) -> PyResult<Dict<'py>> {
    let (y, weights) = (y.as_slice()?, weights.as_ref().map(Input::as_slice).transpose()?);
    fit_dict(py, &released(py, || crate::fit::fit(y, weights, &options.parse()?))?)
}

#[pyfunction]
fn fit_many<'py>(
    py: Python<'py>,
    samples: Vec<Input>,
    weights: Option<Input>,
    options: FitOptions,
) -> PyResult<Vec<Bound<'py, PyAny>>> {
    let samples: Vec<_> =
        samples.iter().map(Input::as_slice).collect::<std::result::Result<_, _>>()?;
    let (weights, options) = (weights.as_ref().map(Input::as_slice).transpose()?, options.parse()?);
    let fits = released(py, || {
        Ok(parallel::map(samples.iter(), |y| crate::fit::fit(y, weights, &options)))
    })?;
    let entry = |outcome: &Result<Fit>| match outcome {
        Ok(fit) => fit_dict(py, fit).map(Bound::into_any),
        Err(error) => error.to_string().into_bound_py_any(py),
    };
    fits.iter().map(entry).collect()
}

#[pyfunction]
#[allow(clippy::too_many_arguments)]
fn fit_mixture<'py>(
    py: Python<'py>,
    y: Input,
    k: usize,
    family: &str,
    start: Start<Law>,
    n_init: usize,
    key: Key,
    max_iter: usize,
    tol: f64,
) -> PyResult<Dict<'py>> {
    let families =
        [("symmetric", (None, Some(0.0))), ("cauchy", (Some(1.0), None)), ("skewed", (None, None))];
    let (y, (alpha, beta)) = (y.as_slice()?, choose("family", family, &families)?);
    let search = Search {
        k,
        start: components(start, law)?,
        attempts: n_init,
        key,
        stopping: Stopping { max_iter, tol },
    };
    mixture_dict(
        py,
        &released(py, || mixture::fit(y, Pins::shape(alpha, beta), search))?,
        stable_tuple,
    )
}
