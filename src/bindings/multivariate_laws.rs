//! The functions of the multivariate laws.

use faer::MatRef;
use pyo3::prelude::*;

use super::{Input, Output, paired, released, whole_rows};
use crate::error::Error;
use crate::law::multivariate::boxes::{Goal, REPLICATES, Region};
use crate::law::multivariate::elliptical::Elliptical;
use crate::law::multivariate::spectral::{Spectral, density::PlaneDensity};
use crate::model::elliptical::radii;
use crate::parallel::{self, CHUNK};

/// Alpha, the location, and the dispersion's lower factor by rows.
pub type Factored<'py> = (f64, Input<'py>, Input<'py>);
/// Alpha, the masses, the directions by rows, and the location.
pub type Atoms<'py> = (f64, Input<'py>, Input<'py>, Input<'py>);

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: elliptical_logpdf, elliptical_cf, elliptical_project, elliptical_box, elliptical_distances, spectral_cf, spectral_project, spectral_logpdf, spectral_lack)
}

pub fn elliptical((alpha, loc, cholesky): &Factored) -> PyResult<Elliptical> {
    Ok(Elliptical::from_factor(*alpha, loc.as_slice()?, cholesky.as_slice()?)?)
}

pub fn spectral<'a>((alpha, masses, directions, loc): &'a Atoms) -> PyResult<Spectral<'a>> {
    Ok(Spectral::new(*alpha, masses.as_slice()?, directions.as_slice()?, loc.as_slice()?)?)
}

#[pyfunction]
fn elliptical_logpdf(py: Python<'_>, law: Factored, x: Input, mut out: Output) -> PyResult<()> {
    let law = elliptical(&law)?;
    let (x, out) = paired(&x, &mut out, (law.dimension(), 1))?;
    released(py, || {
        law.ln_pdf(x, out);
        Ok(())
    })
}

#[pyfunction]
fn elliptical_cf(py: Python<'_>, law: Factored, t: Input, mut out: Output) -> PyResult<()> {
    let law = elliptical(&law)?;
    let (t, out) = paired(&t, &mut out, (law.dimension(), 2))?;
    released(py, || {
        law.project(t, out.as_chunks_mut().0, |t, loc, scale| parts(law.cf(t, loc, scale)));
        Ok(())
    })
}

#[pyfunction]
fn elliptical_project(py: Python<'_>, law: Factored, w: Input, mut out: Output) -> PyResult<()> {
    let law = elliptical(&law)?;
    let (w, out) = paired(&w, &mut out, (law.dimension(), 2))?;
    released(py, || {
        law.project(w, out.as_chunks_mut().0, |_, loc, scale| [loc, scale]);
        Ok(())
    })
}

#[pyfunction]
fn elliptical_box(
    py: Python<'_>,
    law: (f64, Input, Input),
    corners: (Input, Input),
    goal: (f64, f64, usize),
    seeds: &Bound<'_, PyAny>,
) -> PyResult<(f64, f64)> {
    let ((alpha, loc, dispersion), (lower, upper), (tol, rtol, work)) = (law, corners, goal);
    let (loc, dispersion) = (loc.as_slice()?, dispersion.as_slice()?);
    let (lower, upper, d) = (lower.as_slice()?, upper.as_slice()?, loc.len());
    if [lower.len(), upper.len(), dispersion.len()] != [d, d, d * d] {
        return Err(Error::Invalid(format!("the box must have dimension {d}")).into());
    }
    let dispersion = MatRef::from_row_major_slice(dispersion, d, d);
    let region = released(py, || Region::new(alpha, loc, dispersion, lower, upper))?;
    let estimate = if let Some(exact) = region.exact() {
        exact
    } else {
        let seeds = seeds.call1((REPLICATES,))?.extract()?;
        released(py, || Ok(region.probability(Goal { tol, rtol, work }, seeds)))?
    };
    Ok((estimate.value, estimate.error))
}

#[pyfunction]
fn elliptical_distances(py: Python<'_>, law: Factored, x: Input) -> PyResult<(f64, f64)> {
    let (law, x) = (elliptical(&law)?, x.as_slice()?);
    whole_rows(x, law.dimension())?;
    released(py, || radii::distances(&law, x).map(Into::into))
}

fn parts(value: num_complex::Complex64) -> [f64; 2] {
    [value.re, value.im]
}

/// Fills `out` with N values for each row of `x`.
fn over_rows<'a, const N: usize>(
    py: Python<'_>,
    atoms: &'a Atoms,
    x: &Input,
    out: &mut Output,
    task: impl Fn(&Spectral<'a>, &[f64]) -> [f64; N] + Sync,
) -> PyResult<()> {
    let law = spectral(atoms)?;
    let (d, rows) = (law.dimension(), CHUNK.div_ceil(atoms.2.len()?.max(1)));
    let (x, out) = paired(x, out, (d, N))?;
    released(py, || {
        parallel::fill(out.as_chunks_mut().0, rows, |start, out| {
            out.iter_mut()
                .zip(x[start * d..].chunks_exact(d))
                .for_each(|(values, row)| *values = task(&law, row));
        });
        Ok(())
    })
}

#[pyfunction]
fn spectral_cf(py: Python<'_>, law: Atoms, t: Input, mut out: Output) -> PyResult<()> {
    over_rows(py, &law, &t, &mut out, |law, t| parts(law.cf(t)))
}

#[pyfunction]
fn spectral_project(py: Python<'_>, law: Atoms, w: Input, mut out: Output) -> PyResult<()> {
    over_rows(py, &law, &w, &mut out, Spectral::project)
}

#[pyfunction]
fn spectral_logpdf(py: Python<'_>, law: Atoms, x: Input, mut out: Output) -> PyResult<()> {
    let (law, (x, out)) = (spectral(&law)?, paired(&x, &mut out, (2, 2))?);
    released(py, || {
        PlaneDensity::new(&law).map(|density| density.fill(x.as_chunks().0, out.as_chunks_mut().0))
    })
}

#[pyfunction]
fn spectral_lack(py: Python<'_>, law: Atoms) -> PyResult<Option<String>> {
    let law = spectral(&law)?;
    released(py, || Ok(PlaneDensity::new(&law).err().map(|error| error.to_string())))
}
