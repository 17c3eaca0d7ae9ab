//! Fits of elliptical laws and of their mixtures. Data are rows of `d` entries.

mod collapse;
mod e_step;
pub mod errors;
mod m_step;
mod model;
pub mod profile;
mod progress;
mod projection;
pub mod radii;
mod rows;
mod start;
mod state;

use faer::Mat;

use self::errors::ErrorFactors;
use self::rows::Cloud;
use self::state::{ALPHAS, Ellipses};
use super::mixture::search::{self, Component, Mixable, Plan, Seeding};
use super::{Method, Options};
use crate::error::{Result, ensure, ensure_room};
use crate::infer::doubt::Doubt;
use crate::infer::em::drive;
use crate::infer::estimate::Estimate;
use crate::infer::run::{Run, Stopping};
use crate::law::multivariate::elliptical::Elliptical;
use crate::parallel;
use crate::sample::stream::Key;

/// The number of parameters of one law: alpha, the loc, and the dispersion's upper triangle by rows.
/// In a mixture, its weight follows.
fn law_size(d: usize) -> usize {
    1 + d + d * (d + 1) / 2
}

fn parameters(law: Elliptical) -> Vec<f64> {
    let (d, law) = (law.dimension(), collapse::reported(law));
    let dispersion = &law.dispersion();
    let triangle = (0..d).flat_map(|i| (i..d).map(move |j| dispersion[(i, j)]));
    [law.alpha].into_iter().chain(law.loc).chain(triangle).collect()
}

/// The inverse of `parameters`, for one law or a mixture, with the pins on the alphas met.
fn components(all: &[f64], d: usize, options: &Options) -> Result<Vec<Component<Elliptical>>> {
    let (size, stride) = (law_size(d), all.len().clamp(1, law_size(d) + 1));
    ensure!(stride >= size && all.len().is_multiple_of(stride), "the law must have dimension {d}");
    let component = |(j, own): (usize, &[f64])| {
        let entry = |i: usize, j: usize| own[1 + d + i * (2 * d - i - 1) / 2 + j];
        let dispersion = Mat::from_fn(d, d, |i, j| entry(i.min(j), i.max(j)));
        let alpha = options.pins.get(j * stride).copied().flatten().unwrap_or(own[0]);
        let law = Elliptical::new(alpha, own[1..=d].to_vec(), dispersion.as_ref())?;
        Ok(Component { law, weight: own.get(size).copied().unwrap_or(1.0) })
    };
    all.chunks(stride).enumerate().map(component).collect()
}

/// The rows, with the pins.
fn pinned<'a>(
    x: &'a [f64],
    d: usize,
    (k, starts): (usize, usize),
    options: &Options,
) -> Result<Cloud<'a>> {
    ensure!(d > 0 && x.len().is_multiple_of(d), "{} entries do not make rows of {d}", x.len());
    ensure!(k >= 1, "k must be at least 1, got {k}");
    let (rows, pins) = (Cloud::with_room(x, d, k, starts)?, &options.pins);
    let held: Vec<_> = pins.iter().step_by(law_size(d) + 1).flatten().copied().collect();
    ensure!(
        held.len() == pins.iter().flatten().count(),
        "of an elliptical law, only alpha can be pinned"
    );
    for alpha in &held {
        ensure!(
            (ALPHAS.0..=ALPHAS.1).contains(alpha),
            "alpha can be pinned in [{}, 2], got {alpha}",
            ALPHAS.0
        );
    }
    Ok(Cloud { held, ..rows })
}

pub fn fit(x: &[f64], d: usize, seeding: Option<Seeding>, options: &Options) -> Result<Estimate> {
    let rows = pinned(x, d, seeding.map_or((1, 1), |own| (own.k, own.attempts)), options)?;
    let start = options.start.as_ref().map(|start| components(start, d, options)).transpose()?;
    let (stopping, pins, observations) =
        (options.stopping.for_count(x.len() as f64), rows.held.len(), rows.n as f64);
    let fit = match seeding {
        Some(seeding) => mixture(rows, &Plan { seeding, sorts: start.is_none(), start, stopping })?,
        None if options.method == Method::Projection => by_projection(&rows)?,
        None => by_em(&rows, start.map(|mut start| start.remove(0).law), stopping)?,
    };
    let k = fit.parameters.len().div_ceil(law_size(d) + 1);
    let free_count = fit.parameters.len() - usize::from(seeding.is_some()) - pins.min(k);
    Ok(Estimate { free_count, observations, ..fit })
}

impl Mixable for Cloud<'_> {
    type Law = Elliptical;

    fn components(state: &Ellipses) -> Vec<Component<Elliptical>> {
        state.components.clone()
    }

    fn masses(&self, state: &Ellipses) -> Vec<f64> {
        state.masses.clone()
    }

    fn position(law: &Elliptical) -> f64 {
        law.loc[0]
    }

    /// At alpha = 2 one far row makes the likelihood a cliff.
    fn inside(&self, law: &Elliptical) -> Option<Elliptical> {
        let is_held = self.held.contains(&law.alpha);
        let alpha = if is_held { law.alpha } else { law.alpha.clamp(1.5 * ALPHAS.0, 1.95) };
        Some(Elliptical { alpha, ..law.clone() })
    }

    fn state_at(&self, components: Vec<Component<Elliptical>>) -> Option<Ellipses> {
        Ellipses::at(self, components, None)
    }

    fn seeded_start(
        &self,
        k: usize,
        key: Key,
        attempt: usize,
    ) -> Option<Vec<Component<Elliptical>>> {
        let mut components = start::seeded(self, k, key, attempt)?;
        components.iter_mut().zip(&self.held).for_each(|(own, &alpha)| own.law.alpha = alpha);
        Some(components)
    }

    fn doubts(&self, state: &Ellipses) -> Vec<Doubt> {
        let doubt = |(Component { law, .. }, &mass): (&Component<Elliptical>, &f64)| {
            if collapse::is_flat(self, law)
                || (law.alpha <= ALPHAS.0 && !self.held.contains(&law.alpha))
            {
                return Some(collapse::doubt(self, law));
            }
            let few = state.components.len() > 1 && mass < (self.d + 2) as f64;
            few.then_some(Doubt::FewRows { mass })
        };
        state.components.iter().zip(&state.masses).filter_map(doubt).collect()
    }
}

fn by_em(rows: &Cloud, start: Option<Elliptical>, stopping: Stopping) -> Result<Estimate> {
    // The rough law is made in any case, since it finds collinear columns.
    let mut law = start.unwrap_or(start::rough(rows)?);
    law.alpha = rows.held.first().copied().unwrap_or(law.alpha);
    let state =
        rows.inside(&law).and_then(|law| rows.state_at(vec![Component { law, weight: 1.0 }]));
    let mut run = Run::default();
    let mut state = drive(rows, state.ok_or_else(search::unlikely)?, stopping, &mut run);
    run.doubts = rows.doubts(&state);
    if run.doubts.is_empty() {
        run.doubts.extend(collapse::of_the_data(rows, &state.components[0].law));
    }
    let factors =
        if run.doubts.is_empty() { ErrorFactors::new(rows, &state) } else { ErrorFactors::UNKNOWN };
    let parameters = parameters(state.components.remove(0).law);
    Ok(Estimate { parameters, run, factors: factors.to_vec(), ..Estimate::default() })
}

fn by_projection(rows: &Cloud) -> Result<Estimate> {
    ensure!(rows.held.is_empty(), "only method \"em\" takes a pin on alpha");
    ensure_room(rows.x.len() + rows.n * parallel::num_threads().min(rows.d) * 2)?;
    let law = projection::estimate(rows)?;
    let state = Ellipses::at(rows, vec![Component { law: law.clone(), weight: 1.0 }], None);
    let loglik = state.map_or(f64::NEG_INFINITY, |state| state.loglik);
    let doubts = collapse::of_the_data(rows, &law).into_iter().collect();
    let run = Run { loglik, converged: true, doubts, ..Run::default() };
    Ok(Estimate {
        parameters: parameters(law),
        run,
        factors: ErrorFactors::UNKNOWN.to_vec(),
        ..Estimate::default()
    })
}

fn mixture(mut rows: Cloud, plan: &Plan<Elliptical>) -> Result<Estimate> {
    let rough = start::rough(&rows)?;
    rows.pool = start::pool(&rows, &rough)?;
    let (state, mut run) = search::run(&rows, &rows, plan)?;
    let is_most =
        |doubt: &Doubt| matches!(doubt, Doubt::InSubspace { count, .. } if 2 * count > rows.n);
    if !run.doubts.iter().any(is_most) {
        run.doubts.extend(collapse::of_the_data(&rows, &rough));
    }
    let errors = errors::of_mixture(&rows, &state)?;
    let own = |Component { law, weight }| parameters(law).into_iter().chain([weight]);
    Ok(Estimate {
        parameters: state.components.into_iter().flat_map(own).collect(),
        run,
        errors,
        ..Estimate::default()
    })
}
