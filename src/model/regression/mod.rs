//! Regression: each observation's loc, and the log of its scale, are linear in its covariates.
//!
//! The variables are those of the loc and those of the scale, each of which multiplies an
//! orthonormal column of its `Design`.

mod design;
mod leaning;
mod start;

use std::ops::Range;

use self::design::{BlockColumn, Covariates, Design};
use super::conditional::rows::{BLOCK, Slope};
use super::conditional::sum::{Likelihood, Places};
use super::conditional::{At, Placing};
use super::data::observations::Observations;
use super::data::sample::centre_and_spread;
use super::data::{Data, check_apart, middle};
use crate::error::{Error, Result, ensure};
use crate::infer::Evaluation;
use crate::infer::parameters::{Expansion, Parameter, Variable};
use crate::infer::search::Search;
use crate::math::simd::vectorized;
use crate::parallel::{self, CHUNK};

pub struct Regression<'a> {
    y: &'a [f64],
    /// Measured from `origin`.
    data: Observations,
    loc: Design<'a>,
    scale: Design<'a>,
    /// The median of the data, if an intercept can take it up, and their spread.
    origin: f64,
    unit: f64,
}

impl<'a> Regression<'a> {
    /// The scale always has an intercept.
    pub fn new(given: Data<'a>, intercept: bool) -> Result<Self> {
        let data = Observations::new(given)?;
        let table = |x: &'a [f64], intercept| {
            ensure!(
                x.len().is_multiple_of(data.len()),
                "{} entries do not make {} rows",
                x.len(),
                data.len()
            );
            ensure!(
                x.iter().fold(true, |all, x| all & x.is_finite()),
                "the covariates must be finite"
            );
            Ok(Covariates { x, width: x.len() / data.len(), intercept })
        };
        let (loc, scale) = (table(given.x, intercept)?, table(given.scale_x, true)?);
        let count = (data.counted().count() as f64).max(data.count.observations());
        let fewest = loc.size() + scale.size() + 1;
        ensure!(
            count >= fewest as f64,
            "too few observations: this fit needs at least {fewest}, got {count}"
        );
        let cells = || data.counted().map(|i| data.cells[i]);
        check_apart(cells())?;
        let (centre, unit) = centre_and_spread(&mut cells().map(middle).collect());
        ensure!(
            unit > 0.0,
            "every value is recorded at {centre:?}, which says nothing of the scale"
        );
        let design = |table, of_scale| {
            Design::new(table, &data).map_err(|columns| Error::Related { of_scale, columns })
        };
        let origin = if intercept { centre } else { 0.0 };
        let (loc, scale) = (design(loc, false)?, design(scale, true)?);
        Ok(Self { y: given.y, data: data.less(origin), loc, scale, origin, unit })
    }

    /// The indices of the variables of the loc, and of the scale, after `first` others.
    fn blocks(&self, first: usize) -> [Range<usize>; 2] {
        let split = first + self.loc.size();
        [first..split, split..split + self.scale.size()]
    }

    /// The geometric mean of the scales.
    fn typical_scale(&self, own: &[f64]) -> f64 {
        self.unit * own[self.loc.size()].exp()
    }

    fn place(&self, own: &[f64], rows: Range<usize>, locs: &mut [f64], ln_scales: &mut [f64]) {
        let [of_loc, of_scale] = self.blocks(0).map(|block| &own[block]);
        self.loc.combine((0.0, self.unit), of_loc, rows.clone(), locs);
        self.scale.combine((self.unit.ln(), 1.0), of_scale, rows, ln_scales);
    }
}

impl Placing for Regression<'_> {
    fn data(&self) -> &Observations {
        &self.data
    }

    fn response(&self) -> (&[f64], f64) {
        (self.y, self.origin)
    }

    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::real("a coefficient"); self.blocks(0)[1].end]
    }

    fn variable(&self, at: At, j: usize) -> Variable {
        if j < self.loc.size() {
            // In typical scales.
            Variable::linear(1.0, 4.0 * self.typical_scale(at.own) / self.unit)
        } else {
            Variable::linear(1.0, 2.0)
        }
    }

    fn expansion(&self, at: At, j: usize) -> Option<Expansion> {
        let ([l, s], first) = (self.blocks(0), at.shape.len());
        if s.contains(&j) {
            let variables = (first + s.start, &at.own[s.clone()]);
            return Some(self.scale.coefficient(j - s.start, (self.unit.ln(), 1.0), variables));
        }
        let mut coefficient =
            self.loc.coefficient(j, (self.origin, self.unit), (first, &at.own[l]));
        if j == 0 && self.is_natural() {
            at.noise.relocate(
                &mut coefficient,
                (0, at.shape),
                (first + s.start, self.typical_scale(at.own)),
            );
        }
        Some(coefficient)
    }

    fn places(&self, at: At) -> Option<Places> {
        let [mut locs, mut ln_scales] = [(); 2].map(|()| vec![0.0; self.data.len()]);
        let parts = locs.chunks_mut(CHUNK).zip(ln_scales.chunks_mut(CHUNK)).enumerate();
        parallel::map(parts, |(i, (locs, ln_scales))| {
            self.place(at.own, i * CHUNK..i * CHUNK + locs.len(), locs, ln_scales);
        });
        Some(Places { locs, ln_scales })
    }

    fn evaluate(&self, at: At, likelihood: Likelihood) -> Option<Evaluation> {
        fn slopes<'c>(block: &Range<usize>, columns: &'c [BlockColumn]) -> Vec<Slope<'c>> {
            block.clone().zip(columns.iter().map(BlockColumn::as_slice)).collect()
        }
        let [l, s] = self.blocks(at.shape.len());
        let (fit, _) = likelihood.sum(&self.places(at)?, |rows, total| {
            let (mut of_loc, mut of_scale) =
                (vec![[0.0; BLOCK]; l.len()], vec![[0.0; BLOCK]; s.len()]);
            for block in parallel::ranges(rows.range.clone(), BLOCK) {
                vectorized!(F => {
                    self.loc.load::<F>(block.clone(), &mut of_loc);
                    self.scale.load::<F>(block.clone(), &mut of_scale);
                });
                rows.chain(
                    block.start,
                    (self.unit, &slopes(&l, &of_loc)),
                    &slopes(&s, &of_scale),
                    total,
                );
            }
        });
        Some(fit)
    }

    /// Where all rows have one scale, and an intercept moves all their locs alike, the forms make one
    /// model. The search can then cross alpha = 1.
    fn is_natural(&self) -> bool {
        self.loc.table.intercept && self.scale.size() == 1
    }

    fn adjust(&self, own: &mut [f64], shift: f64, factor: f64) -> bool {
        if self.loc.table.intercept {
            own[0] += shift * self.typical_scale(own) / self.unit;
        }
        own[self.loc.size()] += factor.ln();
        self.loc.table.intercept
    }

    fn rough(&self, search: &Search) -> Vec<Vec<f64>> {
        start::robust(self, search, Vec::new()).into_iter().collect()
    }

    fn others(&self, search: &Search, first: At) -> Vec<Vec<f64>> {
        if !first.noise.is_stable() {
            return Vec::new();
        }
        let leaning = leaning::starts(self, search, first).unwrap_or_default();
        [start::around_leverage(self, search, [first.shape, first.own].concat()), leaning].concat()
    }

    fn loc(&self) -> Option<usize> {
        self.is_natural().then_some(0)
    }

    fn least_scale(&self) -> f64 {
        1e-14 * self.unit.max(0.01 * self.origin.abs())
    }
}
