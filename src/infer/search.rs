//! Newton's method on a model's likelihood, within its bounds and under its pins.

use std::borrow::Cow;

use super::doubt::Doubt;
use super::parameters::{Expansion, LINE, Pins, Transform, Variable};
use super::planes::Planes;
use super::run::{Run, Stopping};
use super::{Evaluation, Model, Precision, Standing};
use crate::error::{Result, ensure};
use crate::math::newton::{Quadratic, Room, Step, search};

#[derive(Clone)]
pub struct Search<'a> {
    pub model: &'a dyn Model,
    pub pins: Vec<Option<f64>>,
    pub precision: Precision,
    /// A variable, and a value below which it is not searched for now.
    pub(super) floor: Option<(usize, f64)>,
    /// The `ln_width` that counts as a collapse.
    pub(super) least_ln_width: f64,
}

/// A point at which the likelihood is finite, with its derivatives.
#[derive(Clone)]
pub struct State {
    pub point: Vec<f64>,
    pub fit: Evaluation,
}

/// The likelihood around a point, in the variables that the pins leave free.
pub(super) struct Local<'a> {
    pub room: Vec<Room>,
    pub planes: Planes,
    pub quadratic: Cow<'a, Quadratic>,
}

impl Local<'_> {
    pub fn step(&self) -> Option<Step> {
        let mut step = self.quadratic.step(&self.room)?;
        self.planes.follow(&mut step.change);
        Some(step)
    }
}

impl<'a> Search<'a> {
    /// The parameters after those that `pins` has entries for are free.
    pub fn new(model: &'a dyn Model, pins: &Pins) -> Result<Self> {
        let (table, mut pins) = (model.parameters(), pins.to_vec());
        ensure!(
            pins.len() <= table.len(),
            "got {} pins for {} parameters",
            pins.len(),
            table.len()
        );
        pins.resize(table.len(), None);
        table.iter().zip(&pins).try_for_each(|(own, pin)| pin.map_or(Ok(()), |x| own.check(x)))?;
        let least_ln_width = model.least_ln_width();
        Ok(Self { model, pins, precision: Precision::Full, floor: None, least_ln_width })
    }

    /// The same search of a model with the same parameters.
    pub fn of<'b>(&self, model: &'b dyn Model) -> Search<'b> {
        let Self { precision, floor, least_ln_width, .. } = *self;
        Search { model, pins: self.pins.clone(), precision, floor, least_ln_width }
    }

    pub fn coarse(&self) -> Self {
        Self { precision: Precision::Coarse, ..self.clone() }
    }

    pub fn pinned(&self, parameter: usize, value: f64) -> Self {
        let mut search = self.clone();
        search.pins[parameter] = Some(value);
        search
    }

    pub fn is_free(&self, parameter: usize) -> bool {
        self.pins[parameter].is_none()
    }

    pub(super) fn variable(&self, at: &[f64], j: usize) -> Variable {
        let variable = self.model.variable(at, j);
        match self.floor {
            Some((own, low)) if own == j => variable.within((low, variable.range.1)),
            _ => variable,
        }
    }

    pub fn parameters(&self, at: &[f64]) -> Vec<f64> {
        let value = |j: usize| self.model.expansion(at, j).map_or_else(|| at[j], |own| own.value);
        self.pins.iter().enumerate().map(|(j, pin)| pin.unwrap_or_else(|| value(j))).collect()
    }

    /// The point that has these parameters.
    pub fn point(&self, parameters: &[f64]) -> Option<Vec<f64>> {
        let table = self.model.parameters();
        let valid = table.iter().zip(parameters).all(|(own, &value)| own.check(value).is_ok());
        if !valid || parameters.len() != table.len() {
            return None;
        }
        let rough = |j: usize| match self.model.expansion(parameters, j) {
            Some(_) if self.model.variable(parameters, j).range == LINE => 0.0,
            _ => parameters[j],
        };
        let pins = parameters.iter().copied().map(Some).collect();
        let near = self.model.point_near(parameters);
        Self { pins, ..self.clone() }
            .imposed(near.unwrap_or_else(|| (0..table.len()).map(rough).collect()))
    }

    /// The room of each variable, and the planes of the pins that do not simply hold one.
    pub(super) fn frame(&self, at: &[f64]) -> (Vec<Room>, Planes) {
        let mut room: Vec<_> = (0..at.len()).map(|j| self.variable(at, j).room(at[j])).collect();
        let mut pinned = Vec::new();
        for j in (0..self.pins.len()).filter(|&j| !self.is_free(j)) {
            match self.model.expansion(at, j) {
                Some(expansion) => pinned.push((j, expansion)),
                None => room[j] = Room::HELD,
            }
        }
        let planes = Planes::new(pinned, &mut room);
        (room, planes)
    }

    pub(super) fn local<'q>(&self, at: &[f64], quadratic: &'q Quadratic) -> Local<'q> {
        let (room, planes) = self.frame(at);
        let quadratic = if planes.is_empty() {
            Cow::Borrowed(quadratic)
        } else {
            Cow::Owned(planes.reduced(quadratic))
        };
        Local { room, planes, quadratic }
    }

    /// The point moved so that it meets the pins, by Newton's method on those.
    pub fn imposed(&self, mut point: Vec<f64>) -> Option<Vec<f64>> {
        const MOST_ROUNDS: usize = 30;
        /// In steps: a miss that needs no more work, and one that rounding may leave.
        const MET: f64 = 1e-13;
        const ROUNDING: f64 = 1e-7;
        let pins = || self.pins.iter().enumerate().filter_map(|(j, pin)| Some((j, (*pin)?)));
        let mut last = f64::INFINITY;
        for _ in 0..MOST_ROUNDS {
            let is_missed = |&(j, pin): &(usize, f64)| {
                point.get(j) != Some(&pin) && self.model.expansion(&point, j).is_none()
            };
            if let missed @ [_, ..] = &*pins().filter(is_missed).collect::<Vec<_>>() {
                let before = point.clone();
                for &(j, pin) in missed {
                    point[j] = pin;
                }
                self.model.settle(&before, &mut point);
                continue;
            }
            if pins().next().is_none() {
                return Some(point);
            }
            let planes = self.frame(&point).1;
            let miss = |(j, own): &(usize, Expansion)| {
                let pin = self.pins[*j].unwrap_or(own.value);
                let noise = 16.0 * f64::EPSILON * (pin / own.transform.slope(pin)).abs();
                (own.transform.between(own.value, pin), noise)
            };
            let (misses, noise): (Vec<_>, Vec<_>) = planes.pinned.iter().map(miss).unzip();
            let size: f64 = misses.iter().map(|miss| miss.abs()).sum();
            if size <= MET || (size > 0.5 * last && size < ROUNDING + noise.iter().sum::<f64>()) {
                return Some(point);
            }
            (point, last) = (self.shifted(&point, &planes.towards(&misses), 1.0), size);
            if !point.iter().all(|x| x.is_finite()) {
                break;
            }
        }
        None
    }

    /// The point after this fraction of a change, which may have left the pins a little.
    pub fn shifted(&self, from: &[f64], change: &[f64], fraction: f64) -> Vec<f64> {
        let value = |(j, (&value, &change)): (usize, (&f64, &f64))| {
            if change == 0.0 {
                return value;
            }
            let Variable { range, transform, .. } = self.variable(from, j);
            transform.after(value, fraction * change, range)
        };
        let mut to: Vec<_> = from.iter().zip(change).enumerate().map(value).collect();
        self.model.settle(from, &mut to);
        to
    }

    /// The change that leads from one point to another.
    pub fn change(&self, from: &[f64], to: &[f64]) -> Vec<f64> {
        let mut to = to.to_vec();
        // What `settle` would add on the way there is no part of the change.
        let mut settled = to.clone();
        self.model.settle(from, &mut settled);
        to.iter_mut().zip(settled).for_each(|(to, settled)| *to -= settled - *to);
        (0..from.len()).map(|j| self.variable(from, j).transform.between(from[j], to[j])).collect()
    }

    /// The state at a point, once that meets the pins. `None` unless the likelihood and its slope
    /// in every free variable are finite.
    pub fn state(&self, point: Vec<f64>) -> Option<State> {
        let point = self.imposed(point).filter(|at| at.iter().all(|x| x.is_finite()))?;
        let fit = self.model.evaluate(&point, self.precision)?;
        let Local { room, quadratic, .. } = self.local(&point, &fit.quadratic);
        let usable = |(i, room): (usize, &Room)| {
            room.is_held() || (quadratic.gradient[i] + quadratic.hessian[(i, i)]).is_finite()
        };
        let finite = fit.loglik.is_finite() && room.iter().enumerate().all(usable);
        drop(quadratic);
        finite.then_some(State { point, fit })
    }

    /// Newton's step from a point, on this quadratic. `allowed` may change each variable's room.
    pub fn step_in(
        &self,
        at: &[f64],
        quadratic: &Quadratic,
        allowed: impl Fn(usize, Room) -> Room,
    ) -> Option<Step> {
        let mut local = self.local(at, quadratic);
        for (j, room) in local.room.iter_mut().enumerate() {
            // Far from zero, the doubles may be too coarse for a location to move at all.
            let stuck = || {
                let Transform::Linear { unit } = self.variable(at, j).transform else {
                    return false;
                };
                let step = unit * local.quadratic.gradient[j] / local.quadratic.hessian[(j, j)];
                step.abs() < f64::EPSILON * at[j].abs()
            };
            let is_held = room.is_held() || (room.down == f64::INFINITY && stuck());
            *room = if is_held { Room::HELD } else { allowed(j, *room) };
        }
        local.step()
    }

    pub fn step(&self, state: &State) -> Option<Step> {
        self.over_kinks(state, self.step_in(&state.point, &state.fit.quadratic, |_, room| room)?)
    }

    /// The state at this fraction of a change, if it is no worse.
    pub fn improved(&self, state: &State, change: &[f64], fraction: f64) -> Option<State> {
        let next = self.state(self.shifted(&state.point, change, fraction))?;
        (next.fit.loglik >= state.fit.loglik).then(|| self.turned(next))
    }

    /// The first better state along a step.
    pub fn higher(&self, state: &State, step: &Step) -> Option<State> {
        self.leap(state, step)
            .or_else(|| search(|fraction| self.improved(state, &step.change, fraction)))
    }

    pub fn standing(&self, at: &[f64], fit: &Evaluation) -> Standing {
        if fit.ln_width < self.least_ln_width {
            return Standing::Collapsed(Doubt::ExactFit);
        }
        self.model.standing(at, &self.pins)
    }

    pub fn has_collapsed(&self, state: &State) -> bool {
        matches!(self.standing(&state.point, &state.fit), Standing::Collapsed(_))
    }

    /// Climbs from `state`, adding to `run`. Returns the last state, and the estimate: a last step
    /// from it is too small to need a look, but doubles the digits.
    pub fn ascend(&self, mut state: State, stopping: Stopping, run: &mut Run) -> (State, Vec<f64>) {
        /// The quadratic predicts a smaller gain than this to the rounding of the likelihood.
        const PREDICTABLE: f64 = 1e-7;
        run.converged = false;
        run.reach(state.fit.loglik);
        // A coarse estimate is checked by the full likelihood, so its last step may be longer.
        let (predictable, short) = match self.precision {
            Precision::Full => (PREDICTABLE, 1e-4),
            Precision::Coarse => (stopping.tol, 0.05),
        };
        let (mut estimate, mut on_kink) = (None, false);
        while !self.has_collapsed(&state) {
            let step = if on_kink { self.smooth_step(&state) } else { self.step(&state) };
            let Some(step) = step else { break };
            let last =
                step.pure && step.gain < predictable && step.change.iter().all(|x| x.abs() < short);
            run.converged = last || step.gain < stopping.tol;
            if run.trace.len() >= stopping.max_iter {
                break;
            }
            if run.converged {
                if last {
                    run.loglik += step.gain.max(0.0);
                    estimate = self.imposed(self.shifted(&state.point, &step.change, 1.0));
                }
                run.trace.push(run.loglik);
                break;
            }
            let next = self.higher(&state, &step);
            let Some(next) = next.filter(|next| !stopping.is_stalled(next.fit.loglik - run.loglik))
            else {
                if !on_kink && state.fit.kinks.can_stop(&step) {
                    on_kink = true;
                    continue;
                }
                run.converged = step.gain < Stopping::HARMLESS;
                break;
            };
            state = next;
            run.loglik = state.fit.loglik;
            run.trace.push(run.loglik);
        }
        let estimate = estimate.unwrap_or_else(|| state.point.clone());
        (state, estimate)
    }
}
