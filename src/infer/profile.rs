//! Intervals from the profile likelihood: all values of a parameter that a likelihood-ratio test
//! would not reject. Unlike Wald's they hold their level next to the bounds.

use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::{Mutex, OnceLock, PoisonError};

use super::parameters::{LINE, Transform};
use super::planes::{add_multiple, dot};
use super::profile_root::{Peak, crossing};
use super::run::{Run, Stopping};
use super::search::{Search, State};
use super::{Ends, Standing};
use crate::error::Result;
use crate::parallel;

/// A point that is this much more likely than the estimate contradicts it.
const CONTRADICTION: f64 = 1e-3;

pub enum Interval {
    /// With the critical value of a chi-square law of 1 or 2 degrees of freedom.
    Profile { degrees: u8 },
    /// The parameter's whole domain.
    Whole,
}

pub struct Intervals {
    /// NaN for a pinned parameter, and where the profile could not be followed.
    pub ends: Vec<Ends>,
    /// The log-likelihood and the parameters of the best point met, if it beats the estimate.
    pub better: Option<(f64, Vec<f64>)>,
}

impl Search<'_> {
    /// The ends for these parameters, at which the root of the likelihood-ratio statistic is
    /// `critical`.
    pub fn intervals(
        &self,
        estimates: &[f64],
        which: &[usize],
        critical: f64,
    ) -> Result<Intervals> {
        /// From this size on, a sketch of the sample gives the distances to the ends to three digits.
        const HUGE: f64 = 20_000.0;
        let huge = self.model.count().total >= HUGE;
        let Some(sketch) = huge.then(|| self.model.sketch(&self.pins)).flatten() else {
            return self.around(estimates, which, critical);
        };
        let centre = self.of(&*sketch).estimate(Some(estimates), Stopping::SEARCH)?.parameters;
        let mut ends = self.of(&*sketch).around(&centre, which, critical)?.ends;
        for (&j, ends) in which.iter().zip(&mut ends) {
            let (low, high) = self.model.parameters()[j].domain;
            for end in ends.iter_mut().filter(|end| **end > low && **end < high) {
                *end = (*end + estimates[j] - centre[j]).clamp(low, high);
            }
        }
        Ok(Intervals { ends, better: None })
    }

    fn around(&self, estimates: &[f64], which: &[usize], critical: f64) -> Result<Intervals> {
        crate::error::ensure!(which.iter().all(|&j| j < self.pins.len()), "no such parameter");
        let state = self.point(estimates).and_then(|point| self.state(point));
        let top = state.ok_or_else(|| self.impossible())?;
        // A point that is far from any maximum has none to measure from.
        if self.step(&top).is_some_and(|step| step.gain > 0.5 * critical * critical + 1.0) {
            let best = self.summit(top, Stopping::SEARCH, Run::default());
            let better =
                Some((best.run.loglik * self.model.count().worth, self.parameters(&best.point)));
            return Ok(Intervals { ends: vec![[f64::NAN; 2]; which.len()], better });
        }
        let mut around = Around::new(self, top, estimates.to_vec(), critical);
        around.stderr = self.errors(&around.top).stderr();
        let ends = parallel::map(which.iter(), |&j| around.ends(j));
        Ok(Intervals { ends, better: around.better() })
    }
}

/// What the profiles around one estimate share.
pub(super) struct Around<'a> {
    search: &'a Search<'a>,
    top: State,
    estimates: Vec<f64>,
    /// In the model's own weights. Those that are missing or NaN are not known.
    stderr: Vec<f64>,
    critical: f64,
    known: Vec<OnceLock<Ends>>,
    best: Mutex<Option<(f64, Vec<f64>)>>,
}

impl<'a> Around<'a> {
    pub fn new(search: &'a Search<'a>, top: State, estimates: Vec<f64>, critical: f64) -> Self {
        let known = estimates.iter().map(|_| OnceLock::new()).collect();
        Self { search, top, estimates, stderr: Vec::new(), critical, known, best: Mutex::default() }
    }

    pub fn better(self) -> Option<(f64, Vec<f64>)> {
        let best = self.best.into_inner().unwrap_or_else(PoisonError::into_inner);
        best.map(|(loglik, parameters)| (loglik * self.search.model.count().worth, parameters))
    }

    pub fn ends(&self, j: usize) -> Ends {
        let Search { model, pins, .. } = self.search;
        if pins[j].is_some() {
            return [f64::NAN; 2];
        }
        let other = |i: usize| pins[i].map_or_else(|| self.ends(i), |pin| [pin; 2]);
        *self.known[j].get_or_init(|| match model.interval(&self.top.point, pins, j, &other) {
            Interval::Whole => model.parameters()[j].domain.into(),
            Interval::Profile { degrees } => {
                let missed = libm::erfc(FRAC_1_SQRT_2 * self.critical);
                let critical =
                    if degrees == 2 { (-2.0 * missed.ln()).sqrt() } else { self.critical };
                let profile = Profile::new(self, j, critical / model.count().worth.sqrt());
                [-1.0, 1.0].map(|side| profile.end(side).unwrap_or(f64::NAN))
            }
        })
    }
}

/// One parameter, held at offsets from its estimate.
pub(super) struct Profile<'a> {
    around: &'a Around<'a>,
    parameter: usize,
    /// Of an offset.
    transform: Transform,
    /// The values that are searched, and the longest step in them.
    range: (f64, f64),
    trust: f64,
    /// For the model's own weights.
    pub critical: f64,
}

impl<'a> Profile<'a> {
    fn new(around: &'a Around<'a>, parameter: usize, critical: f64) -> Self {
        let (model, at) = (around.search.model, &around.top.point);
        let (table, expansion) = (&model.parameters()[parameter], model.expansion(at, parameter));
        let own = (parameter < at.len()).then(|| model.variable(at, parameter));
        let (transform, range) = match (expansion, own) {
            (Some(expansion), _) => (expansion.transform, table.domain),
            // No log reaches the zero that this domain includes.
            (None, Some(own)) if matches!(own.transform, Transform::Log) && !table.open => {
                (Transform::PLAIN, own.range)
            }
            (None, own) => own.map_or((Transform::PLAIN, LINE), |own| (own.transform, own.range)),
        };
        let trust = own.map_or(1.0, |own| own.trust);
        Self { around, parameter, transform, range, trust, critical }
    }

    fn value(&self, offset: f64) -> f64 {
        self.transform.after(self.around.estimates[self.parameter], offset, self.range)
    }

    fn held(&self, offset: f64) -> Search<'_> {
        self.around.search.pinned(self.parameter, self.value(offset))
    }

    /// The end on one side.
    fn end(&self, side: f64) -> Option<f64> {
        /// No end lies further off: in a log, and else in units of the longest step.
        const FAR: [f64; 2] = [12.0, 3e4];
        let Around { search, top, estimates, stderr, .. } = self.around;
        let (estimate, domain) =
            (estimates[self.parameter], search.model.parameters()[self.parameter].domain);
        let (bound, beyond) =
            if side < 0.0 { (self.range.0, domain.0) } else { (self.range.1, domain.1) };
        let far =
            if matches!(self.transform, Transform::Log) { FAR[0] } else { FAR[1] * self.trust };
        let limit = (side * self.transform.between(estimate, bound)).min(far);
        // Wald's guess at the distance, unless a flat likelihood makes that wild.
        let error =
            stderr.get(self.parameter).map_or(f64::NAN, |e| e / self.transform.slope(estimate));
        let usual = self.critical / search.model.count().total.sqrt();
        let wild = if self.range == LINE { f64::INFINITY } else { 4.0 * usual };
        let first = if error > 0.0 { (self.critical * error).min(wild) } else { 0.5 * usual };
        let offset = crossing(self, top.clone(), side * first, limit)?;
        Some(if offset.is_finite() { self.value(offset) } else { beyond })
    }

    /// The change in the variables that adds 1 to the offset, and keeps the other pins.
    fn heading(&self, peak: &Peak) -> Vec<f64> {
        let (search, at, j) = (self.held(peak.offset), &peak.state.point, self.parameter);
        let (planes, value) = (search.frame(at).1, self.value(peak.offset));
        let rate = |own: Transform| self.transform.slope(value) / own.slope(value);
        let steps: Vec<_> = planes
            .pinned
            .iter()
            .map(|(i, own)| if *i == j { rate(own.transform) } else { 0.0 })
            .collect();
        let mut heading = planes.towards(&steps);
        if planes.pinned.iter().all(|(i, _)| *i != j) {
            heading[j] = rate(search.variable(at, j).transform);
            planes.follow(&mut heading);
        }
        heading
    }

    /// Of the profile, in the offset.
    pub fn slope(&self, peak: &Peak) -> f64 {
        dot(&self.heading(peak), &peak.state.fit.quadratic.gradient)
    }

    fn climbed(&self, search: &Search, offset: f64, state: State) -> Peak {
        let (Around { top, best, .. }, count) = (self.around, search.model.count());
        let summit = search.summit(state, Stopping::SEARCH.for_count(count.total), Run::default());
        let loglik = summit.run.loglik;
        let margin = CONTRADICTION / count.worth + 1e-11 * count.total;
        if loglik > top.fit.loglik + margin && search.is_sound(&summit) {
            let mut best = best.lock().unwrap_or_else(PoisonError::into_inner);
            if best.as_ref().is_none_or(|best| loglik > best.0) {
                *best = Some((loglik, search.parameters(&summit.point)));
            }
        }
        Peak { offset, state: summit.state, loglik }
    }

    /// The peak at an offset, from where the quadratic of a nearby one expects it.
    pub fn follow(&self, near: &Peak, offset: f64) -> Option<Peak> {
        let (search, State { point, fit }) = (self.held(offset), &near.state);
        let (mut quadratic, heading) = (fit.quadratic.clone(), self.heading(near));
        for (j, slope) in quadratic.gradient.iter_mut().enumerate() {
            *slope += (offset - near.offset) * dot(&heading, fit.quadratic.hessian.col_as_slice(j));
        }
        let expected = self.held(near.offset).step_in(point, &quadratic, |_, room| room).and_then(
            |mut step| {
                add_multiple(&mut step.change, offset - near.offset, &heading);
                search.state(search.shifted(point, &step.change, 1.0))
            },
        );
        // On a bound, one point that is left behind makes the likelihood a cliff.
        let plausible =
            |state: &State| state.fit.loglik > near.loglik - 10.0 * self.critical.powi(2);
        let inside = || search.model.starts(&search, Some(point)).into_iter().next();
        Some(self.climbed(&search, offset, expected.filter(plausible).or_else(inside)?))
    }

    /// A higher peak than the one that was followed, if a search from nothing finds one.
    pub fn rival(&self, peak: &Peak) -> Option<Peak> {
        let mut search =
            Some(self.held(peak.offset)).filter(|own| own.model.is_rugged(&peak.state.point))?;
        let (summit, dominated) = search.maximum(None, Stopping::SEARCH).ok()?;
        let sound = matches!(search.standing(&summit.point, &summit.state.fit), Standing::Sound);
        let higher = summit.run.loglik > peak.loglik + 2e-3 * self.critical.powi(2);
        (sound && !dominated && higher).then(|| self.climbed(&search, peak.offset, summit.state))
    }
}
