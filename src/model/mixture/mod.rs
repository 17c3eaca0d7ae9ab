//! Mixtures of stable laws on the line. Each component's variables are its law and its weight.

pub mod clusters;
mod members;
pub mod search;

use std::sync::Arc;

use self::members::Member;
use self::search::{Component, Plan, Seeding, unlikely};
use super::data::Data;
use super::data::observations::Observations;
use super::data::sample::Sample;
use super::distances::{distances, from_odds};
use super::independent::OneLaw;
use super::independent::em::{Ecme, WEIGHT};
use super::independent::likelihood::Tabulated;
use super::noise::Noise;
use super::{Method, Options, Task};
use crate::error::{Result, ensure};
use crate::infer::estimate::Estimate;
use crate::infer::multistart::Summit;
use crate::infer::parameters::{Expansion, Idle, Parameter, Pins, Transform, Variable};
use crate::infer::profile::Interval;
use crate::infer::run::Run;
use crate::infer::search::{Search, State};
use crate::infer::{Count, Ends, Evaluation, Model, Precision};
use crate::law::derivatives::{ALPHA, LOC, SCALE};
use crate::law::stable::{Form, Stable};
use crate::math::elementary::logistic;

const STRIDE: usize = WEIGHT + 1;
/// A component with a smaller alpha is a spike on one observation.
const LOWEST_ALPHA: f64 = 0.2;

/// A quarter of the narrowest range that holds three distinct values: a component below it has
/// collapsed.
fn lowest_scale(sample: &Sample) -> f64 {
    let ranges = sample.distinct().zip(sample.distinct().skip(2)).map(|(low, high)| high - low);
    (0.25 * ranges.fold(sample.spread(), f64::min)).max(f64::MIN_POSITIVE)
}

fn has_common_pins(pins: &Pins) -> bool {
    pins.chunks(STRIDE).all(|own| *own == pins[..STRIDE])
}

pub struct MixtureModel<'a> {
    data: Data<'a>,
    sample: Sample,
    seeding: Seeding,
    noise: Noise,
    lowest_scale: f64,
    table: Vec<Parameter>,
}

impl<'a> MixtureModel<'a> {
    pub fn new(data: Data<'a>, seeding: Seeding, options: &Options) -> Result<Self> {
        let (k, noise) = (seeding.k, Noise::stable(Form::S0));
        ensure!(k >= 1, "k must be at least 1, got {k}");
        ensure!(options.noise.is_stable(), "the components of a fitted mixture are stable laws");
        ensure!(
            data.recording.is_exact(),
            "a mixture cannot be fitted to censored or rounded values"
        );
        let sample = Sample::of(
            data,
            k.saturating_mul(STRIDE).saturating_sub(options.pins.iter().flatten().count()),
        )?;
        let distinct = sample.distinct().count();
        ensure!(
            distinct >= k,
            "too many ties: {k} components need {k} distinct values, got {distinct}"
        );
        let weight = Parameter { name: "a weight", domain: (0.0, 1.0), open: true };
        let table = [noise.law_table(), vec![weight]].concat().repeat(k);
        Ok(Self { data, lowest_scale: lowest_scale(&sample), sample, seeding, noise, table })
    }

    /// One law needs no floors, and has a search of its own.
    fn fit_one(&self, search: &Search, options: &Options) -> Result<(State, Run)> {
        let method = if self.data.bounds.is_empty() { Method::Em } else { Method::Ml };
        let start = options.start.as_ref().map(|start| start[..WEIGHT.min(start.len())].to_vec());
        let options =
            Options { method, start, pins: search.pins[..WEIGHT].to_vec(), ..options.clone() };
        let Estimate { parameters, mut run, .. } =
            OneLaw::new(self.data, &options)?.fit(&options)?;
        run.repeat(self.sample.worth.recip());
        let point = search.point(&[parameters, vec![1.0]].concat());
        Ok((point.and_then(|point| search.state(point)).ok_or_else(unlikely)?, run))
    }
}

impl Task for MixtureModel<'_> {
    fn model(&self) -> &dyn Model {
        self
    }

    fn fit(&self, options: &Options) -> Result<Estimate> {
        let mut search = Search::new(self, &options.pins)?;
        let (search, (state, run)) = if self.seeding.k == 1 {
            search.pins[WEIGHT] = Some(1.0);
            let found = self.fit_one(&search, options)?;
            (search, found)
        } else {
            let component = |(own, &pins): (&[f64; STRIDE], _)| {
                let law = Stable::new(own[0], own[1], own[2], own[3], Form::S0)?;
                Ok(Component { law: Member { law, pins }, weight: own[WEIGHT] })
            };
            let given = |start: &Vec<f64>| {
                start
                    .as_chunks()
                    .0
                    .iter()
                    .zip(search.pins.as_chunks().0)
                    .map(component)
                    .collect::<Result<_>>()
            };
            let start = options.start.as_ref().map(given).transpose()?;
            let (sorts, stopping) = (
                start.is_none() && has_common_pins(&search.pins),
                options.stopping.for_count(self.sample.total),
            );
            let (plan, coarse) =
                (Plan { seeding: self.seeding, start, sorts, stopping }, search.coarse());
            let [screen, full] =
                [&coarse, &search].map(|search| Ecme { sample: &self.sample, search });
            let (best, run) = search::run(&screen, &full, &plan)?;
            let mut kept = Search::new(self, &[])?;
            kept.pins.clone_from(&best.search.pins);
            (kept, (Arc::unwrap_or_clone(best.state), run))
        };
        // The weights sum to 1.
        let bound = search.pins.chunks(STRIDE).any(|own| own[WEIGHT].is_none());
        let fit = search.concluded(Summit { point: state.point.clone(), state, run }, false);
        Ok(Estimate { free_count: fit.free_count - usize::from(bound), ..fit })
    }

    fn distances(&self, at: &[f64]) -> Result<[f64; 2]> {
        let odds = |x: &[f64], out: &mut [f64]| {
            let mut tails = vec![[0.0; 2]; x.len()];
            for own in at.chunks(STRIDE) {
                self.noise.family.odds(own, x, out);
                for (tails, &odds) in tails.iter_mut().zip(&*out) {
                    tails[0] += own[WEIGHT] * logistic::<false>(odds);
                    tails[1] += own[WEIGHT] * logistic::<false>(-odds);
                }
            }
            out.iter_mut()
                .zip(tails)
                .for_each(|(odds, [lower, upper])| *odds = lower.ln() - upper.ln());
        };
        let Self { sample, data, .. } = self;
        if !data.bounds.is_empty() {
            return distances(&Observations::new(*data)?, &odds);
        }
        Ok(from_odds(sample.x.len(), (|i| sample.weight(i), sample.worth), |range, out| {
            odds(&sample.x[range], out);
        }))
    }
}

/// The index of the first variable of the component that has variable j, and its variables.
fn component(at: &[f64], j: usize) -> (usize, &[f64]) {
    let first = j - j % STRIDE;
    (first, &at[first..first + STRIDE])
}

impl Model for MixtureModel<'_> {
    fn parameters(&self) -> &[Parameter] {
        &self.table
    }

    fn count(&self) -> Count {
        self.sample.count()
    }

    fn variable(&self, at: &[f64], j: usize) -> Variable {
        /// A component with less weight has no say in the likelihood.
        const EMPTY: f64 = 1e-30;
        let ((first, own), x) = (component(at, j), &self.sample.x);
        let variable = self.noise.law_variable(own, j - first, x[x.len() / 2]);
        let idle = variable.idle.map(|idle| Idle { by: first + idle.by, ..idle });
        let range = match j - first {
            _ if own[WEIGHT] < EMPTY => (at[j], at[j]),
            ALPHA if self.seeding.k > 1 => (LOWEST_ALPHA, 2.0),
            SCALE if self.seeding.k > 1 => (self.lowest_scale, f64::INFINITY),
            _ => variable.range,
        };
        Variable { range, idle, ..variable }
    }

    fn expansion(&self, at: &[f64], j: usize) -> Option<Expansion> {
        let (first, own) = component(at, j);
        if j - first < WEIGHT {
            return self.noise.law_expansion((first, own), j - first);
        }
        // The log of the weight, less that of their sum, which is 1.
        let weights = || (WEIGHT..at.len()).step_by(STRIDE);
        let bend = |a: usize| weights().map(move |b| (a, b, at[a] * (at[b] - f64::from(a == b))));
        Some(Expansion {
            value: at[j],
            transform: Transform::Log,
            slopes: weights().map(|i| (i, f64::from(i == j) - at[i])).collect(),
            bends: weights().flat_map(bend).collect(),
        })
    }

    fn settle(&self, from: &[f64], to: &mut [f64]) {
        let total: f64 = to.chunks(STRIDE).map(|own| own[WEIGHT]).sum();
        for (from, to) in from.chunks(STRIDE).zip(to.chunks_mut(STRIDE)) {
            self.noise.settle_law(from, to);
            to[WEIGHT] = (to[WEIGHT] / total).max(f64::MIN_POSITIVE);
        }
    }

    fn evaluate(&self, at: &[f64], precision: Precision) -> Option<Evaluation> {
        Some(Tabulated::new(&self.sample, self.noise, at, precision).evaluate().0)
    }

    /// Only near a point: `search` has the starts from nothing, which EM climbs.
    fn starts(&self, search: &Search, given: Option<&[f64]>) -> Vec<State> {
        given.and_then(|at| search.state(at.to_vec())).into_iter().collect()
    }

    fn interval(
        &self,
        at: &[f64],
        pins: &Pins,
        j: usize,
        ends: &dyn Fn(usize) -> Ends,
    ) -> Interval {
        let (first, own) = component(at, j);
        self.noise
            .interval((own, &pins[first..]), j - first, j - first == LOC, &|i| ends(first + i))
    }
}
