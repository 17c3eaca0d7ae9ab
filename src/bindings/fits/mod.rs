//! The fit of a univariate mixture, and the dictionaries in which iterative fits go back.

pub mod models;

use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::{Input, Law, choose, law, outcomes, released};
use crate::error::{Result, ensure_room};
use crate::fit::likelihood::Component;
use crate::fit::likelihood::errors::Errors;
use crate::fit::likelihood::pins::Pins;
use crate::fit::mixture;
use crate::fit::mixture::search::{MixtureFit, Search};
use crate::fit::run::{Run, Stopping};
use crate::law::stable::{Form, Stable};
use crate::parallel;
use crate::sample::stream::Key;

pub type Dict<'py> = Bound<'py, PyDict>;
/// Weights and laws.
pub type Start<L> = Option<(Vec<f64>, Vec<L>)>;

/// Bounds on working memory, in doubles: for each observation, for a component of a start, and for
/// the tables and the Hessians of one that is being fitted.
pub const COPIES: usize = 4;
const START: usize = 64;
const COMPONENT: usize = 1 << 17;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    models::register(module)?;
    add_functions!(module: fit_mixture)
}

pub fn stable_tuple(law: &Stable) -> Law {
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
    let run = y.len() + k.saturating_mul(COMPONENT);
    let starts = n_init.saturating_mul(k).saturating_mul(START);
    ensure_room(
        COPIES * y.len() + run.saturating_mul(n_init.min(parallel::num_threads())) + starts,
    )?;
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
