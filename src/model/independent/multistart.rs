//! Starts for the other maxima that may compete with the one first found.
//!
//! The likelihood has several where the peak of a plausible law is narrow enough to sit on one
//! cluster of the data or another: for a small alpha, and in a small sample for any. Other fits
//! pay nothing for this search. benches/maxima.py is the study behind the limits here: it compares fits
//! with a search from many starts.

use std::f64::consts::FRAC_2_PI;

use super::start::{Problem, better_spike, densest, inside, near, rough};
use crate::infer::run::{Run, Stopping};
use crate::infer::search::Search;
use crate::law::derivatives::{ALPHA, BETA, LOC};
use crate::law::stable::parametric::LOWEST_ALPHA;
use crate::law::stable::quantile::Inverter;
use crate::law::stable::shape::{Axis, Shape};
use crate::law::stable::{Form, Stable};
use crate::math::newton::Step;
use crate::model::data::sample::median;

/// In a larger sample, maxima lie so close together that they make no difference.
const LARGE: usize = 3000;
/// With a smaller share of exact values, a sample's quantiles may mislead.
const VEILED: f64 = 0.8;

/// Other maxima of one kind were found only below an alpha, which a small sample raises by `room / count`.
struct Limit {
    alpha: f64,
    room: f64,
}

/// Zeta may lie on either side of the outermost values, from this size of beta.
const EDGE: (Limit, f64) = (Limit { alpha: 0.65, room: 25.0 }, 0.6);
/// The short side may have a light tail or a faint heavy one, likewise.
const SKEW: (Limit, f64) = (Limit { alpha: 1.45, room: 0.0 }, 0.55);
/// The peak may sit on another cluster: if beta is inside its bounds, and if it is on one.
const CLUSTERS: [Limit; 2] = [Limit { alpha: 0.5, room: 30.0 }, Limit { alpha: 0.5, room: 40.0 }];
/// Beyond this count, the room for that shrinks with its square.
const CLUSTERED_COUNT: f64 = 120.0;
/// Zeta may sit on a neighbouring value; below the second alpha, hops find those.
const BESIDE: (Limit, f64) = (Limit { alpha: 0.55, room: 8.0 }, 0.3);
/// A sample with more gaps in a quarter of it has no cluster by chance.
const MOST_GAPS: usize = 40;
/// The share of each room that is left when alpha is pinned.
const PINNED_ROOM: f64 = 0.2;

/// Whether `starts` has none for any exact sample of this size, at a maximum with this shape.
pub fn is_alone(&Shape { alpha, beta, .. }: &Shape, count: f64) -> bool {
    let limits = [&EDGE.0, &CLUSTERS[1], &BESIDE.0];
    let is_skewed = alpha < SKEW.0.alpha && beta.abs() > SKEW.1 && count < LARGE as f64;
    let is_blunt = limits.iter().all(|limit| alpha >= limit.alpha + limit.room / count);
    is_blunt && !is_skewed && count >= 4.0 * MOST_GAPS as f64
}

/// `law` is the maximum that was found, and `height` its log-likelihood.
pub fn starts(problem: &Problem, search: &Search, law: &Stable, height: f64) -> Vec<Stable> {
    let (sample, pins, Shape { alpha, beta, .. }) = (problem.sample, &problem.pins, law.shape);
    let mut laws = Vec::new();
    let veiled =
        sample.exact().total < VEILED * sample.total && sample.intervals().len() < LARGE / 10;
    if !sample.bounds.is_empty() || veiled {
        // The quantiles of a truncated sample say little about the whole law, and those of one that
        // is much censored or rounded may mislead.
        let (centre, spread, peak) = (sample.quantile(0.5), sample.spread(), densest(sample));
        let starts =
            [[1.5, 0.0, peak, spread], [0.9, 0.0, peak, spread], [1.3, 0.0, centre, 3.0 * spread]];
        laws.extend(starts.map(|start| pins.law(start, Form::S0)));
    }
    if pins.form == Form::S1 && !pins.is_free(LOC) && pins.is_free(ALPHA) {
        laws.push(across_one(problem));
    }
    let (small, count) = (sample.x.len() < LARGE, sample.total / sample.unit());
    let reach = if pins.is_free(ALPHA) { 1.0 } else { PINNED_ROOM } / count;
    let is_below = |limit: &Limit, share: f64| alpha < limit.alpha + limit.room * reach * share;
    let on_edge = beta.abs() == 1.0 && pins.is_free(BETA);
    if is_below(&EDGE.0, 1.0) && beta.abs() > EDGE.1 && pins.is_free(LOC) {
        laws.push(across_the_edge(problem, law));
    }
    if small && is_below(&SKEW.0, 1.0) && beta.abs() > SKEW.1 && pins.is_free(BETA) {
        laws.push(reskewed(problem, search, law, height));
    }
    if small && is_below(&CLUSTERS[usize::from(on_edge)], (CLUSTERED_COUNT / count).min(1.0)) {
        laws.extend(on_clusters(problem, alpha));
        laws.extend(if alpha > CLUSTERS[0].alpha { smoother(problem) } else { [None; 2] });
    } else if (on_edge || alpha == 2.0) && pins.is_free(ALPHA) && has_cluster(problem, law) {
        // The least sharp law on the tightest cluster.
        laws.extend(on_clusters(problem, alpha).get(1));
    }
    if small && alpha >= BESIDE.1 && is_below(&BESIDE.0, 1.0) && pins.is_free(LOC) {
        laws.extend(beside(problem, law));
    }
    laws.into_iter().flatten().collect()
}

/// Whether a quarter of a small sample lies much closer together than the law would have it.
fn has_cluster(problem: &Problem, law: &Stable) -> bool {
    /// The height of a standard law's peak for any alpha from 1 to 2, to a tenth.
    const PEAK: f64 = 0.29;
    let (x, gaps) = (&problem.sample.x, problem.sample.x.len() / 4);
    let expected = law.scale * gaps as f64 / (PEAK * x.len() as f64);
    // By chance alone, about one sample in five has a range that is this short.
    let short = expected * (1.2 - 1.75 / (gaps as f64).sqrt());
    (3..MOST_GAPS).contains(&gaps) && x.iter().zip(&x[gaps..]).any(|(low, high)| high - low < short)
}

/// The last few values on the short side of a skewed law belong to a light tail, or else to a faint
/// heavy one, and each reading has its maximum. This is the best law for another reading.
fn reskewed(problem: &Problem, search: &Search, law: &Stable, height: f64) -> Option<Stable> {
    /// Times alpha: a law whose short side weighs more values than this has no such maximum.
    const FEW: f64 = 12.0;
    /// More than the wrong weight for a tail that holds one value costs.
    const HOPELESS: f64 = 2.0;
    let count = problem.sample.total / problem.sample.unit();
    let [alpha, beta, loc, scale] = law.to_form(Form::S0).parameters();
    // The fewer values the heavy tail takes, the wider the rest of the law must be.
    let best_at = |gap: f64, widening: f64| {
        // The larger the sample, the less a few values matter.
        let (mut held, widening) = (*problem, 1.0 + widening * (100.0 / count).min(1.0));
        let skew = (1.0 - gap).copysign(beta);
        held.pins.values[BETA] = Some(skew);
        let start = held.pins.law([widening * alpha, beta, loc, widening * scale], Form::S0)?;
        let (stopping, mut run) = (Stopping { max_iter: 8, tol: 0.1 }, Run::default());
        let within = search.pinned(BETA, skew);
        let (last, other) = within.ascend(near(&held, &within, Some(start))?, stopping, &mut run);
        let fall = (height - run.loglik) / problem.sample.unit();
        // From well below, a step straight back to the bound leads to the maximum that is known.
        let returns = |step: Step| step.pure && step.change[BETA] * beta >= gap * (1.0 - 1e-9);
        let known =
            fall > 0.5 * HOPELESS && beta.abs() == 1.0 && search.step(&last).is_some_and(returns);
        (fall < HOPELESS && !known).then(|| Stable::from_natural(&other))
    };
    match 1.0 - beta.abs() {
        0.0 => best_at((10.0 * alpha / count).min(0.3), -0.12),
        gap if 0.5 * gap * count > FEW * alpha => None,
        gap => best_at(0.0, 0.12).or_else(|| (alpha < 1.0).then(|| best_at(gap / 3.0, 0.06))?),
    }
}

/// Laws whose peak is on one of the tightest clusters, with as much skew as its place implies.
fn on_clusters(problem: &Problem, alpha: f64) -> Vec<Option<Stable>> {
    const TRIED: usize = 3;
    /// Alpha; how far the mode is from the origin of S0, over beta; and the median distance from it.
    const SHAPES: [[f64; 3]; 3] = [[0.25, -0.4, 2.5], [0.5, -0.75, 1.6], [0.8, -0.55, 1.1]];
    let (x, n) = (&problem.sample.x, problem.sample.x.len());
    let gaps = (n / 6).max(2).min(n - 1);
    let mut firsts: Vec<_> = (0..n - gaps).collect();
    firsts.sort_by(|&i, &j| (x[i + gaps] - x[i]).total_cmp(&(x[j + gaps] - x[j])));
    let (mut taken, mut laws) = (Vec::new(), Vec::new());
    for first in firsts {
        if taken.len() == TRIED
            || taken.iter().any(|&other: &usize| 3 * other.abs_diff(first) < 2 * gaps)
        {
            continue;
        }
        taken.push(first);
        let mode = x[first + gaps / 2].midpoint(x[first + gaps.div_ceil(2)]);
        let below = (first as f64 + 0.5 * (gaps + 1) as f64) / n as f64;
        let distance = median(&mut x.iter().map(|x| (x - mode).abs()).collect::<Vec<_>>());
        let shapes = if alpha < 0.42 { &SHAPES[..2] } else { &SHAPES[1..] };
        for &[alpha, offset, spread] in shapes {
            let (beta, scale) =
                (((1.0 - 2.0 * below) * (1.0 + 0.6 * alpha)).clamp(-0.9, 0.9), distance / spread);
            let (loc, form) = if alpha < 0.4 {
                (mode, Form::S1)
            } else {
                (mode - offset * beta * scale, Form::S0)
            };
            laws.push(problem.pins.law([alpha, beta, loc, scale], form));
        }
    }
    laws
}

/// Laws that take in all the clusters, and leave the outliers to one tail.
fn smoother(problem: &Problem) -> [Option<Stable>; 2] {
    let (centre, spread) = (problem.sample.quantile(0.5), problem.sample.spread());
    [-0.9, 0.9]
        .map(|beta| problem.pins.law([1.4, beta, centre - 0.3 * beta * spread, spread], Form::S0))
}

/// The law made a little sharper, and moved so that zeta is on each of the values around it.
fn beside(problem: &Problem, law: &Stable) -> Vec<Option<Stable>> {
    const NEIGHBOURS: usize = 5;
    let (x, [alpha, beta, zeta, scale]) = (&problem.sample.x, law.to_form(Form::S1).parameters());
    let middle = x.partition_point(|&x| x < zeta);
    let around = &x[middle.saturating_sub(NEIGHBOURS)..x.len().min(middle + NEIGHBOURS)];
    let start = |&zeta: &f64| {
        problem.pins.law([(0.92 * alpha).min(0.55), beta.clamp(-0.9, 0.9), zeta, scale], Form::S1)
    };
    around.iter().map(start).collect()
}

/// With the location pinned in S1, no path crosses alpha = 1, and near it the body of the law
/// races past the data. This is the law whose alpha puts the body on them.
pub fn across_one(problem: &Problem) -> Option<Stable> {
    let mut loose = *problem;
    let pinned = loose.pins.values[LOC].take()?;
    let [_, beta, loc, scale] = inside(&loose, &rough(&loose)?)?.to_form(Form::S0).parameters();
    let alpha = (FRAC_2_PI * ((loc - pinned) / (scale * beta)).atan()).rem_euclid(2.0);
    problem.pins.law([alpha.clamp(2.0 * LOWEST_ALPHA, 1.95), beta, pinned, scale], Form::S1)
}

/// A nearly one-sided law has a maximum with zeta outside the data, and others with a few points
/// beyond zeta; the density between is a gulf. This is a law of the other kind than `law`.
fn across_the_edge(problem: &Problem, law: &Stable) -> Option<Stable> {
    const FEW: usize = 12;
    let (x, [alpha, beta, zeta, scale]) = (&problem.sample.x, law.to_form(Form::S1).parameters());
    let below = x.partition_point(|&x| x < zeta);
    let (beyond, end) = if beta > 0.0 { (below, x[0]) } else { (x.len() - below, x[x.len() - 1]) };
    if beyond == 0 {
        let inner = problem.pins.law([alpha, 0.95 * beta, zeta, scale], Form::S1)?;
        return better_spike(problem, &inner, || zeta);
    }
    let beta = problem.pins.values[BETA].unwrap_or(beta.signum());
    let shape = Shape::new(alpha, 1.0);
    let first =
        (beyond <= FEW).then(|| Inverter::new(Axis::new(shape)).point(-(x.len() as f64).ln()))?;
    problem.pins.law([alpha, beta, end - beta.signum() * scale * first.s1, scale], Form::S1)
}
