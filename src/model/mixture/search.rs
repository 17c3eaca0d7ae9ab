//! The search for the best mixture, whatever its components: several starts, empty components, order.

use std::collections::{BTreeSet, HashSet};

use crate::error::{Error, Result};
use crate::infer::doubt::Doubt;
use crate::infer::em::{Latent, drive};
use crate::infer::run::{Run, Stopping};
use crate::parallel;
use crate::sample::stream::Key;

/// The starts are ranked after each of these numbers of iterations, and the best few go on.
const ROUNDS: [usize; 2] = [12, 60];
const KEPT: usize = 4;
/// Enough to tell the maxima apart.
const SCREENING_TOL: f64 = 2e-3;
/// A component responsible for fewer observations than this is dropped.
const EMPTY: f64 = 0.05;

/// How the starts of a mixture are made.
#[derive(Clone, Copy)]
pub struct Seeding {
    pub k: usize,
    /// The number of seeded starts, if none is given.
    pub attempts: usize,
    pub key: Key,
}

impl Seeding {
    /// A bound on the working memory of a univariate fit beside its sample, in doubles.
    pub fn room(self, rows: usize) -> usize {
        /// For a component of a start, and for the tables and Hessians of one that is being fitted.
        const START: usize = 64;
        const COMPONENT: usize = 1 << 17;
        let run = rows.saturating_add(self.k.saturating_mul(COMPONENT));
        let starts = self.attempts.saturating_mul(self.k).saturating_mul(START);
        run.saturating_mul(self.attempts.min(parallel::num_threads())).saturating_add(starts)
    }
}

pub struct Plan<L> {
    pub seeding: Seeding,
    pub start: Option<Vec<Component<L>>>,
    /// Whether the components may be put in order.
    pub sorts: bool,
    pub stopping: Stopping,
}

#[derive(Clone, Copy, Debug)]
pub struct Component<L> {
    pub law: L,
    pub weight: f64,
}

/// The same components with weights that sum to 1.
pub fn normalised<L>(mut components: Vec<Component<L>>) -> Vec<Component<L>> {
    let total: f64 = components.iter().map(|component| component.weight).sum();
    for component in &mut components {
        component.weight = (component.weight / total).max(f64::MIN_POSITIVE);
    }
    components
}

/// A model whose states are mixtures.
pub trait Mixable: Latent<State: Send> + Sync {
    type Law: Clone + Send + Sync;

    fn components(state: &Self::State) -> Vec<Component<Self::Law>>;
    /// The number of observations that each is responsible for.
    fn masses(&self, state: &Self::State) -> Vec<f64>;
    /// What components are sorted by.
    fn position(law: &Self::Law) -> f64;
    /// A start moved off the bounds.
    fn inside(&self, law: &Self::Law) -> Option<Self::Law>;
    fn state_at(&self, components: Vec<Component<Self::Law>>) -> Option<Self::State>;
    fn seeded_start(&self, k: usize, key: Key, attempt: usize)
    -> Option<Vec<Component<Self::Law>>>;
    /// A doubt for each component that rests on too little to be believed.
    fn doubts(&self, state: &Self::State) -> Vec<Doubt>;
}

fn advance<M: Mixable>(
    model: &M,
    components: Vec<Component<M::Law>>,
    stopping: Stopping,
    mut run: Run,
) -> Option<(M::State, Run)> {
    let state = drive(model, model.state_at(components)?, stopping, &mut run);
    run.doubts = model.doubts(&state);
    Some((state, run))
}

/// The distinct seeded starts: well separated clusters give most seeds the same one.
fn seeded_starts<M: Mixable>(model: &M, plan: &Plan<M::Law>) -> Vec<Vec<Component<M::Law>>> {
    let starts = parallel::map(0..plan.seeding.attempts, |attempt| {
        model.seeded_start(plan.seeding.k, plan.seeding.key, attempt)
    });
    let mut seen = HashSet::new();
    let is_new = |start: &Vec<Component<M::Law>>| {
        let marks = start.iter().map(|c| (M::position(&c.law).to_bits(), c.weight.to_bits()));
        seen.insert(marks.collect::<BTreeSet<_>>())
    };
    starts.into_iter().flatten().filter(is_new).collect()
}

/// Runs from each start with the model `screen`, and finishes with `model` the most likely among
/// those with the fewest doubts.
fn best<M: Mixable>(screen: &M, model: &M, plan: &Plan<M::Law>) -> Option<(M::State, Run)> {
    let starts =
        plan.start.clone().map_or_else(|| seeded_starts(screen, plan), |start| vec![start]);
    let inside = |start: Vec<Component<M::Law>>| {
        let components =
            start.into_iter().map(|c| Some(Component { law: screen.inside(&c.law)?, ..c }));
        Some((components.collect::<Option<Vec<_>>>()?, Run::default()))
    };
    let rank =
        |a: &Run, b: &Run| b.doubts.len().cmp(&a.doubts.len()).then(a.loglik.total_cmp(&b.loglik));
    let mut runs: Vec<_> = starts.into_iter().filter_map(inside).collect();
    for iterations in ROUNDS {
        let Stopping { max_iter, tol } = plan.stopping;
        let stopping = Stopping { max_iter: max_iter.min(iterations), tol: tol.max(SCREENING_TOL) };
        let advanced = parallel::map(runs.into_iter(), |(components, run)| {
            if run.converged {
                return Some((components, run));
            }
            advance(screen, components, stopping, run)
                .map(|(state, run)| (M::components(&state), run))
        });
        runs = advanced.into_iter().flatten().collect();
        runs.sort_by(|a, b| rank(&b.1, &a.1));
        runs.truncate(KEPT);
    }
    // The leader may yet collapse on the way to its maximum, and then the next has its turn.
    let mut best: Option<(M::State, Run)> = None;
    for (components, run) in runs {
        if best.as_ref().is_some_and(|best| best.1.doubts.len() <= run.doubts.len()) {
            break;
        }
        let finished = advance(model, components, plan.stopping, run);
        best = best.into_iter().chain(finished).max_by(|a, b| rank(&a.1, &b.1));
    }
    best
}

pub fn unlikely() -> Error {
    Error::Invalid("the likelihood is zero at the start".into())
}

/// The best mixture found.
pub fn run<M: Mixable>(screen: &M, model: &M, plan: &Plan<M::Law>) -> Result<(M::State, Run)> {
    let (state, run) = best(screen, model, plan).ok_or_else(unlikely)?;
    let (all, masses) = (M::components(&state), model.masses(&state));
    let mut kept: Vec<_> =
        all.iter().zip(masses).filter(|(_, mass)| *mass >= EMPTY).map(|(c, _)| c.clone()).collect();
    let empty = all.len() - kept.len();
    let unsorted = plan.sorts && !kept.is_sorted_by_key(|c| M::position(&c.law));
    if unsorted {
        kept.sort_by(|a, b| M::position(&a.law).total_cmp(&M::position(&b.law)));
    }
    if empty == 0 {
        let sorted = unsorted.then(|| model.state_at(kept)).flatten();
        return Ok((sorted.unwrap_or(state), run));
    }
    let doubt = Doubt::Emptied { count: empty, of: all.len() };
    let (state, mut run) = advance(model, kept, plan.stopping, run).ok_or_else(unlikely)?;
    run.doubts.push(doubt);
    Ok((state, run))
}
