//! Points that share alpha and beta, with parameters that need not be valid.

use std::ops::{Neg, Range};

use crate::error::Result;
use crate::law::bulk::check_columns;
use crate::law::stable::shape::Shape;
use crate::law::stable::{Form, Stable};
use crate::parallel::{self, CHUNK};

/// The numbers of an array. All the work is done in doubles.
pub trait Real: Copy + Send + Sync + Into<f64> + Neg<Output = Self> {
    const MAX: f64;
    const EPSILON: f64;
    fn of(value: f64) -> Self;
}

impl Real for f64 {
    const MAX: f64 = Self::MAX;
    const EPSILON: f64 = Self::EPSILON;

    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }
}

impl Real for f32 {
    const MAX: f64 = Self::MAX as f64;
    const EPSILON: f64 = Self::EPSILON as f64;

    #[inline(always)]
    fn of(value: f64) -> Self {
        value as Self
    }
}

/// Columns of x, alpha, beta, loc and scale, each of one entry or of one for each point.
#[derive(Clone, Copy)]
pub struct Operands<'a, T> {
    columns: [&'a [T]; 5],
    pub form: Form,
    pub len: usize,
}

impl<'a, T: Real> Operands<'a, T> {
    pub fn new(columns: [&'a [T]; 5], form: Form, len: usize) -> Result<Self> {
        check_columns(&columns, len)?;
        Ok(Self { columns, form, len })
    }

    pub fn part(&self, range: Range<usize>) -> Self {
        let part =
            |column: &'a [T]| if column.len() == 1 { column } else { &column[range.clone()] };
        Self { columns: self.columns.map(part), form: self.form, len: range.len() }
    }

    #[inline(always)]
    pub fn get(&self, i: usize) -> [f64; 5] {
        std::array::from_fn(|c| self.columns[c][i.min(self.columns[c].len() - 1)].into())
    }

    /// Copies a column, from the point `first` on.
    #[inline(always)]
    pub fn load(&self, column: usize, first: usize, out: &mut [f64]) {
        match self.columns[column] {
            &[only] => out.fill(only.into()),
            all => out.iter_mut().zip(&all[first..]).for_each(|(out, &value)| *out = value.into()),
        }
    }

    /// A column in doubles, still of one entry if it has only one.
    pub fn column(&self, column: usize) -> Vec<f64> {
        self.columns[column].iter().map(|&value| value.into()).collect()
    }

    /// Points in a task: fewer if each has a shape of its own.
    pub fn chunk(&self) -> usize {
        if self.len > 1 && self.get(0)[1..3] != self.get(1)[1..3] { CHUNK / 64 } else { CHUNK }
    }

    /// Whether a run must keep this point's scale: S1 is no scale family at alpha = 1.
    fn is_tied(&self, i: usize) -> bool {
        self.form == Form::S1 && self.get(i)[1] == 1.0
    }

    /// The columns that a run has in common with this point.
    fn common(&self, i: usize) -> impl Iterator<Item = &'a [T]> {
        [1, 2].into_iter().chain(self.is_tied(i).then_some(4)).map(|c| self.columns[c])
    }

    /// The law of the run that holds this point, if it is valid.
    fn law(&self, i: usize) -> Option<Stable> {
        let [_, alpha, beta, _, scale] = self.get(i);
        let scale = if self.is_tied(i) { scale } else { 1.0 };
        Stable::is_valid([alpha, beta, 0.0, scale])
            .then(|| Stable::place(Shape::new(alpha, beta), 0.0, scale, self.form))
    }

    /// The law of the run, if these points, of which there are some, are plainly just one.
    pub fn shared(&self) -> Option<Stable> {
        self.common(0).all(|column| column.len() == 1).then(|| self.law(0))?
    }

    /// The scale, if it has one entry.
    pub fn only_scale(&self) -> Option<f64> {
        (self.columns[4].len() == 1).then(|| self.columns[4][0].into())
    }

    /// Calls `task` on each run whose shape is valid, with the index of its first point.
    pub fn for_each_run(&self, mut task: impl FnMut(usize, &SharedLaw<T>)) {
        let mut first = 0;
        while first < self.len {
            parallel::checkpoint();
            let mut last = self.len;
            for column in self.common(first).filter(|column| column.len() > 1) {
                let differs = |&i: &usize| column[i].into() != column[first].into();
                last = (first + 1..last).find(differs).unwrap_or(last);
            }
            if let Some(law) = self.law(first) {
                task(first, &SharedLaw { law, operands: self.part(first..last) });
            }
            first = last;
        }
    }
}

pub struct SharedLaw<'a, T> {
    /// A law with the shape, the natural shift and the relocation of each point's.
    pub law: Stable,
    pub operands: Operands<'a, T>,
}

impl<T: Real> SharedLaw<'_, T> {
    /// The law and the argument of a point, if its location and scale are valid.
    pub fn at(&self, i: usize) -> Option<(Stable, f64)> {
        let [x, alpha, beta, loc, scale] = self.operands.get(i);
        Stable::is_valid([alpha, beta, loc, scale])
            .then(|| (Stable::place(self.law.shape, loc, scale, self.law.form), x))
    }
}
