//! Delimited text, for the command line.

use numpy::{PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::{Output, check_length, choose, released};
use crate::delimited::{grid, values};
use crate::error::{Result, ensure};
use crate::parallel::{self, CHUNK};

type Rows<'py> = PyReadonlyArray1<'py, u32>;
type Reader = fn(&[u8]) -> Option<f64>;
type Part = fn(&[u8]) -> &[u8];

const READERS: [(&str, Reader); 4] = [
    ("point", |cell| values::number(cell, b'.')),
    ("comma", |cell| values::number(cell, b',')),
    ("instant", values::instant),
    ("initial", |cell| Some(cell.first().map_or(0.0, |&byte| byte.into()))),
];
const PARTS: [(&str, Part); 3] = [
    ("whole", |cell| cell),
    ("day", |cell| values::day_and_clock(cell).0),
    ("clock", |cell| values::day_and_clock(cell).1),
];

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Grid>()
}

#[pyclass(frozen)]
struct Grid(grid::Fields<PyBackedBytes>);

impl Grid {
    fn check(&self, rows: &[u32]) -> Result<()> {
        let (count, last) = (self.0.contents.len(), rows.iter().copied().max());
        ensure!(last.is_none_or(|row| (row as usize) < count), "rows must be below {count}");
        Ok(())
    }
}

#[pymethods]
impl Grid {
    #[new]
    fn new(py: Python<'_>, text: PyBackedBytes, separator: u8, max_cells: usize) -> PyResult<Self> {
        released(py, || {
            ensure!(text.len() < u32::MAX as usize, "the text must be under 4 GiB");
            ensure!(!b"\n\"".contains(&separator), "a quote or a line feed cannot separate");
            Ok(Self(grid::Fields::new(text, separator, max_cells)))
        })
    }

    #[getter]
    fn stray_quote(&self) -> Option<u32> {
        self.0.stray_quote
    }

    fn lines<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<u32>> {
        PyArray1::from_slice(py, &self.0.lines)
    }

    fn widths<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<u32>> {
        PyArray1::from_iter(py, self.0.firsts.windows(2).map(|pair| pair[1] - pair[0]))
    }

    fn contents<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<u8>> {
        PyArray1::from_iter(py, self.0.contents.iter().map(|&content| content as u8))
    }

    fn row(&self, row: u32) -> PyResult<Vec<String>> {
        self.check(&[row])?;
        let row = row as usize;
        Ok((0..self.0.width(row)).map(|column| self.0.text(row, column).into_owned()).collect())
    }

    fn cells(&self, column: usize, rows: Rows<'_>) -> PyResult<Vec<String>> {
        let rows = rows.as_slice()?;
        self.check(rows)?;
        Ok(rows.iter().map(|&row| self.0.text(row as usize, column).into_owned()).collect())
    }

    fn read(&self, what: &str, column: usize, rows: Rows<'_>, mut out: Output<'_>) -> PyResult<()> {
        let (py, read) = (rows.py(), choose("what", what, &READERS)?);
        let (rows, out) = (rows.as_slice()?, out.as_slice_mut()?);
        self.check(rows)?;
        check_length(out, rows.len())?;
        released(py, || {
            parallel::fill(out, CHUNK, |start, chunk| {
                for (value, &row) in chunk.iter_mut().zip(&rows[start..]) {
                    *value = read(self.0.cell(row as usize, column)).unwrap_or(f64::NAN);
                }
            });
            Ok(())
        })
    }

    fn distinct(
        &self,
        part: &str,
        column: usize,
        rows: Rows<'_>,
        mut codes: PyReadwriteArray1<'_, u32>,
    ) -> PyResult<Vec<String>> {
        let (py, part) = (rows.py(), choose("part", part, &PARTS)?);
        let (rows, codes) = (rows.as_slice()?, codes.as_slice_mut()?);
        self.check(rows)?;
        released(py, || {
            ensure!(codes.len() == rows.len(), "codes must have an entry for each row");
            let text =
                |row| String::from_utf8_lossy(part(self.0.text(row, column).as_bytes())).into();
            Ok(self.0.distinct(column, rows, part, codes).into_iter().map(text).collect())
        })
    }
}
