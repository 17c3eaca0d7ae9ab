//! The maximum of the likelihood of one law, from its starts to its standard errors.

use super::problem::{Problem, State};
use super::report::{self, Errors, Run, Stopping};
use super::{Estimate, Method, Options, em, ml, start};
use crate::error::Result;
use crate::law::stable::Stable;

/// The last state evaluated, the estimate, and the way there.
struct Summit {
    state: State,
    law: Stable,
    run: Run,
}

/// Climbs by Newton's method or by EM.
fn climb(
    problem: &Problem,
    method: Method,
    stopping: Stopping,
    mut state: State,
    mut run: Run,
) -> Summit {
    loop {
        let law;
        (state, law) = if method == Method::Ml {
            ml::maximise(problem, state, stopping, &mut run)
        } else {
            let state = em::drive(problem, state, stopping, &mut run);
            (state.clone(), state.law())
        };
        // A small alpha has many maxima side by side. Each hop goes to a higher one.
        let open = run.trace.len() < stopping.max_iter && problem.collapse(&law).is_none();
        let hop = open.then(|| problem.state_of(start::better_spike(problem, &law, law.loc)?));
        match hop.flatten().filter(|hop| hop.fit.loglik > run.loglik) {
            Some(hop) => state = hop,
            None => return Summit { state, law, run },
        }
    }
}

pub fn estimate(problem: &Problem, options: &Options) -> Result<(Run, Estimate)> {
    let (coarse, count) = (problem.coarse(), problem.sample.total);
    let steer = |state| {
        climb(&coarse, options.method, options.stopping.coarse(count), state, Run::default())
    };
    let mut best = steer(start::state(&coarse, options.start.as_ref())?);
    if problem.bounds.is_some() && options.start.is_none() {
        for other in start::for_truncated(&coarse).into_iter().map(steer) {
            if other.run.loglik > best.run.loglik && problem.collapse(&other.law).is_none() {
                best = other;
            }
        }
    }
    let state = match problem.state_of(best.law).or_else(|| problem.state_of(best.state.law())) {
        Some(state) => state,
        None => start::state(problem, Some(&best.law))?,
    };
    let Summit { state, law, mut run } =
        climb(problem, options.method, options.stopping.for_count(count), state, best.run);
    let mut errors = problem.errors(&state, 4);
    if let Some(tie) = problem.collapse(&law) {
        run.converged = false;
        run.doubts.push(format!(
            "the likelihood has no interior maximum: it is unbounded as the scale shrinks onto {tie}"
        ));
        errors = Errors::new(errors.reasons, |_| None);
    } else if run.converged && errors.reasons.contains(&report::SINGULAR) {
        run.doubts
            .push("the likelihood is flat: these data do not identify every parameter".into());
    }
    Ok((run.clone(), Estimate { law, converged: run.converged, errors, left_out: 0 }))
}
