//! What only tempered laws have.

use std::ops::Range;
use std::sync::OnceLock;

use pyo3::prelude::*;

use super::{Input, Output, choose, paired, released, whole_rows};
use crate::error::Result;
use crate::law::bulk::{check_columns, entry, for_each_run};
use crate::law::tempered::Tempered;
use crate::law::tempered::jets::TemperedLog;
use crate::law::tempered::transforms::{Parameters, from_cgmy};
use crate::parallel;
use crate::sample::{self, stream::Key};

/// Alpha, beta, left, right, loc and scale; or C, G, M, Y, the mean and beta.
type TemperedColumns<'py> = [Input<'py>; 6];

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    add_functions!(module: tempered_map, tempered_figure, tempered_score, tempered_from_cgmy, tempered_paths)
}

fn slices<'a>(columns: &'a TemperedColumns<'_>, len: usize) -> PyResult<Vec<&'a [f64]>> {
    let slices =
        columns.iter().map(|column| Ok(column.as_slice()?)).collect::<PyResult<Vec<_>>>()?;
    check_columns(&slices, len)?;
    Ok(slices)
}

fn place(columns: &[&[f64]], i: usize) -> [f64; 2] {
    [entry(columns[4], i), entry(columns[5], i)]
}

/// Calls `task` with the standard law of each run of points that have one shape.
fn by_shape<T: Send>(
    columns: &[&[f64]],
    out: &mut [T],
    task: impl Fn(&Tempered, Range<usize>, &mut [T]) -> Result<()> + Sync,
) -> Result<()> {
    let (shape, failure) = (|i| std::array::from_fn(|p| entry(columns[p], i)), OnceLock::new());
    for_each_run(
        |i, j| shape(i) == shape(j),
        out,
        |range, out| {
            parallel::checkpoint();
            if let Err(error) =
                Tempered::new(shape(range.start)).and_then(|law| task(&law, range, out))
            {
                drop(failure.set(error));
            }
        },
    );
    failure.into_inner().map_or(Ok(()), Err)
}

/// Writes N numbers for each point, from its law, that law's place, and its argument.
fn each<const N: usize>(
    py: Python<'_>,
    (laws, x, mut out): (TemperedColumns, Input, Output),
    function: impl Fn(&Tempered, [f64; 2], f64) -> Result<[f64; N]> + Sync,
) -> PyResult<()> {
    let (x, out) = paired(&x, &mut out, (1, N))?;
    let columns = slices(&laws, x.len())?;
    released(py, || {
        by_shape(&columns, out.as_chunks_mut().0, |law, range, out| {
            range.zip(out).try_for_each(|(i, row)| {
                function(law, place(&columns, i), x[i]).map(|values| *row = values)
            })
        })
    })
}

#[pyfunction]
fn tempered_map(
    py: Python<'_>,
    name: &str,
    laws: TemperedColumns,
    x: Input,
    out: Output,
) -> PyResult<()> {
    type Move = fn(&Tempered, [f64; 2], f64) -> Result<Parameters>;
    match name {
        "cf" => each(py, (laws, x, out), |law, place, t| {
            let value = law.cf(place, t);
            Ok([value.re, value.im])
        }),
        "mgf" => each(py, (laws, x, out), |law, place, s| Ok([law.mgf(place, s)])),
        _ => {
            let moves: [(&str, Move); 2] = [("tilt", Tempered::tilt), ("after", Tempered::after)];
            each(py, (laws, x, out), choose("function", name, &moves)?)
        }
    }
}

#[pyfunction]
fn tempered_figure(
    py: Python<'_>,
    name: &str,
    laws: TemperedColumns,
    mut out: Output,
) -> PyResult<()> {
    type Figure = fn(&Tempered) -> f64;
    let figures: [(&str, Figure); 3] = [
        ("mode", Tempered::mode),
        ("skewness", |law| law.standardised_cumulant(3)),
        ("kurtosis", |law| law.standardised_cumulant(4)),
    ];
    let (figure, out) = (choose("figure", name, &figures)?, out.as_slice_mut()?);
    let columns = slices(&laws, out.len())?;
    released(py, || {
        by_shape(&columns, out, |law, _, out| {
            out.fill(figure(law));
            Ok(())
        })
    })
}

#[pyfunction]
fn tempered_score(
    py: Python<'_>,
    of: &str,
    laws: TemperedColumns,
    x: Input,
    mut out: Output,
) -> PyResult<()> {
    let logs = [
        ("logpdf", TemperedLog::Density),
        ("logcdf", TemperedLog::Lower),
        ("logsf", TemperedLog::Upper),
    ];
    let (log, (x, out)) = (choose("of", of, &logs)?, paired(&x, &mut out, (1, 6))?);
    let columns = slices(&laws, x.len())?;
    released(py, || {
        by_shape(&columns, out.as_chunks_mut().0, |law, range, out| {
            let point = |k: usize| {
                let [loc, scale] = place(&columns, range.start + k);
                [x[range.start + k], loc, scale]
            };
            law.scores(log, point, out);
            Ok(())
        })
    })
}

#[pyfunction]
fn tempered_from_cgmy(py: Python<'_>, given: TemperedColumns, mut out: Output) -> PyResult<()> {
    let out: &mut [Parameters] = out.as_slice_mut()?.as_chunks_mut().0;
    let columns = slices(&given, out.len())?;
    released(py, || {
        out.iter_mut().enumerate().try_for_each(|(i, row)| {
            parallel::checkpoint();
            from_cgmy(std::array::from_fn(|p| entry(columns[p], i))).map(|law| *row = law)
        })
    })
}

#[pyfunction]
fn tempered_paths(
    py: Python<'_>,
    law: Parameters,
    times: Input,
    key: Key,
    mut out: Output,
) -> PyResult<()> {
    let ([shape @ .., loc, scale], times, out) = (law, times.as_slice()?, out.as_slice_mut()?);
    released(py, || {
        whole_rows(out, times.len())?;
        sample::tempered::paths(&Tempered::new(shape)?, [loc, scale], times, key, out)
    })
}
