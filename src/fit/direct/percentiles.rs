//! The law whose quantiles come closest to those of a table.
//!
//! The misses are taken in the asinh of the distance from the table's middle, in units of its
//! spread. So they are absolute in the body and relative in the tails, and no far entry decides all.

use crate::error::{Error, Result, ensure};
use crate::fit::likelihood::edges;
use crate::fit::likelihood::newton::{Landscape, ascend};
use crate::fit::likelihood::observed::terms::Standard;
use crate::fit::likelihood::pins::Pins;
use crate::fit::likelihood::problem::LOWEST_ALPHA;
use crate::fit::run::{Run, Stopping};
use crate::law::bulk::Function;
use crate::law::derivatives::{ALPHA, BETA, Derivatives, LOC, SCALE};
use crate::law::stable::exact::path::Grade;
use crate::law::stable::jets::Log;
use crate::law::stable::shape::Shape;
use crate::law::stable::{Form, Stable};
use crate::math::newton::{Quadratic, Room, Step, advance, search};

/// Takes a squared miss to a height, so that the tolerances of a likelihood are misses of 1e-12.
const SHARPNESS: f64 = 1e16;
const STOPPING: Stopping = Stopping { max_iter: 100, tol: 1e-8 };

struct Table<'a> {
    /// Both increasing.
    levels: &'a [f64],
    values: &'a [f64],
    pins: Pins,
    centre: f64,
    spread: f64,
}

struct Match {
    law: Stable,
    height: f64,
    /// Gauss and Newton's.
    model: Quadratic,
}

/// The levels are in (0, 1), and in order.
pub fn closest(levels: &[f64], values: &[f64], pins: Pins) -> Result<Stable> {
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
    let table = Table { levels, values, pins, centre: values[middle], spread };
    let start = |(alpha, beta): (f64, f64)| {
        let shape =
            Shape::new(pins.values[ALPHA].unwrap_or(alpha), pins.values[BETA].unwrap_or(beta));
        let standard = Stable::place(shape, 0.0, 1.0, Form::S0);
        let [low, middle, high] =
            [low, middle, high].map(|i| Function::Ppf.at(&standard, levels[i]));
        let scale =
            pins.values[SCALE].unwrap_or(if n > 1 { 2.0 * spread / (high - low) } else { spread });
        table
            .at(pins
                .law([shape.alpha, shape.beta, table.centre - scale * middle, scale], Form::S0)?)
    };
    let mut best: Option<(f64, Stable)> = None;
    for shape in [1.5, 0.9, 1.9, 0.5].into_iter().flat_map(|a| [0.0, 0.8, -0.8].map(|b| (a, b))) {
        let Some(state) = start(shape) else { continue };
        let (state, last) = ascend(&table, state, STOPPING, &mut Run::default());
        let law = last.and_then(|step| table.moved(&state.law, &step.change, 1.0));
        if best.is_none_or(|(height, _)| state.height > height) {
            best = Some((state.height, law.unwrap_or(state.law)));
        }
        // No other start can better a match to ten digits.
        if state.height > -1e-20 * SHARPNESS {
            break;
        }
    }
    let none =
        || Error::Invalid("no law with the pinned parameters has quantiles near these".into());
    best.map(|(_, law)| pins.reported(&law)).ok_or_else(none)
}

impl Table<'_> {
    fn at(&self, law: Stable) -> Option<Match> {
        let (standard, natural) = (Stable::standard(law.shape), Stable::natural_form(&law.shape));
        let z: Vec<_> = self.levels.iter().map(|&q| Function::Ppf.at(&standard, q)).collect();
        let relocation = Derivatives::relocation(&law, natural).gradient;
        let (mut height, mut model) = (0.0, Quadratic::zero(4));
        Standard { shape: law.shape, grade: Grade::FULL }.visit(Log::Cdf, &z, |i, tail| {
            let ours = (law.value(law.shape.point(z[i])) - self.centre) / self.spread;
            let miss = ((self.values[i] - self.centre) / self.spread).asinh() - ours.asinh();
            // A quantile moves so as to undo the change in the cdf.
            let (g, rate) = (tail.gradient, law.scale / self.spread / ours.hypot(1.0));
            let slopes: [f64; 4] = std::array::from_fn(|p| rate * (g[p] / g[LOC] + relocation[p]));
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
        height.is_finite().then_some(Match { law, height, model })
    }

    fn moved(&self, law: &Stable, change: &[f64], fraction: f64) -> Option<Stable> {
        let parameters = [
            advance(law.shape.alpha, fraction * change[ALPHA], (LOWEST_ALPHA, 2.0)),
            advance(law.shape.beta, fraction * change[BETA], (-1.0, 1.0)),
            law.loc + fraction * change[LOC] * law.scale,
            law.scale * (fraction * change[SCALE]).exp(),
        ];
        self.pins.law(parameters, law.form)
    }
}

impl Landscape for Table<'_> {
    type State = Match;

    fn grade(&self) -> Grade {
        Grade::FULL
    }

    fn height(state: &Match) -> f64 {
        state.height
    }

    fn has_collapsed(&self, _state: &Match) -> bool {
        false
    }

    fn newton_step(&self, state: &Match) -> Option<Step> {
        let Shape { alpha, beta, .. } = state.law.shape;
        let room = [
            Room::within(alpha, (LOWEST_ALPHA, 2.0), 0.4 * alpha),
            if alpha < 2.0 { Room::within(beta, (-1.0, 1.0), 1.0) } else { Room::HELD },
            Room::open(3.0 + (self.centre - state.law.loc).abs() / state.law.scale),
            Room::open(2.0),
        ];
        state.model.step(&std::array::from_fn::<_, 4, _>(|p| {
            if self.pins.is_free(p) { room[p] } else { Room::HELD }
        }))
    }

    fn higher(&self, state: &Match, step: &Step) -> Option<Match> {
        let next = search(|fraction| {
            let next = self.at(self.moved(&state.law, &step.change, fraction)?)?;
            (next.height >= state.height).then_some(next)
        })?;
        let free = self.pins.is_free(ALPHA) && self.pins.is_free(BETA);
        let turn = edges::turn(free.then_some((0, next.law.shape)).into_iter(), &next.model);
        Some(turn.and_then(|change| self.at(self.moved(&next.law, &change, 1.0)?)).unwrap_or(next))
    }
}
