//! The space in which a univariate fit moves: its pins, its bounds, and steps within them.

use std::sync::Arc;

use super::data::{Sample, Tie};
use super::errors::{self, Errors, Reason};
use super::pins::Pins;
use super::{Component, Evaluation, Tabulated, VARIABLES, WEIGHT, edges};
use crate::law::derivatives::{ALPHA, BETA, LOC, SCALE};
use crate::law::stable::Stable;
use crate::law::stable::exact::path::Grade;
use crate::law::stable::shape::Shape;
use crate::math::newton::{Room, Step, advance, search};

/// Below this alpha a sample of any size spans more than the doubles can tell apart.
pub const LOWEST_ALPHA: f64 = 0.05;

#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub sample: &'a Sample,
    /// The same for every component.
    pub pins: Pins,
    pub bounds: Option<(f64, f64)>,
    pub lowest_alpha: f64,
    /// A mixture has a floor on its scales. A single law has none, and stops if it collapses.
    pub scale_floor: Option<f64>,
    pub grade: Grade,
}

/// A mixture at which the likelihood is finite, with its derivatives.
#[derive(Clone)]
pub struct State {
    pub mixture: Arc<Tabulated>,
    pub fit: Arc<Evaluation>,
}

impl State {
    pub fn components(&self) -> &[Component<Stable>] {
        &self.mixture.components
    }

    /// Each component's shape, with the index of its first variable.
    fn shapes(&self) -> impl Iterator<Item = (usize, Shape)> {
        self.components().iter().enumerate().map(|(j, c)| (VARIABLES * j, c.law.shape))
    }

    /// The law of a fit that has only one.
    pub fn law(&self) -> Stable {
        self.components()[0].law
    }
}

impl<'a> Problem<'a> {
    pub fn single(sample: &'a Sample, pins: Pins, bounds: Option<(f64, f64)>) -> Self {
        Self {
            sample,
            pins,
            bounds,
            lowest_alpha: LOWEST_ALPHA,
            scale_floor: None,
            grade: Grade::FULL,
        }
    }

    pub fn lowest_scale(&self) -> f64 {
        self.scale_floor.unwrap_or(0.0)
    }

    /// The same problem with a cheap likelihood, which steers the first steps.
    pub fn coarse(&self) -> Self {
        Self { grade: Grade::COARSE, ..*self }
    }

    /// `None` unless the likelihood and its slope in every free variable are finite.
    pub fn state(&self, components: Vec<Component<Stable>>) -> Option<State> {
        /// Further adrift, the values of the sample begin to round to one in the law's coordinates.
        const FURTHEST: f64 = 1e5;
        if self.is_adrift(&components[0].law, FURTHEST) {
            return None;
        }
        let mixture = Tabulated::new(self.sample, components, self.grade);
        let fit = mixture.evaluate(self.sample, self.bounds);
        let state = State { mixture: Arc::new(mixture), fit: Arc::new(fit) };
        let model = &state.fit.model;
        let usable = |(i, room): (usize, &Room)| {
            room.down + room.up == 0.0 || (model.gradient[i] + model.hessian[(i, i)]).is_finite()
        };
        let finite = state.fit.loglik.is_finite()
            && self.room(&state, |_| true).iter().enumerate().all(usable);
        finite.then_some(state)
    }

    /// Whether the law is this many times as wide as a truncated sample, or as far from it. Ever
    /// wider and more distant laws may fit such a sample ever better.
    pub fn is_adrift(&self, law: &Stable, times: f64) -> bool {
        let x = &self.sample.x;
        let limit = times * (x[x.len() - 1] - x[0]);
        self.bounds.is_some()
            && self.pins.is_free(SCALE)
            && (law.scale > limit || (self.pins.is_free(LOC) && (law.loc - x[0]).abs() > limit))
    }

    pub fn state_of(&self, law: Stable) -> Option<State> {
        self.state(vec![Component { law, weight: 1.0 }])
    }

    /// The room of each variable, where those that `moves` does not name are held.
    fn room(&self, state: &State, moves: impl Fn(usize) -> bool) -> Vec<Room> {
        let k = state.components().len();
        let room = |index: usize| {
            let (j, variable) = (index / VARIABLES, index % VARIABLES);
            let [alpha, beta, loc, scale] = state.components()[j].law.parameters();
            let model = &state.fit.model;
            let free = if variable == WEIGHT { k > 1 } else { self.pins.is_free(variable) };
            // Far from zero, the doubles may be too coarse for the location to move at all.
            let stuck = || {
                let step = scale * model.gradient[index] / model.hessian[(index, index)];
                step.abs() < f64::EPSILON * loc.abs()
            };
            match variable {
                _ if !free || !moves(variable) || (k > 1 && state.fit.masses[j] < 1e-30) => {
                    Room::HELD
                }
                ALPHA => Room::within(alpha, (self.lowest_alpha, 2.0), 0.4 * alpha),
                BETA if alpha < 2.0 => Room::within(beta, (-1.0, 1.0), 1.0),
                LOC if !stuck() => Room::open(self.trust_in_location(loc, scale)),
                SCALE => {
                    Room::within(0.0, ((self.lowest_scale() / scale).ln(), f64::INFINITY), 2.0)
                }
                WEIGHT => Room::open(2.0),
                _ => Room::HELD,
            }
        };
        (0..VARIABLES * k).map(room).collect()
    }

    /// A few scales, or as far as the data if the law is nowhere near them.
    fn trust_in_location(&self, loc: f64, scale: f64) -> f64 {
        let x = &self.sample.x;
        3.0 + (x[x.len() / 2] - loc).abs() / scale
    }

    /// Newton's step in the variables that `moves` names.
    pub fn step(&self, state: &State, moves: impl Fn(usize) -> bool) -> Option<Step> {
        state.fit.model.step(&self.room(state, moves))
    }

    /// The same step, were a pinned variable first changed by this much.
    pub fn step_after(&self, state: &State, variable: usize, change: f64) -> Option<Step> {
        let mut model = state.fit.model.clone();
        for (i, slope) in model.gradient.iter_mut().enumerate() {
            *slope += model.hessian[(i, variable)] * change;
        }
        model.step(&self.room(state, |_| true))
    }

    /// The components after this fraction of a change in their variables.
    pub fn moved(
        &self,
        state: &State,
        change: &[f64],
        fraction: f64,
    ) -> Option<Vec<Component<Stable>>> {
        let component = |(Component { law, weight }, change): (&Component<Stable>, &[f64])| {
            let [alpha, beta, loc, scale] = law.parameters();
            let parameters = [
                advance(alpha, fraction * change[ALPHA], (self.lowest_alpha, 2.0)),
                advance(beta, fraction * change[BETA], (-1.0, 1.0)),
                loc + fraction * change[LOC] * scale,
                (scale * (fraction * change[SCALE]).exp()).max(self.lowest_scale()),
            ];
            let weight = weight * (fraction * change[WEIGHT]).exp();
            Some(Component { law: self.pins.law(parameters, law.form)?, weight })
        };
        let components = state.components().iter().zip(change.chunks(VARIABLES)).map(component);
        Some(normalised(components.collect::<Option<_>>()?))
    }

    /// The state at this fraction of a change, if it is no worse.
    pub fn improved(&self, state: &State, change: &[f64], fraction: f64) -> Option<State> {
        let next = self.state(self.moved(state, change, fraction)?)?;
        (next.fit.loglik >= state.fit.loglik).then(|| self.turned(next))
    }

    /// The first better state along a step.
    pub fn climb(&self, state: &State, step: &Step) -> Option<State> {
        let worthwhile = |next: &State| next.fit.loglik > state.fit.loglik + step.gain;
        let leap = |leap: &[f64], length| self.improved(state, leap, length).filter(worthwhile);
        edges::escaped(state.shapes(), (&state.fit.model, step), leap)
            .or_else(|| search(|fraction| self.improved(state, &step.change, fraction)))
    }

    /// The state with beta turned, where that lets a normal law go on.
    fn turned(&self, state: State) -> State {
        let free = self.pins.is_free(ALPHA) && self.pins.is_free(BETA);
        let turned = edges::turn(state.shapes().filter(|_| free), &state.fit.model)
            .map(|change| self.state(self.moved(&state, &change, 1.0)?));
        let Some(mut turned) = turned.flatten() else { return state };
        // It is the same law, and rounding must not make the trace fall.
        if let Some(fit) = Arc::get_mut(&mut turned.fit) {
            fit.loglik = state.fit.loglik;
        }
        turned
    }

    /// The value on which a single law has collapsed. Once it holds more than `alpha / (1 + alpha)`
    /// of the data and all else is in the power tails, the likelihood only grows as the scale falls.
    pub fn collapse(&self, law: &Stable) -> Option<Tie> {
        let (alpha, tie) = (law.shape.alpha, self.sample.nearest(law.loc));
        let dominant = tie.weight / tie.total > alpha / (1.0 + alpha);
        let isolated = law.scale < 0.01 * tie.gap || alpha <= 2.0 * LOWEST_ALPHA;
        (self.pins.is_free(SCALE)
            && dominant
            && isolated
            && self.sample.is_exact(tie.value)
            && (tie.value - law.loc).abs() < 0.1 * tie.gap)
            .then_some(tie)
    }

    /// Whether the scale is at its lowest, to the rounding of the step that took it there.
    pub fn is_on_floor(&self, law: &Stable) -> bool {
        law.scale <= self.lowest_scale() * (1.0 + 1e-9)
    }

    /// Standard errors from the observed information, for `variables` of each component.
    pub fn errors(&self, state: &State, variables: usize) -> Errors {
        let components = state.components();
        let reasons = components.iter().flat_map(|Component { law, .. }| {
            let mut reasons = errors::reasons(law, self.pins.held(), self.lowest_alpha).to_vec();
            if self.is_on_floor(law) {
                reasons[SCALE] = Some(Reason::OnBound);
            }
            reasons.resize(variables, Some(Reason::Pinned).filter(|_| components.len() == 1));
            reasons
        });
        let mut errors =
            Errors::from_information(reasons.collect(), |i, j| -state.fit.model.hessian[(i, j)]);
        for (j, Component { law, .. }) in components.iter().enumerate() {
            errors.report_law(variables * j, law, self.pins.form);
        }
        errors
    }
}

/// The same components with weights that sum to 1.
pub fn normalised<L>(mut components: Vec<Component<L>>) -> Vec<Component<L>> {
    let total: f64 = components.iter().map(|component| component.weight).sum();
    for component in &mut components {
        component.weight = (component.weight / total).max(f64::MIN_POSITIVE);
    }
    components
}
