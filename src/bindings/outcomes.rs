//! Errors, doubts and reasons as plain data, which python/alphastable/_fit/doubts.py words.

use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;

use crate::error::{ColumnFault, Error};
use crate::fit::likelihood::data::Tie;
use crate::fit::likelihood::errors::Reason;
use crate::fit::run::Doubt;

pyo3::create_exception!(alphastable_rs, ColumnError, PyValueError);

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("ColumnError", module.py().get_type::<ColumnError>())
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid(message) => PyValueError::new_err(message),
            Error::Memory(_) => PyMemoryError::new_err(error.to_string()),
            Error::Column(column, fault) => ColumnError::new_err(match fault {
                ColumnFault::Constant(value) => ("constant", column, Some(value)),
                ColumnFault::Spread(value) => ("spread", column, Some(value)),
                ColumnFault::Collinear => ("collinear", column, None),
            }),
        }
    }
}

/// The kind, and its figures.
pub fn doubt(doubt: &Doubt) -> (&'static str, Vec<f64>) {
    let figures = |tie: Tie| vec![tie.value, tie.weight * tie.worth, tie.total * tie.worth];
    match *doubt {
        Doubt::NoInteriorMaximum(tie) => ("no_interior_maximum", figures(tie)),
        Doubt::NoReversion => ("no_reversion", vec![]),
        Doubt::NoMemory => ("no_memory", vec![]),
        Doubt::ExactFit => ("exact_fit", vec![]),
        Doubt::AlphaOnFloor { lowest } => ("alpha_on_floor", vec![lowest]),
        Doubt::Spiky => ("spiky", vec![]),
        Doubt::Adrift => ("adrift", vec![]),
        Doubt::Flat => ("flat", vec![]),
        Doubt::OutsideSupport => ("outside_support", vec![]),
        Doubt::DominantTie(tie) => ("dominant_tie", figures(tie)),
        Doubt::ExcessTie { tie, alpha } => ("excess_tie", [figures(tie), vec![alpha]].concat()),
        Doubt::Rounded { step, scale } => ("rounded", vec![step, scale]),
        Doubt::ComponentCollapsed(tie) => ("component_collapsed", figures(tie)),
        Doubt::DispersionCollapsed { ties, rows } => {
            ("dispersion_collapsed", vec![ties as f64, rows as f64])
        }
        Doubt::InSubspace { count, rows, ref columns } => {
            ("in_subspace", [count, rows].iter().chain(columns).map(|&i| i as f64).collect())
        }
        Doubt::FewValues { loc, mass } => ("few_values", vec![loc, mass]),
        Doubt::FewRows { mass } => ("few_rows", vec![mass]),
        Doubt::Emptied { count, of } => ("emptied", vec![count as f64, of as f64]),
    }
}

pub fn reason(reason: Reason) -> &'static str {
    match reason {
        Reason::Pinned => "pinned",
        Reason::OnBound => "on_bound",
        Reason::NormalLaw => "normal_law",
        Reason::Singular => "singular",
        Reason::TooMany => "too_many",
    }
}
