//! Censoring and rounding simulated values as the data were.

use std::cmp::Ordering;

use super::recording::{Lattices, Notation, Recording, SAME, censoring};
use super::{Cell, middle};
use crate::error::Result;

pub struct Imitation<'a> {
    y: &'a [f64],
    recording: Recording<'a>,
    lattices: Lattices,
    /// Where the data are a table of unequal classes, their ends. A value's step then depends on the
    /// value, and not on which observation it is.
    classes: Option<Vec<f64>>,
}

impl<'a> Imitation<'a> {
    pub fn new(y: &'a [f64], recording: Recording<'a>) -> Result<Self> {
        let uneven = recording.0.iter().any(|rule| rule[2] != recording.0[0][2]);
        let classes = class_ends(recording.cells(y, None, &[])?).filter(|_| uneven);
        Ok(Self { y, recording, lattices: Lattices::of(y, recording), classes })
    }

    /// What would be recorded, and by which rule, if observation i were x.
    pub fn record(&self, i: usize, x: f64) -> (f64, Notation) {
        if let Some(ends) = &self.classes {
            let above = ends.partition_point(|&end| end < x).clamp(1, ends.len() - 1);
            let cell @ (from, to) = (ends[above - 1], ends[above]);
            let [low, high, _] = Recording::EXACT.rule(0);
            let rule = match (from.is_finite(), to.is_finite()) {
                (true, true) => [low, high, to - from],
                (true, false) => [low, from, 0.0],
                (false, _) => [to, high, 0.0],
            };
            return (middle(cell), rule);
        }
        let rule @ [low, high, step] = self.recording.rule(i);
        let own = censoring(self.y[i], rule) == Ordering::Equal;
        let origin = if own { self.y[i] } else { self.lattices.origin(step).unwrap_or(0.0) };
        let rounded = origin + step * ((x - origin) / step).round();
        // Where there is no step, or the value is too large for one.
        let rounded = if rounded.is_finite() { rounded } else { x };
        (rounded.max(low).min(high), rule)
    }
}

/// The ends of the cells and of the line, if no two different cells overlap and none is a point.
fn class_ends(mut cells: Vec<Cell>) -> Option<Vec<f64>> {
    cells.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    cells.dedup();
    let mut ends = vec![f64::NEG_INFINITY];
    for (from, to) in cells {
        let last = ends[ends.len() - 1];
        let slack =
            SAME * if (to - from).is_finite() { to - from } else { middle((from, to)).abs() };
        if from == to || from < last - slack {
            return None;
        }
        ends.extend((from > last + slack).then_some(from));
        ends.push(to);
    }
    ends.push(f64::INFINITY);
    ends.dedup();
    Some(ends)
}
