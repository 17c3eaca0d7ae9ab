//! Intervals from the profile likelihood: all values of a parameter that a likelihood-ratio test
//! would not reject. Unlike Wald's they hold their level next to the bounds.

use super::data::{SHARP_BELOW, Sample};
use super::problem::{LOWEST_ALPHA, Problem, State};
use super::ridge::{Peak, Ridge, critical_for_beta, crossing};
use super::{newton, optimum, start};
use crate::fit::run::{Run, Stopping};
use crate::fit::{Method, Options};
use crate::law::derivatives::{ALPHA, BETA, LOC, SCALE};
use crate::law::stable::{Form, Stable};

pub const STOPPING: Stopping = Stopping { max_iter: 100, tol: 1e-6 };

/// The ends for alpha, beta, loc and scale, at which the root of the likelihood-ratio statistic is
/// `critical`; NaN for a pinned parameter. `law` is the estimate, and `stderr` its standard errors.
pub fn intervals(
    sample: &Sample,
    options: &Options,
    law: &Stable,
    stderr: [f64; 4],
    critical: f64,
) -> [[f64; 2]; 4] {
    /// From this size on, a sketch of the sample gives the distances to the ends to three digits.
    const HUGE: usize = 20_000;
    let sketch = (sample.x.len() >= HUGE && law.shape.alpha > SHARP_BELOW)
        .then(|| sample.sketch())
        .flatten();
    let around_sketch = |sketch: Sample| {
        let options = Options { method: Method::Ml, start: Some(*law), ..*options };
        let fit =
            optimum::estimate(&Problem::single(&sketch, options.pins, options.bounds), &options)
                .ok()?;
        let centre = options.pins.reported(&fit.law);
        let mut ends = around(&sketch, &options, &centre, stderr, critical);
        for (p, (low, high)) in
            [(0.0, 2.0), (-1.0, 1.0), (f64::MIN, f64::MAX), (0.0, f64::MAX)].into_iter().enumerate()
        {
            for end in ends[p].iter_mut().filter(|end| **end > low && **end < high) {
                *end = (*end + law.parameters()[p] - centre.parameters()[p]).clamp(low, high);
            }
        }
        Some(ends)
    };
    sketch.and_then(around_sketch).unwrap_or_else(|| around(sample, options, law, stderr, critical))
}

fn around(
    sample: &Sample,
    options: &Options,
    law: &Stable,
    stderr: [f64; 4],
    critical: f64,
) -> [[f64; 2]; 4] {
    let (problem, pins) = (Problem::single(sample, options.pins, options.bounds), &options.pins);
    let mut ends = [[f64::NAN; 2]; 4];
    for parameter in (0..4).filter(|&parameter| pins.is_free(parameter)) {
        let [lowest, highest] =
            if pins.is_free(ALPHA) { ends[ALPHA] } else { [law.shape.alpha; 2] };
        // Any beta makes the normal law; and as alpha passes 1, the location in S1 passes infinity.
        let skewed = pins.values[BETA] != Some(0.0) && pins.is_free(ALPHA);
        ends[parameter] = match parameter {
            BETA if highest == 2.0 => [-1.0, 1.0],
            LOC if pins.form == Form::S1 && skewed && lowest < 1.0 && highest > 1.0 => {
                [f64::NEG_INFINITY, f64::INFINITY]
            }
            _ => {
                let critical = match parameter {
                    BETA => critical_for_beta(critical, law.shape.alpha, law.shape.beta),
                    _ => critical,
                };
                let profile = Profile {
                    problem,
                    parameter,
                    estimate: *law,
                    critical: critical / sample.worth.sqrt(),
                };
                [-1.0, 1.0]
                    .map(|side| profile.end(side, critical * stderr[parameter]).unwrap_or(f64::NAN))
            }
        };
    }
    ends
}

struct Profile<'a> {
    problem: Problem<'a>,
    parameter: usize,
    estimate: Stable,
    /// For the sample's own weights.
    critical: f64,
}

impl Profile<'_> {
    /// The parameter's value at an offset: in scales for the location, and in logs for the scale.
    fn value(&self, offset: f64) -> f64 {
        let value = self.estimate.parameters()[self.parameter];
        match self.parameter {
            ALPHA => (value + offset).clamp(LOWEST_ALPHA, 2.0),
            BETA => (value + offset).clamp(-1.0, 1.0),
            LOC => value + offset * self.estimate.scale,
            _ => value * offset.exp(),
        }
    }

    /// The variable of a state per unit of offset.
    fn rate(&self, state: &State) -> f64 {
        if self.parameter == LOC { self.estimate.scale / state.law().scale } else { 1.0 }
    }

    fn held(&self, offset: f64) -> Problem<'_> {
        let mut problem = self.problem;
        problem.pins.values[self.parameter] = Some(self.value(offset));
        problem
    }

    fn climbed(&self, offset: f64, state: State) -> Peak<State> {
        let mut run = Run::default();
        let stopping = STOPPING.for_count(self.problem.sample.total);
        let (state, _) = newton::maximise(&self.held(offset), state, stopping, &mut run);
        Peak { offset, state, loglik: run.loglik }
    }

    /// The end on one side. `reach` is Wald's guess at its distance.
    fn end(&self, side: f64, reach: f64) -> Option<f64> {
        let Stable { shape, scale, .. } = self.estimate;
        let (limit, beyond) = match (self.parameter, side < 0.0) {
            (ALPHA, true) => (shape.alpha - LOWEST_ALPHA, 0.0),
            (ALPHA, false) => (2.0 - shape.alpha, 2.0),
            (BETA, _) => (1.0 - side * shape.beta, side),
            (SCALE, lower) => (12.0, if lower { 0.0 } else { f64::INFINITY }),
            _ => (1e5, side * f64::INFINITY),
        };
        let origin = self.held(0.0);
        let state =
            origin.state_of(origin.pins.law(self.estimate.parameters(), self.estimate.form)?)?;
        let reach = if self.parameter < LOC { reach } else { reach / scale };
        let usual = self.critical / self.problem.sample.total.sqrt();
        let first = if reach > 0.0 { reach.min(4.0 * usual) } else { 0.5 * usual };
        let offset = crossing(self, state, side * first, limit, self.critical)?;
        Some(if offset.is_finite() { self.value(offset) } else { beyond })
    }
}

impl Ridge for Profile<'_> {
    type State = State;

    fn height(state: &State) -> f64 {
        state.fit.loglik
    }

    fn slope(&self, state: &State) -> f64 {
        state.fit.model.gradient[self.parameter] * self.rate(state)
    }

    fn follow(&self, near: &Peak<State>, offset: f64) -> Option<Peak<State>> {
        let (problem, change) =
            (self.held(offset), (offset - near.offset) * self.rate(&near.state));
        let expected = self.held(near.offset).step_after(&near.state, self.parameter, change);
        let state = expected
            .and_then(|step| problem.state(problem.moved(&near.state, &step.change, 1.0)?));
        // On a bound, one point that is left behind makes the likelihood a cliff.
        let plausible =
            |state: &State| state.fit.loglik > near.loglik - 10.0 * self.critical * self.critical;
        let state =
            state.filter(plausible).or_else(|| start::state(&problem, &near.state.law()).ok())?;
        Some(self.climbed(offset, state))
    }

    fn rival(&self, peak: &Peak<State>) -> Option<Peak<State>> {
        /// A larger sample has a single maximum near its estimate.
        const LARGE: usize = 5000;
        let problem =
            Some(self.held(peak.offset)).filter(|problem| problem.sample.x.len() < LARGE)?;
        let options = Options {
            method: Method::Ml,
            pins: problem.pins,
            start: None,
            bounds: problem.bounds,
            stopping: STOPPING,
        };
        let fit = optimum::estimate(&problem, &options).ok()?;
        let higher = fit.run.doubts.is_empty()
            && fit.run.loglik > peak.loglik + 2e-3 * self.critical * self.critical;
        Some(self.climbed(peak.offset, higher.then(|| problem.state_of(fit.law))??))
    }
}
