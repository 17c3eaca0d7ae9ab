//! Mixtures of univariate laws.

pub mod clusters;
pub mod search;

use self::clusters::partition;
use self::search::{Mixable, MixtureFit, Search};
use super::likelihood::data::{Sample, centre_and_spread};
use super::likelihood::pins::Pins;
use super::likelihood::problem::{Problem, State, normalised};
use super::likelihood::start;
use super::likelihood::{Component, VARIABLES};
use super::run::Doubt;
use crate::error::{Result, ensure};
use crate::law::stable::{Form, Stable};
use crate::sample::stream::Key;

/// A component with a smaller alpha is a spike on one observation.
const LOWEST_ALPHA: f64 = 0.2;
/// In rounded data any tie pays for a spike, so its peak may be no sharper than the scale's floor.
const LOWEST_ALPHA_IF_ROUNDED: f64 = 0.6;

/// A quarter of the narrowest range that holds three distinct values: a component below it has
/// collapsed.
fn lowest_scale(sample: &Sample) -> f64 {
    let ranges = sample.distinct().zip(sample.distinct().skip(2)).map(|(low, high)| high - low);
    (0.25 * ranges.fold(sample.spread(), f64::min)).max(f64::MIN_POSITIVE)
}

impl Mixable for Problem<'_> {
    type Law = Stable;

    fn parts(state: &State) -> (&[Component<Stable>], &[f64]) {
        (state.components(), &state.fit.masses)
    }

    fn position(law: &Stable) -> f64 {
        law.to_form(Form::S0).loc
    }

    fn inside(&self, law: &Stable) -> Option<Stable> {
        start::inside(
            self,
            &Stable::place(law.shape, law.loc, law.scale.max(self.lowest_scale()), law.form),
        )
    }

    fn state_at(&self, components: Vec<Component<Stable>>) -> Option<State> {
        self.state(normalised(components))
    }

    fn seeded_start(&self, k: usize, key: Key, attempt: usize) -> Option<Vec<Component<Stable>>> {
        let sample = self.sample;
        let component = |mut group: Vec<f64>| {
            let weight = group.len() as f64 + 1.0;
            let (loc, spread) = if group.is_empty() {
                (sample.quantile(0.5), 0.0)
            } else {
                centre_and_spread(&mut group)
            };
            let scale = if group.len() > 2 { spread } else { sample.spread() };
            Some(Component { law: self.pins.law([1.6, 0.0, loc, scale], Form::S0)?, weight })
        };
        partition(&sample.x, 1, k, key, attempt).into_iter().map(component).collect()
    }

    fn doubts(&self, state: &State) -> Vec<Doubt> {
        let doubt = |(Component { law, .. }, &mass): (&Component<Stable>, &f64)| {
            let (tie, loc) = (self.sample.nearest(law.loc), Self::position(law));
            let on_floor = self.is_on_floor(law) || law.shape.alpha <= self.lowest_alpha;
            if mass > 0.5 && (on_floor || (tie.weight > 0.5 * mass && law.scale < tie.gap)) {
                Some(Doubt::ComponentCollapsed(tie))
            } else {
                (mass < self.pins.free_count() as f64 + 1.0)
                    .then_some(Doubt::FewValues { loc, mass })
            }
        };
        state.components().iter().zip(&state.fit.masses).filter_map(doubt).collect()
    }
}

pub fn fit(y: &[f64], pins: Pins, search: Search<Stable>) -> Result<MixtureFit<Stable>> {
    let (k, per_component) = (search.k, pins.free_count() + 1);
    ensure!(k >= 1, "k must be at least 1, got {k}");
    let sample = Sample::new(y, None, k.saturating_mul(per_component))?;
    let distinct = sample.distinct().count();
    ensure!(
        distinct >= k,
        "too many ties: {k} components need {k} distinct values, got {distinct}"
    );
    let lowest_alpha = if 2 * distinct < y.len() { LOWEST_ALPHA_IF_ROUNDED } else { LOWEST_ALPHA };
    let scale_floor = Some(lowest_scale(&sample));
    let problem = Problem { lowest_alpha, scale_floor, ..Problem::single(&sample, pins, None) };
    let search = Search { stopping: search.stopping.for_count(sample.total), ..search };
    let (state, mut run) = search::run(&problem.coarse(), &problem, &search)?;
    let mut errors = problem.errors(&state, VARIABLES);
    run.doubt_if_flat(&errors);
    let mut components = state.components().to_vec();
    errors.report_weights(&components);
    for Component { law, .. } in &mut components {
        *law = pins.reported(law);
    }
    Ok(MixtureFit { free_count: components.len() * per_component - 1, components, run, errors })
}
