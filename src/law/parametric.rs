//! What a family of laws gives to a fit: its shape parameters, and logs with their derivatives.
//!
//! A law is a slice here: its shape parameters, its loc and its scale. The loc is in the family's
//! *natural form*, the one in which the likelihood is best conditioned, which may change with the
//! shape. Every family extends the stable laws, so its first two shape parameters are theirs.

use super::derivatives::Term;
use super::stable::Form;
use super::stable::parametric::StableFamily;
use super::tempered::parametric::TemperedFamily;
use super::terms::{Log, Source};
use crate::error::{Error, Result};

/// The family of this name, whose users give and get the loc in this form.
pub fn named(name: &str, form: Form) -> Result<&'static dyn Family> {
    match (name, form) {
        ("stable", _) => Ok(stable(form)),
        ("tempered", Form::S0) => Ok(&TemperedFamily),
        _ => Err(Error::Invalid(format!("there is no law {name:?} in {form:?}"))),
    }
}

pub fn stable(form: Form) -> &'static dyn Family {
    if form == Form::S0 { &StableFamily(Form::S0) } else { &StableFamily(Form::S1) }
}

#[derive(Clone, Copy)]
pub struct ShapeParameter {
    pub name: &'static str,
    pub domain: (f64, f64),
    /// Whether the lower end is excluded.
    pub open: bool,
    /// Whether derivatives are in its log.
    pub in_logs: bool,
}

/// How a search may move a shape parameter from where it is.
pub struct Reach {
    pub range: (f64, f64),
    /// The longest step.
    pub trust: f64,
    /// An earlier shape parameter whose value leaves this one without effect. It then counts as 0.
    pub idle: Option<usize>,
}

pub trait Family: Sync {
    fn shapes(&self) -> &'static [ShapeParameter];

    fn reach(&self, shape: &[f64], parameter: usize) -> Reach;

    /// A log of a law, for use at these points. Unless it is `full`, five digits will do.
    fn source(&self, law: &[f64], log: Log, full: bool, x: &[f64]) -> Box<dyn Source>;

    /// The log of a law's odds, `cdf / sf`, at points that may be infinite.
    fn odds(&self, law: &[f64], x: &[f64], out: &mut [f64]);

    /// A point of the standard law that has a fair share of it on either side.
    fn centre(&self, _shape: &[f64]) -> f64 {
        0.0
    }

    /// The natural loc less the user's, in scales; `None` where they are the same.
    fn offset(&self, _shape: &[f64], _scale: f64) -> Option<Term> {
        None
    }

    /// What a change of shape adds to the loc, in scales, where that changes the natural form.
    fn seam(&self, _from: &[f64], _to: &[f64]) -> f64 {
        0.0
    }

    /// Shapes from which to search, given the alpha and beta of the best stable law, and the
    /// furthest that the data lie below and above its centre, in scales. The first is that law's.
    fn extensions(&self, stable: [f64; 2], _extent: [f64; 2]) -> Vec<Vec<f64>> {
        vec![stable.to_vec()]
    }

    /// Shapes that may beat the best so far, and that no step leads to.
    fn alternatives(&self, _shape: &[f64], _extent: [f64; 2]) -> Vec<Vec<f64>> {
        Vec::new()
    }
}
