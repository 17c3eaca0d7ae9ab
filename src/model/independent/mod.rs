//! Independent observations of one law.

pub mod em;
pub mod likelihood;
pub mod multistart;
pub mod pins;
pub mod start;
mod task;

use std::borrow::Cow;
use std::sync::Arc;

use self::em::{Ecme, Iterate};
use self::likelihood::Tabulated;
use self::pins::LawPins;
use self::start::Problem;
pub use self::task::OneLaw;
use super::data::sample::Sample;
use super::noise::Noise;
use crate::infer::doubt::{Doubt, Tie};
use crate::infer::em::drive;
use crate::infer::multistart::{Restarts, Summit};
use crate::infer::parameters::{Expansion, Parameter, Pins, Variable};
use crate::infer::profile::Interval;
use crate::infer::run::{Run, Stopping};
use crate::infer::search::{Search, State};
use crate::infer::{Count, Ends, Evaluation, Model, Precision, Standing};
use crate::law::derivatives::ALPHA;
use crate::law::stable::Stable;
use crate::law::stable::parametric::LOWEST_ALPHA;

/// Below this alpha, a peak falls between the points of a sketch.
const SHARP_BELOW: f64 = 0.6;
/// A law for a truncated sample that is this many times as wide as the sample is running away.
const ADRIFT: f64 = 300.0;
/// Further adrift, the values of the sample begin to round to one in the law's coordinates.
const FURTHEST: f64 = 1e5;

/// Its variables are a law of the family.
pub struct Independent<'a> {
    pub sample: Cow<'a, Sample>,
    noise: Noise,
    by_em: bool,
    /// Whether the loc and the scale were left free, and so may run away.
    loose: [bool; 2],
    table: Vec<Parameter>,
}

impl<'a> Independent<'a> {
    pub fn new(sample: Cow<'a, Sample>, noise: Noise, pins: &Pins, by_em: bool) -> Self {
        let loose = [0, 1].map(|i| pins.get(noise.size() + i).is_none_or(Option::is_none));
        Self { sample, noise, by_em, loose, table: noise.law_table() }
    }

    fn with<'b>(&self, sample: Cow<'b, Sample>, noise: Noise) -> Independent<'b> {
        Independent {
            sample,
            noise,
            by_em: self.by_em,
            loose: self.loose,
            table: noise.law_table(),
        }
    }

    /// For a stable law.
    pub fn problem(&self, pins: &Pins) -> Problem<'_> {
        Problem { sample: &self.sample, pins: LawPins::new(pins, self.noise.form) }
    }

    fn loc_and_scale(at: &[f64]) -> (f64, f64) {
        (at[at.len() - 2], at[at.len() - 1])
    }

    /// How far the data reach below and above a law's centre, in scales.
    fn extent(&self, at: &[f64]) -> [f64; 2] {
        let (x, (loc, scale)) = (&self.sample.x, Self::loc_and_scale(at));
        [(loc - x[0]) / scale, (x[x.len() - 1] - loc) / scale]
    }

    /// Whether the law is this many times as wide as a truncated sample, or as far from it. Ever
    /// wider and more distant laws may fit such a sample ever better.
    fn is_adrift(&self, at: &[f64], times: f64) -> bool {
        let (x, (loc, scale)) = (&self.sample.x, Self::loc_and_scale(at));
        let limit = times * (x[x.len() - 1] - x[0]);
        !self.sample.bounds.is_empty()
            && self.loose[1]
            && (scale > limit || (self.loose[0] && (loc - x[0]).abs() > limit))
    }

    /// The value on which the law has collapsed. Once it holds more than `alpha / (1 + alpha)` of the
    /// data and all else is in the power tails, the likelihood only grows as the scale falls.
    fn collapse(&self, at: &[f64]) -> Option<Tie> {
        let (alpha, (loc, scale)) = (at[ALPHA], Self::loc_and_scale(at));
        let tie = self.sample.nearest(loc);
        let dominant = tie.weight / tie.total > alpha / (1.0 + alpha);
        let isolated = scale < 0.01 * tie.gap || alpha <= 2.0 * LOWEST_ALPHA;
        let centred = (tie.value - loc).abs() < 0.1 * tie.gap;
        (dominant && isolated && centred && self.sample.is_exact(tie.value)).then_some(tie)
    }
}

impl Model for Independent<'_> {
    fn parameters(&self) -> &[Parameter] {
        &self.table
    }

    fn count(&self) -> Count {
        self.sample.count()
    }

    fn variable(&self, at: &[f64], j: usize) -> Variable {
        self.noise.law_variable(at, j, self.sample.x[self.sample.x.len() / 2])
    }

    fn expansion(&self, at: &[f64], j: usize) -> Option<Expansion> {
        self.noise.law_expansion((0, at), j)
    }

    fn settle(&self, from: &[f64], to: &mut [f64]) {
        self.noise.settle_law(from, to);
    }

    fn evaluate(&self, at: &[f64], precision: Precision) -> Option<Evaluation> {
        let allowed = Self::loc_and_scale(at).1 > 0.0 && !self.is_adrift(at, FURTHEST);
        allowed.then(|| Tabulated::new(&self.sample, self.noise, at, precision).evaluate().0)
    }

    fn starts(&self, search: &Search, given: Option<&[f64]>) -> Vec<State> {
        if self.noise.is_stable() {
            let given = given.map(Stable::from_natural);
            return start::near(&self.problem(&search.pins), search, given).into_iter().collect();
        }
        let stable = self.with(Cow::Borrowed(&self.sample), Noise::stable(self.noise.form));
        match given {
            Some(at) => self.noise.beside(search, at),
            None => self.noise.extended(search, &stable, |at| self.extent(at)),
        }
    }

    fn restarts(&self, search: &Search, first: &Summit) -> Restarts {
        let (at, floor) = (&first.point, self.noise.restart_floor(first.point[ALPHA]));
        if !self.noise.is_stable() {
            return Restarts { points: self.noise.alternatives(at, self.extent(at)), floor };
        }
        let problem = self.problem(&search.pins);
        let mut laws =
            multistart::starts(&problem, search, &Stable::from_natural(at), first.run.loglik);
        if !search.is_sound(first) {
            let blunt = |law: Stable| {
                let [alpha, beta, loc, scale] = law.parameters();
                problem.pins.law([alpha.max(1.5 * floor?.1), beta, loc, scale], law.form)
            };
            laws.extend(
                start::rough(&problem).and_then(|law| blunt(start::inside(&problem, &law)?)),
            );
        }
        Restarts { points: laws.iter().map(Stable::to_natural).collect(), floor }
    }

    fn hop(&self, search: &Search, at: &[f64]) -> Option<Vec<f64>> {
        let law = self.noise.is_stable().then(|| Stable::from_natural(at))?;
        Some(start::better_spike(&self.problem(&search.pins), &law, || law.loc)?.to_natural())
    }

    fn is_rugged(&self, at: &[f64]) -> bool {
        /// A larger sample has a single maximum near its estimate.
        const LARGE: usize = 5000;
        self.noise.is_trapped(at) || (self.noise.is_stable() && self.sample.x.len() < LARGE)
    }

    fn climb(
        &self,
        search: &Search,
        state: &State,
        stopping: Stopping,
        run: &mut Run,
    ) -> Option<State> {
        let start = self.by_em.then(|| Iterate {
            search: Arc::new(search.clone()),
            state: Arc::new(state.clone()),
        })?;
        Some(Arc::unwrap_or_clone(
            drive(&Ecme { sample: &self.sample, search }, start, stopping, run).state,
        ))
    }

    fn sketch(&self, pins: &Pins) -> Option<Box<dyn Model + '_>> {
        let sketch = self.with(Cow::Owned(self.sample.sketch()?), self.noise);
        let alpha =
            pins[ALPHA].or_else(|| Some(start::rough(&sketch.problem(&[]))?.shape.alpha))?;
        (alpha > SHARP_BELOW).then(|| Box::new(sketch) as _)
    }

    fn standing(&self, at: &[f64], pins: &Pins) -> Standing {
        match pins[at.len() - 1].is_none().then(|| self.collapse(at)).flatten() {
            Some(tie) => Standing::Collapsed(Doubt::NoInteriorMaximum(tie)),
            None if self.is_adrift(at, ADRIFT) => Standing::Adrift,
            None if self.noise.is_spiky(at, pins) => Standing::Spiky,
            None => Standing::Sound,
        }
    }

    fn doubts(&self, at: &[f64], pins: &Pins) -> Vec<Doubt> {
        self.noise.doubts(at, pins)
    }

    fn interval(
        &self,
        at: &[f64],
        pins: &Pins,
        j: usize,
        ends: &dyn Fn(usize) -> Ends,
    ) -> Interval {
        self.noise.interval((at, pins), j, j == self.noise.size(), ends)
    }
}
