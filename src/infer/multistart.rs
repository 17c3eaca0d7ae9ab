//! The highest maximum that a model's starts lead to.
//!
//! The starts are climbed on the coarse likelihood, and on a sketch of the data if there is one. The
//! model then names other places that may compete with the best so far. The winner is climbed on the
//! full likelihood.

use super::Standing;
use super::run::{Run, Stopping};
use super::search::{Search, State};
use crate::error::{Error, Result};

/// A width whose log has fallen this far below the least at the start is shrinking onto a spike.
const COLLAPSE: f64 = 14.0;
/// Enough to tell which restarts are worth finishing.
const SCREENING: Stopping = Stopping { max_iter: 25, tol: 1e-3 };
/// What a restart that was cut short may yet gain, short of a spike.
const PROMISING: f64 = 1.5;
/// A restart that gains this much is a new place to restart from, so many times at most.
const PROGRESS: f64 = 0.1;
const ROUNDS: usize = 3;
/// The error of the coarse likelihood, for each observation.
const COARSE_ERROR: f64 = 1e-5;
/// Maxima that are further apart than this step are not the same one.
const APART: f64 = 0.2;

/// The last state evaluated, the estimate, and the way there.
pub struct Summit {
    pub state: State,
    pub point: Vec<f64>,
    pub run: Run,
}

#[derive(Default)]
pub struct Restarts {
    pub points: Vec<Vec<f64>>,
    /// A variable, and a value below which steps are dear. Most restarts are lost above it, so they
    /// are first climbed there.
    pub floor: Option<(usize, f64)>,
}

impl Search<'_> {
    /// A spike on one observation is no estimate, however high; nor is a law on its way to infinity.
    pub fn is_sound(&self, summit: &Summit) -> bool {
        matches!(self.standing(&summit.point, &summit.state.fit), Standing::Sound)
    }

    fn beats(&self, summit: &Summit, other: &Summit) -> bool {
        (self.is_sound(summit), summit.run.loglik) > (self.is_sound(other), other.run.loglik)
    }

    /// By Newton's method.
    pub fn summit(&self, state: State, stopping: Stopping, mut run: Run) -> Summit {
        let (state, point) = self.ascend(state, stopping, &mut run);
        Summit { state, point, run }
    }

    /// By the model's own method, if it has one.
    fn own_summit(&self, state: State, stopping: Stopping, mut run: Run) -> Summit {
        match self.model.climb(self, &state, stopping, &mut run) {
            Some(state) => Summit { point: state.point.clone(), state, run },
            None => self.summit(state, stopping, run),
        }
    }

    /// Climbs, and hops on to ever higher maxima alongside.
    fn climbed(&self, method: Climb<Self>, state: State, stopping: Stopping, run: Run) -> Summit {
        let mut best = method(self, state, stopping, run);
        while best.run.trace.len() < stopping.max_iter && self.is_sound(&best) {
            let hop = self.model.hop(self, &best.point).and_then(|point| self.state(point));
            let hop = hop
                .filter(|hop| hop.fit.loglik > best.run.loglik)
                .map(|hop| method(self, hop, stopping, best.run.clone()));
            match hop.filter(|hop| self.beats(hop, &best)) {
                Some(hop) => best = hop,
                None => break,
            }
        }
        best
    }

    /// The best of the restarts, if it beats `first`; and whether laws that are no spikes, but lead
    /// to one, are more likely than either.
    fn restarted(&self, first: &Summit, stopping: Stopping) -> (Option<Summit>, bool) {
        let Restarts { points, floor } = self.model.restarts(self, first);
        let near = Self { floor, ..self.clone() };
        let screen = |point| Some(near.summit(near.state(point)?, SCREENING, Run::default()));
        let mut others: Vec<_> = points.into_iter().filter_map(screen).collect();
        others.sort_by(|a, b| b.run.loglik.total_cmp(&a.run.loglik));
        others.dedup_by(|a, b| (a.run.loglik - b.run.loglik).abs() < 2.0 * SCREENING.tol);
        let (mut best, mut unsound) = (None, f64::NEG_INFINITY);
        for Summit { state, point, run } in others {
            let leader: &Summit = best.as_ref().unwrap_or(first);
            let unfinished = floor.is_some_and(|(j, low)| point[j] <= low) || !run.converged;
            let (height, hope) = (run.loglik, if unfinished { PROMISING } else { -SCREENING.tol });
            if self.is_sound(leader) && height + hope < leader.run.loglik {
                continue;
            }
            let was_open = !self.has_collapsed(&state);
            let other = self.climbed(Self::summit, state, stopping, run);
            let standing = self.standing(&other.point, &other.state.fit);
            if was_open && matches!(standing, Standing::Spiky | Standing::Collapsed(_)) {
                unsound = unsound.max(height);
            }
            if self.beats(&other, leader) {
                best = Some(other);
            }
        }
        let leader = best.as_ref().unwrap_or(first);
        let dominated = self.is_sound(leader) && unsound > leader.run.loglik;
        // A maximum that is no better than the way to a spike is no reason to give up that spike's doubt.
        if dominated && !self.is_sound(first) { (None, false) } else { (best, dominated) }
    }

    /// The maximum, from the model's starts or else from the given point alone; and whether laws on
    /// the way to a spike are more likely. It also sets the width that counts as a collapse.
    pub fn maximum(&mut self, given: Option<&[f64]>, stopping: Stopping) -> Result<(Summit, bool)> {
        let (count, sketch) = (self.model.count().total, self.model.sketch(&self.pins));
        let mut coarse = self.of(sketch.as_deref().unwrap_or(self.model)).coarse();
        let starts = coarse.model.starts(&coarse, given);
        let least = starts.iter().map(|state| state.fit.ln_width).fold(f64::MAX, f64::min);
        self.least_ln_width = self.least_ln_width.max(least - COLLAPSE);
        coarse.least_ln_width = self.least_ln_width;

        let rough = stopping.coarse(count);
        let steer = |state| coarse.climbed(Search::own_summit, state, rough, Run::default());
        let mut summits: Vec<_> = starts.into_iter().map(steer).collect();
        let rank = |summit: &Summit| (coarse.is_sound(summit), summit.run.loglik);
        summits.sort_by(|a, b| rank(b).0.cmp(&rank(a).0).then(rank(b).1.total_cmp(&rank(a).1)));
        let mut dominated = false;
        for _ in 0..if given.is_none() { ROUNDS } else { 0 } {
            let Some(first) = summits.first() else { break };
            // A user who allows few iterations wants those alone.
            if first.run.trace.len() >= stopping.max_iter
                && stopping.max_iter < Stopping::SEARCH.max_iter
            {
                break;
            }
            let (better, spiky) = coarse.restarted(first, rough);
            let is_new =
                better.as_ref().is_some_and(|own| own.run.loglik > first.run.loglik + PROGRESS);
            dominated = spiky;
            // Restarts are climbed by Newton's method, and the model's own takes over where that ends.
            let resumed = |mut summit: Summit| {
                let mut run = Run::default();
                if let Some(state) = coarse.model.climb(&coarse, &summit.state, rough, &mut run) {
                    summit = Summit { point: state.point.clone(), state, run };
                }
                summit
            };
            summits.splice(..0, better.map(resumed));
            if !is_new {
                break;
            }
        }
        // The coarse likelihood cannot rank another maximum that is nearly as high.
        let is_close = |other: &Summit| {
            let (leader, change) = (&summits[0], coarse.change(&summits[0].point, &other.point));
            let is_apart = |(j, step): (usize, &f64)| {
                step.abs() > APART && coarse.variable(&leader.point, j).idle.is_none()
            };
            (other.run.loglik - leader.run.loglik).abs() < COARSE_ERROR * count
                && change.iter().enumerate().any(is_apart)
        };
        let second = summits.iter().position(is_close).map(|i| summits.remove(i));
        let finish = |Summit { state, point, run }: Summit| {
            let near = || self.model.starts(self, Some(&point)).into_iter().next();
            let state =
                self.state(point.clone()).or_else(|| self.state(state.point)).or_else(near)?;
            Some(self.climbed(Self::own_summit, state, stopping.for_count(count), run))
        };
        let finished = summits.into_iter().take(1).chain(second).filter_map(finish);
        let best = finished.reduce(|best, next| if self.beats(&next, &best) { next } else { best });
        Ok((best.ok_or_else(|| self.impossible())?, dominated))
    }

    /// Why there is no point at which the likelihood is finite.
    pub fn impossible(&self) -> Error {
        Error::Invalid(if self.pins.iter().any(Option::is_some) {
            "no law with the pinned parameters gives every observation a positive density".into()
        } else {
            "the likelihood of these data is beyond the range of doubles".into()
        })
    }
}

type Climb<S> = fn(&S, State, Stopping, Run) -> Summit;
