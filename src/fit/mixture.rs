//! Mixtures of univariate laws.

use super::clusters::{best_of, drop_empty, partition};
use super::data::{Sample, centre_and_spread};
use super::likelihood::{Component, VARIABLES};
use super::pins::Pins;
use super::problem::{Problem, State, normalised};
use super::report::{Errors, Run, Stopping};
use super::start::inside;
use crate::error::{Error, Result, ensure};
use crate::law::stable::{Form, Stable};
use crate::sample::stream::Key;

/// A component with a smaller alpha is a spike on one observation.
const LOWEST_ALPHA: f64 = 0.2;

/// How a mixture is fitted.
pub struct Search<L> {
    pub k: usize,
    pub start: Option<Vec<Component<L>>>,
    pub attempts: usize,
    pub key: Key,
    pub stopping: Stopping,
}

pub struct MixtureFit<L> {
    pub components: Vec<Component<L>>,
    pub run: Run,
    pub errors: Errors,
    pub free_count: usize,
}

/// A quarter of the narrowest range that holds three distinct values: a component below it has
/// collapsed.
fn lowest_scale(sample: &Sample) -> f64 {
    let ranges = sample.distinct().zip(sample.distinct().skip(2)).map(|(low, high)| high - low);
    (0.25 * ranges.fold(sample.spread(), f64::min)).max(f64::MIN_POSITIVE)
}

fn seeded_start(
    problem: &Problem,
    search: &Search<Stable>,
    attempt: usize,
) -> Option<Vec<Component<Stable>>> {
    let sample = problem.sample;
    let component = |mut group: Vec<f64>| {
        let weight = group.len() as f64 + 1.0;
        let (loc, spread) = if group.is_empty() {
            (sample.quantile(0.5), 0.0)
        } else {
            centre_and_spread(&mut group)
        };
        let scale = if group.len() > 2 { spread } else { sample.spread() };
        Some(Component { law: problem.pins.law([1.6, 0.0, loc, scale], Form::S0)?, weight })
    };
    partition(&sample.x, 1, search.k, search.key, attempt).into_iter().map(component).collect()
}

/// The state at these components, moved inside the bounds.
fn state_at(problem: &Problem, components: &[Component<Stable>]) -> Option<State> {
    let component = |&Component { law, weight }: &Component<Stable>| {
        let law = Stable::place(law.shape, law.loc, law.scale.max(problem.lowest_scale), law.form);
        Some(Component { law: inside(problem, &law)?, weight })
    };
    problem.state(normalised(components.iter().map(component).collect::<Option<_>>()?))
}

/// A sentence for each component that rests on too little to be believed.
fn doubts(problem: &Problem, state: &State) -> Vec<String> {
    let doubt = |(Component { law, .. }, &mass): (&Component<Stable>, &f64)| {
        let (tie, loc) = (problem.sample.nearest(law.loc), law.to_form(Form::S0).loc);
        let on_floor =
            law.scale <= problem.lowest_scale * (1.0 + 1e-9) || law.shape.alpha <= LOWEST_ALPHA;
        if mass > 0.5 && (on_floor || (tie.weight > 0.5 * mass && law.scale < tie.gap)) {
            Some(format!("a component collapsed onto {tie}, where the likelihood is unbounded"))
        } else {
            let few = mass < problem.pins.free_count() as f64 + 1.0;
            few.then(|| {
                format!("the component at {loc:.6e} is nearly empty: it has {mass:.1} observations")
            })
        }
    };
    state.components().iter().zip(&state.fit.masses).filter_map(doubt).collect()
}

pub fn fit(y: &[f64], pins: Pins, search: &Search<Stable>) -> Result<MixtureFit<Stable>> {
    let (k, per_component) = (search.k, pins.free_count() + 1);
    ensure!(k >= 1, "k must be at least 1, got {k}");
    let sample = Sample::new(y, None, k.saturating_mul(per_component))?;
    let distinct = sample.distinct().count();
    ensure!(
        distinct >= k,
        "too many ties: {k} components need {k} distinct values, got {distinct}"
    );
    let (lowest_alpha, lowest_scale) = (LOWEST_ALPHA, lowest_scale(&sample));
    let problem = Problem { sample: &sample, pins, bounds: None, lowest_alpha, lowest_scale };
    let stopping = search.stopping.for_count(sample.total);
    let doubts = |state: &State| doubts(&problem, state);
    let from = |components: &[_]| {
        best_of(&problem, 1, |_| state_at(&problem, components), doubts, stopping)
    };
    let seeded = |attempt| state_at(&problem, &seeded_start(&problem, search, attempt)?);
    let found = match &search.start {
        Some(start) => from(start),
        None => best_of(&problem, search.attempts, seeded, doubts, stopping),
    };
    let (mut state, mut run) =
        found.ok_or_else(|| Error::Invalid("the likelihood is zero at the start".into()))?;
    if let Some((kept, doubt)) = drop_empty(state.components(), &state.fit.masses) {
        (state, run) = from(&kept).unwrap_or((state, run));
        run.doubts.push(doubt);
    }
    if search.start.is_none() {
        let mut sorted = state.components().to_vec();
        sorted.sort_by(|a, b| a.law.to_form(Form::S0).loc.total_cmp(&b.law.to_form(Form::S0).loc));
        state = problem.state(sorted).unwrap_or(state);
    }
    let mut errors = problem.errors(&state, VARIABLES);
    let mut components = state.components().to_vec();
    errors.report_weights(&components.iter().map(|component| component.weight).collect::<Vec<_>>());
    for Component { law, .. } in &mut components {
        *law = pins.reported(law);
    }
    Ok(MixtureFit { free_count: components.len() * per_component - 1, components, run, errors })
}
