//! A family of laws as the search sees it. Every model's variables begin with the family's shape.

use crate::error::Result;
use crate::infer::doubt::Doubt;
use crate::infer::parameters::{Expansion, Idle, Parameter, Pins, Transform, Variable};
use crate::infer::profile::Interval;
use crate::infer::run::Stopping;
use crate::infer::search::{Search, State};
use crate::infer::{Ends, Model};
use crate::law::derivatives::{ALPHA, BETA, LOC, MOST, SCALE, slot};
use crate::law::parametric::{self, Family};
use crate::law::stable::parametric::LOWEST_ALPHA;
use crate::law::stable::{Form, atlas};

#[derive(Clone, Copy)]
pub struct Noise {
    pub family: &'static dyn Family,
    /// Of the user's locs.
    pub form: Form,
}

/// Whether an estimate says that the sample has no value at all in a heavy tail on its short side.
/// With alpha this low the body ends sharply there, so that beta is told by a count of rare values,
/// and the count is zero. The likelihood ratio of a true beta is then twice the count expected, and
/// has the chi-square law of two degrees of freedom, not one: this is the rule of three.
pub fn lacks_short_tail(alpha: f64, beta: f64) -> bool {
    /// From here up the study in benches/intervals.py finds the usual rule good enough.
    const BLURRED: f64 = 1.5;
    beta.abs() == 1.0 && alpha < BLURRED
}

impl Noise {
    pub fn named(name: &str, form: Form) -> Result<Self> {
        Ok(Self { family: parametric::named(name, form)?, form })
    }

    pub fn stable(form: Form) -> Self {
        Self { family: parametric::stable(form), form }
    }

    /// The number of shape parameters.
    pub fn size(self) -> usize {
        self.family.shapes().len()
    }

    pub fn is_stable(self) -> bool {
        self.size() == 2
    }

    /// The shape parameters, and then these.
    pub fn table(self, own: impl IntoIterator<Item = Parameter>) -> Vec<Parameter> {
        let shapes = self.family.shapes().iter();
        shapes
            .map(|s| Parameter { name: s.name, domain: s.domain, open: s.open })
            .chain(own)
            .collect()
    }

    pub fn law_table(self) -> Vec<Parameter> {
        self.table([Parameter::real("loc"), Parameter::positive("scale")])
    }

    /// For each variable of a `Term`, its index in a law: the shape, the loc, the scale.
    pub fn indices(self) -> [usize; MOST] {
        let mut indices = [usize::MAX; MOST];
        (0..self.size()).for_each(|p| indices[slot(p)] = p);
        (indices[LOC], indices[SCALE]) = (self.size(), self.size() + 1);
        indices
    }

    pub fn shape_variable(self, shape: &[f64], j: usize) -> Variable {
        let reach = self.family.reach(shape, j);
        let transform =
            if self.family.shapes()[j].in_logs { Transform::Log } else { Transform::PLAIN };
        let idle = reach.idle.map(|by| Idle { by, value: 0.0 });
        Variable { range: reach.range, transform, trust: reach.trust, idle }
    }

    /// Variable j of a law. Its loc may move a few scales, or as far as `centre`.
    pub fn law_variable(self, law: &[f64], j: usize, centre: f64) -> Variable {
        let (loc, scale) = (law[self.size()], law[self.size() + 1]);
        match j.checked_sub(self.size()) {
            None => self.shape_variable(law, j),
            Some(0) => Variable::linear(scale, 3.0 + (centre - loc).abs() / scale),
            Some(_) => Variable::positive(),
        }
    }

    /// Takes the expansion of a natural loc to that of the user's. The shape's variables begin at
    /// `first`, and the scale, whose value this is, moves in logs with the variable `ln_scale`.
    pub fn relocate(
        self,
        loc: &mut Expansion,
        (first, shape): (usize, &[f64]),
        scale: (usize, f64),
    ) {
        let Some(offset) = self.family.offset(shape, scale.1) else { return };
        let mut variables = self.indices().map(|j| j.saturating_add(first));
        (variables[LOC], variables[SCALE]) = (scale.0, scale.0);
        let factor = -scale.1 / loc.transform.slope(loc.value);
        loc.add(factor, &variables[..self.size() + 2], (&offset.gradient, &offset.hessian));
        loc.value -= scale.1 * offset.value;
    }

    /// Parameter j of a law whose variables begin at `first`.
    pub fn law_expansion(self, (first, law): (usize, &[f64]), j: usize) -> Option<Expansion> {
        let (size, unit) = (self.size(), law[self.size() + 1]);
        (j == size).then(|| self.family.offset(law, unit))??;
        let (transform, slopes) = (Transform::Linear { unit }, vec![(first + j, 1.0)]);
        let mut loc = Expansion { value: law[j], transform, slopes, bends: Vec::new() };
        self.relocate(&mut loc, (first, law), (first + j + 1, unit));
        Some(loc)
    }

    pub fn settle_law(self, from: &[f64], to: &mut [f64]) {
        let seam = self.family.seam(from, to);
        if seam != 0.0 {
            to[self.size()] += seam * to[self.size() + 1];
        }
    }

    /// The point with its shape moved off the bounds, on which one stray value makes the likelihood
    /// a cliff.
    fn inside(model: &dyn Model, at: &[f64]) -> Vec<f64> {
        let mut point = at.to_vec();
        point[ALPHA] = at[ALPHA].clamp(1.5 * LOWEST_ALPHA, 1.95);
        point[BETA] = at[BETA].clamp(-0.9, 0.9);
        model.settle(at, &mut point);
        point
    }

    /// The states beside a given point: inside the bounds, and with any shapes that no step leads to.
    pub fn beside(self, search: &Search, at: &[f64]) -> Vec<State> {
        /// In scales: about as far as a thousand daily returns reach.
        const EXTENT: f64 = 10.0;
        let inside = Self::inside(search.model, at);
        let others = self.alternatives(&inside, [EXTENT; 2]);
        [inside].into_iter().chain(others).filter_map(|point| search.state(point)).collect()
    }

    /// Whether alpha is so near its floor that the law is on its way to a spike.
    pub fn is_spiky(self, at: &[f64], pins: &Pins) -> bool {
        pins[ALPHA].is_none() && at[ALPHA] < 1.2 * LOWEST_ALPHA
    }

    pub fn doubts(self, at: &[f64], pins: &Pins) -> Vec<Doubt> {
        let floored = pins[ALPHA].is_none() && at[ALPHA] <= LOWEST_ALPHA;
        let capped = (BETA + 1..self.size()).any(|j| {
            let reach = self.family.reach(at, j);
            pins[j].is_none() && reach.idle.is_none() && at[j] >= reach.range.1
        });
        let doubts = [
            (floored, Doubt::AlphaOnFloor { lowest: LOWEST_ALPHA }),
            (capped, Doubt::RateOnCeiling),
        ];
        doubts.into_iter().filter_map(|(holds, doubt)| holds.then_some(doubt)).collect()
    }

    /// The floor for the restarts from a maximum at this alpha. Below the atlas, a step costs fifty
    /// times as much.
    pub fn restart_floor(self, alpha: f64) -> Option<(usize, f64)> {
        let covered = atlas::cell::LOWEST_ALPHA;
        let floor = if alpha > 1.05 * covered { covered } else { 0.7 * alpha.max(0.2) };
        self.is_stable().then_some((ALPHA, floor))
    }

    /// How a parameter gets its interval, where the shape's begin at index 0. `is_loc` says whether
    /// it is a loc in the user's form.
    pub fn interval(
        self,
        (at, pins): (&[f64], &Pins),
        j: usize,
        is_loc: bool,
        ends: &dyn Fn(usize) -> Ends,
    ) -> Interval {
        // Where an interval reaches a value that leaves this parameter idle, any value of it will do.
        let leaves_idle = |i: usize| {
            ends(i).into_iter().any(|end| {
                let mut shape = at[..self.size()].to_vec();
                shape[i] = end;
                self.family.reach(&shape, j).idle == Some(i)
            })
        };
        // As alpha passes 1, the loc of a skewed law in S1 passes infinity.
        let passes_pole = || matches!(ends(ALPHA), [low, high] if low < 1.0 && high > 1.0);
        if (j < self.size() && (0..j.min(BETA + 1)).any(leaves_idle))
            || (is_loc && self.form == Form::S1 && pins[BETA] != Some(0.0) && passes_pole())
        {
            return Interval::Whole;
        }
        let counted = j == BETA && self.is_stable() && lacks_short_tail(at[ALPHA], at[BETA]);
        Interval::Profile { degrees: 1 + u8::from(counted) }
    }

    /// The starts of a family that extends the stable laws: the maximum of `stable`, which is the
    /// same model with those, and the family's own shapes in its place. `extent` says how far the
    /// data reach from a point of that model.
    pub fn extended(
        self,
        search: &Search,
        stable: &dyn Model,
        extent: impl Fn(&[f64]) -> [f64; 2],
    ) -> Vec<State> {
        let pins = [&search.pins[..=BETA], &search.pins[self.size()..]].concat();
        let Ok(mut within) = Search::new(stable, &pins) else { return Vec::new() };
        let Ok((best, _)) = within.maximum(None, Stopping::SEARCH) else {
            return Vec::new();
        };
        let parameters = within.parameters(&best.point);
        let shapes =
            self.family.extensions([parameters[ALPHA], parameters[BETA]], extent(&best.point));
        let point = |shape: Vec<f64>| {
            search.imposed(search.point(&[&shape, &parameters[BETA + 1..]].concat())?)
        };
        let mut points: Vec<_> = shapes.into_iter().filter_map(point).collect();
        points.dedup();
        points.into_iter().filter_map(|point| search.state(point)).collect()
    }

    /// Whether the family has shapes that no step leads to from here.
    pub fn is_trapped(self, at: &[f64]) -> bool {
        !self.alternatives(at, [1.0; 2]).is_empty()
    }

    /// The point with each of the family's other shapes.
    pub fn alternatives(self, at: &[f64], extent: [f64; 2]) -> Vec<Vec<f64>> {
        let shapes = self.family.alternatives(&at[..self.size()], extent);
        shapes.iter().map(|shape| [shape, &at[self.size()..]].concat()).collect()
    }
}
