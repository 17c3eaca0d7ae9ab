//! The paper's symmetric, Cauchy and skewed algorithms, for one law or a mixture, as ECME.
//!
//! The weights, locations and scales maximise the expected complete-data likelihood. Alpha and
//! beta, which the latent variables' own laws depend on, then climb the observed likelihood
//! together with the scale.

use super::em::Model;
use super::latent::{Precision, symmetric_precision};
use super::likelihood::{Block, Component, VARIABLES, WEIGHT};
use super::problem::{Problem, State};
use crate::law::derivatives::{ALPHA, BETA, Derivatives, LOC, SCALE};
use crate::law::jet;
use crate::law::stable::Stable;
use crate::math::table::{BLOCK, Table};

/// Within this of beta = 0 the skewed part is left out of the E-step; within it of |beta| = 1 the
/// symmetric part is gone, and with it the M-step.
const DEGENERATE: f64 = 1e-3;

impl Problem<'_> {
    /// For each component, the sums of the precision times 1, u and u^2, where u is the distance
    /// from its location in scales.
    fn expect(&self, state: &State) -> Vec<[f64; 3]> {
        let (x, laws) = (&self.sample.x, || state.components().iter().map(|c| c.law));
        let is_skewed = |law: &Stable| law.shape.alpha < 2.0 && law.shape.beta.abs() > DEGENERATE;
        let has_step = |law: &Stable| !is_skewed(law) || law.shape.beta.abs() < 1.0 - DEGENERATE;
        let table = |law| Table::for_points(Precision::new(&law, (x[0], x[x.len() - 1])), x);
        let tables: Vec<_> =
            laws().map(|law| (is_skewed(&law) && has_step(&law)).then(|| table(law))).collect();
        let add = |sums: &mut Vec<[f64; 3]>, block: &Block| {
            let (x, mut logs) = (&x[block.range.clone()], [0.0; BLOCK]);
            for (j, law) in laws().enumerate().filter(|(_, law)| has_step(law)) {
                if let Some(table) = &tables[j] {
                    table.evaluate_flat(x, &mut logs[..x.len()]);
                }
                for (i, &x) in x.iter().enumerate().filter(|&(i, _)| block.shares[j][i] > 0.0) {
                    let (jet, natural) = (&block.jets[j][i], law.natural(x));
                    let (inverse, ratio) =
                        Derivatives::stretch(natural, state.mixture.axes[j].width);
                    let share = block.shares[j][i] * self.sample.weight(block.range.start + i);
                    // The precision's root, times 1 and times u, overflows for no outlier.
                    let (root, moment) = if tables[j].is_some() {
                        let root = (0.5 * (logs[i] - jet[jet::VALUE])).exp();
                        (root, root * (natural - law.natural_shift()))
                    } else {
                        let root = symmetric_precision(jet, ratio).max(0.0).sqrt();
                        (root * inverse, root * (ratio - inverse * law.natural_shift()))
                    };
                    for (sum, term) in
                        sums[j].iter_mut().zip([root * root, root * moment, moment * moment])
                    {
                        *sum += share * term;
                    }
                }
            }
        };
        let parts = state.mixture.fold(self.sample, || vec![[0.0; 3]; tables.len()], add);
        (0..tables.len())
            .map(|j| std::array::from_fn(|i| parts.iter().map(|part| part[j][i]).sum()))
            .collect()
    }

    /// The M-step, as a change of the variables.
    ///
    /// If the new standard coordinate is `(1 + q) u - m`, the expected complete-data likelihood rises
    /// by `n ln(1 + q) - sum(precision (q u - m)^2) / 2 + sum((q u - m) f' / f)`; and the last sum
    /// is in the gradient, by Fisher's identity.
    fn maximise(&self, state: &State) -> Vec<f64> {
        let mut change = vec![0.0; VARIABLES * state.components().len()];
        for (j, [p0, p1, p2]) in self.expect(state).into_iter().enumerate() {
            let (change, gradient) =
                (&mut change[VARIABLES * j..], &state.fit.model.gradient[VARIABLES * j..]);
            let (n, Component { weight, .. }) = (state.fit.masses[j], state.components()[j]);
            change[WEIGHT] = (n / (self.sample.total * weight)).max(f64::MIN_POSITIVE).ln();
            // With m eliminated, q solves n / (1 + q) = spread q + pull.
            let (slope, centre) =
                if self.pins.is_free(LOC) { (gradient[LOC] / p0, p1 / p0) } else { (0.0, 0.0) };
            let (spread, pull) = ((p2 - centre * p1).max(0.0), n + gradient[SCALE] - p1 * slope);
            let b = pull - spread;
            let root = b.hypot(2.0 * (n * spread).sqrt());
            let ratio = if b > 0.0 { 2.0 * n / (b + root) } else { (root - b) / (2.0 * spread) };
            let ratio = if self.pins.is_free(SCALE) && spread.is_finite() { ratio } else { 1.0 };
            let step = [(slope + (ratio - 1.0) * centre) / ratio, -ratio.ln()];
            if p0 > 0.0 && step.iter().all(|x| x.is_finite()) {
                [change[LOC], change[SCALE]] = step;
            }
        }
        change
    }
}

impl Model for Problem<'_> {
    type State = State;

    fn loglik(&self, state: &State) -> f64 {
        state.fit.loglik
    }

    fn iterate(&self, start: &State) -> State {
        /// If the two steps together would gain less than this share of what is left, nearly all
        /// the information is missing, as at |beta| = 1.
        const CRAWL: f64 = 0.1;
        let state =
            self.improved(start, &self.maximise(start), 1.0).unwrap_or_else(|| start.clone());
        let gained = state.fit.loglik - start.fit.loglik;
        let Some(shape) = self.step(&state, |variable| [ALPHA, BETA, SCALE].contains(&variable))
        else {
            return state;
        };
        // Then the other variables join the step on the observed likelihood.
        let whole =
            self.step(&state, |_| true).filter(|whole| gained + shape.gain < CRAWL * whole.gain);
        let step = whole.unwrap_or(shape);
        let worthwhile = step.gain > 1e-14 * self.sample.total;
        worthwhile.then(|| self.climb(&state, &step)).flatten().unwrap_or(state)
    }

    fn change(&self, origin: &State, state: &State) -> Vec<f64> {
        let change = |(from, to): (&Component<Stable>, &Component<Stable>)| {
            let (a, b) = (from.law.parameters(), to.law.to_form(from.law.form).parameters());
            let weight = (to.weight / from.weight).ln();
            [
                b[ALPHA] - a[ALPHA],
                b[BETA] - a[BETA],
                (b[LOC] - a[LOC]) / a[SCALE],
                (b[SCALE] / a[SCALE]).ln(),
                weight,
            ]
        };
        origin.components().iter().zip(state.components()).flat_map(change).collect()
    }

    fn changed(&self, origin: &State, change: &[f64]) -> Option<State> {
        self.improved(origin, change, 1.0)
    }

    fn remaining(&self, state: &State) -> Option<f64> {
        Some(self.step(state, |_| true).map_or(f64::INFINITY, |step| step.gain))
    }

    fn has_collapsed(&self, state: &State) -> bool {
        // A mixture has a floor on its scales instead.
        self.lowest_scale == 0.0 && self.collapse(&state.law()).is_some()
    }
}
