//! Profile intervals for the parameters of a model.

use super::held::{Held, dot};
use super::search::{Search, State};
use super::{OWN, Point};
use crate::fit::likelihood::newton::ascend;
use crate::fit::likelihood::problem::LOWEST_ALPHA;
use crate::fit::likelihood::profile::STOPPING;
use crate::fit::likelihood::ridge::{Peak, Ridge, critical_for_beta, crossing};
use crate::fit::run::Run;
use crate::law::derivatives::{ALPHA, BETA};
use crate::law::stable::Form;
use crate::parallel;

impl Search<'_> {
    /// The ends, for the first `count` parameters, at which the root of the likelihood-ratio
    /// statistic is `critical`; NaN for a pinned one. `stderr` has the errors of the `estimates`.
    pub fn intervals(
        &self,
        (estimates, stderr): (&[f64], &[f64]),
        count: usize,
        critical: f64,
    ) -> Vec<[f64; 2]> {
        let point = self.point(estimates);
        let ends = |parameter: usize| {
            let critical = match parameter {
                BETA => critical_for_beta(critical, estimates[ALPHA], estimates[BETA]),
                _ => critical,
            };
            let profile = Profile {
                search: self,
                parameter,
                estimate: estimates[parameter],
                unit: self.model.parameter(parameter).unit,
                critical: critical / self.data.worth.sqrt(),
            };
            let end = |side| profile.end(&point, side, critical * stderr[parameter]);
            [-1.0, 1.0].map(|side| end(side).unwrap_or(f64::NAN))
        };
        let free = |parameter| self.held.is_free(parameter);
        let [lowest, highest] = if free(ALPHA) { ends(ALPHA) } else { [estimates[ALPHA]; 2] };
        // Any beta makes the normal law; and as alpha passes 1, a location in S1 passes infinity.
        let skewed = self.held.values[BETA] != Some(0.0) && self.form == Form::S1;
        let lost = self.model.anchor().filter(|_| skewed && lowest < 1.0 && highest > 1.0);
        parallel::map(0..count, |parameter| match parameter {
            _ if !free(parameter) => [f64::NAN; 2],
            ALPHA => [lowest, highest],
            BETA if highest == 2.0 => [-1.0, 1.0],
            _ if lost.is_some_and(|anchor| anchor.loc == parameter) => {
                [f64::NEG_INFINITY, f64::INFINITY]
            }
            _ => ends(parameter),
        })
    }
}

/// Offsets are from the estimate, in the parameter's own unit.
struct Profile<'a> {
    search: &'a Search<'a>,
    parameter: usize,
    estimate: f64,
    unit: f64,
    /// For the data's own weights.
    critical: f64,
}

impl Profile<'_> {
    fn value(&self, offset: f64) -> f64 {
        let value = self.estimate + self.unit * offset;
        match self.parameter {
            ALPHA => value.clamp(LOWEST_ALPHA, 2.0),
            BETA => value.clamp(-1.0, 1.0),
            _ => value,
        }
    }

    fn held(&self, offset: f64) -> Search<'_> {
        let (mut search, mut pins) = (self.search.clone(), self.search.held.values.clone());
        pins[self.parameter] = Some(self.value(offset));
        search.held = Held::new(search.model, pins);
        search
    }

    /// The least change in the variables that adds 1 to the offset, and keeps the other pins.
    fn heading(&self) -> Vec<f64> {
        let mut ends = [(); 2].map(|()| vec![0.0; self.search.model.size()]);
        if self.parameter < OWN {
            ends[1][self.parameter] = 1.0;
        } else {
            self.held(0.0).held.impose(&mut ends[0]);
            self.held(1.0).held.impose(&mut ends[1]);
        }
        ends[1].iter().zip(&ends[0]).map(|(to, from)| to - from).collect()
    }

    /// The end on one side. `reach` is Wald's guess at its distance.
    fn end(&self, point: &Point, side: f64, reach: f64) -> Option<f64> {
        /// In units of the trust in one step: no end lies further off.
        const FAR: f64 = 1e3;
        let (model, value) = (self.search.model, point.values[self.parameter]);
        let state = self.held(0.0).state(point.clone())?;
        let (range, step) = match self.parameter {
            ALPHA => ((LOWEST_ALPHA, 2.0), 2.0),
            BETA => ((-1.0, 1.0), 2.0),
            own => (model.range(own), model.trust(&state.point, own)),
        };
        let room = if side < 0.0 { value - range.0 } else { range.1 - value };
        let usual = step * self.critical / self.search.data.total.sqrt();
        let first = if reach > 0.0 { (reach / self.unit).min(2.0 * usual) } else { 0.25 * usual };
        let offset = crossing(self, state, side * first, room.min(FAR * step), self.critical)?;
        Some(if self.parameter == ALPHA && offset == f64::NEG_INFINITY {
            0.0
        } else {
            self.value(offset)
        })
    }
}

impl Ridge for Profile<'_> {
    type State = State;

    fn height(state: &State) -> f64 {
        state.sum.loglik
    }

    fn slope(&self, state: &State) -> f64 {
        dot(&self.heading(), &state.sum.model.gradient)
    }

    fn follow(&self, near: &Peak<State>, offset: f64) -> Option<Peak<State>> {
        let (search, State { point, sum }) = (self.held(offset), &near.state);
        let (mut model, heading) = (sum.model.clone(), self.heading());
        for (j, slope) in model.gradient.iter_mut().enumerate() {
            *slope += (offset - near.offset) * dot(&heading, sum.model.hessian.col_as_slice(j));
        }
        let expected =
            search.step(point, &model).map(|step| search.moved(point, &step.change, 1.0));
        // On a bound, one point that is left behind makes the likelihood a cliff.
        let plausible =
            |state: &State| state.sum.loglik > near.loglik - 10.0 * self.critical * self.critical;
        let inside = || {
            let mut point = point.clone();
            point.values[ALPHA] = point.values[ALPHA].min(1.95);
            point.values[BETA] *= 0.9;
            search.state(point)
        };
        let state = expected.and_then(|at| search.state(at)).filter(plausible).or_else(inside)?;
        let mut run = Run::default();
        let (state, _) = ascend(&search, state, STOPPING.for_count(search.data.total), &mut run);
        Some(Peak { offset, state, loglik: run.loglik })
    }
}
