//! Maximum likelihood by Newton's method on the exact density, for one law or for a model.

use super::problem::{Problem, State};
use crate::fit::run::{Run, Stopping};
use crate::law::stable::Stable;
use crate::law::stable::exact::path::Grade;
use crate::math::newton::Step;

/// A likelihood that can be climbed.
pub trait Landscape {
    /// A place, with the likelihood and its derivatives there.
    type State;

    fn grade(&self) -> Grade;
    fn height(state: &Self::State) -> f64;
    /// Whether the way on leads only to a spike.
    fn has_collapsed(&self, state: &Self::State) -> bool;
    fn newton_step(&self, state: &Self::State) -> Option<Step>;
    /// The first better state along a step.
    fn higher(&self, state: &Self::State, step: &Step) -> Option<Self::State>;
}

/// Climbs from `state`, adding to `run`. Returns the last state, and a last step from it that is
/// too small to need a look, but doubles the digits of the estimates.
pub fn ascend<L: Landscape>(
    landscape: &L,
    mut state: L::State,
    stopping: Stopping,
    run: &mut Run,
) -> (L::State, Option<Step>) {
    /// The quadratic model predicts a smaller gain than this to the rounding of the likelihood.
    const PREDICTABLE: f64 = 1e-7;

    run.converged = false;
    run.reach(L::height(&state));
    // A coarse estimate is checked by the exact likelihood, so its last step may be longer.
    let (predictable, short) =
        if landscape.grade() == Grade::FULL { (PREDICTABLE, 1e-4) } else { (stopping.tol, 0.05) };
    while !landscape.has_collapsed(&state) {
        let Some(step) = landscape.newton_step(&state) else { break };
        let last =
            step.pure && step.gain < predictable && step.change.iter().all(|x| x.abs() < short);
        run.converged = last || step.gain < stopping.tol;
        if run.trace.len() >= stopping.max_iter {
            break;
        }
        if run.converged {
            run.loglik += if last { step.gain.max(0.0) } else { 0.0 };
            run.trace.push(run.loglik);
            return (state, last.then_some(step));
        }
        let Some(next) = landscape
            .higher(&state, &step)
            .filter(|next| !stopping.is_stalled(L::height(next) - run.loglik))
        else {
            run.converged = step.gain < Stopping::HARMLESS;
            break;
        };
        state = next;
        run.loglik = L::height(&state);
        run.trace.push(run.loglik);
    }
    (state, None)
}

impl Landscape for Problem<'_> {
    type State = State;

    fn grade(&self) -> Grade {
        self.grade
    }

    fn height(state: &State) -> f64 {
        state.fit.loglik
    }

    fn has_collapsed(&self, state: &State) -> bool {
        self.collapse(&state.law()).is_some()
    }

    fn newton_step(&self, state: &State) -> Option<Step> {
        self.step(state, |_| true)
    }

    fn higher(&self, state: &State, step: &Step) -> Option<State> {
        self.climb(state, step)
    }
}

/// Climbs the likelihood of one law. Returns the last state, and the estimate.
pub fn maximise(
    problem: &Problem,
    state: State,
    stopping: Stopping,
    run: &mut Run,
) -> (State, Stable) {
    let (state, last) = ascend(problem, state, stopping, run);
    let moved = last.and_then(|step| problem.moved(&state, &step.change, 1.0));
    let estimate = moved.map_or_else(|| state.law(), |components| components[0].law);
    (state, estimate)
}
