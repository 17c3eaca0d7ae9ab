//! Tempered stable laws: the stable law's jumps, thinned exponentially on each side.
//!
//! This is the law of Koponen (1995), Boyarchenko and Levendorskii (2000) and, for beta = 0, of
//! Carr, Geman, Madan and Yor (2002). `exponent.rs` defines it, in a form that is continuous in every
//! parameter and is S0 at rates of 0.

mod axis;
mod contour;
mod exact;
mod exponent;
pub mod jets;
mod panel;
pub mod parametric;
mod path;
mod power;
mod score;
mod start;
mod step;
#[cfg(test)]
mod tests;
pub mod transforms;
mod univariate;

use std::sync::Arc;

use once_cell::race::OnceBox;

use self::exact::LaplaceInversion;
use self::jets::TemperedJets;
use super::bulk::LawArray;
use super::family::AnyLaw;
use super::placed;
use super::stable::{Form, Stable};
use crate::error::{Result, ensure};

/// The law with loc 0 and scale 1.
pub struct Tempered {
    /// Alpha, beta, and the left and right rates.
    pub shape: [f64; 4],
    inversion: LaplaceInversion,
    /// For integrals, which ask for the density at thousands of points, one at a time.
    pieces: OnceBox<TemperedJets>,
}

impl Tempered {
    pub fn new(shape: [f64; 4]) -> Result<Self> {
        let [alpha, beta, left, right] = shape;
        Stable::check([alpha, beta, 0.0, 1.0])?;
        for (name, rate) in [("left", left), ("right", right)] {
            ensure!(rate >= 0.0 && rate.is_finite(), "{name} must be in [0, inf), got {rate}");
        }
        Ok(Self { shape, inversion: LaplaceInversion::new(shape), pieces: OnceBox::new() })
    }

    /// The same, but a `Stable` where no rate has any effect.
    pub fn standard(shape: [f64; 4]) -> Result<AnyLaw> {
        let law = Self::new(shape)?;
        let mut sides = law.inversion.0.iter();
        Ok(if sides.all(|side| side.is_light() || side.sides[exponent::UPPER].rate == 0.0) {
            Arc::new(Stable::new(shape[0], shape[1], 0.0, 1.0, Form::S0)?)
        } else {
            Arc::new(law)
        })
    }
}

/// The laws of `len` points, from columns of alpha, beta, left, right, loc and scale.
#[expect(clippy::needless_pass_by_value, reason = "the catalogue hands the columns over")]
pub fn laws<'a>(columns: Vec<&'a [f64]>, len: usize) -> Result<Box<dyn LawArray + 'a>> {
    placed::laws(Tempered::standard, &columns, len)
}
