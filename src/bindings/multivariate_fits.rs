//! The fits of multivariate laws.

use faer::MatRef;
use pyo3::prelude::*;

use super::fits::{Dict, Start, components, mixture_dict, run_dict};
use super::{Input, Output, check_length, choose, released, whole_rows};
use crate::error::{Result, ensure, ensure_room};
use crate::fit::direct::{spectral, ustat};
use crate::fit::elliptical;
use crate::fit::mixture::search::Search;
use crate::fit::run::Stopping;
use crate::law::multivariate::elliptical::Elliptical;
use crate::parallel;
use crate::sample::stream::Key;

/// Alpha, the location, and the dispersion by rows.
type EllipticalLaw = (f64, Vec<f64>, Vec<f64>);

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: fit_elliptical, fit_elliptical_mixture, tail_index, spectral_equations)
}

fn elliptical_tuple(law: &Elliptical) -> EllipticalLaw {
    let (dispersion, d) = (law.dispersion(), law.dimension());
    (law.alpha, law.loc.clone(), (0..d * d).map(|k| dispersion[(k / d, k % d)]).collect())
}

fn elliptical_law((alpha, loc, dispersion): EllipticalLaw, d: usize) -> Result<Elliptical> {
    ensure!(loc.len() == d && dispersion.len() == d * d, "the start must have dimension {d}");
    Elliptical::new(alpha, loc, MatRef::from_row_major_slice(&dispersion, d, d))
}

#[pyfunction]
fn fit_elliptical<'py>(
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
fn fit_elliptical_mixture<'py>(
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
fn tail_index(py: Python<'_>, x: Input, d: usize, method: &str) -> PyResult<(f64, usize)> {
    let (x, disjoint) =
        (x.as_slice()?, choose("method", method, &[("ustat", false), ("pairs", true)])?);
    whole_rows(x, d)?;
    // Each thread copies a window of the rows, with their norms.
    ensure_room((x.len() / d).min(1 << 15) * (d + 5) * parallel::num_threads())?;
    released(py, || ustat::tail_index(x, d, disjoint))
}

#[pyfunction]
fn spectral_equations(
    py: Python<'_>,
    alpha: f64,
    x: Input,
    directions: Input,
    rays: Input,
    d: usize,
    mut out: Output,
) -> PyResult<()> {
    let (x, directions, rays) = (x.as_slice()?, directions.as_slice()?, rays.as_slice()?);
    let out = out.as_slice_mut()?;
    released(py, || {
        [x, directions, rays].iter().try_for_each(|rows| whole_rows(rows, d))?;
        let size = spectral::EQUATIONS * (d + directions.len() / d + 1);
        check_length(out, rays.len() / d * size)?;
        ensure_room(x.len() / d * parallel::num_threads())?;
        let tasks = rays.chunks_exact(d).zip(out.chunks_exact_mut(size));
        parallel::map(tasks, |(ray, out)| spectral::equations(alpha, x, directions, ray, out))
            .into_iter()
            .collect()
    })
}
