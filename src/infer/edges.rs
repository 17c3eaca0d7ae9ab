//! Moves that Newton's step does not make next to a bound.

use super::parameters::{Idle, Transform};
use super::search::{Search, State};
use crate::math::newton::Step;

impl Search<'_> {
    /// A leap that gains more than `step` would, where steps only creep.
    pub(super) fn leap(&self, state: &State, step: &Step) -> Option<State> {
        /// A step this short, beside a bound, is creeping.
        const CREEP: f64 = 1e-4;
        /// A step in a log that is heading for minus infinity is about -1 or longer.
        const FALLING: f64 = -0.6;
        let worthwhile = |next: &State| next.fit.loglik > state.fit.loglik + step.gain;
        let attempt =
            |(leap, length): (&[f64], f64)| self.improved(state, leap, length).filter(worthwhile);
        let (at, table) = (&state.point, self.model.parameters());
        let (mut inwards, mut vanishing) = (vec![0.0; at.len()], vec![0.0; at.len()]);
        for (j, &change) in step.change.iter().enumerate() {
            // Next to a bound that leaves data in a light tail, the likelihood is a log of the
            // distance from it, which Newton's step only doubles, from as little as 1e-100.
            if change.abs() < CREEP && state.fit.quadratic.gradient[j] * change > 0.1 {
                let room = self.variable(at, j).room(at[j]);
                if change.abs() > 0.5 * if change > 0.0 { room.down } else { room.up } {
                    inwards[j] = change.signum();
                }
            }
            if change < FALLING && !table[j].open {
                let variable = self.variable(at, j);
                if matches!(variable.transform, Transform::Log) && variable.range.0 == 0.0 {
                    vanishing[j] = f64::NEG_INFINITY;
                }
            }
        }
        let is_any = |leap: &[f64]| leap.iter().any(|&x| x != 0.0);
        let onto_zero = is_any(&vanishing).then(|| {
            vanishing.iter().zip(&step.change).map(|(leap, own)| leap + own).collect::<Vec<_>>()
        });
        let off_bound = [100.0 * CREEP, CREEP].map(|length| (&*inwards, length));
        let leaps = off_bound.into_iter().filter(|_| is_any(&inwards));
        leaps.chain(onto_zero.as_deref().map(|leap| (leap, 1.0))).find_map(attempt)
    }

    /// On its bound one variable may leave another idle, and yet have a slope that depends on it:
    /// at alpha = 2, the slope in alpha is linear in beta. Turning the idle one to the end that
    /// favours leaving keeps the bound from being a false maximum.
    pub(super) fn turned(&self, state: State) -> State {
        let (at, mut turn) = (&state.point, None);
        for j in (0..at.len()).filter(|&j| self.is_free(j)) {
            let variable = self.variable(at, j);
            let (Some(Idle { by, .. }), Transform::Linear { .. }) =
                (variable.idle, variable.transform)
            else {
                continue;
            };
            let quadratic = self.local(at, &state.fit.quadratic).quadratic;
            let outwards = if at[by] >= self.variable(at, by).range.1 { 1.0 } else { -1.0 };
            let (slope, twist) =
                (outwards * quadratic.gradient[by], outwards * quadratic.hessian[(by, j)]);
            let end = if twist > 0.0 { variable.range.0 } else { variable.range.1 };
            let change = variable.transform.between(at[j], end);
            if self.is_free(by)
                && change.is_finite()
                && slope >= 0.0
                && slope + twist * change < 0.0
            {
                turn.get_or_insert_with(|| vec![0.0; at.len()])[j] = change;
            }
        }
        let Some(mut turned) = turn.and_then(|turn| self.state(self.shifted(at, &turn, 1.0)))
        else {
            return state;
        };
        // It is the same law, and rounding must not make the trace fall.
        turned.fit.loglik = state.fit.loglik;
        turned
    }
}
