//! The maximum of a model's likelihood, from its starts to its standard errors.

use faer::Mat;
use faer::linalg::solvers::Solve;

use super::held::Held;
use super::sum::{Sum, evaluate};
use super::{Anchor, Model, OWN, Point};
use crate::error::{Error, Result};
use crate::fit::likelihood::edges;
use crate::fit::likelihood::errors::{self, Errors, Reason};
use crate::fit::likelihood::newton::{Landscape, ascend};
use crate::fit::likelihood::observed::Observations;
use crate::fit::likelihood::problem::LOWEST_ALPHA;
use crate::fit::run::{Doubt, Run, Stopping};
use crate::law::derivatives::{ALPHA, BETA, Derivatives, SCALE};
use crate::law::stable::exact::path::Grade;
use crate::law::stable::{Form, Stable};
use crate::math::newton::{Quadratic, Room, Step, advance, search};

/// A scale whose log has fallen this far below the least at the start is shrinking onto a spike.
const COLLAPSE: f64 = 14.0;

#[derive(Clone)]
pub struct Search<'a> {
    pub model: &'a dyn Model,
    pub data: &'a Observations,
    pub held: Held,
    /// Of the pins and of the estimates.
    pub form: Form,
    grade: Grade,
    /// The log of a scale that counts as a collapse.
    floor: f64,
}

/// A point at which the likelihood is finite, with its derivatives.
#[derive(Clone)]
pub struct State {
    pub point: Point,
    pub sum: Sum,
}

pub struct Estimate {
    pub parameters: Vec<f64>,
    pub run: Run,
    pub errors: Errors,
    pub free_count: usize,
}

/// The last state evaluated, the estimate, and the way there.
struct Summit {
    state: State,
    point: Point,
    run: Run,
}

impl<'a> Search<'a> {
    /// `pins` has an entry for each parameter, and must leave alpha and beta valid.
    pub fn new(
        model: &'a dyn Model,
        data: &'a Observations,
        pins: Vec<Option<f64>>,
        form: Form,
    ) -> Self {
        let held = Held::new(model, pins);
        Self { model, data, held, form, grade: Grade::FULL, floor: f64::NEG_INFINITY }
    }

    /// The same search, for which a scale this small is a collapse wherever it starts.
    pub fn with_least_scale(self, scale: f64) -> Self {
        Self { floor: scale.ln(), ..self }
    }

    /// The best maximum that any of the starts leads to.
    pub fn estimate(&self, starts: &[Point], stopping: Stopping) -> Result<Estimate> {
        let coarse = Self { grade: Grade::COARSE, ..self.clone() };
        let states: Vec<_> = starts.iter().filter_map(|at| coarse.state(at.clone())).collect();
        let least = states.iter().map(|state| state.sum.least_ln_scale).fold(f64::MAX, f64::min);
        let coarse = Self { floor: self.floor.max(least - COLLAPSE), ..coarse };
        let exact = Self { floor: coarse.floor, ..self.clone() };
        let count = self.data.total;
        let climb = |state| coarse.climb(state, stopping.coarse(count), Run::default());
        let rank = |summit: &Summit| (coarse.is_sound(&summit.state), summit.run.loglik);
        let summits = states.into_iter().map(climb);
        let best = summits.reduce(|best, next| if rank(&next) > rank(&best) { next } else { best });
        let resumed = best.and_then(|Summit { state, point, run }| {
            Some((exact.state(point).or_else(|| exact.state(state.point))?, run))
        });
        let (state, run) = resumed.ok_or_else(|| {
            let cause =
                "no law with the pinned parameters gives every observation a positive density";
            Error::Invalid(cause.into())
        })?;
        Ok(exact.concluded(exact.climb(state, stopping.for_count(count), run)))
    }

    /// The point that has these parameters.
    pub fn point(&self, parameters: &[f64]) -> Point {
        let own: Vec<_> = (OWN..parameters.len()).map(|j| self.model.parameter(j)).collect();
        let directions = Mat::from_fn(own.len(), own.len(), |i, j| own[i].direction[OWN + j]);
        let place = |i: usize, _| (parameters[OWN + i] - own[i].origin) / own[i].unit;
        let solved = directions.partial_piv_lu().solve(Mat::from_fn(own.len(), 1, place));
        Point { values: [&parameters[..OWN], solved.col_as_slice(0)].concat(), form: self.form }
    }

    fn climb(&self, state: State, stopping: Stopping, mut run: Run) -> Summit {
        let (state, last) = ascend(self, state, stopping, &mut run);
        let moved = last.map(|step| self.moved(&state.point, &step.change, 1.0));
        Summit { point: moved.unwrap_or_else(|| state.point.clone()), state, run }
    }

    fn is_sound(&self, state: &State) -> bool {
        let floored = self.held.is_free(ALPHA) && state.point.values[ALPHA] < 1.2 * LOWEST_ALPHA;
        !floored && !self.has_collapsed(state)
    }

    fn concluded(&self, Summit { state, point, mut run }: Summit) -> Estimate {
        let (held, worth) = (&self.held, self.data.worth);
        let mut errors = self.errors(&state);
        if self.has_collapsed(&state) {
            run.converged = false;
            run.doubts.push(Doubt::ExactFit);
            errors = Errors::new(errors.reasons, |_| None);
        } else if held.is_free(ALPHA) && point.values[ALPHA] <= LOWEST_ALPHA {
            run.doubts.push(Doubt::AlphaOnFloor { lowest: LOWEST_ALPHA });
        }
        run.doubt_if_flat(&errors);
        run.repeat(worth);
        errors.repeat(worth);
        let values = self.in_form(point, self.form).values;
        let value =
            |j: usize| held.values[j].unwrap_or_else(|| self.model.parameter(j).value(&values));
        let mut parameters: Vec<_> = (0..values.len()).map(value).collect();
        // The normal law has no skew to estimate, and reports none.
        if parameters[ALPHA] == 2.0 && held.is_free(BETA) {
            parameters[BETA] = 0.0;
        }
        let idle = held.values[ALPHA] == Some(2.0) && held.is_free(BETA);
        let free_count = held.values.iter().filter(|pin| pin.is_none()).count() - usize::from(idle);
        Estimate { parameters, run, errors, free_count }
    }

    /// From the observed information, with the covariance of the variables taken to the parameters.
    fn errors(&self, state: &State) -> Errors {
        let (point, size) = (&state.point, self.model.size());
        let pinned = [ALPHA, BETA, ALPHA, ALPHA].map(|p| !self.held.is_free(p));
        let mut reasons =
            errors::reasons(&Stable::standard(point.shape()), pinned, LOWEST_ALPHA)[..OWN].to_vec();
        reasons.extend((OWN..size).map(|j| {
            let (low, high) = self.model.range(j);
            let bound =
                (point.values[j] <= low || point.values[j] >= high).then_some(Reason::OnBound);
            if self.held.is_free(j) { bound } else { Some(Reason::Pinned) }
        }));
        let mut errors = Errors::from_information(reasons, |i, j| -state.sum.model.hessian[(i, j)]);
        if let Some(anchor) = self.model.anchor().filter(|_| point.form != self.form) {
            let law = anchored(anchor, point);
            let slopes = Derivatives::relocation(&law, self.form).gradient;
            errors.shear(|i, j| match j {
                _ if i != anchor.loc => 0.0,
                ALPHA | BETA => slopes[j] * law.scale / anchor.unit,
                _ if j == anchor.ln_scale => slopes[SCALE] * law.scale / anchor.unit,
                _ => 0.0,
            });
        }
        let parameters: Vec<_> = (0..size).map(|j| self.model.parameter(j)).collect();
        errors.shear(|i, j| parameters[i].direction[j] - f64::from(i == j));
        for (j, parameter) in parameters.iter().enumerate() {
            errors.set_unit(j, parameter.unit);
        }
        errors
    }

    /// The same laws in another form, if the model has an anchor.
    fn in_form(&self, mut point: Point, form: Form) -> Point {
        if let Some(anchor) = self.model.anchor().filter(|_| point.form != form) {
            point.values[anchor.loc] += anchored(anchor, &point).to_form(form).loc / anchor.unit;
            point.form = form;
        }
        point
    }

    /// The point in the form to move in, and with the pins met.
    pub fn settled(&self, mut point: Point) -> Point {
        if self.model.anchor().is_some_and(|anchor| self.held.spares(anchor.loc)) {
            self.held.impose(&mut point.values);
            let natural = Stable::natural_form(&point.shape());
            return self.in_form(point, natural);
        }
        point = self.in_form(point, self.form);
        self.held.impose(&mut point.values);
        point
    }

    /// `None` unless the likelihood and its slope in every free variable are finite.
    pub fn state(&self, point: Point) -> Option<State> {
        let point =
            Some(self.settled(point)).filter(|at| at.values.iter().all(|x| x.is_finite()))?;
        let sum = evaluate(self.model, self.data, &point, self.grade);
        let usable = |(i, room): (usize, &Room)| {
            room.down + room.up == 0.0
                || (sum.model.gradient[i] + sum.model.hessian[(i, i)]).is_finite()
        };
        let finite = sum.loglik.is_finite() && self.room(&point).iter().enumerate().all(usable);
        finite.then_some(State { point, sum })
    }

    fn range(&self, variable: usize) -> (f64, f64) {
        match variable {
            ALPHA => (LOWEST_ALPHA, 2.0),
            BETA => (-1.0, 1.0),
            _ => self.model.range(variable),
        }
    }

    fn room(&self, at: &Point) -> Vec<Room> {
        let alpha = at.values[ALPHA];
        let room = |(variable, &value): (usize, &f64)| {
            let trust = match variable {
                ALPHA | BETA if !self.held.is_free(variable) => return Room::HELD,
                BETA if alpha == 2.0 => return Room::HELD,
                ALPHA => 0.4 * alpha,
                BETA => 1.0,
                _ => self.model.trust(at, variable),
            };
            Room::within(value, self.range(variable), trust)
        };
        at.values.iter().enumerate().map(room).collect()
    }

    /// Newton's step from a point, for this model of the likelihood there.
    pub fn step(&self, at: &Point, model: &Quadratic) -> Option<Step> {
        self.held.step(model, &self.room(at))
    }

    pub fn moved(&self, from: &Point, change: &[f64], fraction: f64) -> Point {
        let value = |(j, change): (usize, &f64)| match self.range(j) {
            (low, high) if low.is_finite() || high.is_finite() => {
                advance(from.values[j], fraction * change, (low.max(f64::MIN), high.min(f64::MAX)))
            }
            _ => from.values[j] + fraction * change,
        };
        Point { values: change.iter().enumerate().map(value).collect(), form: from.form }
    }

    /// The state at this fraction of a change, if it is no worse.
    fn improved(&self, state: &State, change: &[f64], fraction: f64) -> Option<State> {
        let next = self.state(self.moved(&state.point, change, fraction))?;
        (next.sum.loglik >= state.sum.loglik).then(|| self.turned(next))
    }

    fn turned(&self, state: State) -> State {
        let free = self.held.is_free(ALPHA) && self.held.is_free(BETA);
        let shapes = free.then(|| (0, state.point.shape())).into_iter();
        let turn = edges::turn(shapes, &state.sum.model);
        match turn.and_then(|change| self.state(self.moved(&state.point, &change, 1.0))) {
            // It is the same law, and rounding must not make the trace fall.
            Some(State { point, sum }) => {
                State { point, sum: Sum { loglik: state.sum.loglik, ..sum } }
            }
            None => state,
        }
    }
}

impl Landscape for Search<'_> {
    type State = State;

    fn grade(&self) -> Grade {
        self.grade
    }

    fn height(state: &State) -> f64 {
        state.sum.loglik
    }

    fn has_collapsed(&self, state: &State) -> bool {
        state.sum.least_ln_scale < self.floor
    }

    fn newton_step(&self, state: &State) -> Option<Step> {
        self.step(&state.point, &state.sum.model)
    }

    fn higher(&self, state: &State, step: &Step) -> Option<State> {
        let worthwhile = |next: &State| next.sum.loglik > state.sum.loglik + step.gain;
        let leap = |leap: &[f64], length| self.improved(state, leap, length).filter(worthwhile);
        edges::escaped([(0, state.point.shape())].into_iter(), (&state.sum.model, step), leap)
            .or_else(|| search(|fraction| self.improved(state, &step.change, fraction)))
    }
}

/// The law that all observations share, but for their locs.
fn anchored(anchor: Anchor, at: &Point) -> Stable {
    Stable::place(at.shape(), 0.0, anchor.unit * at.values[anchor.ln_scale].exp(), at.form)
}
