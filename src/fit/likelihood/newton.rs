//! Maximum likelihood for one law, by Newton's method on the exact density.

use super::problem::{Problem, State};
use crate::fit::run::{Run, Stopping};
use crate::law::exact::path::Grade;
use crate::law::stable::Stable;

/// Climbs from `state`, adding to `run`. Returns the last state, and the estimate.
pub fn maximise(
    problem: &Problem,
    mut state: State,
    stopping: Stopping,
    run: &mut Run,
) -> (State, Stable) {
    /// The quadratic model predicts a smaller gain than this to the rounding of the likelihood.
    const PREDICTABLE: f64 = 1e-7;

    let mut estimate = None;
    run.converged = false;
    run.reach(state.fit.loglik);
    // A coarse estimate is checked by the exact likelihood, so its last step may be longer.
    let (predictable, short) =
        if problem.grade == Grade::FULL { (PREDICTABLE, 1e-4) } else { (stopping.tol, 0.05) };
    while problem.collapse(&state.law()).is_none() {
        let Some(step) = problem.step(&state, |_| true) else { break };
        let last =
            step.pure && step.gain < predictable && step.change.iter().all(|x| x.abs() < short);
        run.converged = last || step.gain < stopping.tol;
        if run.trace.len() >= stopping.max_iter {
            break;
        }
        if run.converged {
            // The last step is too small to need a look, and doubles the digits of the estimates.
            if last {
                estimate =
                    problem.moved(&state, &step.change, 1.0).map(|components| components[0].law);
                run.loglik += step.gain.max(0.0);
            }
            run.trace.push(run.loglik);
            break;
        }
        let Some(next) = problem
            .climb(&state, &step)
            .filter(|next| !stopping.is_stalled(next.fit.loglik - run.loglik))
        else {
            run.converged = step.gain < Stopping::HARMLESS;
            break;
        };
        state = next;
        run.loglik = state.fit.loglik;
        run.trace.push(run.loglik);
    }
    let estimate = estimate.unwrap_or_else(|| state.law());
    (state, estimate)
}
