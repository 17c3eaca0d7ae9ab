//! Robust fits of mu, ar and ma, by Gauss and Newton's method with reweighting.

use std::f64::consts::{PI, SQRT_2};

use super::student::Student;
use super::{distinct, size_quantile};
use crate::law::series::polynomial::{negated, partials, product};
use crate::law::series::{Arma, Errors};
use crate::math::newton::{Quadratic, Room};
use crate::math::simd::{sum, vectorized};
use crate::model::conditional::rows::{BLOCK, dot};
use crate::model::series::derivatives::centre_slopes;
use crate::parallel;

/// A series, and how its errors are judged.
#[derive(Clone, Copy)]
pub struct Robust<'a> {
    pub y: &'a [f64],
    pub is_mu_free: bool,
    /// Without one, the loss is Huber's, with its corner at the volatility. That is convex in `ar`, so
    /// it finds the narrow valley that a huge value leaves.
    pub law: Option<Student>,
    /// One over each error's volatility. By default, that follows the median size of the errors.
    pub rates: Option<&'a [f64]>,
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

impl Robust<'_> {
    /// The loss; and with `slopes` of the centres, its model.
    fn judge(&self, errors: &[f64], unit: f64, slopes: &[&[f64]]) -> (f64, Quadratic) {
        let (mut loss, mut model) = (0.0, Quadratic::zero(slopes.len()));
        let [mut rates, mut z, mut losses, mut weights, mut row] = [[unit.recip(); BLOCK]; 5];
        vectorized!(F => for block in parallel::ranges(0..errors.len(), BLOCK) {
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
            let slopes: Vec<_> = slopes.iter().map(|own| own.now()).collect();
            let model;
            (loss, model) = self.judge(filtered.errors.now(), unit, &slopes);
            let mut room = vec![Room::open(0.7); slopes.len()];
            room[0] = if self.is_mu_free { Room::open(f64::MAX) } else { Room::HELD };
            let Some(step) = model.step(&room).filter(|step| step.gain > CLOSE) else { break };
            let attempt = |fraction: f64| -> Option<(f64, Arma, Errors)> {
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

    /// The fits that may compete with `best`, each from a model of lower orders whose two polynomials
    /// are given a common factor. Such factors make a ridge, which has a maximum wherever the series
    /// happens to have a peak or a trough in its spectrum.
    pub fn with_common_factors(&self, best: &Arma, mu: f64) -> Vec<Arma> {
        const ROOTS: [f64; 8] = [-0.99, -0.9, -0.6, -0.2, 0.2, 0.6, 0.9, 0.99];
        /// Pairs of complex roots have this size, and so many angles.
        const PAIRS: (f64, u32) = (0.93, 12);
        let single = ROOTS.map(|root| vec![root]).to_vec();
        let pair = |k: u32| {
            vec![
                2.0 * PAIRS.0 * (PI * (f64::from(k) + 0.5) / f64::from(PAIRS.1)).cos(),
                -PAIRS.0 * PAIRS.0,
            ]
        };
        let mut fits = vec![self.fit(best.clone())];
        for factors in [single, (0..PAIRS.1).map(pair).collect()] {
            let lower = |terms: &[f64]| terms.len().checked_sub(factors[0].len());
            let Some(orders) = lower(&best.ar).zip(lower(&best.ma)) else { break };
            let base = self.fit(self.first(mu, orders)).1;
            fits.extend(factors.iter().map(|factor| {
                let ma = negated(&product(&negated(&base.ma), factor));
                self.fit(Arma { mu: base.mu, ar: product(&base.ar, factor), ma })
            }));
        }
        distinct(fits, best, |a, b| {
            let pairs = a.ar.iter().chain(&a.ma).zip(b.ar.iter().chain(&b.ma));
            pairs.into_iter().all(|(a, b)| (a - b).abs() < 0.03)
        })
    }
}
