//! Data as the likelihoods take them. Each observation is a point, or an interval that holds it.

pub mod imitation;
pub mod observations;
pub mod recording;
pub mod sample;
pub mod span;

use self::recording::Recording;
use crate::error::{Result, ensure};

/// The ends of an interval, which are equal for a point.
pub type Cell = (f64, f64);

/// A value that stands for a cell where one number has to: its middle, or its only finite end.
pub fn middle((low, high): Cell) -> f64 {
    match (low.is_finite(), high.is_finite()) {
        (true, true) => low.midpoint(high),
        (true, false) => low,
        (false, true) => high,
        (false, false) => 0.0,
    }
}

/// Rows, as the user gave them.
#[derive(Clone, Copy)]
pub struct Data<'a> {
    pub y: &'a [f64],
    pub weights: Option<&'a [f64]>,
    pub recording: Recording<'a>,
    /// The interval to which the values were truncated: none, one for all, or one for each.
    pub bounds: &'a [Cell],
    /// Row-major tables, which may be empty: covariates of the loc, or times; and those of the scale.
    pub x: &'a [f64],
    pub scale_x: &'a [f64],
}

impl<'a> Data<'a> {
    /// Exact values, of equal weight.
    pub fn points(y: &'a [f64]) -> Self {
        Self { y, weights: None, recording: Recording::EXACT, bounds: &[], x: &[], scale_x: &[] }
    }

    /// What is known of each value.
    pub fn cells(self) -> Result<Vec<Cell>> {
        self.recording.cells(self.y, self.weights, self.bounds)
    }
}

/// The entry for row i of a list that has one for all rows, or one for each.
pub fn of_row<T: Copy>(entries: &[T], i: usize) -> Option<T> {
    entries.get(i).or(entries.first()).copied()
}

/// Refuses observations that a law fits ever better as it shrinks onto one value.
pub fn check_apart(cells: impl Iterator<Item = Cell>) -> Result<()> {
    let (mut shared, mut exact, mut censored) = ((f64::NEG_INFINITY, f64::INFINITY), 0, true);
    let mut count = 0;
    for (low, high) in cells {
        shared = (shared.0.max(low), shared.1.min(high));
        (count, exact) = (count + 1, exact + usize::from(low == high));
        censored &= (high - low).is_infinite();
        if shared.0 > shared.1 {
            return Ok(());
        }
    }
    ensure!(count > 0, "the data are empty");
    ensure!(exact < count, "the data are constant: every value is {:?}", shared.0);
    ensure!(!censored, "every value is censored, which says nothing of the scale");
    ensure!(
        exact > 0 || shared.0 == shared.1,
        "every value may lie in {shared:?}, so the likelihood has no maximum: it only grows as the \
         law shrinks into that interval"
    );
    Ok(())
}
