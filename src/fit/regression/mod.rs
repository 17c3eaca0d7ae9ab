//! Regression: each observation's loc, and the log of its scale, are linear in its covariates.
//!
//! The variables are alpha, beta, then those of the loc and those of the scale, each of which
//! multiplies an orthonormal column of its `Design`.

pub mod design;
mod start;

use std::ops::Range;

use self::design::{BLOCK, Collinear, Column, Design, Table, add_products, add_sums};
use super::likelihood::data::centre_and_spread;
use super::likelihood::model::search::{Estimate, Search};
use super::likelihood::model::{Anchor, Model, OWN, Parameter, Placed, Point};
use super::likelihood::observed::{Observations, middle};
use super::likelihood::pins::Pins;
use super::run::Stopping;
use crate::error::{Error, Result, ensure};
use crate::law::derivatives::{ALPHA, BETA, LOC, SCALE};
use crate::law::stable::Form;
use crate::math::newton::Quadratic;
use crate::math::simd::vectorized;
use crate::parallel;

pub struct Regression<'a> {
    /// Measured from `origin`.
    data: Observations,
    loc: Design<'a>,
    scale: Design<'a>,
    /// The median of the data, if an intercept can take it up, and their spread.
    origin: f64,
    unit: f64,
}

/// Why there is no regression.
pub enum Fault {
    Data(Error),
    /// Among the covariates of the scale, or else those of the loc.
    Collinear {
        of_scale: bool,
        columns: Collinear,
    },
}

impl<'a> Regression<'a> {
    /// The table of the scale must have an intercept.
    pub fn new(
        data: Observations,
        loc: Table<'a>,
        scale: Table<'a>,
    ) -> std::result::Result<Self, Fault> {
        let (centre, unit) = Self::checked(&data, [loc, scale]).map_err(Fault::Data)?;
        let design = |table, of_scale| {
            Design::new(table, &data).map_err(|columns| Fault::Collinear { of_scale, columns })
        };
        let origin = if loc.intercept { centre } else { 0.0 };
        let (loc, scale) = (design(loc, false)?, design(scale, true)?);
        Ok(Self { data: data.less(origin), loc, scale, origin, unit })
    }

    /// The centre and the spread of data that can be fitted.
    fn checked(data: &Observations, tables: [Table; 2]) -> Result<(f64, f64)> {
        for Table { x, width, .. } in tables {
            ensure!(
                x.len() == width * data.len(),
                "{} entries do not make {} rows",
                x.len(),
                data.len()
            );
        }
        let counted = || (0..data.len()).filter(|&i| data.weight(i) > 0.0).map(|i| data.cells[i]);
        let (count, fewest) = (
            (counted().count() as f64).max(data.total * data.worth),
            tables[0].size() + tables[1].size() + 1,
        );
        ensure!(
            count >= fewest as f64,
            "too few observations: this fit needs at least {fewest}, got {count}"
        );
        let (centre, spread) = centre_and_spread(&mut counted().map(middle).collect());
        let first = counted().next();
        let all_alike = counted().all(|cell| Some(cell) == first);
        ensure!(!all_alike, "the data are constant: every value is {centre:?}");
        ensure!(
            spread > 0.0,
            "every value is censored at {centre:?}, which says nothing of the scale"
        );
        Ok((centre, spread))
    }

    /// The indices of the variables of the loc, and of the scale.
    fn blocks(&self) -> [Range<usize>; 2] {
        let split = OWN + self.loc.size();
        [OWN..split, split..split + self.scale.size()]
    }

    /// `pins` has an entry for alpha, beta, and each coefficient of the loc and of the log scale.
    pub fn search(&self, pins: Vec<Option<f64>>, form: Form) -> Result<Search<'_>> {
        /// In units of the data's size: a smaller residual is the rounding of an exact fit.
        const EXACT: f64 = 1e-14;
        ensure!(
            pins.len() == self.size(),
            "got {} pins for {} parameters",
            pins.len(),
            self.size()
        );
        Pins::shape(pins[ALPHA], pins[BETA]).check()?;
        let least = EXACT * self.unit.max(0.01 * self.origin.abs());
        Ok(Search::new(self, &self.data, pins, form).with_least_scale(least))
    }

    pub fn estimate(&self, search: &Search, stopping: Stopping) -> Result<Estimate> {
        search.estimate(&start::starts(self, search)?, stopping)
    }
}

impl Model for Regression<'_> {
    fn size(&self) -> usize {
        self.blocks()[1].end
    }

    fn place(&self, at: &Point, rows: Range<usize>, locs: &mut [f64], ln_scales: &mut [f64]) {
        let [of_loc, of_scale] = self.blocks().map(|block| &at.values[block]);
        self.loc.combine((0.0, self.unit), of_loc, rows.clone(), locs);
        self.scale.combine((self.unit.ln(), 1.0), of_scale, rows, ln_scales);
    }

    fn chain(&self, _at: &Point, placed: Placed<'_>, sum: &mut Quadratic) {
        let [l, s] = self.blocks();
        let (mut of_loc, mut of_scale) = (vec![[0.0; BLOCK]; l.len()], vec![[0.0; BLOCK]; s.len()]);
        let parts = placed.terms.chunks(BLOCK).zip(placed.inverse_scales.chunks(BLOCK));
        for (rows, (terms, inverse_scales)) in parallel::ranges(placed.rows, BLOCK).zip(parts) {
            // For the loc and for the scale: the slope, and its changes with alpha and with beta.
            let mut singles: [[Column; 3]; 2] = [[[0.0; BLOCK]; 3]; 2];
            let [mut loc_loc, mut loc_scale, mut scale_scale] = [[0.0; BLOCK]; 3];
            for (i, (term, inverse)) in terms.iter().zip(inverse_scales).enumerate() {
                let (g, h, rate) = (&term.gradient, &term.hessian, self.unit * inverse);
                for (own, (p, rate)) in singles.iter_mut().zip([(LOC, rate), (SCALE, 1.0)]) {
                    (own[0][i], own[1][i], own[2][i]) =
                        (g[p] * rate, h[ALPHA][p] * rate, h[BETA][p] * rate);
                }
                (loc_loc[i], loc_scale[i]) = (h[LOC][LOC] * rate * rate, h[LOC][SCALE] * rate);
                scale_scale[i] = h[SCALE][SCALE];
            }
            vectorized!(F => {
                self.loc.load::<F>(rows.clone(), &mut of_loc);
                self.scale.load::<F>(rows, &mut of_scale);
                let (loc, scale) = ((l.start, &*of_loc), (s.start, &*of_scale));
                for ([slope, by_alpha, by_beta], (first, columns)) in singles.iter().zip([loc, scale]) {
                    add_sums::<F>(slope, columns, &mut sum.gradient[first..]);
                    add_sums::<F>(by_alpha, columns, &mut sum.hessian.col_as_slice_mut(ALPHA)[first..]);
                    add_sums::<F>(by_beta, columns, &mut sum.hessian.col_as_slice_mut(BETA)[first..]);
                }
                for (weights, down, across) in
                    [(&loc_loc, loc, loc), (&loc_scale, scale, loc), (&scale_scale, scale, scale)]
                {
                    add_products::<F>(weights, down, across, &mut sum.hessian);
                }
            });
        }
    }

    fn trust(&self, at: &Point, variable: usize) -> f64 {
        let of_scale = self.blocks()[1].start;
        // A few typical scales.
        if variable < of_scale { 4.0 * at.values[of_scale].exp() } else { 2.0 }
    }

    fn parameter(&self, index: usize) -> Parameter {
        let ([l, s], size) = (self.blocks(), self.size());
        if l.contains(&index) {
            self.loc.coefficient(index - l.start, (self.origin, self.unit), (l.start, size))
        } else if s.contains(&index) {
            self.scale.coefficient(index - s.start, (self.unit.ln(), 1.0), (s.start, size))
        } else {
            Parameter::plain(index, size)
        }
    }

    fn anchor(&self) -> Option<Anchor> {
        let [l, s] = self.blocks();
        let anchor = Anchor { loc: l.start, ln_scale: s.start, unit: self.unit };
        (self.loc.table.intercept && s.len() == 1).then_some(anchor)
    }
}
