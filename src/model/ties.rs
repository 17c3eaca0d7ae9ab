//! Whether ties have moved an estimate: an excess of one value, a cap, or the rounding of all.
//!
//! A check mends the data and fits them again. Cheap bounds spare nearly all samples that.

use std::cell::LazyCell;
use std::ops::Range;

use super::data::Cell;
use super::data::sample::{Sample, median};
use super::masses::{Standard, Stretch};
use super::{Method, Options};
use crate::infer::Precision;
use crate::infer::doubt::Doubt;
use crate::infer::estimate::Estimate;
use crate::law::derivatives::ALPHA;

/// A move of this many standard errors is a doubt.
const CLEAR: f64 = 2.0;

/// The laws of the observations, or of a fair sample of them.
pub struct Typical {
    pub shape: Vec<f64>,
    /// The natural loc, the scale and any bounds of each.
    pub laws: Vec<(f64, f64, Option<Cell>)>,
    /// The median of those scales.
    pub scale: f64,
}

/// A model that can be fitted to mended data, from its present estimate.
pub trait Mendable {
    fn typical(&self, fit: &Estimate) -> Option<Typical>;
    /// With only this share of the weight of a value kept.
    fn thinned(&self, fit: &Estimate, value: f64, kept: f64) -> Option<Estimate>;
    /// With the exact values, which are these and have these weights, taken as rounded.
    fn unrounded(&self, fit: &Estimate, values: &[(f64, f64)], step: f64) -> Option<Estimate>;
    /// The parameters whose move shows a bias from rounding.
    fn judged_by(&self) -> Range<usize>;
}

struct Check<'a> {
    /// The values that were recorded.
    sample: &'a Sample,
    model: &'a dyn Mendable,
    options: &'a Options,
    fit: &'a Estimate,
    /// The weight of one observation, whatever factor the weights share.
    grain: f64,
    /// The distinct values, with their weights.
    values: Vec<(f64, f64)>,
}

pub fn doubts(
    sample: &Sample,
    model: &dyn Mendable,
    fit: &Estimate,
    options: &Options,
) -> Vec<Doubt> {
    // Weights that are no counts say nothing of ties.
    let counted = sample.grain.is_some_and(|grain| grain < 0.999);
    // The likelihood already allows for the ties of censored and rounded values.
    let exact = sample.exact();
    if exact.x.len() < 2 || (!counted && exact.x.windows(2).all(|pair| pair[0] < pair[1])) {
        return Vec::new();
    }
    let mut values: Vec<(f64, f64)> = Vec::new();
    if values.try_reserve(exact.distinct().count()).is_err() {
        return Vec::new();
    }
    for (i, &x) in exact.x.iter().enumerate() {
        match values.last_mut() {
            Some((last, weight)) if *last == x => *weight += exact.weight(i),
            _ => values.push((x, exact.weight(i))),
        }
    }
    let check = Check { sample, model, options, fit, grain: sample.unit(), values };
    check.excess().into_iter().chain(check.rounding()).collect()
}

impl Check<'_> {
    fn count(&self) -> f64 {
        self.sample.total / self.grain
    }

    /// Whether a parameter's estimate from mended data is clearly another.
    fn has_moved(&self, other: &Estimate, parameter: usize) -> bool {
        // An estimate on a bound has no error, and then the other's serves.
        let [own, others] = [self.fit, other].map(|fit| fit.errors.stderr()[parameter]);
        let error =
            (self.grain * self.sample.worth).sqrt() * if own.is_nan() { others } else { own };
        (other.parameters[parameter] - self.fit.parameters[parameter]).abs() > CLEAR * error
    }

    /// The weight that the fitted model gives to all that is nearer to value i than to any other.
    fn expected(&self, Typical { shape, laws, .. }: &Typical, i: usize) -> f64 {
        let value = self.values[i].0;
        let half = |j: usize| self.values.get(j).map(|other| (0.5 * other.0 - 0.5 * value).abs());
        let (below, above) = (half(i.wrapping_sub(1)), half(i + 1));
        let cell = (value - below.or(above).unwrap_or(0.0), value + above.or(below).unwrap_or(0.0));
        let both = |&(loc, scale, bounds): &(f64, f64, Option<Cell>)| {
            let whole = (f64::NEG_INFINITY, f64::INFINITY);
            [cell, bounds.unwrap_or(whole)].map(|cell| Stretch::of(cell, loc, scale))
        };
        let standard = Standard { noise: self.options.noise, shape, precision: Precision::Coarse };
        let masses = standard.masses(&laws.iter().flat_map(both).collect::<Vec<_>>());
        let shares = masses.chunks(2).map(|pair| (pair[0].value - pair[1].value).exp());
        self.sample.total * shares.sum::<f64>() / laws.len() as f64
    }

    fn excess(&self) -> Option<Doubt> {
        /// In units of the root of the count, a smaller excess moves alpha by less than `CLEAR`: at
        /// the centre each unit moves it by about 1 standard error, and at the ends by up to 5.
        const HARMLESS: [f64; 2] = [0.8, 0.3];
        /// In units of the mean weight.
        const DWARFING: f64 = 20.0;
        /// Only the largest excesses are fitted without.
        const TRIED: usize = 3;
        /// A larger share of the sample spoils the scale, even if alpha is too vague to show it.
        /// Daily returns have up to 8% of zeros.
        const GROSS: f64 = 0.11;
        /// So many more values than expected on an end were cut off there.
        const PILE: f64 = 8.0;
        let (root, typical) = (self.count().sqrt(), LazyCell::new(|| self.model.typical(self.fit)));
        let (on_lattice, last) = (LazyCell::new(|| self.step().is_some()), self.values.len() - 1);
        let body = LazyCell::new(|| (self.sample.quantile(0.5), self.sample.spread()));
        let suspect = |(i, &(value, weight)): (usize, &(f64, f64))| {
            let least = |far: bool| (HARMLESS[usize::from(far)] * root).max(2.5) * self.grain;
            let least = (weight > least(true))
                .then(|| least((value - body.0).abs() > 2.0 * body.1 || i == 0 || i == last))?;
            // Uneven weights on values that are all different are no ties, unless one dwarfs the rest.
            let tied = weight > least
                && (self.sample.equal_to(value).len() > 2
                    || (self.sample.grain.is_some() && (weight > DWARFING || *on_lattice)));
            let expected = self.expected(tied.then(|| typical.as_ref())??, i);
            // Chance alone gives a rounded value a few times the root of its share more.
            let chance = 3.0 * (expected * self.grain).sqrt();
            (weight - expected > least.max(chance)).then_some((i, weight - expected))
        };
        let mut suspects: Vec<_> = self.values.iter().enumerate().filter_map(suspect).collect();
        suspects.sort_by(|a, b| b.1.total_cmp(&a.1));
        suspects.into_iter().take(TRIED).find_map(|(i, excess)| {
            let ((value, weight), tie) = (self.values[i], self.sample.nearest(self.values[i].0));
            // Other values come up to a cap, whereas a code for a missing value lies far from all.
            let is_reached = tie.gap < 0.5 * (value - body.0).abs() + body.1;
            if (i == 0 || i == last) && is_reached && excess > (PILE * self.grain).max(0.5 * weight)
            {
                return Some(Doubt::Cap { tie, side: if i == 0 { -1.0 } else { 1.0 } });
            }
            let is_gross = excess > GROSS * self.sample.total && excess > 0.5 * weight;
            let is_free = self.options.pins.get(ALPHA).is_none_or(Option::is_none);
            let other = (is_free || is_gross)
                .then(|| self.model.thinned(self.fit, value, 1.0 - excess / weight))??;
            (is_gross || self.has_moved(&other, ALPHA))
                .then(|| Doubt::ExcessTie { tie, alpha: other.parameters[ALPHA] })
        })
    }

    /// The step of the lattice on which the body of the sample lies, if it does.
    fn step(&self) -> Option<f64> {
        let place = |p| self.values.partition_point(|value| value.0 < self.sample.quantile(p));
        let body =
            &self.values[place(0.1).saturating_sub(1)..self.values.len().min(place(0.9) + 2)];
        let mut gaps: Vec<_> = body.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
        let typical = (gaps.len() > 1).then(|| median(&mut gaps))?;
        // Steps that are only the rounding of the doubles do not count.
        gaps.retain(|&gap| gap > 1e-6 * typical);
        let step = gaps.iter().copied().fold(f64::INFINITY, f64::min);
        let on_lattice = |gap: &&f64| (*gap / step - (*gap / step).round()).abs() < 0.02;
        (10 * gaps.iter().filter(on_lattice).count() >= 9 * gaps.len()).then_some(step)
    }

    fn rounding(&self) -> Option<Doubt> {
        let step = (self.values.len() as f64 <= 0.7 * self.count()).then(|| self.step())??;
        let Typical { shape, scale, .. } = self.model.typical(self.fit)?;
        // A step moves a quantile by up to half of itself, and any other estimate by about its square.
        let coarseness = step / (scale * shape[ALPHA].min(1.0).powi(4));
        let by_quantiles = self.options.method == Method::Quantile;
        let bias = if by_quantiles { coarseness } else { 0.1 * coarseness * coarseness };
        if bias * self.count().sqrt() < 1.0 {
            return None;
        }
        let other = self.model.unrounded(self.fit, &self.values, step)?;
        let moved = self.model.judged_by().any(|parameter| self.has_moved(&other, parameter));
        Some(Doubt::Rounded { step, scale: moved.then(|| self.model.typical(&other))??.scale })
    }
}
