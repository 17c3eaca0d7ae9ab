//! The likelihood of one path's transitions, given its first value.
//!
//! The variables are alpha, beta, the loc and the log scale of L(1), and the rate if the process
//! reverts. They are the user's own, so that each can be pinned or profiled. The rate is not taken
//! in logs: the maxima then lie along a straight ridge, on which loc / rate is the path's level.

mod start;

use std::ops::Range;

use super::likelihood::data::{centre_and_spread, median};
use super::likelihood::model::search::{Estimate, Search};
use super::likelihood::model::{Model, Parameter, Placed, Point, Slopes, add_chained};
use super::likelihood::observed::Observations;
use super::likelihood::pins::Pins;
use super::run::{Doubt, Stopping};
use crate::error::{Result, ensure};
use crate::law::derivatives::{ALPHA, BETA, LOC, SCALE};
use crate::law::stable::process::{Factors, Process, remembered};
use crate::law::stable::shape::Shape;
use crate::law::stable::{Form, Stable};
use crate::math::newton::Quadratic;
use crate::math::taylor::Taylor;

const RATE: usize = 4;
/// The least rate, times the whole span of time: no path shows so slow a reversion.
const SLOWEST: f64 = 1e-6;
/// The greatest rate, times the shortest gap. The decay over that is 1e-13.
const FASTEST: f64 = 30.0;

pub struct Path<'a> {
    values: &'a [f64],
    /// What is taken off the values.
    origin: f64,
    gaps: Vec<f64>,
    /// From each value to the next.
    changes: Observations,
    reverts: bool,
    /// The median gap, and the spread of the changes: the units of the variables.
    gap: f64,
    spread: f64,
    /// The median value, less the origin.
    level: f64,
    /// The range of the rate's variable.
    rates: (f64, f64),
}

impl<'a> Path<'a> {
    pub fn new(values: &'a [f64], times: &[f64], reverts: bool) -> Result<Self> {
        ensure!(
            values.len() == times.len(),
            "got {} times for {} values",
            times.len(),
            values.len()
        );
        ensure!(values.len() > 1, "too few values: a path needs at least 2, got {}", values.len());
        let differences =
            |x: &[f64]| x.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>();
        let (gaps, mut changes) = (differences(times), differences(values));
        ensure!(gaps.iter().all(|gap| gap.is_normal() && *gap > 0.0), "the times must increase");
        ensure!(changes.iter().all(|x| x.is_finite()), "the changes of the values must be finite");
        let (observed, gap) = (Observations::points(&changes)?, median(&mut gaps.clone()));
        let (change, spread) = centre_and_spread(&mut changes);
        ensure!(spread > 0.0, "the path has no noise: every value changes by {change:?}");
        let shortest = gaps.iter().copied().fold(f64::INFINITY, f64::min);
        let rates = (SLOWEST * gap / gaps.iter().sum::<f64>(), FASTEST * gap / shortest);
        let level = median(&mut values.to_vec());
        Ok(Self {
            values,
            origin: 0.0,
            gaps,
            changes: observed,
            reverts,
            gap,
            spread,
            level,
            rates,
        })
    }

    /// The search under pins on alpha, beta, loc, scale and any rate.
    fn search(&self, pins: &[Option<f64>], form: Form) -> Result<Search<'_>> {
        ensure!(
            pins.len() == self.size(),
            "got {} pins for {} parameters",
            pins.len(),
            self.size()
        );
        Pins { values: [ALPHA, BETA, LOC, SCALE].map(|p| pins[p]), form }.check()?;
        let (fewest, count) =
            (pins.iter().filter(|pin| pin.is_none()).count() + 2, self.values.len());
        ensure!(count >= fewest, "too few values: this fit needs at least {fewest}, got {count}");
        let mut held = pins.to_vec();
        held[SCALE] = held[SCALE].map(f64::ln);
        Ok(Search::new(self, &self.changes, held, form))
    }

    pub fn estimate(
        &self,
        pins: &[Option<f64>],
        form: Form,
        stopping: Stopping,
    ) -> Result<Estimate> {
        let search = self.search(pins, form)?;
        let (starts, first) = start::starts(self, &search, stopping);
        let mut estimate = search.estimate(&starts, stopping)?;
        // A collapse is measured from the start, and so shows in the first search.
        if first.doubts.iter().any(|doubt| matches!(doubt, Doubt::ExactFit))
            && pins[SCALE].is_none()
        {
            (estimate.run.converged, estimate.run.doubts) = (false, first.doubts);
        }
        let scale = pins[SCALE].unwrap_or(estimate.parameters[SCALE].exp());
        ensure!(
            scale.is_normal(),
            "the scale over one unit of time does not fit in a float: change the unit"
        );
        estimate.parameters[SCALE] = scale;
        estimate.errors.stretch(SCALE, scale);
        if self.reverts
            && pins[RATE].is_none()
            && estimate.run.doubts.iter().all(|doubt| matches!(doubt, Doubt::Flat))
        {
            let (rate, (low, high)) = (estimate.parameters[RATE] * self.gap, self.rates);
            // Past this the decay over the shortest gap is below 1e-4.
            if rate > 0.3 * high {
                estimate.run.doubts = vec![Doubt::NoMemory];
            } else if rate < 2.0 * low {
                estimate.run.doubts = vec![Doubt::NoReversion];
            }
        }
        Ok(estimate)
    }

    /// Profile intervals, as `Search::intervals` gives them.
    pub fn intervals(
        &self,
        (pins, form): (&[Option<f64>], Form),
        (mut estimates, mut stderr): (Vec<f64>, Vec<f64>),
        critical: f64,
    ) -> Result<Vec<[f64; 2]>> {
        let (search, size) = (self.search(pins, form)?, self.size());
        ensure!(estimates.len() == size && stderr.len() == size, "expected {size} estimates");
        (stderr[SCALE], estimates[SCALE]) =
            (stderr[SCALE] / estimates[SCALE], estimates[SCALE].ln());
        let mut ends = search.intervals((&estimates, &stderr), size, critical);
        ends[SCALE] = ends[SCALE].map(f64::exp);
        // As alpha passes 1, the location of a skewed law in S1 passes infinity.
        let [lowest, highest] = ends[ALPHA];
        if form == Form::S1
            && lowest < 1.0
            && highest > 1.0
            && pins[BETA] != Some(0.0)
            && pins[LOC].is_none()
        {
            ends[LOC] = [f64::NEG_INFINITY, f64::INFINITY];
        }
        if let Some([low, high]) = ends.get_mut(RATE) {
            // The ends of the range that is searched stand for those of the rate.
            *low = if *low * self.gap < 2.0 * self.rates.0 { 0.0 } else { *low };
            *high = if *high * self.gap > 0.99 * self.rates.1 { f64::INFINITY } else { *high };
        }
        Ok(ends)
    }

    fn process(&self, at: &Point) -> Process {
        let (loc, scale) = (at.values[LOC] * self.spread / self.gap, at.values[SCALE].exp());
        let rate = at.values.get(RATE).map_or(0.0, |rate| rate / self.gap);
        Process { law: Stable::place(at.shape(), loc, scale * self.spread, at.form), rate }
    }

    /// The log of the scale of a typical step, over the spread.
    fn ln_typical(&self, at: &Point) -> f64 {
        self.process(at).step(self.gap).ln_scale - self.spread.ln()
    }

    fn chain_in<const N: usize>(&self, at: &Point, placed: Placed<'_>, sum: &mut Quadratic) {
        /// Closer than this to alpha = 1, or to no decay, the formulas keep their values but lose
        /// their second derivatives. Those at this distance differ too little to move a maximum.
        const NEAREST: f64 = 1e-5;
        let (Process { law, rate }, mut shape) = (self.process(at), at.shape());
        if shape.eps.abs() < NEAREST && shape.alpha != 1.0 {
            shape = Shape::new(1.0 + NEAREST.copysign(shape.eps), shape.beta);
        }
        let variable =
            |p: usize| Taylor::<N>::variable(p, at.values.get(p).copied().unwrap_or(0.0));
        let (loc, ln_scale) = (variable(LOC) * (self.spread / self.gap), variable(SCALE));
        let (skew, pull) =
            (variable(BETA) * ln_scale.through([law.scale; 3]), variable(RATE) * self.gap.recip());
        // From x, a change has the location `drift - x loss`.
        let mut over = remembered(|gap| {
            let rate = if self.reverts { rate.max(NEAREST / gap) } else { 0.0 };
            let Factors { a, bend, ln_stretch, .. } = Factors::<2>::new(&shape, at.form, rate, gap);
            let [a, bend, ln_stretch] = [a, bend, ln_stretch]
                .map(|factor| factor.among::<N>([(ALPHA, 1.0), (RATE, self.gap.recip())]));
            [a * (loc + bend * skew), a * pull, ln_scale + ln_stretch]
        });
        for (k, i) in placed.rows.enumerate() {
            let [drift, loss, ln_scale] = over(self.gaps[i]);
            let loc = drift + loss * (self.origin - self.values[i]);
            let [loc, ln_scale] =
                [&loc, &ln_scale].map(|x| Slopes { gradient: &x.gradient, hessian: &x.hessian });
            add_chained(sum, (&placed.terms[k], placed.inverse_scales[k]), loc, ln_scale);
        }
    }
}

impl Model for Path<'_> {
    fn size(&self) -> usize {
        RATE + usize::from(self.reverts)
    }

    fn place(&self, at: &Point, rows: Range<usize>, locs: &mut [f64], ln_scales: &mut [f64]) {
        let process = self.process(at);
        let mut over = remembered(|gap| (process.step(gap), (-process.rate * gap).exp_m1()));
        for (k, i) in rows.enumerate() {
            let (step, gain) = over(self.gaps[i]);
            (locs[k], ln_scales[k]) =
                (step.loc + gain * (self.values[i] - self.origin), step.ln_scale);
        }
    }

    fn chain(&self, at: &Point, placed: Placed<'_>, sum: &mut Quadratic) {
        if self.reverts {
            self.chain_in::<{ RATE + 1 }>(at, placed, sum);
        } else {
            self.chain_in::<RATE>(at, placed, sum);
        }
    }

    fn trust(&self, at: &Point, variable: usize) -> f64 {
        let of_rate = at.values.get(RATE).map_or(0.0, |rate| 0.5 + rate);
        match variable {
            // A few scales of a step, of L(1) since S0 moves with that, and the level's share.
            LOC => {
                let scales = self.ln_typical(at).exp() + at.values[SCALE].exp() * self.gap;
                4.0 * scales + of_rate * self.level.abs() / self.spread
            }
            SCALE => 2.0 + self.gap.ln().abs(),
            _ => of_rate,
        }
    }

    fn range(&self, variable: usize) -> (f64, f64) {
        if variable == RATE { self.rates } else { (f64::NEG_INFINITY, f64::INFINITY) }
    }

    fn parameter(&self, index: usize) -> Parameter {
        let (origin, unit) = match index {
            LOC => (0.0, self.spread / self.gap),
            SCALE => (self.spread.ln(), 1.0),
            RATE => (0.0, self.gap.recip()),
            _ => (0.0, 1.0),
        };
        Parameter { origin, unit, ..Parameter::plain(index, self.size()) }
    }
}
