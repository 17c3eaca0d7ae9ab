//! Paths of ARMA and GARCH models, from draws of their noise.

use crate::law::series::lagged::{Lagged, MOST_LAGS};
use crate::law::series::{Arma, Garch, raise};
use crate::math::simd::{fma, vectorized};
use crate::parallel::{self, CHUNK};

/// Paths that advance together.
const LANES: usize = 8;
const RING: usize = (MOST_LAGS + 1).next_power_of_two();
type PathLanes = [f64; LANES];

/// The latest values of a series in each path, by their times modulo `RING`.
#[derive(Clone, Copy)]
struct LastValues([PathLanes; RING]);

impl LastValues {
    /// At the time 0, which follows the last of this series.
    fn after(past: &Lagged) -> Self {
        Self(std::array::from_fn(|t| [past.latest((RING - t).min(MOST_LAGS)); LANES]))
    }

    #[inline(always)]
    fn add_to<const F: bool>(&self, sum: &mut PathLanes, t: usize, coefficients: &[f64]) {
        for (i, &coefficient) in coefficients.iter().enumerate() {
            let values = &self.0[(t + RING - 1 - i) % RING];
            for k in 0..LANES {
                sum[k] = fma::<F>(coefficient, values[k], sum[k]);
            }
        }
    }
}

#[derive(Clone, Copy)]
struct PathState {
    deviations: LastValues,
    errors: LastValues,
    shocks: LastValues,
    falls: LastValues,
    powers: LastValues,
}

impl PathState {
    fn after(past: &[f64], arma: &Arma, garch: Option<&Garch>) -> Self {
        let filtered = arma.errors(past);
        let [deviations, errors] = [&filtered.deviations, &filtered.errors].map(LastValues::after);
        let [shocks, falls, powers] = garch.map_or([errors; 3], |garch| {
            let shocks = garch.shocks(&filtered);
            [&shocks.all, &shocks.falls, &garch.powers(&shocks)].map(LastValues::after)
        });
        Self { deviations, errors, shocks, falls, powers }
    }

    /// `y - mu` at the time t, given the noise then.
    #[inline(always)]
    fn advance<const F: bool>(
        &mut self,
        arma: &Arma,
        garch: Option<&Garch>,
        t: usize,
        noise: PathLanes,
    ) -> PathLanes {
        let (mut errors, now) = (noise, t % RING);
        if let Some(garch) = garch {
            let mut own = [garch.omega; LANES];
            self.powers.add_to::<F>(&mut own, t, &garch.garch);
            self.shocks.add_to::<F>(&mut own, t, &garch.arch);
            self.falls.add_to::<F>(&mut own, t, &garch.leverage);
            self.powers.0[now] = own;
            let mut sizes = [0.0; LANES];
            for k in 0..LANES {
                sizes[k] = noise[k].abs();
            }
            raise::<F>(&mut sizes, garch.power);
            for k in 0..LANES {
                self.shocks.0[now][k] = own[k] * sizes[k];
                self.falls.0[now][k] = if noise[k] < 0.0 { own[k] * sizes[k] } else { 0.0 };
            }
            raise::<F>(&mut own, garch.power.recip());
            for k in 0..LANES {
                errors[k] *= own[k];
            }
        }
        let mut deviations = errors;
        self.errors.add_to::<F>(&mut deviations, t, &arma.ma);
        self.deviations.add_to::<F>(&mut deviations, t, &arma.ar);
        (self.errors.0[now], self.deviations.0[now]) = (errors, deviations);
        deviations
    }
}

/// Rows of `steps` values that continue `past`. Each has a row of `noise`, whose first `skip` draws
/// give values that are not kept.
pub fn paths(
    (arma, garch): (&Arma, Option<&Garch>),
    past: &[f64],
    noise: &[f64],
    (skip, steps): (usize, usize),
    out: &mut [f64],
) {
    let (first, length) = (PathState::after(past, arma, garch), skip + steps);
    let rows = CHUNK.div_ceil(length).next_multiple_of(LANES);
    parallel::fill(out, rows * steps, |start, out| {
        let noise = noise[start / steps * length..].chunks(LANES * length);
        vectorized!(F => for (out, noise) in out.chunks_mut(LANES * steps).zip(noise) {
            let (mut state, last) = (first, out.len() / steps - 1);
            for t in 0..length {
                let mut draws = [0.0; LANES];
                for k in 0..LANES {
                    draws[k] = noise[k.min(last) * length + t];
                }
                let deviations = state.advance::<F>(arma, garch, t, draws);
                if t >= skip {
                    for k in 0..LANES {
                        out[k.min(last) * steps + t - skip] = arma.mu + deviations[k];
                    }
                }
            }
        });
    });
}
