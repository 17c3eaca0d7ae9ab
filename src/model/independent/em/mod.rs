//! The paper's symmetric, Cauchy and skewed algorithms, for one stable law or a mixture, as ECME.
//!
//! The weights, locations and scales maximise the expected complete-data likelihood. Alpha and
//! beta, which the latent variables' own laws depend on, then climb the observed likelihood
//! together with the scale.

mod e_step;
mod latent;
mod m_step;

use std::sync::Arc;

use super::likelihood::Tabulated;
use crate::infer::em::Latent;
use crate::infer::search::{Search, State};
use crate::law::derivatives::{ALPHA, BETA, SCALE};
use crate::law::stable::Form;
use crate::math::newton::Room;
use crate::model::data::sample::Sample;
use crate::model::noise::Noise;

/// The index of the weight among a component's variables.
pub const WEIGHT: usize = 4;

pub struct Ecme<'a> {
    pub sample: &'a Sample,
    /// Of the model whose states these are. Each has pins of its own.
    pub search: &'a Search<'a>,
}

#[derive(Clone)]
pub struct Iterate<'a> {
    pub search: Arc<Search<'a>>,
    pub state: Arc<State>,
}

impl Iterate<'_> {
    fn to(&self, state: State) -> Self {
        Self { search: Arc::clone(&self.search), state: Arc::new(state) }
    }
}

impl<'a> Latent for Ecme<'a> {
    type State = Iterate<'a>;
    type Expected = Vec<e_step::Moments>;

    fn loglik(&self, at: &Iterate) -> f64 {
        at.state.fit.loglik
    }

    /// A truncated sample lacks whole observations, of which the latent variables say nothing.
    fn expect(&self, Iterate { search, state }: &Iterate) -> Vec<e_step::Moments> {
        if !self.sample.bounds.is_empty() {
            return Vec::new();
        }
        let mixture =
            Tabulated::new(self.sample, Noise::stable(Form::S0), &state.point, search.precision);
        e_step::expect(self.sample, &mixture, &state.fit.quadratic.gradient)
    }

    fn maximise(&self, at: &Iterate<'a>, expected: Vec<e_step::Moments>) -> Option<Iterate<'a>> {
        let components = at.state.point.chunks(WEIGHT + 1).zip(at.search.pins.chunks(WEIGHT + 1));
        let mut change = Vec::new();
        for (moments, (own, pins)) in expected.iter().zip(components) {
            let count = self.sample.total * own.get(WEIGHT).unwrap_or(&1.0);
            change.extend(&m_step::maximise(moments, pins, count)[..own.len()]);
        }
        (!change.is_empty()).then(|| self.changed(at, &change))?
    }

    fn reshape(&self, start: &Iterate<'a>, at: Iterate<'a>) -> Iterate<'a> {
        /// If the two steps together would gain less than this share of what is left, nearly all
        /// the information is missing, as at |beta| = 1.
        const CRAWL: f64 = 0.1;
        let (Iterate { search, state }, truncated) = (&at, !self.sample.bounds.is_empty());
        let gained = state.fit.loglik - start.state.fit.loglik;
        let own = |j: usize, room| {
            if [ALPHA, BETA, SCALE].contains(&(j % (WEIGHT + 1))) { room } else { Room::HELD }
        };
        let Some(shape) = search.step_in(&state.point, &state.fit.quadratic, own) else {
            return at;
        };
        // Then the other variables join the step on the observed likelihood.
        let whole = search
            .step(state)
            .filter(|whole| truncated || gained + shape.gain < CRAWL * whole.gain);
        let step = whole.unwrap_or(shape);
        let higher = (step.gain > 1e-14 * self.sample.total).then(|| search.higher(state, &step));
        higher.flatten().map_or_else(|| at.clone(), |state| at.to(state))
    }

    fn change(&self, origin: &Iterate, at: &Iterate) -> Vec<f64> {
        origin.search.change(&origin.state.point, &at.state.point)
    }

    fn changed(&self, origin: &Iterate<'a>, change: &[f64]) -> Option<Iterate<'a>> {
        Some(origin.to(origin.search.improved(&origin.state, change, 1.0)?))
    }

    fn remaining(&self, at: &Iterate) -> Option<f64> {
        Some(at.search.step(&at.state).map_or(f64::INFINITY, |step| step.gain))
    }

    fn has_collapsed(&self, at: &Iterate) -> bool {
        at.search.has_collapsed(&at.state)
    }
}
