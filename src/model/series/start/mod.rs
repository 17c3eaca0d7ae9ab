//! Where the fit of a series begins, and where other maxima may lie. benches/maxima.py is the study
//! behind the limits here.

mod mean;
mod student;
mod volatility;

use std::f64::consts::SQRT_2;
use std::ops::Range;

use self::mean::RobustArma;
use self::student::Student;
use self::volatility::{Concentration, Rough};
use super::{Layout, SeriesModel};
use crate::infer::search::Search;
use crate::law::derivatives::ALPHA;
use crate::law::series::Arma;
use crate::model::conditional::{At, Placing};

/// The number of variables of the stable laws' shape.
const SHAPE: usize = 2;
/// A rough fit whose loss exceeds the least by more than this will not win.
const MARGIN: f64 = 3.0;

/// Of the sizes of those errors that are not zero, from a sample of them.
fn size_quantile(errors: &[f64], level: f64) -> f64 {
    const ENOUGH: usize = 400;
    let some = errors.iter().step_by(errors.len().div_ceil(ENOUGH) | 1);
    let mut sizes: Vec<_> = some.map(|e| e.abs()).filter(|&size| size > 0.0).collect();
    if sizes.is_empty() {
        return errors.iter().fold(f64::MIN_POSITIVE.sqrt(), |most, e| most.max(e.abs()));
    }
    let rank = (level * sizes.len() as f64) as usize;
    *sizes.select_nth_unstable_by(rank, f64::total_cmp).1
}

/// The fits whose losses are near the least, but for any that is like a better one or like `known`.
fn distinct(mut fits: Vec<(f64, Arma)>, known: &Arma) -> Vec<Arma> {
    const MOST: usize = 5;
    const ALIKE: f64 = 0.03;
    let is_like = |a: &Arma, b: &Arma| {
        a.ar.iter().chain(&a.ma).zip(b.ar.iter().chain(&b.ma)).all(|(a, b)| (a - b).abs() < ALIKE)
    };
    fits.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (least, mut kept) = (fits[0].0, Vec::new());
    for (_, fit) in fits.into_iter().take_while(|fit| fit.0 < least + MARGIN) {
        if kept.len() < MOST && !kept.iter().chain([known]).any(|other| is_like(&fit, other)) {
            kept.push(fit);
        }
    }
    kept
}

pub fn rough(series: &SeriesModel, search: &Search) -> Vec<Vec<f64>> {
    let (layout, pin) = (&series.layout, search.pins[SHAPE + series.layout.mu]);
    let robust =
        RobustArma { y: series.y, is_mu_free: pin.is_none(), law: None, rates: None, skip: 0 };
    let mut arma = robust.first(pin.unwrap_or(series.origin), (layout.ar.len(), layout.ma.len()));
    let is_plain = layout.ar.is_empty() && layout.ma.is_empty();
    let mut filtered = arma.errors(series.y);
    let [middle, far] = [0.5, 0.95].map(|level| size_quantile(filtered.errors.now(), level));
    let law = search.pins[ALPHA].map_or_else(|| Student::with_reach(far / middle), Student::like);
    if !is_plain {
        arma = RobustArma { law: Some(law), ..robust }.fit(arma).1;
        filtered = arma.errors(series.y);
    }
    let mut parameters = vec![0.0; layout.size()];
    parameters[layout.level] = size_quantile(filtered.errors.now(), 0.5);
    set_mean(series, &mut parameters, &arma);
    let points = match series.clustering {
        None => vec![parameters],
        Some(clustering) => {
            let fits = Concentration::new(clustering, layout, law, filtered.errors.now()).all();
            peaks(&fits).map(|fit| with_volatility(series, &parameters, fit)).collect()
        }
    };
    points.iter().filter_map(|own| point(series, &[1.5, 0.0], own)).collect()
}

/// The local minima of the losses that are near the least. Where the profile is too flat for a stand-in
/// law to show those, also every other point.
fn peaks(fits: &[(f64, Rough)]) -> impl Iterator<Item = Rough> {
    const FLAT: f64 = 0.7;
    let mut ranked: Vec<_> = (0..fits.len()).collect();
    ranked.sort_by(|&a, &b| fits[a].0.total_cmp(&fits[b].0));
    let (least, mut chosen) = (fits[ranked[0]].0, vec![ranked[0]]);
    for &i in ranked[1..].iter().take_while(|&&i| fits[i].0 < least + MARGIN) {
        let mut beside = [i.wrapping_sub(1), i + 1].into_iter().filter_map(|j| fits.get(j));
        let is_peak = beside.all(|fit| fit.0 >= fits[i].0);
        if (is_peak || fits[i].0 < least + FLAT) && chosen.iter().all(|j| j.abs_diff(i) > 1) {
            chosen.push(i);
        }
    }
    chosen.into_iter().map(|i| fits[i].1)
}

pub fn others(series: &SeriesModel, search: &Search, first: At) -> Vec<Vec<f64>> {
    let (layout, parameters) = (&series.layout, series.layout.parameters(first.own));
    let pin = search.pins[first.shape.len() + layout.mu];
    let with_mean = |arma: &Arma| {
        let mut own = parameters.clone();
        set_mean(series, &mut own, arma);
        own
    };
    let means = other_means(series, first, &layout.arma(&parameters), pin);
    let memories = short_memories(series, first, &parameters);
    let points = means.iter().map(with_mean).chain(other_lags(series, &parameters)).chain(memories);
    points.filter_map(|own| point(series, first.shape, &own)).collect()
}

fn other_means(series: &SeriesModel, first: At, best: &Arma, pin: Option<f64>) -> Vec<Arma> {
    /// In standard errors: from this far off, the terms of an ARMA(1, 1) do not cancel.
    const APART: f64 = 8.0;
    /// With this much, the first value says as much of mu as many of the others.
    const INERT: f64 = 4.0;
    /// With a lower alpha, or fewer values, the likelihood of a moving average has several maxima.
    const HEAVY: f64 = 1.3;
    const FEW: usize = 150;
    /// In scales.
    const FAR: f64 = 20.0;
    let may_cancel = match (&*best.ar, &*best.ma) {
        ([], _) | (_, []) => false,
        ([ar], [ma]) => (ar + ma).abs() * (series.y.len() as f64).sqrt() < APART,
        _ => true,
    };
    let is_inert = pin.is_none() && series.inertia(first.own) > INERT;
    // A first value this far off may hold the fit at a maximum that suits it alone.
    let is_unsettled = !(best.ar.is_empty() && best.ma.is_empty())
        && (series.y[0] - series.origin).abs() > FAR * series.scale(first.own);
    let is_rugged =
        !best.ma.is_empty() && (is_inert || first.shape[ALPHA] < HEAVY || series.y.len() < FEW);
    let Some(places) = (may_cancel || is_inert || is_rugged || is_unsettled)
        .then(|| series.places(first))
        .flatten()
    else {
        return Vec::new();
    };
    let rates: Vec<_> = places.ln_scales.iter().map(|log| (-log).exp() / SQRT_2).collect();
    let law = Some(Student::like(first.shape[ALPHA]));
    let robust =
        RobustArma { y: series.y, is_mu_free: pin.is_none(), law, rates: Some(&rates), skip: 0 };
    let (mu, orders) = (pin.unwrap_or(series.origin), (best.ar.len(), best.ma.len()));
    let mut fits = vec![robust.fit(best.clone())];
    fits.extend(may_cancel.then(|| robust.with_common_factors(mu, orders)).into_iter().flatten());
    fits.extend(is_rugged.then(|| robust.on_grid(mu, orders)).into_iter().flatten());
    fits.extend(is_rugged.then(|| robust.on_echoes(best)).into_iter().flatten());
    let at_centre =
        |mu| RobustArma { is_mu_free: false, ..robust }.fit(Arma { mu, ..best.clone() }).1;
    let centred = [series.y[0], series.origin].into_iter().filter(|_| is_inert).map(at_centre);
    distinct(fits, best)
        .into_iter()
        .chain(centred)
        .chain(is_unsettled.then(|| robust.settled(mu, orders)))
        .collect()
}

/// The parameters with small values of `garch`, between the last two of the profile's grid. After a huge
/// value even those leave a trace.
fn short_memories(series: &SeriesModel, first: At, parameters: &[f64]) -> Vec<Vec<f64>> {
    const SMALL: [f64; 3] = [0.003, 0.03, 0.15];
    let garch = &series.layout.garch;
    let is_short = !garch.is_empty() && parameters[garch.start] < SMALL[2];
    let with_memory = |value| {
        let mut own = parameters.to_vec();
        gather(&mut own, garch, 0, value);
        own
    };
    SMALL.into_iter().filter(|_| is_short && first.shape[ALPHA] < 1.0).map(with_memory).collect()
}

/// The parameters with all the terms of one kind gathered on a later lag. The starts have them on the first.
fn other_lags(series: &SeriesModel, parameters: &[f64]) -> Vec<Vec<f64>> {
    /// Further lags are reached from these.
    const MOST: usize = 3;
    let Layout { arch, leverage, garch, .. } = &series.layout;
    let gathered = |blocks: &[&Range<usize>], lag: usize| {
        let mut own = parameters.to_vec();
        for &block in blocks {
            // A leverage term must not outweigh the arch term at its lag.
            let total: f64 = parameters[block.clone()].iter().sum();
            gather(&mut own, block, lag.min(block.len().max(1) - 1), total.max(0.0));
        }
        own
    };
    let of_errors =
        (1..arch.len().max(leverage.len()).min(MOST)).map(|lag| gathered(&[arch, leverage], lag));
    of_errors.chain((1..garch.len().min(MOST)).map(|lag| gathered(&[garch], lag))).collect()
}

/// Puts this value at one index of a block, and zeros at the others.
fn gather(parameters: &mut [f64], block: &Range<usize>, index: usize, value: f64) {
    block.clone().for_each(|j| parameters[j] = if j == block.start + index { value } else { 0.0 });
}

fn point(series: &SeriesModel, shape: &[f64], parameters: &[f64]) -> Option<Vec<f64>> {
    Some([shape, &series.layout.variables(parameters)?].concat())
}

fn set_mean(series: &SeriesModel, parameters: &mut [f64], arma: &Arma) {
    let values = [&arma.mu].into_iter().chain(&arma.ar).chain(&arma.ma);
    series.layout.mean().zip(values).for_each(|(j, &value)| parameters[j] = value);
}

/// The parameters with this volatility, whose terms are all at the first lag.
fn with_volatility(series: &SeriesModel, parameters: &[f64], fit: Rough) -> Vec<f64> {
    let (layout, mut own, [omega, rise, fall]) = (&series.layout, parameters.to_vec(), fit.terms);
    let rise = if layout.arch.is_empty() { 0.0 } else { rise };
    gather(&mut own, &layout.arch, 0, rise);
    gather(&mut own, &layout.leverage, 0, fall - rise);
    gather(&mut own, &layout.garch, 0, fit.garch);
    own[layout.level] = omega;
    own
}
