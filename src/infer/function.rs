//! The profile interval of any smooth function of the parameters, such as a quantile or a price.
//!
//! The function joins the model as one more parameter, which has no variable of its own.

use super::parameters::{Expansion, Parameter, Pins, Transform, Variable};
use super::profile::{Around, Intervals};
use super::search::{Search, State};
use super::{Count, Evaluation, Model, Precision, Standing};
use crate::error::{Result, ensure};

/// Of the differences, as a share of each variable's longest step.
const STEP: f64 = 1e-5;

/// It gives NaN where it fails.
pub type Derived<'a> = &'a (dyn Fn(&[f64]) -> f64 + Sync);

struct Extended<'a> {
    search: &'a Search<'a>,
    function: Derived<'a>,
    table: Vec<Parameter>,
    /// How far the function moves with a step of 1 in the variables.
    unit: f64,
}

impl Search<'_> {
    pub fn interval_of(
        &self,
        estimates: &[f64],
        function: Derived,
        critical: f64,
    ) -> Result<Intervals> {
        let top = self
            .point(estimates)
            .and_then(|point| self.state(point))
            .ok_or_else(|| self.impossible())?;
        let table = [self.model.parameters(), &[Parameter::real("of")]].concat();
        let mut model = Extended { search: self, function, table, unit: 1.0 };
        let Expansion { value, slopes, .. } = model.differences(&top.point);
        let unit = slopes.iter().fold(0.0_f64, |length, (_, slope)| length.hypot(*slope));
        ensure!(value.is_finite(), "the function must be finite at the estimate, got {value}");
        ensure!(unit.is_finite(), "the function must be finite and smooth around the estimate");
        if unit == 0.0 {
            return Ok(Intervals { ends: vec![[value; 2]], better: None });
        }
        model.unit = unit;
        let (mut search, size) = (self.of(&model), estimates.len());
        search.pins.push(None);
        let around = Around::new(&search, top, [estimates, &[value]].concat(), critical);
        let ends = vec![around.ends(size)];
        let better = around.better().map(|(loglik, all)| (loglik, all[..size].to_vec()));
        Ok(Intervals { ends, better })
    }
}

impl Extended<'_> {
    /// Central differences, which are one-sided on a bound.
    fn differences(&self, at: &[f64]) -> Expansion {
        let (search, room) = (self.search, self.search.frame(at).0);
        let value = |at: &[f64]| (self.function)(&search.parameters(at));
        let slope = |j: usize| {
            let (step, mut along) = (STEP * room[j].trust.min(1.0), vec![0.0; at.len()]);
            along[j] = 1.0;
            let steps = [-step.min(room[j].down), step.min(room[j].up)];
            let [low, high] = steps.map(|step| {
                search.imposed(search.shifted(at, &along, step)).map_or(f64::NAN, |at| value(&at))
            });
            (j, (high - low) / (steps[1] - steps[0]) / self.unit)
        };
        Expansion {
            value: value(at),
            transform: Transform::Linear { unit: self.unit },
            slopes: (0..at.len()).filter(|&j| !room[j].is_held()).map(slope).collect(),
            bends: Vec::new(),
        }
    }
}

impl Model for Extended<'_> {
    fn parameters(&self) -> &[Parameter] {
        &self.table
    }

    fn count(&self) -> Count {
        self.search.model.count()
    }

    fn variable(&self, at: &[f64], j: usize) -> Variable {
        self.search.model.variable(at, j)
    }

    fn expansion(&self, at: &[f64], j: usize) -> Option<Expansion> {
        if j == at.len() { Some(self.differences(at)) } else { self.search.model.expansion(at, j) }
    }

    fn settle(&self, from: &[f64], to: &mut [f64]) {
        self.search.model.settle(from, to);
    }

    fn evaluate(&self, at: &[f64], precision: Precision) -> Option<Evaluation> {
        self.search.model.evaluate(at, precision)
    }

    /// The model's own starts know nothing of the function, so a profile only follows its peaks.
    fn starts(&self, search: &Search, given: Option<&[f64]>) -> Vec<State> {
        let near = given.map_or(Vec::new(), |_| self.search.model.starts(self.search, given));
        near.into_iter().filter_map(|state| search.state(state.point)).collect()
    }

    fn standing(&self, at: &[f64], pins: &Pins) -> Standing {
        self.search.model.standing(at, &pins[..at.len()])
    }
}
