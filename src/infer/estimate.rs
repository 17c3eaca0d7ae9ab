//! What every fit reports: the estimates, their errors, and the course of the search.

use faer::Mat;

use super::Standing;
use super::doubt::Doubt;
use super::errors::{Errors, Reason};
use super::multistart::Summit;
use super::parameters::Idle;
use super::run::{Run, Stopping};
use super::search::{Search, State};
use crate::error::{Error, Result, ensure};
use crate::math::newton;

/// In the log of a width.
const STALLED: f64 = 14.0;

#[derive(Clone, Default)]
pub struct Estimate {
    pub parameters: Vec<f64>,
    pub errors: Errors,
    pub run: Run,
    pub free_count: usize,
    pub observations: f64,
    /// Terms of a statistic that had to be left out.
    pub left_out: usize,
    /// What determines a covariance matrix that is too large for `errors`.
    pub factors: Vec<f64>,
    /// How far the data lie from the fitted model, if that was asked for.
    pub distances: Option<[f64; 2]>,
}

impl Search<'_> {
    /// The fit, from the given parameters or else from the model's own starts.
    pub fn estimate(&self, start: Option<&[f64]>, stopping: Stopping) -> Result<Estimate> {
        let invalid = || Error::Invalid("the start is not a valid set of parameters".into());
        let given = start.map(|start| self.point(start).ok_or_else(invalid)).transpose()?;
        let mut search = self.clone();
        let (summit, dominated) = search.maximum(given.as_deref(), stopping)?;
        let fit = search.concluded(summit, dominated);
        for (own, &value) in self.model.parameters().iter().zip(&fit.parameters) {
            ensure!(
                own.check(value).is_ok(),
                "the estimate of {} does not fit in a float: change the unit",
                own.name
            );
        }
        Ok(fit)
    }

    pub fn concluded(
        &self,
        Summit { state, mut point, mut run }: Summit,
        dominated: bool,
    ) -> Estimate {
        let mut errors = self.errors(&state);
        // Rounding may stall a collapse before it gets as far as the least width.
        let stalled = !run.converged && state.fit.ln_width < self.model.least_ln_width() + STALLED;
        let collapsed = stalled.then_some(Standing::Collapsed(Doubt::ExactFit));
        match collapsed.unwrap_or_else(|| self.standing(&point, &state.fit)) {
            Standing::Collapsed(doubt) => {
                (run.converged, errors) = (false, errors.withheld());
                run.doubts.push(doubt);
            }
            standing => {
                let adrift = matches!(standing, Standing::Adrift).then_some(Doubt::Adrift);
                run.doubts.extend(adrift.or(dominated.then_some(Doubt::Spiky)));
                run.doubts.extend(self.model.doubts(&point, &self.pins));
            }
        }
        run.doubt_if_flat(&errors);
        let mut free_count = self.pins.iter().filter(|pin| pin.is_none()).count();
        for j in (0..point.len()).rev().filter(|&j| self.is_free(j)) {
            if let Some(Idle { by, value }) = self.variable(&point, j).idle {
                point[j] = value;
                free_count -= usize::from(!self.is_free(by));
            }
        }
        let (parameters, count) = (self.parameters(&point), self.model.count());
        Estimate { parameters, errors, run, free_count, ..Estimate::default() }.repeated(count)
    }

    /// From the observed information in the variables, by the delta method.
    pub fn errors(&self, State { point: at, fit }: &State) -> Errors {
        let local = self.local(at, &fit.quadratic);
        let own_reason = |j: usize| match self.variable(at, j) {
            variable if variable.idle.is_some() => Some(Reason::Idle),
            variable => variable.is_on_bound(at[j]).then_some(Reason::OnBound),
        };
        let free: Vec<_> = (0..at.len())
            .filter(|&j| !local.room[j].is_held() && own_reason(j).is_none())
            .collect();
        let reason = |j: usize| if self.is_free(j) { own_reason(j) } else { Some(Reason::Pinned) };
        let expansions: Vec<_> = (0..at.len()).map(|j| self.model.expansion(at, j)).collect();
        let mut errors = Errors::new((0..at.len()).map(reason).collect(), |known| {
            let covariance = newton::inverse(|i, j| -local.quadratic.hessian[(i, j)], &free)?;
            if known == free && known.iter().all(|&j| expansions[j].is_none()) {
                return Some(covariance);
            }
            let gradient = |&j: &usize| {
                let plain = || (0..at.len()).map(|i| f64::from(i == j)).collect();
                let mut own =
                    expansions[j].as_ref().map_or_else(plain, |own| own.gradient(at.len()));
                local.planes.reduce(&mut own);
                own
            };
            let gradients: Vec<_> = known.iter().map(gradient).collect();
            let slopes = Mat::from_fn(known.len(), free.len(), |a, b| gradients[a][free[b]]);
            Some(&slopes * covariance * slopes.transpose())
        });
        for (j, expansion) in expansions.iter().enumerate() {
            let plain = || self.variable(at, j).transform.slope(at[j]);
            errors
                .set_unit(j, expansion.as_ref().map_or_else(plain, |e| e.transform.slope(e.value)));
        }
        errors
    }
}

impl Estimate {
    /// Takes a fit in weights of mean 1 to the observations that those stand for.
    pub fn repeated(mut self, count: super::Count) -> Self {
        self.run.repeat(count.worth);
        self.errors.repeat(count.worth);
        Self { observations: count.observations(), ..self }
    }
}
