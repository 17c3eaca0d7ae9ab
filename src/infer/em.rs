//! The ECME driver that every model shares, accelerated by SQUAREM (Varadhan and Roland 2008).

use super::run::{Run, Stopping};
use crate::parallel::checkpoint;

/// A model with latent variables.
pub trait Latent {
    type State: Clone;
    /// What the M-step needs to know of the latent variables.
    type Expected;

    fn loglik(&self, state: &Self::State) -> f64;
    /// The E-step.
    fn expect(&self, state: &Self::State) -> Self::Expected;
    /// The M-step, for all that the latent variables' own laws do not depend on. `None` if it leads
    /// to no valid state, or if rounding makes that less likely.
    fn maximise(&self, state: &Self::State, expected: Self::Expected) -> Option<Self::State>;
    /// The step for the other parameters, on the observed likelihood, which does not fall. The
    /// iteration began at `start`.
    fn reshape(&self, start: &Self::State, state: Self::State) -> Self::State;
    /// The change of parameters that leads from `origin` to `state`, in units free of the data's.
    fn change(&self, origin: &Self::State, state: &Self::State) -> Vec<f64>;
    /// The state after such a change, within the bounds; `None` if it is not a valid one.
    fn changed(&self, origin: &Self::State, change: &[f64]) -> Option<Self::State>;
    /// The log-likelihood still to be gained, if the model can tell.
    fn remaining(&self, _state: &Self::State) -> Option<f64> {
        None
    }
    /// Whether the fit is running into a point where the likelihood is unbounded.
    fn has_collapsed(&self, state: &Self::State) -> bool;
}

/// Iterates from `state`, adding to `run`.
pub fn drive<M: Latent>(
    model: &M,
    mut state: M::State,
    stopping: Stopping,
    run: &mut Run,
) -> M::State {
    // The states since the last extrapolation, and the longest extrapolation allowed.
    let (mut history, mut longest) = (Vec::new(), 4.0);
    run.converged = false;
    run.reach(model.loglik(&state));
    while run.trace.len() < stopping.max_iter && !model.has_collapsed(&state) {
        checkpoint();
        let expected = model.expect(&state);
        let maximised = model.maximise(&state, expected).unwrap_or_else(|| state.clone());
        let next = model.reshape(&state, maximised);
        history.push(std::mem::replace(&mut state, next));
        let gain = model.loglik(&state) - run.loglik;
        let finished = match model.remaining(&state) {
            Some(left) if left < stopping.tol => Some(true),
            Some(left) => stopping.is_stalled(gain).then_some(left < Stopping::HARMLESS),
            None => (gain < stopping.tol).then_some(true),
        };
        if finished.is_none() && history.len() == 2 {
            let (first, second) =
                (model.change(&state, &history[0]), model.change(&state, &history[1]));
            history.clear();
            let (change, length) = extrapolation(&first, &second, longest);
            let leap = (length > 1.01).then(|| model.changed(&state, &change)).flatten();
            match leap.filter(|leap| model.loglik(leap) > model.loglik(&state)) {
                Some(leap) => (state, longest) = (leap, longest.max(4.0 * length)),
                None => longest = (0.5 * length).max(4.0),
            }
        }
        run.loglik = model.loglik(&state);
        run.trace.push(run.loglik);
        if let Some(converged) = finished {
            run.converged = converged && !model.has_collapsed(&state);
            break;
        }
    }
    state
}

/// Where the iterates `first`, `second` and zero are heading, and the step length that says so.
fn extrapolation(first: &[f64], second: &[f64], longest: f64) -> (Vec<f64>, f64) {
    let pairs = || first.iter().zip(second).map(|(x0, x1)| (x0, x1 - x0, x0 - 2.0 * x1));
    let (moved, bent) =
        pairs().fold((0.0, 0.0), |sums, (_, r, v)| (sums.0 + r * r, sums.1 + v * v));
    let length = f64::sqrt(moved / bent).min(longest);
    (pairs().map(|(x0, r, v)| x0 + length * (2.0 * r + length * v)).collect(), length)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_geometric_sequence_is_extrapolated_to_its_limit() {
        // 1, 0.9, 0.81 tends to zero, which is -0.81 from the last of them.
        let (change, length) = extrapolation(&[0.19], &[0.09], 100.0);
        assert!((change[0] + 0.81).abs() < 1e-12 && (length - 10.0).abs() < 1e-12);
    }
}
