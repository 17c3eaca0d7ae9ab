//! A model and its data, as `_Model` and `_Data` of `_native.pyi`.

use pyo3::conversion::FromPyObjectOwned;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::bindings::{Input, choose, form};
use crate::error::Error;
use crate::infer::run::Stopping;
use crate::model::data::recording::Recording;
use crate::model::data::{Cell, Data};
use crate::model::mixture::search::Seeding;
use crate::model::noise::Noise;
use crate::model::series::variables::{Orders, VolatilityOrders};
use crate::model::{Kind, Method, Options};

const METHODS: [(&str, Method); 6] = [
    ("ml", Method::Ml),
    ("em", Method::Em),
    ("quantile", Method::Quantile),
    ("cf", Method::Cf),
    ("ustat", Method::Ustat),
    ("projection", Method::Projection),
];

pub fn item<'py, T: FromPyObjectOwned<'py>>(model: &Bound<'py, PyDict>, key: &str) -> PyResult<T> {
    model.as_any().get_item(key)?.extract().map_err(Into::into)
}

pub fn options(model: &Bound<'_, PyDict>) -> PyResult<Options> {
    let seeding = || -> PyResult<_> {
        Ok(Seeding {
            k: item(model, "k")?,
            attempts: item(model, "n_init")?,
            key: item(model, "key")?,
        })
    };
    let series = |volatility| -> PyResult<_> {
        Ok(Kind::Series(Orders { ar: item(model, "ar")?, ma: item(model, "ma")?, volatility }))
    };
    let kind = match &*item::<String>(model, "kind")? {
        "independent" => Kind::Independent,
        "regression" => Kind::Regression {
            intercept: !model.contains("intercept")? || item(model, "intercept")?,
        },
        "levy" => Kind::Process { reverts: false },
        "ou" => Kind::Process { reverts: true },
        "arma" => series(None)?,
        "garch" => series(Some(VolatilityOrders {
            arch: item(model, "p")?,
            leverage: item(model, "o")?,
            garch: item(model, "q")?,
            power: item(model, "power")?,
            backcast: item(model, "backcast")?,
        }))?,
        "mixture" => Kind::Mixture(seeding()?),
        "elliptical" => Kind::Elliptical { d: item(model, "d")?, mixture: None },
        "elliptical_mixture" => {
            Kind::Elliptical { d: item(model, "d")?, mixture: Some(seeding()?) }
        }
        other => return Err(Error::Invalid(format!("there is no model {other:?}")).into()),
    };
    Ok(Options {
        kind,
        noise: Noise::named(&item::<String>(model, "law")?, form(item(model, "param")?)?)?,
        method: choose("method", &item::<String>(model, "method")?, &METHODS)?,
        pins: item(model, "pins")?,
        start: item(model, "start")?,
        stopping: Stopping { max_iter: item(model, "max_iter")?, tol: item(model, "tol")? },
    })
}

type Optional<'py> = Option<Input<'py>>;

/// The fields of `Data`, in order.
#[derive(FromPyObject)]
pub struct Arrays<'py>(
    Input<'py>,
    Optional<'py>,
    Optional<'py>,
    Optional<'py>,
    Optional<'py>,
    Optional<'py>,
);

fn slice<'a>(array: Option<&'a Input>) -> PyResult<Option<&'a [f64]>> {
    Ok(array.map(Input::as_slice).transpose()?)
}

impl Arrays<'_> {
    pub fn bounds(&self) -> PyResult<Vec<Cell>> {
        let pairs = slice(self.3.as_ref())?.unwrap_or_default().as_chunks::<2>().0;
        Ok(pairs.iter().map(|&[a, b]| (a, b)).collect())
    }

    pub fn data<'a>(&'a self, bounds: &'a [Cell]) -> PyResult<Data<'a>> {
        let rules = slice(self.2.as_ref())?
            .map(|rules| rules.as_chunks().0)
            .filter(|rules| !rules.is_empty());
        Ok(Data {
            y: self.0.as_slice()?,
            weights: slice(self.1.as_ref())?,
            recording: rules.map_or(Recording::EXACT, Recording),
            bounds,
            x: slice(self.4.as_ref())?.unwrap_or_default(),
            scale_x: slice(self.5.as_ref())?.unwrap_or_default(),
        })
    }
}
