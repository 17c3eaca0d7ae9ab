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
use super::{Method, Options};
use crate::error::{Result, ensure};
use crate::law::bulk::Function;
use crate::law::stable::{Form, Stable};
use crate::sample::stream::Key;

/// A component with a smaller alpha is a spike on one observation.
const LOWEST_ALPHA: f64 = 0.2;
/// On that floor, more observations than this show a law with an even smaller alpha, not a spike.
const SPIKE: f64 = 50.0;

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
        // Some starts give one component to no cluster: a broad one to all that lies between and
        // beyond them, or a narrow one to a peak within the only one. Among several clusters a
        // narrow one would find a handful of values that lie close by chance.
        let extra = match attempt % 10 {
            4 if k == 2 => Some([1.6, 0.0, start::densest(sample), 0.25 * sample.spread()]),
            3 | 4 | 8 | 9 => Some([1.9, 0.0, sample.quantile(0.5), 2.0 * sample.spread()]),
            _ => None,
        };
        let groups = partition(&sample.x, 1, k - usize::from(extra.is_some()), key, attempt);
        let mut components: Vec<_> = groups.into_iter().map(component).collect::<Option<_>>()?;
        if let Some(parameters) = extra {
            let weight = 0.2 * components.iter().map(|c| c.weight).sum::<f64>();
            components.push(Component { law: self.pins.law(parameters, Form::S0)?, weight });
        }
        Some(components)
    }

    fn doubts(&self, state: &State) -> Vec<Doubt> {
        let doubt = |(Component { law, .. }, &mass): (&Component<Stable>, &f64)| {
            let (tie, loc) = (self.sample.nearest(law.loc), Self::position(law));
            let (alpha, on_floor) = (law.shape.alpha, law.shape.alpha <= self.lowest_alpha);
            // A peak that is narrower than the steps of rounded data owes its height to a tie.
            let sharp = tie.weight > 1.0 && Function::Pdf.at(law, tie.value) * tie.gap > 1.0;
            let isolated = tie.weight > 0.5 * mass && law.scale < tie.gap;
            if mass > 0.5
                && (self.is_on_floor(law) || sharp || isolated || (on_floor && mass < SPIKE))
            {
                Some(Doubt::ComponentCollapsed(tie))
            } else if mass > 0.5 && on_floor {
                Some(Doubt::AlphaOnFloor { lowest: alpha })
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
    let single = Problem::single(&sample, pins, None);
    let (problem, state, mut run);
    if k == 1 {
        // One law needs no floors, and has a search of its own.
        let start = search.start.map(|start| start[0].law);
        let fit = super::estimate(
            &sample,
            &Options { method: Method::Em, pins, start, bounds: None, stopping: search.stopping },
        )?;
        let law = pins.law(fit.law.parameters(), fit.law.form);
        (problem, run) = (single, fit.run);
        state = law.and_then(|law| problem.state_of(law)).ok_or_else(search::unlikely)?;
    } else {
        problem = Problem {
            lowest_alpha: LOWEST_ALPHA,
            scale_floor: Some(lowest_scale(&sample)),
            ..single
        };
        let search = Search { stopping: search.stopping.for_count(sample.total), ..search };
        (state, run) = search::run(&problem.coarse(), &problem, &search)?;
    }
    let mut errors = problem.errors(&state, VARIABLES);
    run.doubt_if_flat(&errors);
    let mut components = state.components().to_vec();
    errors.report_weights(&components);
    for Component { law, .. } in &mut components {
        *law = pins.reported(law);
    }
    Ok(MixtureFit { free_count: components.len() * per_component - 1, components, run, errors })
}
