//! The law of `loc + sum(directions[j] Y[j])`, for independent, totally skewed `Y[j]` in S1.

pub mod density;
mod fans;
mod far;
mod kernel;
mod lines;
mod polar;

use num_complex::Complex64;

use super::{characteristic, dot};
use crate::error::{Result, ensure};
use crate::law::stable::shape::Shape;
use crate::law::stable::sums::{drift, slip};
use crate::law::stable::{Form, Stable};

pub struct Spectral<'a> {
    /// That of each term.
    pub shape: Shape,
    pub masses: &'a [f64],
    /// One to a row.
    directions: &'a [f64],
    pub loc: &'a [f64],
}

impl<'a> Spectral<'a> {
    pub fn new(
        alpha: f64,
        masses: &'a [f64],
        directions: &'a [f64],
        loc: &'a [f64],
    ) -> Result<Self> {
        let (m, d) = (masses.len(), loc.len());
        ensure!(d > 0 && directions.len() == m * d, "directions must be {m} by {d}, with d >= 1");
        let shape = Stable::new(alpha, 1.0, 0.0, 1.0, Form::S1)?.shape;
        Ok(Self { shape, masses, directions, loc })
    }

    pub fn dimension(&self) -> usize {
        self.loc.len()
    }

    /// Each mass with its direction.
    pub fn atoms(&self) -> impl Iterator<Item = (f64, &'a [f64])> {
        self.masses.iter().copied().zip(self.directions.chunks_exact(self.dimension()))
    }

    /// For the law of w'X in S1: `scale^alpha`, `beta scale^alpha` and the location.
    fn terms(&self, w: &[f64]) -> [f64; 3] {
        let (mut power, mut skew, mut loc) = (0.0, 0.0, dot(w, self.loc));
        for (mass, direction) in self.atoms() {
            let u = dot(w, direction);
            let term = mass * u.abs().powf(self.shape.alpha);
            (power, skew) = (power + term, skew + term.copysign(u));
            if self.shape.alpha == 1.0 {
                loc += mass * drift(&self.shape, u);
            }
        }
        [power, skew, loc]
    }

    /// Beta, the location and the scale of w'X in S1. The scale is zero if w'X is a constant.
    pub fn project(&self, w: &[f64]) -> [f64; 3] {
        // Projecting on a vector of moderate length keeps its powers within range.
        let length = w.iter().fold(0.0, |length: f64, w| length.max(w.abs()));
        let [power, skew, loc] = self.terms(&w.iter().map(|w| w / length).collect::<Vec<_>>());
        let (alpha, beta) = (self.shape.alpha, (skew / power).clamp(-1.0, 1.0));
        let unit = Stable::place(Shape::new(alpha, beta), loc, power.powf(1.0 / alpha), Form::S1);
        [beta, length * loc + slip(&unit, length), length * unit.scale]
    }

    pub fn cf(&self, t: &[f64]) -> Complex64 {
        let [power, skew, loc] = self.terms(t);
        let twist = if self.shape.alpha == 1.0 { 0.0 } else { self.shape.tan * skew };
        characteristic(t, power, loc + twist)
    }
}
