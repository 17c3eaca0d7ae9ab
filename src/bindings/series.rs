//! The filters and paths of ARMA and GARCH models.

use pyo3::prelude::*;

use super::{Input, Law, Output, check_length, paired, released, whole_rows};
use crate::error::{Result, ensure, ensure_room};
use crate::law::series::polynomial::partials;
use crate::law::series::{Arma, Garch, backcast, check_orders, raise};
use crate::law::stable::sums::combination;
use crate::math::simd::vectorized;
use crate::model::data::sample::median;
use crate::sample::series::paths;

/// Mu, ar and ma.
type Mean = (f64, Vec<f64>, Vec<f64>);
/// Omega, arch, leverage, garch, power and backcast.
type PyVolatility = (f64, Vec<f64>, Vec<f64>, Vec<f64>, f64, f64);

/// A filter's working memory, in doubles for each value.
const COPIES: usize = 6;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MOST_LAGS", crate::law::series::lagged::MOST_LAGS)?;
    add_functions!(module: series_backcast, series_filter, series_growth, series_is_causal, series_paths, stable_combination)
}

fn arma((mu, ar, ma): Mean) -> Result<Arma> {
    check_orders([ar.len(), ma.len()]).map(|()| Arma { mu, ar, ma })
}

fn garch((omega, arch, leverage, garch, power, backcast): PyVolatility) -> Result<Garch> {
    check_orders([arch.len(), leverage.len(), garch.len()])?;
    Ok(Garch { omega, arch, leverage, garch, power, backcast })
}

#[pyfunction]
fn series_backcast(py: Python<'_>, y: Input, power: f64) -> PyResult<f64> {
    let y = y.as_slice()?;
    released(py, || {
        ensure!(!y.is_empty(), "the data are empty");
        ensure_room(y.len()).map(|()| backcast(y, median(&mut y.to_vec()), power))
    })
}

#[pyfunction]
fn series_filter(
    py: Python<'_>,
    mean: Mean,
    volatility: Option<PyVolatility>,
    y: Input,
    mut out: Output,
) -> PyResult<()> {
    let (arma, garch, (y, out)) =
        (arma(mean)?, volatility.map(garch).transpose()?, paired(&y, &mut out, (1, 2))?);
    released(py, || {
        ensure_room(COPIES * y.len())?;
        let (filtered, (centres, spreads)) = (arma.errors(y), out.split_at_mut(y.len()));
        centres.copy_from_slice(&arma.centres(&filtered, 0.0));
        spreads.fill(1.0);
        if let Some(garch) = garch {
            spreads.copy_from_slice(garch.powers(&garch.shocks(&filtered)).now());
            vectorized!(F => raise::<F>(spreads, garch.power.recip()));
        }
        Ok(())
    })
}

#[pyfunction]
fn series_growth(py: Python<'_>, volatility: PyVolatility, noise: Input) -> PyResult<f64> {
    let noise = noise.as_slice()?;
    released(py, || Ok(garch(volatility)?.growth(noise)))
}

#[pyfunction]
fn series_paths(
    mean: Mean,
    volatility: Option<PyVolatility>,
    past: Input,
    noise: Input,
    skip: usize,
    steps: usize,
    mut out: Output,
) -> PyResult<()> {
    let (py, arma, garch) = (past.py(), arma(mean)?, volatility.map(garch).transpose()?);
    let (past, noise, out) = (past.as_slice()?, noise.as_slice()?, out.as_slice_mut()?);
    released(py, || {
        whole_rows(out, steps)?;
        check_length(noise, (out.len() / steps).saturating_mul(skip.saturating_add(steps)))?;
        ensure_room(COPIES * past.len())?;
        paths((&arma, garch.as_ref()), past, noise, (skip, steps), out);
        Ok(())
    })
}

#[pyfunction]
fn series_is_causal(ar: Vec<f64>) -> bool {
    partials(&ar).is_some()
}

#[pyfunction]
fn stable_combination(py: Python<'_>, law: Law, weights: Input) -> PyResult<Option<[f64; 4]>> {
    let weights = weights.as_slice()?;
    released(py, || Ok(combination(&super::law(law)?, weights).map(|sum| sum.parameters())))
}
