//! The number of threads and the SIMD level.

use std::num::NonZero;

use pyo3::prelude::*;

use crate::math::simd;
use crate::parallel;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: set_num_threads, get_num_threads, simd_levels, get_simd_level, set_simd_level)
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
