//! Whether ties have moved an estimate: an excess of one value, or the rounding of all.
//!
//! Each check mends the sample and fits it again. Cheap bounds spare nearly all samples that.

use super::likelihood::data::{Sample, Tie, median};
use super::run::Doubt;
use super::{Fit, Method, Options, estimate};
use crate::law::bulk::Function;
use crate::law::derivatives::{ALPHA, SCALE};
use crate::law::stable::Stable;
use crate::law::truncated::Truncated;

/// A move of this many standard errors is a doubt.
const CLEAR: f64 = 2.0;

struct Check<'a> {
    sample: &'a Sample,
    options: &'a Options,
    fit: &'a Fit,
    /// The weight of one observation, whatever factor the weights share.
    grain: f64,
    /// The distinct values, with their weights.
    values: Vec<(f64, f64)>,
}

pub fn doubts(sample: &Sample, options: &Options, fit: &Fit) -> Vec<Doubt> {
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
    let check = Check { sample, options, fit, grain: sample.unit(), values };
    check.excess().into_iter().chain(check.rounding()).collect()
}

impl Check<'_> {
    fn count(&self) -> f64 {
        self.sample.total / self.grain
    }

    /// A parameter's estimate from mended data, if it is clearly another.
    fn moved(&self, parameter: usize, points: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
        let all = points
            .map(|(x, weight)| ((x, x), weight))
            .chain(self.sample.intervals().iter().copied());
        let (cells, weights): (Vec<_>, Vec<_>) =
            all.map(|(cell, weight)| (cell, weight / self.grain)).unzip();
        let method =
            if self.options.method == Method::Em { Method::Ml } else { self.options.method };
        let options = Options { method, start: Some(self.fit.law), ..*self.options };
        let mended = Sample::of_cells(&cells, Some(&weights), options.fewest()).ok()?;
        let other = estimate(&mended, &options).ok()?;
        // An estimate on a bound has no error, and then the other's serves.
        let own = self.fit.errors.stderr()[parameter] * self.grain.sqrt();
        let error =
            if own.is_nan() { other.errors.stderr()[parameter] / mended.worth.sqrt() } else { own };
        let [before, after] = [&self.fit.law, &other.law].map(|law| law.parameters()[parameter]);
        ((after - before).abs() > CLEAR * error).then_some(after)
    }

    /// The weight that the fitted law gives to all that is nearer to value i than to any other.
    fn expected(&self, i: usize) -> f64 {
        let (law, value) = (&self.fit.law, self.values[i].0);
        let half = |j: usize| self.values.get(j).map(|other| (0.5 * other.0 - 0.5 * value).abs());
        let (below, above) = (half(i.wrapping_sub(1)), half(i + 1));
        let cdf = |offset: f64| Function::Cdf.at(law, value + offset);
        let mass = cdf(above.or(below).unwrap_or(0.0)) - cdf(-below.or(above).unwrap_or(0.0));
        let kept = self.options.bounds.and_then(|bounds| Truncated::new(law, bounds).ok());
        self.sample.total * mass / kept.map_or(1.0, |kept| kept.ln_mass.exp())
    }

    fn excess(&self) -> Option<Doubt> {
        /// In units of the root of the count, a smaller excess moves alpha by less than `CLEAR`: at
        /// the centre each unit moves it by about 1 standard error, and at the ends by up to 5.
        const HARMLESS: [f64; 2] = [0.8, 0.3];
        /// In units of the mean weight.
        const DWARFING: f64 = 20.0;
        /// Only the largest excesses are fitted without.
        const TRIED: usize = 3;
        if !self.options.pins.is_free(ALPHA) {
            return None;
        }
        let (law, root) = (&self.fit.law, self.count().sqrt());
        let on_lattice = std::cell::LazyCell::new(|| self.step().is_some());
        let suspect = |(i, &(value, weight)): (usize, &(f64, f64))| {
            let far = (value - law.loc).abs() > 2.0 * law.scale;
            let least = (HARMLESS[usize::from(far)] * root).max(2.5) * self.grain;
            // Uneven weights on values that are all different are no ties, unless one dwarfs the rest.
            let tied = weight > least
                && (self.sample.equal_to(value).len() > 2
                    || (self.sample.grain.is_some() && (weight > DWARFING || *on_lattice)));
            let expected = tied.then(|| self.expected(i))?;
            // Chance alone gives a rounded value a few times the root of its share more.
            let chance = 3.0 * (expected * self.grain).sqrt();
            (weight - expected > least.max(chance)).then_some((i, weight - expected))
        };
        let mut suspects: Vec<_> = self.values.iter().enumerate().filter_map(suspect).collect();
        suspects.sort_by(|a, b| b.1.total_cmp(&a.1));
        suspects.into_iter().take(TRIED).find_map(|(i, excess)| {
            let without = |(j, &(x, weight)): (usize, &(f64, f64))| {
                (x, if j == i { (weight - excess).max(0.0) } else { weight })
            };
            let alpha = self.moved(ALPHA, self.values.iter().enumerate().map(without))?;
            let tie: Tie = self.sample.nearest(self.values[i].0);
            Some(Doubt::ExcessTie { tie, alpha })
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
        /// The parts over which each value is spread again.
        const PARTS: usize = 12;
        if !self.options.pins.is_free(SCALE) || self.values.len() as f64 > 0.7 * self.count() {
            return None;
        }
        let (step, law) = (self.step()?, &self.fit.law);
        // A step moves a quantile by up to half of itself, and any other estimate by about its square.
        let coarseness = step / (law.scale * law.shape.alpha.min(1.0).powi(4));
        let bias = if self.options.method == Method::Quantile {
            coarseness
        } else {
            0.1 * coarseness * coarseness
        };
        if bias * self.count().sqrt() < 1.0 {
            return None;
        }
        let (low, high) = self.options.bounds.unwrap_or((f64::MIN, f64::MAX));
        let spread = |&(value, weight): &(f64, f64)| {
            let (from, to) = ((value - 0.5 * step).max(low), (value + 0.5 * step).min(high));
            let x: [_; PARTS] =
                std::array::from_fn(|i| from + (to - from) * (i as f64 + 0.5) / PARTS as f64);
            x.into_iter().zip(shares(law, &x).map(move |share| share * weight))
        };
        let scale = self.moved(SCALE, self.values.iter().flat_map(spread))?;
        Some(Doubt::Rounded { step, scale })
    }
}

/// The law's densities at some points, as shares of their sum; equal if all are zero.
fn shares<const N: usize>(law: &Stable, x: &[f64; N]) -> [f64; N] {
    let mut logs = [0.0; N];
    Function::LogPdf.over(law, x, &mut logs);
    let top = logs.into_iter().fold(f64::MIN, f64::max);
    let terms = logs.map(|log| (log - top).exp().max(1e-12));
    terms.map(|term| term / terms.iter().sum::<f64>())
}
