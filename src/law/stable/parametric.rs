//! The stable laws as a family to be fitted.

use super::exact::path::Grade;
use super::shape::Shape;
use super::tables::{Curve, Odds};
use super::terms::Charted;
use super::{Form, Stable};
use crate::law::bulk::Function;
use crate::law::derivatives::{ALPHA, BETA, Derivatives, Term};
use crate::law::parametric::{Family, Reach, ShapeParameter};
use crate::law::terms::{Log, Source};
use crate::math::table::Smooth;

/// Below this alpha a sample of any size spans more than the doubles can tell apart.
pub const LOWEST_ALPHA: f64 = 0.05;

pub const SHAPES: [ShapeParameter; 2] = [
    ShapeParameter { name: "alpha", domain: (0.0, 2.0), open: true, in_logs: false },
    ShapeParameter { name: "beta", domain: (-1.0, 1.0), open: false, in_logs: false },
];

/// With the form of the user's loc.
pub struct StableFamily(pub Form);

impl Stable {
    /// The law with this alpha, beta, loc and scale in the natural form.
    pub fn from_natural(law: &[f64]) -> Self {
        let shape = Shape::new(law[0], law[1]);
        Self::place(shape, law[2], law[3], Self::natural_form(&shape))
    }

    pub fn to_natural(&self) -> Vec<f64> {
        self.to_form(Self::natural_form(&self.shape)).parameters().to_vec()
    }
}

impl Family for StableFamily {
    fn shapes(&self) -> &'static [ShapeParameter] {
        &SHAPES
    }

    fn reach(&self, shape: &[f64], parameter: usize) -> Reach {
        if parameter == ALPHA {
            Reach { range: (LOWEST_ALPHA, 2.0), trust: 0.4 * shape[ALPHA], idle: None }
        } else {
            Reach { range: (-1.0, 1.0), trust: 1.0, idle: (shape[ALPHA] == 2.0).then_some(ALPHA) }
        }
    }

    fn source(&self, law: &[f64], log: Log, full: bool, x: &[f64]) -> Box<dyn Source> {
        let grade = if full { Grade::FULL } else { Grade::COARSE };
        Box::new(Charted::new(&Stable::from_natural(law), log, grade, x))
    }

    fn odds(&self, law: &[f64], x: &[f64], out: &mut [f64]) {
        let law = Stable::from_natural(law);
        if x.is_sorted() && x.iter().all(|x| x.is_finite()) {
            return Curve::<Odds>::new(&law).charted().exact(x, out.as_chunks_mut().0);
        }
        let mut upper = vec![0.0; x.len()];
        Function::LogCdf.over(&law, x, out);
        Function::LogSf.over(&law, x, &mut upper);
        out.iter_mut().zip(upper).for_each(|(lower, upper)| *lower -= upper);
    }

    /// Either side of the origin of S0 holds a quarter of the law.
    fn centre(&self, shape: &[f64]) -> f64 {
        Stable::place(Shape::new(shape[ALPHA], shape[BETA]), 0.0, 1.0, Form::S0).natural_shift()
    }

    fn offset(&self, shape: &[f64], scale: f64) -> Option<Term> {
        let natural = natural_form(shape);
        let law = || Stable::place(Shape::new(shape[ALPHA], shape[BETA]), 0.0, scale, self.0);
        (natural != self.0).then(|| Derivatives::relocation(&law(), natural).into())
    }

    fn seam(&self, from: &[f64], to: &[f64]) -> f64 {
        let (old, new) = (natural_form(from), natural_form(to));
        let law = || Stable::place(Shape::new(to[ALPHA], to[BETA]), 0.0, 1.0, old);
        if old == new { 0.0 } else { law().to_form(new).loc }
    }
}

fn natural_form(shape: &[f64]) -> Form {
    if shape[ALPHA] < super::shape::PEAKED_BELOW { Form::S1 } else { Form::S0 }
}
