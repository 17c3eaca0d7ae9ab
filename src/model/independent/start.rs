//! Where the iterations for one stable law begin.

use super::likelihood::Tabulated;
use super::pins::LawPins;
use crate::infer::Precision;
use crate::infer::search::{Search, State};
use crate::law::derivatives::LOC;
use crate::law::stable::parametric::LOWEST_ALPHA;
use crate::law::stable::tables::{Curve, Density};
use crate::law::stable::{Form, Stable};
use crate::math::simd::sum;
use crate::math::table::Table;
use crate::model::data::sample::Sample;
use crate::model::direct::quantiles;
use crate::model::noise::Noise;
use crate::parallel::{self, CHUNK};

/// A sample, to which one stable law is to be fitted.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub sample: &'a Sample,
    pub pins: LawPins,
}

/// Below this alpha the peak is narrower than the gaps between the data around it, and the
/// likelihood has a local maximum at many of them.
pub const SPIKY_BELOW: f64 = 0.5;

/// A rough estimate that exists for any sample, in S0 or S1.
pub fn rough(problem: &Problem) -> Option<Stable> {
    let (sample, pins) = (problem.sample, &problem.pins);
    let plain = || pins.law([1.5, 0.0, sample.quantile(0.5), sample.spread()], Form::S0);
    quantiles::estimate(sample, pins, quantiles::ROUGH).ok().map(|direct| direct.law).or_else(plain)
}

/// The law moved off the bounds, on which one stray point makes the likelihood a cliff.
pub fn inside(problem: &Problem, law: &Stable) -> Option<Stable> {
    let [alpha, beta, loc, scale] = law.to_form(Stable::natural_form(&law.shape)).parameters();
    let parameters = [alpha.clamp(1.5 * LOWEST_ALPHA, 1.95), beta.clamp(-0.9, 0.9), loc, scale];
    problem.pins.law(parameters, Stable::natural_form(&law.shape))
}

/// The state at this law or near it; without one, at a rough estimate, or on a better spike.
pub fn near(problem: &Problem, search: &Search, given: Option<Stable>) -> Option<State> {
    let law = inside(problem, &given.or_else(|| rough(problem))?)?;
    let spike = given.is_none().then(|| better_spike(problem, &law, || densest(problem.sample)));
    feasible(problem, search, &spike.flatten().unwrap_or(law))
}

/// The state at this law, or at a better one if pins on a bound leave data in a light tail.
fn feasible(problem: &Problem, search: &Search, law: &Stable) -> Option<State> {
    let (pins, x) = (&problem.pins, &problem.sample.x);
    let first = search.state(law.to_natural());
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
        .filter_map(|(parameters, form)| search.state(pins.law(parameters, form)?.to_natural()));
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
pub fn better_spike(problem: &Problem, law: &Stable, near: impl Fn() -> f64) -> Option<Stable> {
    /// The likelihood falls by several units over this many points.
    const NEIGHBOURS: usize = 12;
    if law.shape.alpha >= SPIKY_BELOW || !problem.pins.is_free(LOC) {
        return None;
    }
    let (x, loglik, near) = (&problem.sample.x, loglik_at(problem.sample, law), near());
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

/// The log-likelihood alone, for any location of one shape and scale.
pub fn loglik_at<'a>(sample: &'a Sample, law: &Stable) -> impl Fn(f64) -> f64 + 'a {
    let is_plain = sample.intervals().is_empty() && sample.bounds.is_empty();
    let table =
        is_plain.then(|| Table::for_points(Curve::<Density>::new(law).charted(), &sample.x));
    let law = *law;
    move |loc| {
        let Some(table) = &table else {
            let at = Stable::place(law.shape, loc, law.scale, law.form).to_natural();
            return Tabulated::new(sample, Noise::stable(law.form), &at, Precision::Full)
                .evaluate()
                .0
                .loglik;
        };
        let parts = parallel::map_ranges(sample.x.len(), CHUNK, |range| {
            let x: Vec<_> = sample.x[range.clone()].iter().map(|x| x - (loc - law.loc)).collect();
            let mut logs = vec![0.0; x.len()];
            table.evaluate_flat(&x, &mut logs);
            range.zip(&mut logs).for_each(|(i, log)| *log *= sample.weight(i));
            sum(&logs)
        });
        sum(&parts) - sample.total * law.scale.ln()
    }
}
