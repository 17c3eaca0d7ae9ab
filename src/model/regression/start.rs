//! Where a regression begins: Huber's fit, on which no outlier in y has more pull than any other
//! point; and where a few rows have most of the leverage, fits that follow those rows or ignore them.

use super::Regression;
use super::design::Design;
use crate::infer::search::Search;
use crate::math::newton::{Quadratic, Room};
use crate::model::data::sample::median;
use crate::parallel::{self, CHUNK};

/// The number of variables of the stable laws' shape.
const SHAPE: usize = 2;

/// The variables so far, and each observation's residual over its scale.
struct Robust<'a> {
    regression: &'a Regression<'a>,
    search: &'a Search<'a>,
    at: Vec<f64>,
    /// The residual, and the unit of the variables, both over the scale.
    rows: Vec<[f64; 2]>,
    /// The median size of those residuals.
    spread: f64,
    /// What takes away the pull of each row's leverage; empty if they keep it.
    damping: Vec<f64>,
}

/// Huber's fit; or with `damping`, Mallows's.
pub fn robust(regression: &Regression, search: &Search, damping: Vec<f64>) -> Option<Vec<f64>> {
    /// Each round may change a scale by a factor of 30.
    const ROUNDS: usize = 5;
    let mut at = vec![0.0; search.pins.len()];
    at[0] = 1.5;
    let mut robust = Robust::new(regression, search, search.imposed(at)?, damping);
    robust.fit_locs();
    for _ in 0..if regression.scale.size() > 1 { ROUNDS } else { 0 } {
        let change = robust.fit_scales();
        robust.fit_locs();
        if change < 0.3 {
            break;
        }
    }
    Some(robust.at)
}

/// A row with much leverage can be fitted at little cost to the others, or else be left in a tail, and
/// each choice has its maximum. These points reverse the choice at `first`, one row at a time.
pub fn around_leverage(regression: &Regression, search: &Search, first: Vec<f64>) -> Vec<Vec<f64>> {
    /// From this share of a covariate's sum of squares, a row has such a choice.
    const DOMINANT: f64 = 0.15;
    /// So many rows are tried, unless more columns than this make each search dear.
    const TRIED: usize = 6;
    const WIDEST: usize = 30;
    /// In scales: a row with a larger residual is in a tail.
    const FITTED: f64 = 3.0;
    let (design, len) = (&regression.loc, regression.data.len());
    if design.dominance < DOMINANT || design.size() > WIDEST {
        return Vec::new();
    }
    let leverages = design.leverages(len);
    let typical = median(&mut leverages.clone());
    let mut rows: Vec<_> = regression.data.counted().collect();
    rows.sort_by(|&i, &j| leverages[j].total_cmp(&leverages[i]));
    let robust = Robust::new(regression, search, first, Vec::new());
    let reversed = |&row: &usize| {
        let change = robust.regress((design, SHAPE), |i| {
            let [residual, rate] = robust.rows[i];
            let share = if i == row {
                f64::from(residual.abs() > FITTED)
            } else {
                (1.0 + residual * residual).recip()
            };
            let weight = robust.weight(i) * rate * share;
            (weight * rate, weight * residual)
        });
        robust.at.iter().zip(change).map(|(value, change)| value + change).collect()
    };
    let damping = leverages.iter().map(|own| (typical / own).min(1.0)).collect();
    rows.iter().take(TRIED).map(reversed).chain(self::robust(regression, search, damping)).collect()
}

impl<'a> Robust<'a> {
    fn new(
        regression: &'a Regression,
        search: &'a Search,
        at: Vec<f64>,
        damping: Vec<f64>,
    ) -> Self {
        let rows = vec![[0.0; 2]; regression.data.len()];
        let mut robust = Self { regression, search, at, rows, spread: 1.0, damping };
        robust.measure();
        robust
    }

    /// A censored value counts only where there is no other to go by.
    fn weight(&self, i: usize) -> f64 {
        let data = &self.regression.data;
        data.weight(i)
            * self.damping.get(i).unwrap_or(&1.0)
            * if (data.cells[i].1 - data.cells[i].0).is_finite() { 1.0 } else { 0.01 }
    }

    fn measure(&mut self) {
        /// This many residuals give their median to 1%.
        const ENOUGH: usize = 20_000;
        let (regression, at) = (self.regression, &self.at[SHAPE..]);
        parallel::fill(&mut self.rows, CHUNK / 4, |start, rows| {
            let [mut locs, mut logs] = [(); 2].map(|()| vec![0.0; rows.len()]);
            regression.place(at, start..start + rows.len(), &mut locs, &mut logs);
            let mut last = (f64::NAN, 0.0);
            for (k, row) in rows.iter_mut().enumerate() {
                if logs[k] != last.0 {
                    last = (logs[k], (-logs[k]).exp());
                }
                let residual = (regression.data.stand_in(start + k) - locs[k]) * last.1;
                *row = [residual.clamp(-1e300, 1e300), regression.unit * last.1];
            }
        });
        let data = &regression.data;
        let sizes = |censored: bool| {
            let telling = (0..data.len()).filter(|&i| {
                let open = (data.cells[i].1 - data.cells[i].0).is_infinite();
                data.weight(i) > 0.0 && self.rows[i][0] != 0.0 && (censored || !open)
            });
            let drawn = telling.step_by(data.len().div_ceil(ENOUGH));
            drawn.map(|i| self.rows[i][0].abs()).collect::<Vec<_>>()
        };
        // So few values may all be fitted exactly.
        let few = 2 * regression.loc.size();
        let mut sizes =
            Some(sizes(false)).filter(|sizes| sizes.len() > few).unwrap_or_else(|| sizes(true));
        // Where half of the values are one tie, the median would shrink to nothing.
        let upper = 3 * sizes.len() / 4;
        self.spread = if sizes.is_empty() {
            f64::EPSILON
        } else {
            let quartile = *sizes.select_nth_unstable_by(upper, f64::total_cmp).1;
            median(&mut sizes).max(0.1 * quartile).max(1e-100)
        };
    }

    /// Moves the variables from `first` on by weighted least squares, and returns the changes.
    fn regress(
        &self,
        (design, first): (&Design, usize),
        row: impl Fn(usize) -> (f64, f64) + Sync,
    ) -> Vec<f64> {
        let (own, size) = (design.normal_equations(self.rows.len(), row), self.at.len());
        let (mut model, block) = (Quadratic::zero(size), first..first + design.size());
        for i in 0..design.size() {
            model.gradient[first + i] = own.gradient[i];
            (0..design.size())
                .for_each(|j| model.hessian[(first + i, first + j)] = own.hessian[(i, j)]);
        }
        let room = |j: usize, _| if block.contains(&j) { Room::open(f64::MAX) } else { Room::HELD };
        self.search
            .step_in(&self.at, &model, room)
            .map_or_else(|| vec![0.0; size], |step| step.change)
    }

    fn shift(&mut self, change: &[f64]) {
        self.at.iter_mut().zip(change).for_each(|(value, change)| *value += change);
        self.measure();
    }

    /// Iteratively reweighted least squares, with the corner of Huber's loss at the median residual.
    fn fit_locs(&mut self) {
        /// The spread about halves with each step until the fit is found, so these cross the doubles.
        const MAX_STEPS: usize = 60;
        /// In spreads. Newton's method does the rest more quickly.
        const CLOSE: f64 = 0.1;
        let [block, of_scale] = self.regression.blocks(SHAPE);
        for _ in 0..MAX_STEPS {
            let change = self.regress((&self.regression.loc, block.start), |i| {
                let [residual, rate] = self.rows[i];
                let weight = self.weight(i) * rate * self.spread / residual.abs().max(self.spread);
                (weight * rate, weight * residual)
            });
            self.shift(&change);
            let typical = self.spread * self.at[of_scale.start].exp();
            if length(&change) < (CLOSE * typical).max(f64::EPSILON) {
                break;
            }
        }
    }

    /// Least squares on the logs of the residuals' sizes. Returns how far that changed the slopes.
    fn fit_scales(&mut self) -> f64 {
        let first = self.regression.blocks(SHAPE)[1].start;
        let change = self.regress((&self.regression.scale, first), |i| {
            let size = (self.rows[i][0].abs() / self.spread).clamp(0.03, 30.0);
            (self.weight(i), self.weight(i) * size.ln())
        });
        self.shift(&change);
        length(&change[first + 1..])
    }
}

fn length(change: &[f64]) -> f64 {
    change.iter().map(|x| x * x).sum::<f64>().sqrt()
}
