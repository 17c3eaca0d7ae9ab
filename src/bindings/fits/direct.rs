//! Estimators and statistics that need no model.

use pyo3::prelude::*;
use statrs::distribution::{ChiSquared, ContinuousCDF};

use crate::bindings::{Input, Law, Output, check_length, choose, form, released, whole_rows};
use crate::error::{Error, ensure_room};
use crate::model::direct::{percentiles, spectral, ustat};
use crate::model::distances::from_odds;
use crate::model::independent::pins::LawPins;
use crate::model::noise::lacks_short_tail;
use crate::parallel;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: from_quantiles, odds_distances, chi_square_tail, tail_index, spectral_equations)
}

#[pyfunction]
fn from_quantiles(
    py: Python<'_>,
    q: Input,
    x: Input,
    pinned: [Option<f64>; 4],
    param: u8,
) -> PyResult<Law> {
    let (q, x, pins) = (q.as_slice()?, x.as_slice()?, LawPins::new(&pinned, form(param)?));
    let [alpha, beta, loc, scale] = released(py, || percentiles::closest(q, x, pins))?.parameters();
    Ok((alpha, beta, loc, scale, param))
}

#[pyfunction]
fn odds_distances(py: Python<'_>, odds: Input) -> PyResult<[f64; 2]> {
    let odds = odds.as_slice()?;
    released(py, || {
        Ok(from_odds(odds.len(), (|_| 1.0, 1.0), |range, out| out.copy_from_slice(&odds[range])))
    })
}

#[pyfunction]
fn chi_square_tail(x: f64, df: f64, skew_estimate: Option<(f64, f64)>) -> PyResult<f64> {
    let df = df + f64::from(skew_estimate.is_some_and(|(a, b)| lacks_short_tail(a, b)));
    Ok(ChiSquared::new(df).map_err(|error| Error::Invalid(error.to_string()))?.sf(x))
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
