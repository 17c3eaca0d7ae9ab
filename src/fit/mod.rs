//! Estimation: the likelihood, the EM driver and its E-steps, mixtures, closed-form estimators.

mod clusters;
mod data;
mod ecme;
pub mod elliptical;
mod em;
mod latent;
pub mod likelihood;
pub mod mixture;
mod ml;
mod optimum;
pub mod pins;
mod problem;
mod quantiles;
mod regression;
pub mod report;
pub mod search;
mod start;
mod truncation;
pub mod ustat;

use self::data::Sample;
use self::likelihood::loglik_at;
use self::pins::Pins;
use self::problem::Problem;
use self::report::{Errors, Run, Stopping};
use crate::error::{Result, ensure};
use crate::law::derivatives::{ALPHA, BETA, LOC};
use crate::law::stable::Stable;
use crate::law::truncated::Truncated;

/// Below this alpha the peak is so sharp that rounding the location to another form changes the
/// likelihood.
const SHARP_BELOW: f64 = 0.15;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Ml,
    Em,
    Quantile,
    Cf,
    Ustat,
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub method: Method,
    pub pins: Pins,
    pub start: Option<Stable>,
    /// The interval to which the sample was truncated.
    pub bounds: Option<(f64, f64)>,
    pub stopping: Stopping,
}

pub struct Estimate {
    pub law: Stable,
    pub converged: bool,
    pub errors: Errors,
    /// Terms of a U-statistic whose argument was zero.
    pub left_out: usize,
}

pub struct Fit {
    pub estimate: Estimate,
    pub run: Run,
    pub free_count: usize,
}

/// Fits one law.
pub fn fit(y: &[f64], weights: Option<&[f64]>, options: &Options) -> Result<Fit> {
    let mut pins = options.pins;
    pins.check()?;
    if options.method == Method::Ustat {
        for centred in [BETA, LOC] {
            pins.values[centred].get_or_insert(0.0);
        }
    }
    let sample = Sample::new(y, weights, (pins.free_count() + 1).max(2))?;
    if let Some((a, b)) = options.bounds {
        ensure!(options.method == Method::Ml, "only method \"ml\" can fit a truncated sample");
        let (low, high) = (sample.x[0], sample.x[sample.x.len() - 1]);
        ensure!(
            a <= low && high <= b,
            "the data run from {low:?} to {high:?}, outside the bounds ({a:?}, {b:?})"
        );
    }
    let problem = Problem::single(&sample, pins, options.bounds);
    let closed = |estimate: Estimate| {
        let loglik = loglik_at(&sample, &estimate.law)(estimate.law.loc);
        let outside =
            "the estimate leaves some observations outside its support; try method \"ml\"";
        let mut doubts = if loglik.is_finite() { Vec::new() } else { vec![outside.into()] };
        doubts.extend(
            sample
                .dominant_tie()
                .map(|tie| format!("no stable law has {tie}, and they distort the estimate")),
        );
        (Run { loglik, converged: estimate.converged, trace: Vec::new(), doubts }, estimate)
    };
    let (mut run, mut estimate) = match options.method {
        Method::Ml | Method::Em => optimum::estimate(&problem, options)?,
        Method::Quantile => closed(quantiles::estimate(&sample, &pins, quantiles::FINE)?),
        Method::Cf => closed(regression::estimate(&problem)?),
        Method::Ustat => closed(ustat::estimate(&problem)?),
    };
    let law = pins.reported(&estimate.law);
    let found = std::mem::replace(&mut estimate.law, law);
    if law.form != found.form && law.shape.alpha < SHARP_BELOW {
        let ln_mass = options
            .bounds
            .map_or(Ok(0.0), |bounds| Truncated::new(&law, bounds).map(|law| law.ln_mass))?;
        run.reach(loglik_at(&sample, &law)(law.loc) - sample.total * ln_mass);
    }
    // Beta has no effect on the normal law.
    let idle = pins.values[ALPHA] == Some(2.0) && pins.is_free(BETA);
    Ok(Fit { estimate, run, free_count: pins.free_count() - usize::from(idle) })
}
