//! Some consecutive rows of the data, as one fit of a batch takes them.

use std::borrow::Cow;
use std::ops::Range;

use super::recording::{Notation, Recording};
use super::{Cell, Data};

pub struct Excerpt<'a> {
    y: Cow<'a, [f64]>,
    weights: Option<Cow<'a, [f64]>>,
    rules: Cow<'a, [Notation]>,
    bounds: Cow<'a, [Cell]>,
    tables: [Cow<'a, [f64]>; 2],
}

impl<'a> Excerpt<'a> {
    /// Of `len` rows in all. With `omit`, those that have a NaN are left out.
    pub fn new(data: Data<'a>, len: usize, rows: Range<usize>, omit: bool) -> Self {
        let width = |table: &[f64]| table.len() / len.max(1);
        let own = |table: &'a [f64]| &table[rows.start * width(table)..rows.end * width(table)];
        let tables = [data.y, data.x, data.scale_x].map(own);
        let has_gaps = omit && tables.iter().any(|table| table.iter().any(|x| x.is_nan()));
        let is_complete = |i: usize| {
            let row = |table: &&'a [f64]| {
                &table[i * table.len() / rows.len()..(i + 1) * table.len() / rows.len()]
            };
            !tables.iter().flat_map(row).any(|x| x.is_nan())
        };
        let kept: Option<Vec<_>> = has_gaps.then(|| (0..rows.len()).map(is_complete).collect());
        let (kept, all) = (kept.as_deref(), (len, &rows));
        let [y, x, scale_x] = tables.map(|table| present(table, kept));
        Self {
            y,
            weights: data.weights.map(|weights| by_row(weights, all, kept)),
            rules: by_row(data.recording.0, all, kept),
            bounds: by_row(data.bounds, all, kept),
            tables: [x, scale_x],
        }
    }

    pub fn data(&self) -> Data<'_> {
        let Self { y, weights, rules, bounds, tables: [x, scale_x] } = self;
        Data { y, weights: weights.as_deref(), recording: Recording(rules), bounds, x, scale_x }
    }
}

/// From a list for all the data, one for every span, or a single entry for every row.
fn by_row<'a, T: Copy>(
    entries: &'a [T],
    (len, rows): (usize, &Range<usize>),
    kept: Option<&[bool]>,
) -> Cow<'a, [T]> {
    let own = if entries.len() == len { &entries[rows.clone()] } else { entries };
    present(own, kept.filter(|_| own.len() == rows.len()))
}

/// The rows of a table that are kept.
fn present<'a, T: Copy>(table: &'a [T], kept: Option<&[bool]>) -> Cow<'a, [T]> {
    let Some(kept) = kept.filter(|_| !table.is_empty()) else { return Cow::Borrowed(table) };
    let rows = table.chunks(table.len() / kept.len()).zip(kept);
    rows.filter(|(_, kept)| **kept).flat_map(|(row, _)| row).copied().collect()
}
