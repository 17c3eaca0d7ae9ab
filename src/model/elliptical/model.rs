//! ECME for one elliptical law or a mixture of them, as the shared driver runs it.
//!
//! The weights, locations and dispersions maximise the expected complete-data likelihood. Alpha,
//! which the law of P depends on, then climbs the observed likelihood together with the size.

use super::collapse::is_flat;
use super::e_step::{self, Scatter};
use super::m_step;
use super::rows::Cloud;
use super::state::{ALPHAS, Ellipses};
use crate::infer::em::Latent;
use crate::law::multivariate::elliptical::Elliptical;
use crate::math::newton::advance;
use crate::model::mixture::search::Component;

impl Latent for Cloud<'_> {
    type State = Ellipses;
    type Expected = Vec<Scatter>;

    fn loglik(&self, state: &Ellipses) -> f64 {
        state.loglik
    }

    fn expect(&self, state: &Ellipses) -> Vec<Scatter> {
        e_step::expect(self, state)
    }

    fn maximise(&self, start: &Ellipses, expected: Vec<Scatter>) -> Option<Ellipses> {
        let component = |(moments, old): (&Scatter, &Component<Elliptical>)| {
            let law = m_step::maximise(self, old.law.alpha, moments);
            Component { law: law.unwrap_or_else(|_| old.law.clone()), weight: moments.count }
        };
        let components = expected.iter().zip(&start.components).map(component).collect();
        Ellipses::at(self, components, Some(start)).filter(|state| state.loglik >= start.loglik)
    }

    fn reshape(&self, start: &Ellipses, state: Ellipses) -> Ellipses {
        let state = state.reshaped(&self.held, 1e-14 * self.x.len() as f64);
        let progress = start.progress.after(state.loglik - start.loglik);
        state.with(progress)
    }

    /// Alpha, the log weight, the location and the factor, in units of the columns' spreads.
    fn change(&self, origin: &Ellipses, state: &Ellipses) -> Vec<f64> {
        let mut change = Vec::new();
        for (from, to) in origin.components.iter().zip(&state.components) {
            change.extend([to.law.alpha - from.law.alpha, (to.weight / from.weight).ln()]);
            for (i, spread) in self.spreads.iter().enumerate() {
                change.push((to.law.loc[i] - from.law.loc[i]) / spread);
                change.extend(
                    (0..=i).map(|j| (to.law.factor[(i, j)] - from.law.factor[(i, j)]) / spread),
                );
            }
        }
        change
    }

    fn changed(&self, origin: &Ellipses, change: &[f64]) -> Option<Ellipses> {
        let (mut components, mut change) = (origin.components.clone(), change.iter());
        for Component { law, weight } in &mut components {
            law.alpha = advance(law.alpha, *change.next()?, ALPHAS);
            *weight *= change.next()?.exp();
            for (i, spread) in self.spreads.iter().enumerate() {
                law.loc[i] += spread * change.next()?;
                for j in 0..=i {
                    law.factor[(i, j)] += spread * change.next()?;
                }
            }
        }
        let valid =
            components.iter().all(|c| c.law.ln_volume().is_finite() && !c.law.alpha.is_nan());
        let state = valid.then(|| Ellipses::at(self, components, None))??;
        Some(state.with(origin.progress.after_leap()))
    }

    fn remaining(&self, state: &Ellipses) -> Option<f64> {
        Some(state.progress.remaining())
    }

    fn has_collapsed(&self, state: &Ellipses) -> bool {
        state.components.iter().any(|component| is_flat(self, &component.law))
    }
}
