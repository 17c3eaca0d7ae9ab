//! Fits of elliptical laws and of their mixtures. Data are rows of `d` entries.

mod collapse;
mod e_step;
pub mod errors;
mod m_step;
mod model;
mod progress;
mod projection;
mod rows;
mod start;
mod state;

use self::errors::Factors;
use self::rows::Rows;
use self::state::{ALPHAS, State};
use super::em::drive;
use super::likelihood::Component;
use super::mixture::search::{self, Mixable, MixtureFit, Search};
use super::run::{Doubt, Run, Stopping};
use crate::error::{Result, ensure, ensure_room};
use crate::law::multivariate::elliptical::Elliptical;
use crate::parallel;
use crate::sample::stream::Key;

pub struct EllipticalFit {
    pub law: Elliptical,
    pub run: Run,
    pub factors: Factors,
}

impl Mixable for Rows<'_> {
    type Law = Elliptical;

    fn parts(state: &State) -> (&[Component<Elliptical>], &[f64]) {
        (&state.components, &state.masses)
    }

    fn position(law: &Elliptical) -> f64 {
        law.loc[0]
    }

    /// At alpha = 2 one far row makes the likelihood a cliff.
    fn inside(&self, law: &Elliptical) -> Option<Elliptical> {
        Some(Elliptical { alpha: law.alpha.clamp(1.5 * ALPHAS.0, 1.95), ..law.clone() })
    }

    fn state_at(&self, components: Vec<Component<Elliptical>>) -> Option<State> {
        State::at(self, components, None)
    }

    fn seeded_start(
        &self,
        k: usize,
        key: Key,
        attempt: usize,
    ) -> Option<Vec<Component<Elliptical>>> {
        start::seeded(self, k, key, attempt)
    }

    fn doubts(&self, state: &State) -> Vec<Doubt> {
        let doubt = |(Component { law, .. }, &mass): (&Component<Elliptical>, &f64)| {
            if collapse::is_flat(self, law) || law.alpha <= ALPHAS.0 {
                return Some(collapse::doubt(self, law));
            }
            let few = state.components.len() > 1 && mass < (self.d + 2) as f64;
            few.then_some(Doubt::FewRows { mass })
        };
        state.components.iter().zip(&state.masses).filter_map(doubt).collect()
    }
}

pub fn by_em(
    x: &[f64],
    d: usize,
    start: Option<Elliptical>,
    stopping: Stopping,
) -> Result<EllipticalFit> {
    let rows = Rows::with_room(x, d, 1, 1)?;
    // The rough law is made in any case, since it finds collinear columns.
    let law = start.unwrap_or(start::rough(&rows)?);
    let state =
        rows.inside(&law).and_then(|law| rows.state_at(vec![Component { law, weight: 1.0 }]));
    let state = state.ok_or_else(search::unlikely)?;
    let mut run = Run::default();
    let mut state = drive(&rows, state, stopping.for_count(x.len() as f64), &mut run);
    run.doubts = rows.doubts(&state);
    if run.doubts.is_empty() {
        run.doubts.extend(collapse::of_the_data(&rows, &state.components[0].law));
    }
    let factors = if run.doubts.is_empty() { Factors::new(&state) } else { Factors::UNKNOWN };
    Ok(EllipticalFit { law: collapse::reported(state.components.remove(0).law), run, factors })
}

pub fn by_projection(x: &[f64], d: usize) -> Result<EllipticalFit> {
    let rows = Rows::with_room(x, d, 1, 1)?;
    ensure_room(x.len() + rows.n * parallel::num_threads().min(d) * 2)?;
    let law = projection::estimate(&rows)?;
    let state = State::at(&rows, vec![Component { law: law.clone(), weight: 1.0 }], None);
    let loglik = state.map_or(f64::NEG_INFINITY, |state| state.loglik);
    let doubts = collapse::of_the_data(&rows, &law).into_iter().collect();
    Ok(EllipticalFit {
        law,
        run: Run { loglik, converged: true, doubts, ..Run::default() },
        factors: Factors::UNKNOWN,
    })
}

pub fn mixture(x: &[f64], d: usize, search: Search<Elliptical>) -> Result<MixtureFit<Elliptical>> {
    ensure!(search.k >= 1, "k must be at least 1, got {}", search.k);
    let mut rows = Rows::with_room(x, d, search.k, search.attempts)?;
    let rough = start::rough(&rows)?;
    rows.pool = start::pool(&rows, &rough)?;
    let search = Search { stopping: search.stopping.for_count(x.len() as f64), ..search };
    let (state, mut run) = search::run(&rows, &rows, &search)?;
    if !run
        .doubts
        .iter()
        .any(|doubt| matches!(doubt, Doubt::InSubspace { count, .. } if 2 * count > rows.n))
    {
        run.doubts.extend(collapse::of_the_data(&rows, &rough));
    }
    let errors = errors::of_mixture(&rows, &state)?;
    Ok(MixtureFit {
        free_count: errors.reasons.len() - 1,
        components: state
            .components
            .into_iter()
            .map(|c| Component { law: collapse::reported(c.law), ..c })
            .collect(),
        run,
        errors,
    })
}
