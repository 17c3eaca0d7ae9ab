//! Errors, doubts and reasons as plain data, which python/alphastable/_fit/doubts.py words.

use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;

use crate::error::{ColumnFault, Error};
use crate::infer::doubt::{Doubt, Tie};
use crate::infer::errors::Reason;

pyo3::create_exception!(alphastable_rs, ColumnError, PyValueError);

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("REASONS", ("", "pinned", "on_bound", "idle", "singular", "too_many"))?;
    module.add("ColumnError", module.py().get_type::<ColumnError>())
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Invalid(message) => PyValueError::new_err(message),
            Error::Memory(_) => PyMemoryError::new_err(error.to_string()),
            Error::Related { of_scale, columns } => {
                ColumnError::new_err(("related", columns, of_scale))
            }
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
        Doubt::UnitRoot => ("unit_root", vec![]),
        Doubt::ExactFit => ("exact_fit", vec![]),
        Doubt::AlphaOnFloor { lowest } => ("alpha_on_floor", vec![lowest]),
        Doubt::RateOnCeiling => ("rate_on_ceiling", vec![]),
        Doubt::Cap { tie, side } => ("cap", [figures(tie), vec![side]].concat()),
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

/// An index into `REASONS`.
pub fn reason(reason: Option<Reason>) -> u8 {
    match reason {
        None => 0,
        Some(Reason::Pinned) => 1,
        Some(Reason::OnBound) => 2,
        Some(Reason::Idle) => 3,
        Some(Reason::Singular) => 4,
        Some(Reason::TooMany) => 5,
    }
}
