//! Streams of draws.

use numpy::PyReadwriteArray1;
use pyo3::prelude::*;

use super::laws::{Spec, single};
use super::{Output, released};
use crate::error::ensure;
use crate::sample::indexed::{Inversion, Seed};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Inverted>()
}

#[derive(FromPyObject)]
enum Buffer<'py> {
    Doubles(Output<'py>),
    Singles(PyReadwriteArray1<'py, f32>),
}

#[pyclass(frozen, module = "alphastable_rs._native")]
struct Inverted(Inversion);

#[pymethods]
impl Inverted {
    #[new]
    fn new(spec: &Spec) -> PyResult<Self> {
        let law = single(spec)?;
        released(spec.py(), || Ok(Self(Inversion::new(law))))
    }

    fn fill(&self, py: Python<'_>, seed: Seed, start: u64, out: Buffer) -> PyResult<()> {
        match out {
            Buffer::Doubles(mut out) => self.write(py, seed, start, out.as_slice_mut()?, |x| x),
            Buffer::Singles(mut out) => {
                self.write(py, seed, start, out.as_slice_mut()?, |x| x as f32)
            }
        }
    }
}

impl Inverted {
    fn write<T: Send>(
        &self,
        py: Python<'_>,
        seed: Seed,
        start: u64,
        out: &mut [T],
        narrowed: impl Fn(f64) -> T + Send + Sync,
    ) -> PyResult<()> {
        released(py, || {
            ensure!(start.checked_add(out.len() as u64).is_some(), "the stream ends before that");
            self.0.fill(seed, start, out, narrowed);
            Ok(())
        })
    }
}
