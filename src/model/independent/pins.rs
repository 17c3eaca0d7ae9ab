//! The pins of one stable law, as its starts and its direct estimators take them.

use crate::error::{Error, Result};
use crate::law::derivatives::{ALPHA, BETA, LOC, SCALE};
use crate::law::stable::shape::Shape;
use crate::law::stable::{Form, Stable};

#[derive(Clone, Copy, Debug)]
pub struct LawPins {
    /// Alpha, beta, loc and scale.
    pub values: [Option<f64>; 4],
    /// The form of a pinned loc, and of the result.
    pub form: Form,
}

impl LawPins {
    /// The first four of these.
    pub fn new(pins: &[Option<f64>], form: Form) -> Self {
        Self { values: std::array::from_fn(|i| pins.get(i).copied().flatten()), form }
    }

    pub fn check(&self) -> Result<()> {
        Stable::check(self.values.map(|value| value.unwrap_or(1.0)))
    }

    pub fn is_free(&self, parameter: usize) -> bool {
        self.values[parameter].is_none()
    }

    pub fn free_count(&self) -> usize {
        (0..4).filter(|&i| self.is_free(i)).count()
    }

    /// The form to move in: the natural one, in which the likelihood is best conditioned, unless
    /// the location is pinned in another.
    pub fn working_form(&self, shape: &Shape) -> Form {
        if self.is_free(LOC) { Stable::natural_form(shape) } else { self.form }
    }

    /// The law with these parameters in this form, but for the pinned ones, in the working form.
    /// `None` if they are not valid.
    pub fn law(&self, parameters: [f64; 4], form: Form) -> Option<Stable> {
        let value = |i: usize| self.values[i].unwrap_or(parameters[i]);
        let form = if self.is_free(LOC) { form } else { self.form };
        let law = Stable::new(value(ALPHA), value(BETA), value(LOC), value(SCALE), form).ok()?;
        Some(law.to_form(self.working_form(&law.shape))).filter(|law| law.loc.is_finite())
    }

    /// `law`, for an estimate whose only way to be invalid is to overflow.
    pub fn estimate(&self, parameters: [f64; 4], form: Form) -> Result<Stable> {
        self.law(parameters, form).ok_or_else(|| {
            Error::Invalid("the scale of the data is beyond the range of doubles".into())
        })
    }

    /// An estimate as the user gets it. The normal law has no skew to estimate, and reports none.
    pub fn reported(&self, law: &Stable) -> Stable {
        let normal = law.shape.alpha == 2.0 && self.is_free(BETA);
        let shape = if normal { Shape::new(2.0, 0.0) } else { law.shape };
        Stable::place(shape, law.loc, law.scale, law.form).to_form(self.form)
    }
}
