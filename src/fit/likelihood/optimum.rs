//! The maximum of the likelihood of one law, from its starts to its standard errors.

use super::data::SHARP_BELOW;
use super::errors::Errors;
use super::problem::{LOWEST_ALPHA, Problem, State};
use super::{newton, start};
use crate::error::Result;
use crate::fit::run::{Doubt, Run, Stopping};
use crate::fit::{Fit, Method, Options, em};
use crate::law::stable::Stable;

/// A law for a truncated sample that is this many times as wide as the sample is running away.
const ADRIFT: f64 = 300.0;

/// The last state evaluated, the estimate, and the way there.
struct Summit {
    state: State,
    law: Stable,
    run: Run,
}

impl Summit {
    /// A spike on one observation is no estimate, however high; nor is a law on its way to infinity.
    fn is_sound(&self, problem: &Problem) -> bool {
        let spike =
            problem.collapse(&self.law).is_some() || self.law.shape.alpha < 1.2 * LOWEST_ALPHA;
        !spike && !problem.is_adrift(&self.law, ADRIFT)
    }

    fn beats(&self, other: &Self, problem: &Problem) -> bool {
        (self.is_sound(problem), self.run.loglik) > (other.is_sound(problem), other.run.loglik)
    }
}

/// Climbs by Newton's method or by EM.
fn climb(problem: &Problem, method: Method, stopping: Stopping, state: State, run: Run) -> Summit {
    let ascend = |state, mut run| {
        let (state, law) = if method == Method::Ml {
            newton::maximise(problem, state, stopping, &mut run)
        } else {
            let state = em::drive(problem, state, stopping, &mut run);
            (state.clone(), state.law())
        };
        Summit { state, law, run }
    };
    let mut best = ascend(state, run);
    // A small alpha has many maxima side by side. Each hop goes to a higher one.
    while best.run.trace.len() < stopping.max_iter && best.is_sound(problem) {
        let hop = start::better_spike(problem, &best.law, best.law.loc)
            .and_then(|law| problem.state_of(law));
        let hop = hop
            .filter(|hop| hop.fit.loglik > best.run.loglik)
            .map(|hop| ascend(hop, best.run.clone()));
        match hop.filter(|hop| hop.beats(&best, problem)) {
            Some(hop) => best = hop,
            None => break,
        }
    }
    best
}

pub fn estimate(problem: &Problem, options: &Options) -> Result<Fit> {
    let (count, first) = (problem.sample.total, options.start.or_else(|| start::rough(problem)));
    let sketch =
        first.filter(|law| law.shape.alpha > SHARP_BELOW).and_then(|_| problem.sample.sketch());
    let coarse = Problem { sample: sketch.as_ref().unwrap_or(problem.sample), ..problem.coarse() };
    let steer = |state| {
        climb(&coarse, options.method, options.stopping.coarse(count), state, Run::default())
    };
    let mut best = steer(start::near(&coarse, first, options.start.is_none())?);
    if options.start.is_none() {
        for other in start::rivals(&coarse, &best.law).into_iter().map(steer) {
            if other.beats(&best, problem) {
                best = other;
            }
        }
    }
    let state = match problem.state_of(best.law).or_else(|| problem.state_of(best.state.law())) {
        Some(state) => state,
        None => start::state(problem, &best.law)?,
    };
    let Summit { state, law, mut run } =
        climb(problem, options.method, options.stopping.for_count(count), state, best.run);
    let mut errors = problem.errors(&state, 4);
    if let Some(tie) = problem.collapse(&law) {
        run.converged = false;
        run.doubts.push(Doubt::NoInteriorMaximum(tie));
        errors = Errors::new(errors.reasons, |_| None);
    } else if problem.is_adrift(&law, ADRIFT) {
        run.doubts.push(Doubt::Adrift);
    }
    Ok(Fit { law, run, errors, left_out: 0, free_count: 0 })
}
