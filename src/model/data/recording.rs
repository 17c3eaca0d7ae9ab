//! Censoring and rounding: from the values that were recorded to the intervals they stand for.

use std::cmp::Ordering;
use std::collections::HashMap;

use super::{Cell, of_row};
use crate::error::{Result, ensure, try_filled};

/// A lower limit, an upper limit, and the step of the rounding, which is 0 for none.
pub type Notation = [f64; 3];

/// In steps: two places that are closer than this are one, written with a rounding error.
pub const SAME: f64 = 1e-6;

/// One rule for all observations, or one for each.
#[derive(Clone, Copy, Debug)]
pub struct Recording<'a>(pub &'a [Notation]);

impl Recording<'_> {
    pub const EXACT: Self = Self(&[[f64::NEG_INFINITY, f64::INFINITY, 0.0]]);

    pub fn is_exact(self) -> bool {
        self.0 == Self::EXACT.0
    }

    pub fn rule(self, i: usize) -> Notation {
        self.0[i.min(self.0.len() - 1)]
    }

    /// What is known of each value. One without weight need not lie within the bounds.
    pub fn cells(self, y: &[f64], weights: Option<&[f64]>, bounds: &[Cell]) -> Result<Vec<Cell>> {
        ensure!(
            self.0.len() == 1 || self.0.len() == y.len(),
            "got {} limits or steps for {} values",
            self.0.len(),
            y.len()
        );
        ensure!(y.iter().all(|x| x.is_finite()), "the data must be finite");
        let given = weights.map_or(y.len(), <[f64]>::len);
        ensure!(given == y.len(), "got {given} weights for {} values", y.len());
        let (lattices, mut cells) = (Lattices::of(y, self), try_filled((0.0, 0.0), y.len())?);
        let given = bounds.len();
        ensure!(given <= 1 || given == y.len(), "got {given} bounds for {} values", y.len());
        for (i, (cell, &value)) in cells.iter_mut().zip(y).enumerate() {
            let (a, b) = of_row(bounds, i).unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
            let known = lattices.cell(value, self.rule(i));
            *cell = (known.0.max(a), known.1.min(b));
            let possible = cell.0 < cell.1 || (cell.0 == cell.1 && known.0 == known.1);
            if !possible {
                ensure!(
                    weights.is_some_and(|weights| weights[i] == 0.0),
                    "y must lie within the bounds ({a:?}, {b:?}), but {value:?} stands for {known:?}"
                );
                *cell = (value, value);
            }
        }
        Ok(cells)
    }
}

/// For each step, the least and the greatest value that was rounded to it and not censored. They
/// say where its multiples lie, which need not be those of zero.
pub struct Lattices {
    extremes: HashMap<u64, Cell>,
    /// The outermost ends of the cells of those values.
    reach: Cell,
}

impl Lattices {
    pub fn of(y: &[f64], recording: Recording) -> Self {
        let (mut extremes, mut reach) = (HashMap::new(), (f64::INFINITY, f64::NEG_INFINITY));
        let widen =
            |range: &mut Cell, (low, high): Cell| *range = (range.0.min(low), range.1.max(high));
        for (i, &value) in y.iter().enumerate() {
            let rule @ [_, _, step] = recording.rule(i);
            if step > 0.0 && censoring(value, rule).is_eq() {
                widen(extremes.entry(step.to_bits()).or_insert((value, value)), (value, value));
                widen(&mut reach, (value - 0.5 * step, value + 0.5 * step));
            }
        }
        Self { extremes, reach }
    }

    /// A value on the lattice of this step.
    pub fn origin(&self, step: f64) -> Option<f64> {
        self.extremes.get(&step.to_bits()).map(|extremes| extremes.1)
    }

    /// Where the values that are recorded at or past a limit begin; `side` is -1 for the lower. That
    /// is where they begin to be rounded to such a value, unless a class of a table ends at the limit.
    pub fn threshold(&self, limit: f64, step: f64, side: f64) -> f64 {
        let pick = |range: &Cell| if side < 0.0 { range.0 } else { range.1 };
        let is_class_end = (pick(&self.reach) - limit).abs() < SAME * step;
        let Some(known) = self.extremes.get(&step.to_bits()).map(pick).filter(|_| !is_class_end)
        else {
            return limit;
        };
        let steps = (side * (limit - known) / step - SAME).ceil();
        known + side * (steps - 0.5) * step
    }

    fn cell(&self, value: f64, rule @ [low, high, step]: Notation) -> Cell {
        match censoring(value, rule) {
            Ordering::Less => (f64::NEG_INFINITY, self.threshold(low, step, -1.0)),
            Ordering::Equal => (value - 0.5 * step, value + 0.5 * step),
            Ordering::Greater => (self.threshold(high, step, 1.0), f64::INFINITY),
        }
    }
}

/// On which side a value is censored, if on any.
pub fn censoring(value: f64, [low, high, step]: Notation) -> Ordering {
    if value <= low + SAME * step {
        Ordering::Less
    } else if value >= high - SAME * step {
        Ordering::Greater
    } else {
        Ordering::Equal
    }
}
