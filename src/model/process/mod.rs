//! The likelihood of one path's transitions, given its first value.
//!
//! The variables are the loc and the scale of a step over the median gap, from the path's median
//! level; and the rate, if the process reverts. They are nearly independent, whatever the units of
//! time and of the values. The user's loc and scale, which are those of L(1), follow from them.

pub mod increments;
mod start;

use super::Options;
use super::conditional::rows::{BLOCK, Rows, Slope};
use super::conditional::sum::{Likelihood, Places};
use super::conditional::{At, Placing};
use super::data::Data;
use super::data::observations::Observations;
use super::data::sample::{centre_and_spread, median};
use crate::error::{Result, ensure};
use crate::infer::Evaluation;
use crate::infer::doubt::Doubt;
use crate::infer::parameters::{Expansion, Parameter, Pins, Transform, Variable};
use crate::infer::search::Search;
use crate::law::derivatives::{ALPHA, BETA, LOC, SCALE};
use crate::law::stable::process::{Factors, remembered};
use crate::law::stable::shape::Shape;
use crate::law::stable::{Form, Stable};
use crate::math::newton::Quadratic;
use crate::math::taylor::Taylor;
use crate::parallel;

const RATE: usize = 4;
const SIZE: usize = RATE + 1;
/// The least rate, times the whole span of time: no path shows so slow a reversion.
const SLOWEST: f64 = 1e-6;
/// The greatest rate, times the shortest gap. The decay over that is 1e-13.
const FASTEST: f64 = 30.0;

pub struct Trajectory<'a> {
    values: &'a [f64],
    /// In median gaps.
    gaps: Vec<f64>,
    /// From each value to the next.
    changes: Vec<f64>,
    data: Observations,
    reverts: bool,
    /// The median gap, the spread of the changes, and the median value.
    gap: f64,
    spread: f64,
    level: f64,
    rates: (f64, f64),
}

/// A point, with derivatives in its first N variables: none or all. Locs are in units of its scale,
/// and logs of scales are from that of its scale. M is 2, for alpha and the rate, unless N is 0.
struct Driver<const M: usize, const N: usize> {
    shape: Shape,
    form: Form,
    /// The median gap in the unit of time, and the rate in that unit.
    gap: f64,
    rate: f64,
    /// Of L(1): the loc, beta times the scale, and the log of the scale.
    law: [Taylor<N>; 3],
}

impl<const M: usize, const N: usize> Driver<M, N> {
    /// `rate` is per median gap. The loc is in the user's form, or else in the natural one.
    fn new(at: At, rate: f64, gap: f64, users: bool) -> Self {
        /// Closer than this to alpha = 1, or to no decay, the formulas keep their values but lose
        /// their second derivatives. Those at this distance differ too little to move a maximum.
        const NEAREST: f64 = 1e-5;
        let mut shape = Shape::new(at.shape[ALPHA], at.shape[BETA]);
        if N > 0 && shape.eps.abs() < NEAREST && shape.alpha != 1.0 {
            shape = Shape::new(1.0 + NEAREST.copysign(shape.eps), shape.beta);
        }
        let rate = if N > 0 && rate > 0.0 { rate.max(NEAREST) } else { rate } / gap;
        let form = if users { at.noise.form } else { Stable::natural_form(&shape) };
        let mut loc = Taylor::variable(LOC, at.own[0] / at.own[1]);
        if let Some(offset) = at.noise.family.offset(at.shape, at.own[1]).filter(|_| users) {
            let entries =
                |row: &[f64]| std::array::from_fn(|j| if j < RATE { row[j] } else { 0.0 });
            let hessian = std::array::from_fn(|i| entries(&offset.hessian[i]));
            loc =
                loc - Taylor { value: offset.value, gradient: entries(&offset.gradient), hessian };
        }
        let mut motion = Self { shape, form, gap, rate, law: [loc; 3] };
        let [a, bend, ln_stretch] = motion.factors(gap);
        let ln_scale = Taylor::variable(SCALE, 0.0) - ln_stretch;
        let skew = Taylor::variable(BETA, shape.beta) * ln_scale.exp();
        motion.law = [loc / a - bent(bend, skew), skew, ln_scale];
        motion
    }

    fn factors(&self, time: f64) -> [Taylor<N>; 3] {
        let Factors { a, bend, ln_stretch, .. } =
            Factors::<M>::new(&self.shape, self.form, self.rate, time);
        let places = std::array::from_fn(|i| [(ALPHA, 1.0), (RATE, self.gap.recip())][i]);
        [a, bend, ln_stretch].map(|factor| factor.among(places))
    }

    fn pull(&self) -> Taylor<N> {
        Taylor::variable(RATE, self.rate * self.gap) * self.gap.recip()
    }

    /// Over a time, a change from x has the loc `drift - (x - level) loss`. These two, and the log of
    /// its scale.
    fn over(&self, time: f64) -> [Taylor<N>; 3] {
        let ([a, bend, ln_stretch], [loc, skew, ln_scale]) = (self.factors(time), self.law);
        [a * (loc + bent(bend, skew)), a * self.pull(), ln_scale + ln_stretch]
    }
}

/// A symmetric law gains nothing from a bend, even from one that has overflowed.
fn bent<const N: usize>(bend: Taylor<N>, skew: Taylor<N>) -> Taylor<N> {
    if skew.value == 0.0 && !bend.value.is_finite() { Taylor::constant(0.0) } else { bend * skew }
}

impl<'a> Trajectory<'a> {
    /// A value's weight is that of the transition into it.
    pub fn new(
        Data { y: values, x: times, weights, .. }: Data<'a>,
        reverts: bool,
        options: &Options,
    ) -> Result<Self> {
        ensure!(
            values.len() == times.len(),
            "got {} times for {} values",
            times.len(),
            values.len()
        );
        ensure!(options.noise.is_stable() || !reverts, "only a stable process can revert");
        let free = (options.noise.size() + 2 + usize::from(reverts))
            .saturating_sub(options.pins.iter().flatten().count());
        let (fewest, count) = (free + 2, values.len());
        ensure!(count >= fewest, "too few values: this fit needs at least {fewest}, got {count}");
        let differences =
            |x: &[f64]| x.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>();
        let (mut gaps, changes) = (differences(times), differences(values));
        ensure!(gaps.iter().all(|gap| gap.is_normal() && *gap > 0.0), "the times must increase");
        ensure!(changes.iter().all(|x| x.is_finite()), "the changes of the values must be finite");
        let weights = weights.and_then(|weights| weights.get(1..));
        let data = Observations::new(Data { weights, ..Data::points(&changes) })?;
        let (change, spread) = centre_and_spread(&mut changes.clone());
        ensure!(spread > 0.0, "the path has no noise: every value changes by {change:?}");
        let (gap, shortest) =
            (median(&mut gaps.clone()), gaps.iter().copied().fold(f64::INFINITY, f64::min));
        let rates = (SLOWEST / gaps.iter().sum::<f64>(), FASTEST / shortest);
        for own in &mut gaps {
            *own /= gap;
        }
        Ok(Self {
            values,
            gaps,
            changes,
            data,
            reverts,
            gap,
            spread,
            level: median(&mut values.to_vec()),
            rates,
        })
    }

    /// Per median gap.
    fn rate(&self, at: At) -> f64 {
        at.own.get(RATE - LOC).map_or(0.0, |rate| rate * self.gap)
    }

    /// `Driver::over` for times in median gaps.
    fn transitions<const M: usize, const N: usize>(
        &self,
        at: At,
    ) -> impl FnMut(f64) -> [Taylor<N>; 3] + use<M, N> {
        let motion = Driver::<M, N>::new(at, self.rate(at), 1.0, false);
        remembered(move |gap| motion.over(gap))
    }

    fn chain(&self, at: At, rows: &Rows, total: &mut Quadratic) {
        let (mut over, size, scale) =
            (self.transitions::<2, SIZE>(at), at.shape.len() + at.own.len(), at.own[1]);
        let mut columns = [[[0.0; BLOCK]; SIZE]; 2];
        let mut bends = [[0.0; SIZE]; SIZE];
        for block in parallel::ranges(rows.range.clone(), BLOCK) {
            for (t, i) in block.clone().enumerate() {
                let [drift, loss, ln_scale] = over(self.gaps[i]);
                let loc = if self.reverts {
                    drift + loss * ((self.level - self.values[i]) / scale)
                } else {
                    drift
                };
                let k = i - rows.range.start;
                let slopes =
                    [rows.slope(LOC)[k] * scale * rows.inverse_scales[k], rows.slope(SCALE)[k]];
                for a in 0..SIZE {
                    (columns[0][a][t], columns[1][a][t]) = (loc.gradient[a], ln_scale.gradient[a]);
                    for b in 0..SIZE {
                        bends[a][b] +=
                            slopes[0] * loc.hessian[a][b] + slopes[1] * ln_scale.hessian[a][b];
                    }
                }
            }
            let [locs, ln_scales] = columns
                .each_ref()
                .map(|own| (0..size).map(|j| (j, &own[j][..])).collect::<Vec<Slope>>());
            rows.chain(block.start, (scale, &locs), &ln_scales, total);
        }
        for a in 0..size {
            (0..=a).for_each(|b| total.hessian[(a, b)] += bends[a][b]);
        }
    }

    /// The user's loc, in units of the scale over the median gap; and the log of the user's scale.
    fn users<const M: usize, const N: usize>(&self, at: At) -> [Taylor<N>; 2] {
        let motion = Driver::<M, N>::new(at, self.rate(at), self.gap, true);
        let lift = if self.reverts {
            motion.pull() * (self.level / at.own[1])
        } else {
            Taylor::constant(0.0)
        };
        [(motion.law[0] + lift) * self.gap, motion.law[2]]
    }
}

impl Placing for Trajectory<'_> {
    fn data(&self) -> &Observations {
        &self.data
    }

    fn response(&self) -> (&[f64], f64) {
        (&self.changes, 0.0)
    }

    fn parameters(&self) -> Vec<Parameter> {
        let all =
            [Parameter::real("loc"), Parameter::positive("scale"), Parameter::positive("rate")];
        all[..2 + usize::from(self.reverts)].to_vec()
    }

    fn variable(&self, at: At, j: usize) -> Variable {
        match j + LOC {
            LOC => Variable::linear(at.own[1], 4.0),
            SCALE => Variable::positive(),
            _ => Variable::linear(self.gap.recip(), 0.5 + self.rate(at)).within(self.rates),
        }
    }

    fn expansion(&self, at: At, j: usize) -> Option<Expansion> {
        let (value, own) = (self.users::<0, 0>(at).get(j)?.value, self.users::<2, SIZE>(at)[j]);
        let unit = at.own[1] / self.gap;
        let (value, transform) = if j == 0 {
            (value * unit, Transform::Linear { unit })
        } else {
            (at.own[1] * value.exp(), Transform::Log)
        };
        let mut expansion = Expansion { value, transform, slopes: Vec::new(), bends: Vec::new() };
        expansion.add(
            1.0,
            &[ALPHA, BETA, LOC, SCALE, RATE][..LOC + at.own.len()],
            (&own.gradient, &own.hessian),
        );
        Some(expansion)
    }

    fn places(&self, at: At) -> Option<Places> {
        let (mut over, scale) = (self.transitions::<0, 0>(at), at.own[1]);
        let ln_typical = scale.ln();
        let place = |(&gap, value): (&f64, &f64)| {
            let [drift, loss, ln_scale] = over(gap).map(|own| own.value);
            (scale * drift - loss * (value - self.level), ln_typical + ln_scale)
        };
        let (locs, ln_scales) = self.gaps.iter().zip(self.values).map(place).unzip();
        Some(Places { locs, ln_scales })
    }

    fn evaluate(&self, at: At, likelihood: Likelihood) -> Option<Evaluation> {
        Some(likelihood.sum(&self.places(at)?, |rows, total| self.chain(at, rows, total)).0)
    }

    fn is_natural(&self) -> bool {
        true
    }

    fn adjust(&self, own: &mut [f64], shift: f64, factor: f64) -> bool {
        (own[0], own[1]) = (own[0] + shift * own[1], own[1] * factor);
        true
    }

    fn rough(&self, search: &Search) -> Vec<Vec<f64>> {
        start::rough(self, search)
    }

    fn others(&self, search: &Search, first: At) -> Vec<Vec<f64>> {
        start::others(self, search, first)
    }

    fn loc(&self) -> Option<usize> {
        Some(0)
    }

    fn least_scale(&self) -> f64 {
        1e-11 * self.spread
    }

    fn doubts(&self, at: At, pins: &Pins) -> Vec<Doubt> {
        match at.own.get(RATE - LOC).filter(|_| pins.last() == Some(&None)) {
            // Past this the decay over the shortest gap is below 1e-4.
            Some(&rate) if rate > 0.3 * self.rates.1 => vec![Doubt::NoMemory],
            Some(&rate) if rate < 2.0 * self.rates.0 => vec![Doubt::NoReversion],
            _ => Vec::new(),
        }
    }
}
