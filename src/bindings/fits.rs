//! The fits. Results go back as dictionaries.

use faer::MatRef;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::laws::whole_rows;
use super::{Input, Law, choose, form, law, outcomes, released};
use crate::error::{Result, ensure};
use crate::fit::direct::ustat;
use crate::fit::likelihood::Component;
use crate::fit::likelihood::errors::Errors;
use crate::fit::likelihood::pins::Pins;
use crate::fit::mixture;
use crate::fit::mixture::search::{MixtureFit, Search};
use crate::fit::run::{Run, Stopping};
use crate::fit::{Fit, Method, Options, elliptical};
use crate::law::multivariate::elliptical::Elliptical;
use crate::law::stable::{Form, Stable};
use crate::parallel;
use crate::sample::stream::Key;

type Dict<'py> = Bound<'py, PyDict>;
/// Alpha, the location, and the dispersion by rows.
type EllipticalLaw = (f64, Vec<f64>, Vec<f64>);
/// Weights and laws.
type Start<L> = Option<(Vec<f64>, Vec<L>)>;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct FitOptions {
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

fn elliptical_tuple(law: &Elliptical) -> EllipticalLaw {
    let (dispersion, d) = (law.dispersion(), law.dimension());
    (law.alpha, law.loc.clone(), (0..d * d).map(|k| dispersion[(k / d, k % d)]).collect())
}

fn elliptical_law((alpha, loc, dispersion): EllipticalLaw, d: usize) -> Result<Elliptical> {
    ensure!(loc.len() == d && dispersion.len() == d * d, "the start must have dimension {d}");
    Elliptical::new(alpha, loc, MatRef::from_row_major_slice(&dispersion, d, d))
}

fn components<T, L>(
    start: Start<T>,
    law: impl Fn(T) -> Result<L>,
) -> Result<Option<Vec<Component<L>>>> {
    let component = |(weight, raw)| Ok(Component { law: law(raw)?, weight });
    start.map(|(weights, laws)| weights.into_iter().zip(laws).map(component).collect()).transpose()
}

fn run_dict<'py>(py: Python<'py>, run: &Run, errors: Option<&Errors>) -> PyResult<Dict<'py>> {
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

fn mixture_dict<'py, L, T: IntoPyObject<'py>>(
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
pub fn fit<'py>(
    py: Python<'py>,
    y: Input,
    weights: Option<Input>,
    options: FitOptions,
) -> PyResult<Dict<'py>> {
    let (y, weights) = (y.as_slice()?, weights.as_ref().map(Input::as_slice).transpose()?);
    fit_dict(py, &released(py, || crate::fit::fit(y, weights, &options.parse()?))?)
}

#[pyfunction]
pub fn fit_many<'py>(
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
pub fn fit_mixture<'py>(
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

#[pyfunction]
pub fn fit_elliptical<'py>(
    py: Python<'py>,
    x: Input,
    d: usize,
    method: &str,
    start: Option<EllipticalLaw>,
    max_iter: usize,
    tol: f64,
) -> PyResult<Dict<'py>> {
    let (x, by_em) =
        (x.as_slice()?, choose("method", method, &[("em", true), ("projection", false)])?);
    let fit = released(py, || {
        whole_rows(x, d)?;
        let start = start.map(|law| elliptical_law(law, d)).transpose()?;
        if by_em {
            elliptical::by_em(x, d, start, Stopping { max_iter, tol })
        } else {
            elliptical::by_projection(x, d)
        }
    })?;
    let dict = run_dict(py, &fit.run, None)?;
    dict.set_item("law", elliptical_tuple(&fit.law))?;
    dict.set_item("alpha_var", fit.factors.alpha)?;
    dict.set_item("alpha_size", fit.factors.alpha_size)?;
    dict.set_item("loc_factor", fit.factors.loc)?;
    dict.set_item("shape_factor", fit.factors.shape)?;
    dict.set_item("size_factor", fit.factors.size)?;
    Ok(dict)
}

#[pyfunction]
#[allow(clippy::too_many_arguments)]
pub fn fit_elliptical_mixture<'py>(
    py: Python<'py>,
    x: Input,
    d: usize,
    k: usize,
    start: Start<EllipticalLaw>,
    n_init: usize,
    key: Key,
    max_iter: usize,
    tol: f64,
) -> PyResult<Dict<'py>> {
    let x = x.as_slice()?;
    whole_rows(x, d)?;
    let start = components(start, |law| elliptical_law(law, d))?;
    let search = Search { k, start, attempts: n_init, key, stopping: Stopping { max_iter, tol } };
    mixture_dict(py, &released(py, || elliptical::mixture(x, d, search))?, elliptical_tuple)
}

#[pyfunction]
pub fn tail_index(py: Python<'_>, x: Input, d: usize, method: &str) -> PyResult<(f64, usize)> {
    let (x, disjoint) =
        (x.as_slice()?, choose("method", method, &[("ustat", false), ("pairs", true)])?);
    whole_rows(x, d)?;
    released(py, || ustat::tail_index(x, d, disjoint))
}
