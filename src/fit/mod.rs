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
pub mod pins;
mod problem;
mod quantiles;
mod regression;
pub mod report;
mod start;
pub mod ustat;

use self::data::Sample;
use self::likelihood::loglik_at;
use self::pins::Pins;
use self::problem::{LOWEST_ALPHA, Problem, State};
use self::report::{Errors, Run, Stopping};
use crate::error::{Result, ensure};
use crate::law::derivatives::{ALPHA, BETA, LOC};
use crate::law::stable::Stable;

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
        let doubts = if loglik.is_finite() { Vec::new() } else { vec![outside.into()] };
        (Run { loglik, converged: estimate.converged, trace: Vec::new(), doubts }, estimate)
    };
    let (mut run, mut estimate) = match options.method {
        Method::Ml | Method::Em => iterate(&problem, options)?,
        Method::Quantile => closed(quantiles::estimate(&sample, &pins, quantiles::FINE)?),
        Method::Cf => closed(regression::estimate(&problem)?),
        Method::Ustat => closed(ustat::estimate(&problem)?),
    };
    if pins.is_free(ALPHA) && estimate.law.shape.alpha <= LOWEST_ALPHA && run.doubts.is_empty() {
        run.doubts
            .push(format!("alpha ended on {LOWEST_ALPHA}, the lowest value that is searched"));
    }
    estimate.law = pins.reported(&estimate.law);
    // Beta has no effect on the normal law.
    let idle = pins.values[ALPHA] == Some(2.0) && pins.is_free(BETA);
    Ok(Fit { estimate, run, free_count: pins.free_count() - usize::from(idle) })
}

/// The maximum of the likelihood, by Newton's method or by EM.
fn iterate(problem: &Problem, options: &Options) -> Result<(Run, Estimate)> {
    let stopping = options.stopping.for_count(problem.sample.total);
    let climb = |mut state: State| {
        let mut run = Run::default();
        loop {
            let law;
            (state, law) = if options.method == Method::Ml {
                ml::maximise(problem, state, stopping, &mut run)
            } else {
                let state = em::drive(problem, state, stopping, &mut run);
                (state.clone(), state.law())
            };
            // A small alpha has many maxima side by side. Each hop goes to a higher one.
            let hop =
                start::better_spike(problem, &law, law.loc).and_then(|law| problem.state_of(law));
            let open = run.trace.len() < stopping.max_iter && problem.collapse(&law).is_none();
            match hop.filter(|hop| open && hop.fit.loglik > run.loglik) {
                Some(hop) => state = hop,
                None => return (state, law, run),
            }
        }
    };
    let mut best = climb(start::state(problem, options.start.as_ref())?);
    if problem.bounds.is_some() && options.start.is_none() {
        for other in start::for_truncated(problem).into_iter().map(climb) {
            let higher = other.2.loglik > best.2.loglik + 1e-6;
            if higher && problem.collapse(&other.1).is_none() {
                best = other;
            }
        }
    }
    let (state, law, mut run) = best;
    let mut errors = problem.errors(&state, 4);
    if let Some(tie) = problem.collapse(&law) {
        run.converged = false;
        run.doubts.push(format!(
            "the likelihood has no interior maximum: it is unbounded as the scale shrinks onto {tie}"
        ));
        errors = Errors::new(errors.reasons, |_| None);
    } else if run.converged && errors.reasons.contains(&report::SINGULAR) {
        run.doubts
            .push("the likelihood is flat: these data do not identify every parameter".into());
    }
    Ok((run.clone(), Estimate { law, converged: run.converged, errors, left_out: 0 }))
}
