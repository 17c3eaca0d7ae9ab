//! The maximum of the likelihood of one law, from its starts to its standard errors.

use super::data::SHARP_BELOW;
use super::errors::Errors;
use super::problem::{LOWEST_ALPHA, Problem, State};
use super::{newton, rivals, start};
use crate::error::Result;
use crate::fit::run::{Doubt, Run, Stopping};
use crate::fit::{Fit, Method, Options, em};
use crate::law::stable::Stable;
use crate::law::stable::atlas;

/// A law for a truncated sample that is this many times as wide as the sample is running away.
const ADRIFT: f64 = 300.0;

/// The last state evaluated, the estimate, and the way there.
struct Summit {
    state: State,
    law: Stable,
    run: Run,
}

impl Summit {
    /// A spike on one observation is no estimate, however high; nor is a law on its way to infinity.
    fn is_sound(&self, problem: &Problem) -> bool {
        let spike =
            problem.collapse(&self.law).is_some() || self.law.shape.alpha < 1.2 * LOWEST_ALPHA;
        !spike && !problem.is_adrift(&self.law, ADRIFT)
    }

    fn beats(&self, other: &Self, problem: &Problem) -> bool {
        (self.is_sound(problem), self.run.loglik) > (other.is_sound(problem), other.run.loglik)
    }
}

/// Climbs by Newton's method or by EM.
fn climb(problem: &Problem, method: Method, stopping: Stopping, state: State, run: Run) -> Summit {
    let ascend = |state, mut run| {
        let (state, law) = if method == Method::Ml {
            newton::maximise(problem, state, stopping, &mut run)
        } else {
            let state = em::drive(problem, state, stopping, &mut run);
            (state.clone(), state.law())
        };
        Summit { state, law, run }
    };
    let mut best = ascend(state, run);
    // A small alpha has many maxima side by side. Each hop goes to a higher one.
    while best.run.trace.len() < stopping.max_iter && best.is_sound(problem) {
        let hop = start::better_spike(problem, &best.law, best.law.loc)
            .and_then(|law| problem.state_of(law));
        let hop = hop
            .filter(|hop| hop.fit.loglik > best.run.loglik)
            .map(|hop| ascend(hop, best.run.clone()));
        match hop.filter(|hop| hop.beats(&best, problem)) {
            Some(hop) => best = hop,
            None => break,
        }
    }
    best
}

/// The best of the other maxima, if it beats `first`; and whether laws that are no spikes, but lead
/// to one, are more likely than either.
fn best_rival(problem: &Problem, first: &Summit, stopping: Stopping) -> (Option<Summit>, bool) {
    /// What a rival on the floor may yet gain below it, short of a spike.
    const PROMISING: f64 = 1.5;
    // Most rivals are lost within the atlas, below which a step costs fifty times as much.
    let (alpha, covered) = (first.law.shape.alpha, atlas::cell::LOWEST_ALPHA);
    let near = Problem {
        lowest_alpha: if alpha > 1.05 * covered { covered } else { 0.7 * alpha.max(0.2) },
        ..*problem
    };
    let screen = |law: Stable| {
        let mut run = Run::default();
        let (state, law) = newton::maximise(
            &near,
            near.state_of(law)?,
            Stopping { max_iter: 25, tol: 1e-3 },
            &mut run,
        );
        Some(Summit { state, law, run })
    };
    let mut starts = rivals::starts(problem, &first.law, first.run.loglik);
    starts.extend(
        (!first.is_sound(problem)).then(|| start::inside(&near, &start::rough(problem)?)).flatten(),
    );
    let mut rivals: Vec<_> = starts.into_iter().filter_map(screen).collect();
    rivals.sort_by(|a, b| b.run.loglik.total_cmp(&a.run.loglik));
    rivals.dedup_by(|a, b| (a.run.loglik - b.run.loglik).abs() < 2e-3);
    let (mut best, mut unsound) = (None, f64::NEG_INFINITY);
    for Summit { state, law, run } in rivals {
        let leader: &Summit = best.as_ref().unwrap_or(first);
        let unfinished = law.shape.alpha <= near.lowest_alpha || !run.converged;
        let (height, hope) = (run.loglik, if unfinished { PROMISING } else { -1e-3 });
        if leader.is_sound(problem) && height + hope < leader.run.loglik {
            continue;
        }
        let rival = climb(problem, Method::Ml, stopping, state, run);
        if !rival.is_sound(problem) && problem.bounds.is_none() && problem.collapse(&law).is_none()
        {
            unsound = unsound.max(height);
        }
        if rival.beats(leader, problem) {
            best = Some(rival);
        }
    }
    let leader = best.as_ref().unwrap_or(first);
    let dominated = leader.is_sound(problem) && unsound > leader.run.loglik;
    // A maximum that is no better than the way to a spike is no reason to give up that spike's doubt.
    if dominated && !first.is_sound(problem) { (None, false) } else { (best, dominated) }
}

pub fn estimate(problem: &Problem, options: &Options) -> Result<Fit> {
    let (count, first) = (problem.sample.total, options.start.or_else(|| start::rough(problem)));
    let sketch =
        first.filter(|law| law.shape.alpha > SHARP_BELOW).and_then(|_| problem.sample.sketch());
    let coarse = Problem { sample: sketch.as_ref().unwrap_or(problem.sample), ..problem.coarse() };
    let steer = |state| {
        climb(&coarse, options.method, options.stopping.coarse(count), state, Run::default())
    };
    let mut best = steer(start::near(&coarse, first, options.start.is_none())?);
    let mut dominated = false;
    if options.start.is_none() && best.run.trace.len() < options.stopping.max_iter {
        let rival;
        (rival, dominated) = best_rival(&coarse, &best, options.stopping.coarse(count));
        // The search is Newton's, and EM takes over where it ends.
        let resumed =
            |rival: Summit| if options.method == Method::Em { steer(rival.state) } else { rival };
        best = rival.map_or(best, resumed);
    }
    let state = match problem.state_of(best.law).or_else(|| problem.state_of(best.state.law())) {
        Some(state) => state,
        None => start::state(problem, &best.law)?,
    };
    let Summit { state, law, mut run } =
        climb(problem, options.method, options.stopping.for_count(count), state, best.run);
    let mut errors = problem.errors(&state, 4);
    if let Some(tie) = problem.collapse(&law) {
        run.converged = false;
        run.doubts.push(Doubt::NoInteriorMaximum(tie));
        errors = Errors::new(errors.reasons, |_| None);
    } else if problem.is_adrift(&law, ADRIFT) {
        run.doubts.push(Doubt::Adrift);
    } else if dominated {
        run.doubts.push(Doubt::Spiky);
    }
    Ok(Fit { law, run, errors, left_out: 0, free_count: 0 })
}
