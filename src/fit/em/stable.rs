//! The paper's symmetric, Cauchy and skewed algorithms, for one law or a mixture, as ECME.
//!
//! The weights, locations and scales maximise the expected complete-data likelihood. Alpha and
//! beta, which the latent variables' own laws depend on, then climb the observed likelihood
//! together with the scale.

use super::{Model, e_step, m_step};
use crate::fit::likelihood::problem::{Problem, State};
use crate::fit::likelihood::{Component, VARIABLES};
use crate::law::derivatives::{ALPHA, BETA, LOC, SCALE};
use crate::law::stable::Stable;

impl Model for Problem<'_> {
    type State = State;
    type Expected = Vec<e_step::Moments>;

    fn loglik(&self, state: &State) -> f64 {
        state.fit.loglik
    }

    fn expect(&self, state: &State) -> Vec<e_step::Moments> {
        e_step::expect(self.sample, state)
    }

    fn maximise(&self, state: &State, expected: Vec<e_step::Moments>) -> Option<State> {
        let step = |(moments, component): (_, &Component<Stable>)| -> [f64; VARIABLES] {
            m_step::maximise(moments, &self.pins, self.sample.total * component.weight)
        };
        let change: Vec<_> = expected.iter().zip(state.components()).flat_map(step).collect();
        self.improved(state, &change, 1.0)
    }

    fn reshape(&self, start: &State, state: State) -> State {
        /// If the two steps together would gain less than this share of what is left, nearly all
        /// the information is missing, as at |beta| = 1.
        const CRAWL: f64 = 0.1;
        let gained = state.fit.loglik - start.fit.loglik;
        let Some(shape) = self.step(&state, |variable| [ALPHA, BETA, SCALE].contains(&variable))
        else {
            return state;
        };
        // Then the other variables join the step on the observed likelihood.
        let whole =
            self.step(&state, |_| true).filter(|whole| gained + shape.gain < CRAWL * whole.gain);
        let step = whole.unwrap_or(shape);
        let worthwhile = step.gain > 1e-14 * self.sample.total;
        worthwhile.then(|| self.climb(&state, &step)).flatten().unwrap_or(state)
    }

    fn change(&self, origin: &State, state: &State) -> Vec<f64> {
        let change = |(from, to): (&Component<Stable>, &Component<Stable>)| {
            let (a, b) = (from.law.parameters(), to.law.to_form(from.law.form).parameters());
            let weight = (to.weight / from.weight).ln();
            [
                b[ALPHA] - a[ALPHA],
                b[BETA] - a[BETA],
                (b[LOC] - a[LOC]) / a[SCALE],
                (b[SCALE] / a[SCALE]).ln(),
                weight,
            ]
        };
        origin.components().iter().zip(state.components()).flat_map(change).collect()
    }

    fn changed(&self, origin: &State, change: &[f64]) -> Option<State> {
        self.improved(origin, change, 1.0)
    }

    fn remaining(&self, state: &State) -> Option<f64> {
        Some(self.step(state, |_| true).map_or(f64::INFINITY, |step| step.gain))
    }

    fn has_collapsed(&self, state: &State) -> bool {
        self.scale_floor.is_none() && self.collapse(&state.law()).is_some()
    }
}
