//! Fits of elliptical laws and of their mixtures. Data are rows of `d` entries.

pub mod errors;
mod model;
mod projection;
mod rows;

use self::errors::Factors;
use self::model::{ALPHAS, State};
use self::rows::Rows;
use super::clusters::{best_of, drop_empty, partition};
use super::em::drive;
use super::likelihood::Component;
use super::mixture::{MixtureFit, Search};
use super::report::{Run, Stopping};
use crate::error::{Error, Result, ensure};
use crate::law::elliptical::Elliptical;

pub struct EllipticalFit {
    pub law: Elliptical,
    pub run: Run,
    pub factors: Factors,
}

/// The state at these components, moved off alpha = 2, where one far row is a cliff.
fn state_at(rows: &Rows, components: &[Component<Elliptical>]) -> Option<State> {
    let mut components = components.to_vec();
    for Component { law, .. } in &mut components {
        law.alpha = law.alpha.clamp(1.5 * ALPHAS.0, 1.95);
    }
    rows.state(components, None)
}

fn unlikely() -> Error {
    Error::Invalid("the likelihood is zero at the start".into())
}

/// A sentence for each component that rests on too little to be believed.
fn doubts(rows: &Rows, state: &State) -> Vec<String> {
    let doubt = |(Component { law, .. }, &mass): (&Component<Elliptical>, &f64)| {
        if rows.is_flat(law) || law.alpha <= ALPHAS.0 {
            return Some(rows.describe_collapse(law));
        }
        let few = state.components.len() > 1 && mass < (rows.d + 2) as f64;
        few.then(|| format!("a component is nearly empty: it has {mass:.1} rows"))
    };
    state.components.iter().zip(&state.masses).filter_map(doubt).collect()
}

pub fn by_em(
    x: &[f64],
    d: usize,
    start: Option<Elliptical>,
    stopping: Stopping,
) -> Result<EllipticalFit> {
    let rows = Rows::new(x, d, 1)?;
    // The rough law is made in any case, since it finds collinear columns.
    let law = start.unwrap_or(rows.rough()?);
    let state = state_at(&rows, &[Component { law, weight: 1.0 }]).ok_or_else(unlikely)?;
    let mut run = Run::default();
    let mut state = drive(&rows, state, stopping.for_count(x.len() as f64), &mut run);
    run.doubts = doubts(&rows, &state);
    let factors = if run.doubts.is_empty() { Factors::new(&state) } else { Factors::UNKNOWN };
    Ok(EllipticalFit { law: state.components.remove(0).law, run, factors })
}

pub fn by_projection(x: &[f64], d: usize) -> Result<EllipticalFit> {
    let rows = Rows::new(x, d, 1)?;
    rows.rough()?;
    let law = projection::estimate(&rows)?;
    let state = rows.state(vec![Component { law: law.clone(), weight: 1.0 }], None);
    let loglik = state.map_or(f64::NEG_INFINITY, |state| state.loglik);
    Ok(EllipticalFit {
        law,
        run: Run { loglik, converged: true, ..Run::default() },
        factors: Factors::UNKNOWN,
    })
}

pub fn mixture(x: &[f64], d: usize, search: &Search<Elliptical>) -> Result<MixtureFit<Elliptical>> {
    ensure!(search.k >= 1, "k must be at least 1, got {}", search.k);
    let rows = Rows::new(x, d, search.k)?;
    let (whole, stopping) = (rows.rough()?, search.stopping.for_count(x.len() as f64));
    // A group too small for a law of its own starts with the shape of all the data.
    let component = |group: Vec<f64>| {
        let borrowed =
            || Elliptical { loc: group.get(..d).unwrap_or(&whole.loc).to_vec(), ..whole.clone() };
        let law =
            Rows::new(&group, d, 1).and_then(|rows| rows.rough()).unwrap_or_else(|_| borrowed());
        Component { law, weight: (group.len() + d) as f64 }
    };
    let seeded = |attempt| {
        let groups = partition(x, d, search.k, search.key, attempt);
        state_at(&rows, &groups.into_iter().map(component).collect::<Vec<_>>())
    };
    let doubts = |state: &State| doubts(&rows, state);
    let from =
        |components: &[_]| best_of(&rows, 1, |_| state_at(&rows, components), doubts, stopping);
    let found = match &search.start {
        Some(start) => from(start),
        None => best_of(&rows, search.attempts, seeded, doubts, stopping),
    };
    let (mut state, mut run) = found.ok_or_else(unlikely)?;
    if let Some((kept, doubt)) = drop_empty(&state.components, &state.masses) {
        (state, run) = from(&kept).unwrap_or((state, run));
        run.doubts.push(doubt);
    }
    if search.start.is_none() {
        let mut sorted = state.components.clone();
        sorted.sort_by(|a, b| a.law.loc[0].total_cmp(&b.law.loc[0]));
        state = rows.state(sorted, None).unwrap_or(state);
    }
    let errors = errors::of_mixture(&rows, &state);
    Ok(MixtureFit {
        free_count: errors.reasons.len() - 1,
        components: state.components,
        run,
        errors,
    })
}
