//! The list of the univariate families, by the names under which Python asks for them.

use super::bulk::LawArray;
use super::multivariate::radial::conditional::Coordinate;
use super::multivariate::radial::radius::Radius;
use super::{placed, stable, tempered};
use crate::error::Result;

/// Makes the laws of so many points from columns of parameters, each of one entry or of that many.
pub type Maker = for<'a> fn(Vec<&'a [f64]>, usize) -> Result<Box<dyn LawArray + 'a>>;

/// A family that gives only its standard law enters by `placed::laws`, as in `law/tests.rs`.
pub const FAMILIES: &[(&str, Maker)] = &[
    ("stable", stable::bulk::laws),
    ("tempered", tempered::laws),
    ("radius", |columns, len| placed::laws(Radius::standard, &columns, len)),
    ("conditional", |columns, len| placed::laws(Coordinate::standard, &columns, len)),
];
