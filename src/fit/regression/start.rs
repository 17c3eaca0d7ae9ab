//! Where a regression begins: Huber's fit, on which no outlier in y has more pull than any other
//! point, and a rough law for its residuals.

use super::Regression;
use super::design::Design;
use crate::error::{Result, try_filled};
use crate::fit::likelihood::data::{Sample, median};
use crate::fit::likelihood::model::search::Search;
use crate::fit::likelihood::model::{Model, Point};
use crate::fit::likelihood::observed::middle;
use crate::fit::likelihood::pins::Pins;
use crate::fit::likelihood::problem::Problem;
use crate::fit::likelihood::start as one_law;
use crate::law::derivatives::{ALPHA, BETA};
use crate::law::stable::{Form, Stable};
use crate::math::newton::{Quadratic, Room};
use crate::parallel::{self, CHUNK};

/// The variables so far, and each observation's residual over its scale.
struct Robust<'a> {
    regression: &'a Regression<'a>,
    search: &'a Search<'a>,
    at: Point,
    /// The residual, and the unit of the variables, both over the scale.
    rows: Vec<[f64; 2]>,
    /// The median size of those residuals.
    spread: f64,
}

pub fn starts(regression: &Regression, search: &Search) -> Result<Vec<Point>> {
    /// Each round may change a scale by a factor of 30.
    const ROUNDS: usize = 5;
    let at = Point { values: vec![0.0; regression.size()], form: search.form };
    let rows = try_filled([0.0; 2], regression.data.len())?;
    let mut robust = Robust { regression, search, at, rows, spread: 1.0 };
    search.held.impose(&mut robust.at.values);
    robust.measure();
    robust.fit_locs();
    for _ in 0..if regression.scale.size() > 1 { ROUNDS } else { 0 } {
        let change = robust.fit_scales();
        robust.fit_locs();
        if change < 0.3 {
            break;
        }
    }
    Ok(robust.points())
}

impl Robust<'_> {
    /// A censored value counts only where there is no other to go by.
    fn weight(&self, i: usize) -> f64 {
        let data = &self.regression.data;
        data.weight(i) * if (data.cells[i].1 - data.cells[i].0).is_finite() { 1.0 } else { 0.01 }
    }

    fn measure(&mut self) {
        /// This many residuals give their median to 1%.
        const ENOUGH: usize = 20_000;
        let (regression, at) = (self.regression, &self.at);
        parallel::fill(&mut self.rows, CHUNK / 4, |start, rows| {
            let [mut locs, mut logs] = [(); 2].map(|()| vec![0.0; rows.len()]);
            regression.place(at, start..start + rows.len(), &mut locs, &mut logs);
            let mut last = (f64::NAN, 0.0);
            for (k, row) in rows.iter_mut().enumerate() {
                if logs[k] != last.0 {
                    last = (logs[k], (-logs[k]).exp());
                }
                let residual = (middle(regression.data.cells[start + k]) - locs[k]) * last.1;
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
        self.spread = if sizes.is_empty() { f64::EPSILON } else { median(&mut sizes).max(1e-100) };
    }

    /// Moves the variables from `first` on by weighted least squares, and returns the changes.
    fn regress(
        &self,
        (design, first): (&Design, usize),
        row: impl Fn(usize) -> (f64, f64) + Sync,
    ) -> Vec<f64> {
        let (own, size) = (design.normal_equations(self.rows.len(), row), self.at.values.len());
        let (mut model, mut room) = (Quadratic::zero(size), vec![Room::HELD; size]);
        for i in 0..design.size() {
            (model.gradient[first + i], room[first + i]) = (own.gradient[i], Room::open(f64::MAX));
            (0..design.size())
                .for_each(|j| model.hessian[(first + i, first + j)] = own.hessian[(i, j)]);
        }
        self.search.held.step(&model, &room).map_or_else(|| vec![0.0; size], |step| step.change)
    }

    fn shift(&mut self, change: &[f64]) {
        self.at.values.iter_mut().zip(change).for_each(|(value, change)| *value += change);
        self.measure();
    }

    /// Iteratively reweighted least squares, with the corner of Huber's loss at the median residual.
    fn fit_locs(&mut self) {
        /// The spread about halves with each step until the fit is found, so these cross the doubles.
        const MAX_STEPS: usize = 60;
        /// In spreads. Newton's method does the rest more quickly.
        const CLOSE: f64 = 0.1;
        let [block, of_scale] = self.regression.blocks();
        for _ in 0..MAX_STEPS {
            let change = self.regress((&self.regression.loc, block.start), |i| {
                let [residual, rate] = self.rows[i];
                let weight = self.weight(i) * rate * self.spread / residual.abs().max(self.spread);
                (weight * rate, weight * residual)
            });
            self.shift(&change);
            let typical = self.spread * self.at.values[of_scale.start].exp();
            if length(&change) < (CLOSE * typical).max(f64::EPSILON) {
                break;
            }
        }
    }

    /// Least squares on the logs of the residuals' sizes. Returns how far that changed the slopes.
    fn fit_scales(&mut self) -> f64 {
        let first = self.regression.blocks()[1].start;
        let change = self.regress((&self.regression.scale, first), |i| {
            let size = (self.rows[i][0].abs() / self.spread).clamp(0.03, 30.0);
            (self.weight(i), self.weight(i) * size.ln())
        });
        self.shift(&change);
        length(&change[first + 1..])
    }

    /// The point at which the residuals have this law, as nearly as the model allows.
    fn point(&self, law: &Stable) -> Point {
        let (regression, mut point) = (self.regression, self.at.clone());
        let [l, s] = regression.blocks().map(|block| block.start);
        // In the data's own unit, on which S1 depends at alpha = 1.
        let typical = regression.unit * point.values[s].exp();
        let law = law.to_form(if law.shape.alpha == 1.0 { Form::S0 } else { law.form });
        let placed = Stable::place(law.shape, law.loc * typical, law.scale * typical, law.form);
        point.form = if regression.anchor().is_some() { law.form } else { self.search.form };
        point.values[..=BETA].copy_from_slice(&[law.shape.alpha, law.shape.beta]);
        if regression.loc.table.intercept {
            point.values[l] += placed.to_form(point.form).loc / regression.unit;
        }
        point.values[s] += law.scale.ln();
        point
    }

    fn points(&self) -> Vec<Point> {
        /// With fewer observations for each variable, or a lower alpha, maxima compete.
        const AMPLE: f64 = 40.0;
        const PEAKED: f64 = 0.9;
        let Self { regression, search, spread, .. } = *self;
        let (data, held) = (&regression.data, &search.held);
        let movable = regression.loc.table.intercept && held.spares(regression.blocks()[0].start);
        let values = [held.values[ALPHA], held.values[BETA], (!movable).then_some(0.0), None];
        // Without an intercept, the residuals are centred in S0 whatever the form.
        let pins = Pins { values, form: Form::S0 };
        let residuals: Vec<_> = self.rows.iter().map(|row| row[0]).collect();
        let weights: Option<Vec<_>> = (data.weights.is_some()
            || (0..data.len()).any(|i| self.weight(i) != 1.0))
        .then(|| (0..data.len()).map(|i| self.weight(i)).collect());
        let sample = Sample::new(&residuals, weights.as_deref(), 0).ok();
        let problem = sample.as_ref().map(|sample| Problem::single(sample, pins, None).coarse());
        let plain = |alpha, beta| pins.law([alpha, beta, 0.0, spread], Form::S0);
        let rough =
            problem.and_then(|problem| one_law::inside(&problem, &one_law::rough(&problem)?));
        // Residuals that are nearly all zero have no quantiles to go by.
        let rough = rough.filter(|law| law.scale > 1e-3 * spread).or_else(|| plain(1.5, 0.0));
        let (alpha, beta) = rough.map_or((1.5, 0.0), |law| (law.shape.alpha, law.shape.beta));
        let mut laws = vec![rough];
        if data.total < AMPLE * regression.size() as f64 || alpha < PEAKED || data.bounds.is_some()
        {
            laws.extend(
                [(1.8, 0.0), (1.2, -0.7), (1.2, 0.7)].map(|(alpha, beta)| plain(alpha, beta)),
            );
        }
        if search.form == Form::S1 && !(movable && regression.anchor().is_some()) && alpha < 1.3 {
            // No path of skewed laws crosses alpha = 1.
            laws.extend([plain(0.8, beta), plain(1.3, beta), plain(alpha, 0.0)]);
        }
        if pins.values[ALPHA] == Some(2.0)
            || pins.values[BETA].is_some_and(|beta| beta.abs() == 1.0)
        {
            // A light tail, or the end of the support, must take in every residual.
            let feasible = problem.and_then(|problem| one_law::near(&problem, rough, false).ok());
            let feasible = feasible.map(|state| state.law());
            let widened = |law: Stable, times: f64| {
                let law = law.to_form(Form::S0);
                Stable::place(law.shape, law.loc, times * law.scale, Form::S0)
            };
            laws.extend([feasible, feasible.map(|law| widened(law, 4.0))]);
        }
        let mut points: Vec<_> = laws.iter().flatten().map(|law| self.point(law)).collect();
        points.dedup_by(|a, b| a.values == b.values);
        points
    }
}

fn length(change: &[f64]) -> f64 {
    change.iter().map(|x| x * x).sum::<f64>().sqrt()
}
