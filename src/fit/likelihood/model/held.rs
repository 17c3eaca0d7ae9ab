//! Pins on a model's parameters, each of which confines its variables to a plane.

use super::{Model, OWN};
use crate::math::newton::{Quadratic, Room, Step};

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    // An entry that a direction does not involve may be anything, even NaN.
    a.iter().zip(b).filter(|(a, _)| **a != 0.0).map(|(a, b)| a * b).sum()
}

fn add(sum: &mut [f64], factor: f64, direction: &[f64]) {
    for (sum, entry) in sum.iter_mut().zip(direction).filter(|(_, entry)| **entry != 0.0) {
        *sum += factor * entry;
    }
}

#[derive(Clone, Debug)]
pub struct Held {
    /// For each parameter.
    pub values: Vec<Option<f64>>,
    /// For the pins on the model's own parameters: orthonormal directions, and where along each.
    planes: Vec<(Vec<f64>, f64)>,
}

impl Held {
    pub fn new(model: &dyn Model, values: Vec<Option<f64>>) -> Self {
        let mut planes: Vec<(Vec<f64>, f64)> = Vec::new();
        for (index, value) in values.iter().enumerate().skip(OWN) {
            let Some(value) = value else { continue };
            let parameter = model.parameter(index);
            let (mut direction, mut place) =
                (parameter.direction, (value - parameter.origin) / parameter.unit);
            // Gram and Schmidt's method needs a second round for directions that nearly agree.
            for (other, along) in planes.iter().chain(&planes) {
                let overlap = dot(other, &direction);
                add(&mut direction, -overlap, other);
                place -= overlap * along;
            }
            let length = dot(&direction, &direction).sqrt();
            planes.push((direction.iter().map(|x| x / length).collect(), place / length));
        }
        Self { values, planes }
    }

    pub fn is_free(&self, parameter: usize) -> bool {
        self.values[parameter].is_none()
    }

    /// Whether no pin involves this variable.
    pub fn spares(&self, variable: usize) -> bool {
        self.planes.iter().all(|(direction, _)| direction[variable] == 0.0)
    }

    /// Moves the variables the least way that meets the pins.
    pub fn impose(&self, variables: &mut [f64]) {
        for (variable, pin) in variables.iter_mut().zip(&self.values[..OWN]) {
            *variable = pin.unwrap_or(*variable);
        }
        for (direction, place) in &self.planes {
            add(variables, place - dot(direction, variables), direction);
        }
    }

    /// Newton's step within the planes. The caller's `room` holds alpha and beta.
    pub fn step(&self, model: &Quadratic, room: &[Room]) -> Option<Step> {
        if self.planes.is_empty() {
            return model.step(room);
        }
        // Across each plane the model becomes a ridge, which keeps the step within it.
        let (mut model, size) = (model.clone(), room.len());
        for (d, _) in &self.planes {
            let bends: Vec<_> = (0..size).map(|j| dot(d, model.hessian.col_as_slice(j))).collect();
            let (across, slope) = (dot(d, &bends), dot(d, &model.gradient));
            add(&mut model.gradient, -slope, d);
            for j in 0..size {
                let column = model.hessian.col_as_slice_mut(j);
                add(column, (across - across.abs().max(1.0)) * d[j] - bends[j], d);
                if d[j] != 0.0 {
                    add(column, -d[j], &bends);
                }
            }
        }
        let mut step = model.step(room)?;
        for (direction, _) in &self.planes {
            let across = dot(direction, &step.change);
            add(&mut step.change, -across, direction);
        }
        Some(step)
    }
}
