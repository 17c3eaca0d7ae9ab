//! The recursions of ARMA and GARCH models, which give each value's centre and volatility from the
//! values before it. They know no law of the noise.
//!
//! ```text
//! e[t] = y[t] - mu - sum(ar[i] (y[t-i] - mu)) - sum(ma[j] e[t-j])
//! s[t]^power = omega + sum((arch[i] + leverage[i] (e[t-i] < 0)) |e[t-i]|^power) + sum(garch[j] s[t-j]^power)
//! ```

pub mod lagged;
pub mod polynomial;

use self::lagged::{Lagged, MOST_LAGS};
use crate::error::{Result, ensure};
use crate::math::elementary::{exp, ln};
use crate::math::simd::vectorized;

#[derive(Clone, Debug, Default)]
pub struct Arma {
    pub mu: f64,
    pub ar: Vec<f64>,
    pub ma: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Garch {
    pub omega: f64,
    pub arch: Vec<f64>,
    pub leverage: Vec<f64>,
    pub garch: Vec<f64>,
    pub power: f64,
    /// Both `|e|^power` and `s^power` before the first value, when half of each error is negative.
    pub backcast: f64,
}

/// `y - mu` and `e`, which are zero before the first value.
pub struct Residuals {
    pub deviations: Lagged,
    pub errors: Lagged,
}

/// `|e|^power` at all times, and that where `e` is negative; or the slopes of those.
pub struct Shocks {
    pub all: Lagged,
    pub falls: Lagged,
}

pub fn check_orders(orders: impl IntoIterator<Item = usize>) -> Result<()> {
    let highest = orders.into_iter().max().unwrap_or(0);
    ensure!(highest <= MOST_LAGS, "an order must be at most {MOST_LAGS}, got {highest}");
    Ok(())
}

/// `x^power`, for x that is not negative.
#[inline(always)]
pub fn raised<const F: bool>(x: f64, power: f64) -> f64 {
    match power {
        0.0 => 1.0,
        0.5 => x.sqrt(),
        1.0 => x,
        2.0 => x * x,
        _ => exp::<F>(power * ln::<F>(x)),
    }
}

/// The same in place, with a loop of its own for each of the usual powers.
#[inline(always)]
pub fn raise<const F: bool>(values: &mut [f64], power: f64) {
    macro_rules! each {
        ($power:expr) => {
            for x in values {
                *x = raised::<F>(*x, $power);
            }
        };
    }
    match power {
        0.0 => each!(0.0),
        0.5 => each!(0.5),
        1.0 => {}
        2.0 => each!(2.0),
        _ => {
            for x in values {
                *x = exp::<F>(power * ln::<F>(*x));
            }
        }
    }
}

impl Arma {
    pub fn is_causal_and_invertible(&self) -> bool {
        polynomial::partials(&self.ar)
            .and(polynomial::partials(&polynomial::negated(&self.ma)))
            .is_some()
    }

    pub fn errors(&self, y: &[f64]) -> Residuals {
        let deviations = vectorized!(_F => Lagged::new(0.0, y.iter().map(|y| y - self.mu)));
        let mut errors = deviations.clone();
        deviations.add_to(errors.now_mut(), -1.0, &self.ar);
        errors.recur(-1.0, &self.ma);
        Residuals { deviations, errors }
    }

    /// `y - e`, without the rounding that a huge value would leave in its own centre.
    pub fn centres(&self, Residuals { deviations, errors }: &Residuals, origin: f64) -> Vec<f64> {
        let mut centres = vec![self.mu - origin; errors.now().len()];
        deviations.add_to(&mut centres, 1.0, &self.ar);
        errors.add_to(&mut centres, 1.0, &self.ma);
        centres
    }
}

impl Shocks {
    #[inline(always)]
    pub fn new(all: Lagged, errors: &[f64], before: f64) -> Self {
        let falls = all.now().iter().zip(errors).map(|(&own, &e)| if e < 0.0 { own } else { 0.0 });
        Self { falls: Lagged::new(0.5 * before, falls), all }
    }

    pub fn of(errors: &[f64], power: f64, backcast: f64) -> Self {
        vectorized!(F => {
            let mut all = Lagged::new(backcast, errors.iter().map(|e| e.abs()));
            raise::<F>(all.now_mut(), power);
            Self::new(all, errors, backcast)
        })
    }
}

impl Garch {
    pub fn shocks(&self, errors: &Residuals) -> Shocks {
        Shocks::of(errors.errors.now(), self.power, self.backcast)
    }

    /// `s^power`.
    pub fn powers(&self, shocks: &Shocks) -> Lagged {
        let mut powers = Lagged::constant(self.backcast, shocks.all.now().len());
        powers.now_mut().fill(self.omega);
        self.driven(powers, shocks)
    }

    /// The recursion, from the terms that it has beside the shocks.
    pub fn driven(&self, mut terms: Lagged, shocks: &Shocks) -> Lagged {
        shocks.all.add_to(terms.now_mut(), 1.0, &self.arch);
        shocks.falls.add_to(terms.now_mut(), 1.0, &self.leverage);
        terms.recur(1.0, &self.garch);
        terms
    }

    /// The mean growth in a step of the log of `s^power`, were omega 0 and these the draws of the
    /// noise. In the limit it is the top Lyapunov exponent, which is negative exactly if the model is
    /// strictly stationary: Bougerol and Picard (1992).
    pub fn growth(&self, noise: &[f64]) -> f64 {
        let Shocks { all, falls } = Shocks::of(noise, self.power, 1.0);
        let lags = self.arch.len().max(self.leverage.len()).max(self.garch.len()).max(1);
        let term = |terms: &[f64], i: usize| terms.get(i).copied().unwrap_or(0.0);
        // The latest first, and over their sum.
        let (mut powers, mut total) = (vec![(lags as f64).recip(); lags], 0.0);
        for t in 0..noise.len() {
            let factor = |i: usize| {
                let shock = |own: &Lagged| own.lag(i + 1)[t].min(f64::MAX.sqrt());
                term(&self.arch, i) * shock(&all)
                    + term(&self.leverage, i) * shock(&falls)
                    + term(&self.garch, i)
            };
            let next = powers.iter().enumerate().map(|(i, own)| own * factor(i)).sum();
            powers.rotate_right(1);
            powers[0] = next;
            let sum: f64 = powers.iter().sum();
            if sum <= 0.0 {
                return f64::NEG_INFINITY;
            }
            for own in &mut powers {
                *own /= sum;
            }
            total += sum.ln();
        }
        total / noise.len() as f64
    }
}

/// The usual one: a mean of the first values of `|y - median|^power`, with weights that decay.
pub fn backcast(y: &[f64], median: f64, power: f64) -> f64 {
    /// As in the package `arch`.
    const DECAY: f64 = 0.94;
    const COUNT: usize = 75;
    let (mut weight, mut sum, mut total) = (1.0, 0.0, 0.0);
    for y in y.iter().take(COUNT) {
        (sum, total) = (sum + weight * raised::<false>((y - median).abs(), power), total + weight);
        weight *= DECAY;
    }
    sum / total
}
