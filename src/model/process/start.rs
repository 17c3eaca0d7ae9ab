//! Where the fit of a path begins.

use super::{RATE, Trajectory};
use crate::infer::search::Search;
use crate::law::derivatives::{ALPHA, BETA, LOC, SCALE};
use crate::law::stable::Form;
use crate::model::conditional::{At, Placing};
use crate::model::data::sample::{centre_and_spread, median};
use crate::model::noise::Noise;

/// With fewer changes, or a lower alpha, maxima at different rates compete.
const AMPLE: usize = 300;
const PEAKED: f64 = 1.0;

/// At the rate that the path suggests. Alpha sets how the scale grows with the gap, so where gaps
/// differ it has to be roughly right.
pub fn rough(path: &Trajectory, search: &Search) -> Vec<Vec<f64>> {
    let rate = search.pins.get(RATE).map(|pin| pin.unwrap_or_else(|| rough_rate(path) / path.gap));
    let is_even = path.gaps.iter().all(|gap| (gap - 1.0).abs() < 0.01);
    let alphas = search.pins[ALPHA].map_or(vec![1.3, 1.8, 0.9, 0.5], |alpha| vec![alpha]);
    let mut points: Vec<_> = alphas
        .iter()
        .take(if is_even { 1 } else { 4 })
        .filter_map(|&alpha| centred(path, alpha, rate))
        .collect();
    if points.len() > 1 {
        let height = |at: &Vec<f64>| {
            search
                .model
                .evaluate(at, search.precision)
                .map_or(f64::MIN, |fit| fit.loglik.max(f64::MIN))
        };
        let mut ranked: Vec<_> = points.into_iter().map(|at| (height(&at), at)).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        points = ranked
            .into_iter()
            .take(if path.gaps.len() < AMPLE { 2 } else { 1 })
            .map(|own| own.1)
            .collect();
    }
    points
}

/// At other rates, over the whole range in which a step remembers anything.
pub fn others(path: &Trajectory, search: &Search, first: At) -> Vec<Vec<f64>> {
    /// Times the median gap.
    const RATES: [f64; 5] = [0.01, 0.1, 0.4, 1.2, 4.0];
    let alpha = first.shape[ALPHA];
    let is_stuck = |rate: &f64| *rate <= path.rates.0 || rate * path.gap > RATES[4];
    let competes =
        path.gaps.len() < AMPLE || alpha < PEAKED || first.own.last().is_some_and(is_stuck);
    let at_rate =
        |rate: f64| centred(path, alpha, Some((rate / path.gap).clamp(path.rates.0, path.rates.1)));
    RATES
        .into_iter()
        .filter(|_| path.reverts && search.is_free(RATE) && competes)
        .filter_map(at_rate)
        .collect()
}

/// The symmetric law with the centre and the spread of the path's steps.
fn centred(path: &Trajectory, alpha: f64, rate: Option<f64>) -> Option<Vec<f64>> {
    let mut at = vec![0.0; RATE];
    (at[ALPHA], at[BETA], at[SCALE]) = (alpha, 0.0, 1.0);
    at.extend(rate);
    let noise = Noise::stable(Form::S0);
    let still = path.places(At::new(noise, &at))?;
    let mut unit_drift =
        path.transitions::<0, 0>(At::new(noise, &[&at[..LOC], &[1.0], &at[SCALE..]].concat()));
    // For each step, the loc that would explain it, and the scale of that loc's error.
    let explained = |i: usize| {
        let share = unit_drift(path.gaps[i])[0].value;
        ((path.changes[i] - still.locs[i]) / share, still.ln_scales[i].exp() / share)
    };
    let steps: Vec<_> = (0..path.gaps.len()).map(explained).collect();
    at[LOC] = median(&mut steps.iter().map(|step| step.0).collect::<Vec<_>>());
    let mut errors = steps.iter().map(|(own, width)| (own - at[LOC]) / width).collect();
    at[SCALE] = centre_and_spread(&mut errors).1.max(1e-12 * path.spread);
    Some(at)
}

/// The median of the rates that single steps show, each weighted by its distance from the level.
/// The decay of the largest jumps tells the rate best, and this follows them.
fn rough_rate(path: &Trajectory) -> f64 {
    let shown = |(pair, gap): (&[f64], &f64)| {
        let (from, to) = (pair[0] - path.level, pair[1] - path.level);
        (-(to / from).max(0.0).ln() / gap, from.abs() * gap.min(1.0))
    };
    let mut rates: Vec<_> = path.values.windows(2).zip(&path.gaps).map(shown).collect();
    rates.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = 0.5 * rates.iter().map(|(_, weight)| weight).sum::<f64>();
    let middle = rates.iter().find(|(_, weight)| {
        left -= weight;
        left <= 0.0
    });
    // From a faster start the likelihood would be too flat to climb.
    middle.map_or(1.0, |&(rate, _)| rate).min(3.0).max(path.rates.0 * path.gap)
}
