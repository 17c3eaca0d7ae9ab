//! Where the iterations for one law begin.

use super::data::Sample;
use super::loglik_at;
use super::problem::{Problem, State};
use crate::error::{Error, Result};
use crate::fit::direct::quantiles;
use crate::law::derivatives::LOC;
use crate::law::stable::{Form, Stable};

/// Below this alpha the peak is narrower than the gaps between the data around it, and the
/// likelihood has a local maximum at many of them.
const SPIKY_BELOW: f64 = 0.5;

/// A rough estimate that exists for any sample, in S0 or S1.
pub fn rough(problem: &Problem) -> Option<Stable> {
    let (sample, pins) = (problem.sample, &problem.pins);
    let plain = || pins.law([1.5, 0.0, sample.quantile(0.5), sample.spread()], Form::S0);
    quantiles::estimate(sample, pins, quantiles::ROUGH).ok().map(|fit| fit.law).or_else(plain)
}

/// The law moved off the bounds, on which one stray point makes the likelihood a cliff.
pub fn inside(problem: &Problem, law: &Stable) -> Option<Stable> {
    let [alpha, beta, loc, scale] = law.to_form(Stable::natural_form(&law.shape)).parameters();
    let parameters =
        [alpha.clamp(1.5 * problem.lowest_alpha, 1.95), beta.clamp(-0.9, 0.9), loc, scale];
    problem.pins.law(parameters, Stable::natural_form(&law.shape))
}

/// The state at a given law.
pub fn state(problem: &Problem, start: &Stable) -> Result<State> {
    near(problem, Some(*start), false)
}

/// The state at this law, or near it. A `rough` one may first move to a better spike.
pub fn near(problem: &Problem, law: Option<Stable>, rough: bool) -> Result<State> {
    let law = law.and_then(|law| inside(problem, &law)).map(|law| {
        let spiky = rough && law.shape.alpha < SPIKY_BELOW;
        spiky.then(|| better_spike(problem, &law, densest(problem.sample))).flatten().unwrap_or(law)
    });
    law.and_then(|law| feasible(problem, &law)).ok_or_else(|| {
        Error::Invalid(
            "no law with the pinned parameters gives every observation a positive density".into(),
        )
    })
}

/// The state at this law, or at a better one if pins on a bound leave data in a light tail.
fn feasible(problem: &Problem, law: &Stable) -> Option<State> {
    let (pins, x) = (&problem.pins, &problem.sample.x);
    let first = problem.state_of(*law);
    // The entropy of a standard law is below 2 + 1 / alpha.
    let likely = |state: &State| {
        -state.fit.loglik / problem.sample.total - law.scale.ln() < 2.0 + 1.0 / law.shape.alpha
    };
    let light = (law.shape.beta.abs() == 1.0 || law.shape.alpha == 2.0)
        && !first.as_ref().is_some_and(likely);
    if first.is_some() && !light && (pins.is_free(LOC) || law.form == Form::S0) {
        return first;
    }
    let [alpha, beta, loc, scale] = law.to_form(Form::S0).parameters();
    let (end, next) = if beta > 0.0 { (x[0], x[1]) } else { (x[x.len() - 1], x[x.len() - 2]) };
    let reach = (loc - x[0]).max(x[x.len() - 1] - loc) / (x.len() as f64).sqrt();
    let candidates = [
        // Zeta just outside the data; a wider law; no bounded support; no skew.
        ([alpha, beta, end - (next - end), scale], Form::S1),
        ([alpha, beta, end - beta * 0.01 * scale, scale], Form::S1),
        (
            [alpha, beta, loc, (loc - end).abs() * (1.0 + 2.0 / law.shape.tan.abs().max(0.1))],
            Form::S0,
        ),
        ([alpha.max(1.5), beta, loc, scale.max(reach)], Form::S0),
        ([alpha.max(1.5), beta, loc, scale.max((loc - end).abs())], Form::S0),
        ([alpha.min(0.6), 0.0, loc, scale], Form::S0),
        ([alpha, 0.0, loc, scale], Form::S0),
    ];
    let others = candidates
        .into_iter()
        .filter_map(|(parameters, form)| problem.state_of(pins.law(parameters, form)?));
    first.into_iter().chain(others).max_by(|a, b| a.fit.loglik.total_cmp(&b.fit.loglik))
}

/// The half-sample mode: the shortest half of the shortest half, and so on.
pub fn densest(sample: &Sample) -> f64 {
    let mut x = sample.x.as_slice();
    while x.len() > 2 {
        let halves = x.windows(x.len().div_ceil(2));
        let width = |half: &[f64]| half[half.len() - 1] - half[0];
        x = halves.min_by(|a, b| width(a).total_cmp(&width(b))).unwrap_or(&x[..1]);
    }
    x[0].midpoint(x[x.len() - 1])
}

/// The spiky law moved so that zeta is on the best of the data around `near`, if that is better.
pub fn better_spike(problem: &Problem, law: &Stable, near: f64) -> Option<Stable> {
    /// The likelihood falls by several units over this many points.
    const NEIGHBOURS: usize = 12;
    if law.shape.alpha >= SPIKY_BELOW || !problem.pins.is_free(LOC) {
        return None;
    }
    let (x, loglik) = (&problem.sample.x, loglik_at(problem.sample, law));
    let middle = x.partition_point(|&x| x < near);
    let candidates = &x[middle.saturating_sub(NEIGHBOURS)..x.len().min(middle + NEIGHBOURS)];
    // A tie is a spike of any height, and no estimate of the location.
    let single = |&loc: &f64| {
        let run = x.partition_point(|&x| x <= loc) - x.partition_point(|&x| x < loc);
        run == 1 && problem.sample.nearest(loc).weight <= problem.sample.unit()
    };
    let scored = candidates.iter().copied().filter(single).map(|loc| (loglik(loc), loc));
    let (best, loc) = scored.max_by(|a, b| a.0.total_cmp(&b.0))?;
    (best > loglik(law.loc) + 1e-3).then(|| Stable::place(law.shape, loc, law.scale, law.form))
}
