//! The law whose quantiles come closest to those of a table.
//!
//! The misses are taken in the asinh of the distance from the table's middle, in units of its
//! spread. So they are absolute in the body and relative in the tails, and no far entry decides all.

use crate::error::{Error, Result, ensure};
use crate::infer::parameters::{Expansion, Parameter, Variable};
use crate::infer::run::{Run, Stopping};
use crate::infer::search::{Search, State};
use crate::infer::{Count, Evaluation, Model, Precision};
use crate::law::bulk::Function;
use crate::law::derivatives::{ALPHA, BETA, LOC, SCALE};
use crate::law::stable::shape::Shape;
use crate::law::stable::{Form, Stable};
use crate::law::terms::Log;
use crate::math::newton::Quadratic;
use crate::model::independent::pins::LawPins;
use crate::model::masses::Standard;
use crate::model::noise::Noise;

/// Takes a squared miss to a height, so that the tolerances of a likelihood are misses of 1e-12.
const SHARPNESS: f64 = 1e16;
const STOPPING: Stopping = Stopping { max_iter: 100, tol: 1e-8 };

struct QuantileTable<'a> {
    /// Both increasing.
    levels: &'a [f64],
    values: &'a [f64],
    noise: Noise,
    parameters: Vec<Parameter>,
    centre: f64,
    spread: f64,
}

/// The levels are in (0, 1), and in order.
pub fn closest(levels: &[f64], values: &[f64], pins: LawPins) -> Result<Stable> {
    pins.check()?;
    let (n, fewest) = (levels.len(), pins.free_count().max(1));
    ensure!(values.len() == n, "got {n} levels for {} values", values.len());
    ensure!(n >= fewest, "too few quantiles: this law needs at least {fewest}, got {n}");
    for i in 1..n {
        let (q, x) = (&levels[i - 1..=i], &values[i - 1..=i]);
        ensure!(q[0] < q[1] && x[0] < x[1], "x must increase with q, got x = {x:?} at q = {q:?}");
    }
    let nearest =
        |p: f64| (0..n).min_by(|&i, &j| (levels[i] - p).abs().total_cmp(&(levels[j] - p).abs()));
    let middle = nearest(0.5).unwrap_or(0);
    let low = nearest(0.25).unwrap_or(0).min(middle.saturating_sub(1));
    let high = nearest(0.75).unwrap_or(0).max((middle + 1).min(n - 1));
    let spread = 0.5 * values[high] - 0.5 * values[low];
    let spread =
        if n > 1 { spread } else { pins.values[SCALE].unwrap_or(values[0].abs().max(1.0)) };
    let noise = Noise::stable(pins.form);
    let table = QuantileTable {
        levels,
        values,
        noise,
        parameters: noise.law_table(),
        centre: values[middle],
        spread,
    };
    let search = Search::new(&table, &pins.values)?;
    let start = |(alpha, beta): (f64, f64)| {
        let shape =
            Shape::new(pins.values[ALPHA].unwrap_or(alpha), pins.values[BETA].unwrap_or(beta));
        let standard = Stable::place(shape, 0.0, 1.0, Form::S0);
        let [low, middle, high] =
            [low, middle, high].map(|i| Function::Ppf.at(&standard, levels[i]));
        let scale =
            pins.values[SCALE].unwrap_or(if n > 1 { 2.0 * spread / (high - low) } else { spread });
        let law =
            pins.law([shape.alpha, shape.beta, table.centre - scale * middle, scale], Form::S0)?;
        search.state(law.to_natural())
    };
    let mut best: Option<(f64, Stable)> = None;
    for shape in [1.5, 0.9, 1.9, 0.5].into_iter().flat_map(|a| [0.0, 0.8, -0.8].map(|b| (a, b))) {
        let Some(state) = start(shape) else { continue };
        let (state, last) = search.ascend(state, STOPPING, &mut Run::default());
        if best.is_none_or(|(height, _)| state.fit.loglik > height) {
            best = Some((state.fit.loglik, Stable::from_natural(&last)));
        }
        // No other start can better a match to ten digits.
        if state.fit.loglik > -1e-20 * SHARPNESS {
            break;
        }
    }
    let none =
        || Error::Invalid("no law with the pinned parameters has quantiles near these".into());
    let law = pins.reported(&best.ok_or_else(none)?.1);
    Ok(Stable::place(law.shape, pins.values[LOC].unwrap_or(law.loc), law.scale, law.form))
}

impl Model for QuantileTable<'_> {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn count(&self) -> Count {
        Count { total: 1.0, worth: 1.0 }
    }

    fn variable(&self, at: &[f64], j: usize) -> Variable {
        self.noise.law_variable(at, j, self.centre)
    }

    fn expansion(&self, at: &[f64], j: usize) -> Option<Expansion> {
        self.noise.law_expansion((0, at), j)
    }

    fn settle(&self, from: &[f64], to: &mut [f64]) {
        self.noise.settle_law(from, to);
    }

    fn starts(&self, _: &Search, _: Option<&[f64]>) -> Vec<State> {
        Vec::new()
    }

    /// With the Hessian of Gauss and Newton.
    fn evaluate(&self, at: &[f64], precision: Precision) -> Option<Evaluation> {
        let law = Stable::from_natural(at);
        let standard = Stable::standard(law.shape);
        let z: Vec<_> = self.levels.iter().map(|&q| Function::Ppf.at(&standard, q)).collect();
        let (mut height, mut model) = (0.0, Quadratic::zero(4));
        Standard { noise: self.noise, shape: at, precision }.visit(Log::Cdf, &z, |i, tail| {
            let ours = (law.value(law.shape.point(z[i])) - self.centre) / self.spread;
            let miss = ((self.values[i] - self.centre) / self.spread).asinh() - ours.asinh();
            // A quantile moves so as to undo the change in the cdf.
            let (g, rate) = (tail.gradient, law.scale / self.spread / ours.hypot(1.0));
            let slopes: [f64; 4] = std::array::from_fn(|p| rate * g[p] / g[LOC]);
            // How the slope in alpha changes with beta, which tells a normal law which way to turn.
            let twist = if law.shape.alpha == 2.0 {
                rate * tail.hessian[ALPHA][BETA] / g[LOC]
            } else {
                0.0
            };
            height -= 0.5 * SHARPNESS * miss * miss;
            model.hessian[(BETA, ALPHA)] += SHARPNESS * miss * twist;
            for p in 0..4 {
                model.gradient[p] += SHARPNESS * miss * slopes[p];
                (0..=p).for_each(|q| model.hessian[(p, q)] -= SHARPNESS * slopes[p] * slopes[q]);
            }
        });
        model.mirror();
        Some(Evaluation::new(height, model))
    }
}
