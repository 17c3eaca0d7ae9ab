//! Robust fits of mu, ar and ma, by Gauss and Newton's method with reweighting.

use std::f64::consts::{PI, SQRT_2};

use super::size_quantile;
use super::student::Student;
use crate::law::series::lagged::Lagged;
use crate::law::series::polynomial::{from_partials, negated, partials, product};
use crate::law::series::{Arma, Residuals};
use crate::math::newton::{Quadratic, Room};
use crate::math::simd::{sum, vectorized};
use crate::model::conditional::rows::{BLOCK, dot};
use crate::model::series::derivatives::centre_slopes;
use crate::parallel;

/// A series, and how its errors are judged.
#[derive(Clone, Copy)]
pub struct RobustArma<'a> {
    pub y: &'a [f64],
    pub is_mu_free: bool,
    /// Without one, the loss is Huber's, with its corner at the volatility. That is convex in `ar`, so
    /// it finds the narrow valley that a huge value leaves.
    pub law: Option<Student>,
    /// One over each error's volatility. By default, that follows the median size of the errors.
    pub rates: Option<&'a [f64]>,
    /// So many of the first errors do not count.
    pub skip: usize,
}

/// The polynomial, with its roots moved out until they are clear of the unit circle.
fn shrunk(mut terms: Vec<f64>) -> Vec<f64> {
    const NEAREST: f64 = 1.0 - 1e-5;
    let mut step: f64 = 1e-4;
    while step < 1.0 && partials(&terms).is_none_or(|own| own.iter().any(|x| x.abs() > NEAREST)) {
        terms.iter_mut().zip(1..).for_each(|(term, lag)| *term *= (1.0 - step).powi(lag));
        step *= 1.5;
    }
    terms
}

impl RobustArma<'_> {
    /// The loss; and with `slopes` of the centres, its model.
    fn judge(&self, errors: &[f64], unit: f64, slopes: &[&[f64]]) -> (f64, Quadratic) {
        let (mut loss, mut model) = (0.0, Quadratic::zero(slopes.len()));
        let [mut rates, mut z, mut losses, mut weights, mut row] = [[unit.recip(); BLOCK]; 5];
        vectorized!(F => for block in parallel::ranges(self.skip..errors.len(), BLOCK) {
            let len = block.len();
            if let Some(own) = self.rates {
                rates[..len].copy_from_slice(&own[block.clone()]);
            }
            for (t, e) in errors[block.clone()].iter().enumerate() {
                z[t] = (e * rates[t]).clamp(-1e150, 1e150);
            }
            if let Some(law) = self.law {
                for t in 0..BLOCK {
                    (losses[t], weights[t]) = (law.loss::<F>(z[t] * z[t]), rates[t] * law.weight(z[t] * z[t]));
                }
            } else {
                for t in 0..BLOCK {
                    let (size, inner) = (z[t].abs(), z[t].abs().min(1.0));
                    (losses[t], weights[t]) = (inner * (size - 0.5 * inner), rates[t] / size.max(1.0));
                }
            }
            loss += sum(&losses[..len]);
            for (i, own) in slopes.iter().enumerate() {
                for (t, slope) in own[block.clone()].iter().enumerate() {
                    row[t] = slope * weights[t];
                }
                model.gradient[i] += dot::<F>(&row[..len], &z);
                for t in 0..BLOCK {
                    row[t] *= rates[t];
                }
                for (j, other) in slopes[..=i].iter().enumerate() {
                    model.hessian[(i, j)] -= dot::<F>(&row[..len], &other[block.start..]);
                }
            }
        });
        model.mirror();
        (loss, model)
    }

    /// The fit from this start, with its loss. On the way, ar may be explosive.
    pub fn fit(&self, mut arma: Arma) -> (f64, Arma) {
        const MOST_STEPS: usize = 40;
        /// In the log-likelihood. Newton's method does the rest more quickly.
        const CLOSE: f64 = 0.05;
        let (mut filtered, mut loss) = (arma.errors(self.y), f64::INFINITY);
        for _ in 0..MOST_STEPS {
            parallel::checkpoint();
            let unit = self.rates.map_or_else(
                || SQRT_2 * size_quantile(filtered.errors.now(), 0.5),
                |own| own[0].recip(),
            );
            let slopes = centre_slopes(&arma, &filtered, unit);
            let slopes: Vec<_> = slopes.iter().map(Lagged::now).collect();
            let model;
            (loss, model) = self.judge(filtered.errors.now(), unit, &slopes);
            let mut room = vec![Room::open(0.7); slopes.len()];
            room[0] = if self.is_mu_free { Room::open(f64::MAX) } else { Room::HELD };
            let Some(step) = model.step(&room).filter(|step| step.gain > CLOSE) else { break };
            let attempt = |fraction: f64| -> Option<(f64, Arma, Residuals)> {
                let mut next = arma.clone();
                next.mu += fraction * unit * step.change[0];
                let terms = next.ar.iter_mut().chain(&mut next.ma);
                terms.zip(&step.change[1..]).for_each(|(term, change)| *term += fraction * change);
                next.ma = negated(&shrunk(negated(&next.ma)));
                let filtered = next.errors(self.y);
                let own = self.judge(filtered.errors.now(), unit, &[]).0;
                (own < loss).then_some((own, next, filtered))
            };
            let Some(next) = [1.0, 0.7, 0.4, 0.1, 0.02, 0.002].into_iter().find_map(attempt) else {
                break;
            };
            let gain = loss - next.0;
            (loss, arma, filtered) = next;
            if gain < CLOSE {
                break;
            }
        }
        (loss, Arma { ar: shrunk(arma.ar), ..arma })
    }

    /// The fit of these orders, from nothing.
    pub fn first(&self, mu: f64, (ar, ma): (usize, usize)) -> Arma {
        // Next to a unit root mu could run far off, and the moving average could stand in for ar.
        let huber = Self { law: None, is_mu_free: false, ..*self };
        let mut arma = Arma { mu, ar: vec![0.0; ar], ma: Vec::new() };
        if ar > 0 {
            arma = huber.fit(arma).1;
        }
        arma.ma.resize(ma, 0.0);
        if ma > 0 { huber.fit(arma).1 } else { arma }
    }

    /// Without the first errors. A first value that is far from mu counts as a huge one, which no moving
    /// average follows.
    fn later(&self) -> Self {
        const SETTLED: usize = 60;
        Self { rates: None, skip: SETTLED.min(self.y.len() / 4), ..*self }
    }

    /// The fit to those later errors, from nothing.
    pub fn settled(&self, mu: f64, orders: (usize, usize)) -> Arma {
        let later = self.later();
        later.fit(Self { law: None, ..later }.fit(later.first(mu, orders)).1).1
    }

    /// Fits from a grid of moving averages. Where a few huge values rule, each true term lies in a narrow
    /// valley, and a search from 0 may find another.
    pub fn on_grid(&self, mu: f64, (ar, ma): (usize, usize)) -> Vec<(f64, Arma)> {
        const PARTIALS: [f64; 3] = [0.0, -0.7, 0.7];
        let huber = Self { law: None, is_mu_free: false, ..self.later() };
        let fit = |k: usize| {
            let mut own = vec![PARTIALS[k % 3], PARTIALS[k / 3]];
            own.resize(ma, 0.0);
            self.fit(huber.fit(Arma { mu, ar: vec![0.0; ar], ma: negated(&from_partials(&own)) }).1)
        };
        (0..[0, 3, 9][ma.min(2)]).map(fit).collect()
    }

    /// Fits from the moving averages that the largest errors of `best`'s autoregression trace out after
    /// them, and from those next to a unit root. There the valley is too narrow for any grid.
    pub fn on_echoes(&self, best: &Arma) -> Vec<(f64, Arma)> {
        const LARGEST: usize = 4;
        const EDGE: f64 = 0.995;
        let order = best.ma.len();
        let filtered = Arma { ma: vec![0.0; order], ..best.clone() }.errors(self.y);
        let errors = filtered.errors.now();
        let mut times: Vec<_> = (0..errors.len().saturating_sub(order)).collect();
        times.sort_unstable_by(|&a, &b| errors[b].abs().total_cmp(&errors[a].abs()));
        let echo = |&t: &usize| (1..=order).map(|lag| errors[t + lag] / errors[t]).collect();
        let edge = |root: f64| (0..order).map(|lag| if lag == 0 { root } else { 0.0 }).collect();
        let terms = times.iter().take(LARGEST).map(echo).chain([-EDGE, EDGE].map(edge));
        let huber = Self { law: None, rates: None, ..*self };
        let fits = |ma: Vec<f64>| {
            let start = Arma { ma: negated(&shrunk(negated(&ma))), ..best.clone() };
            [self.fit(huber.fit(start.clone()).1), self.fit(start)]
        };
        terms
            .filter(|ma: &Vec<f64>| ma.iter().all(|term| term.is_finite()))
            .flat_map(fits)
            .collect()
    }

    /// Fits from models of lower orders whose two polynomials are given a common factor. Such factors
    /// make a ridge, which has a maximum wherever the spectrum happens to have a peak or a trough.
    pub fn with_common_factors(&self, mu: f64, (ar, ma): (usize, usize)) -> Vec<(f64, Arma)> {
        const ROOTS: [f64; 8] = [-0.99, -0.9, -0.6, -0.2, 0.2, 0.6, 0.9, 0.99];
        /// Pairs of complex roots have this size, and so many angles.
        const SIZE: f64 = 0.93;
        const ANGLES: u32 = 12;
        let single = ROOTS.map(|root| vec![root]).to_vec();
        let pair = |k: u32| {
            vec![2.0 * SIZE * (PI * (f64::from(k) + 0.5) / f64::from(ANGLES)).cos(), -SIZE * SIZE]
        };
        let mut fits = Vec::new();
        for (degree, factors) in (1..=ar.min(ma)).zip([single, (0..ANGLES).map(pair).collect()]) {
            let base = self.fit(self.first(mu, (ar - degree, ma - degree))).1;
            fits.extend(factors.iter().map(|factor| {
                let ma = negated(&product(&negated(&base.ma), factor));
                self.fit(Arma { mu: base.mu, ar: product(&base.ar, factor), ma })
            }));
        }
        fits
    }
}
