//! Pins on parameters that are functions of several variables.
//!
//! Near a point each such pin is a plane, which is solved for one variable, its *lead*. The others
//! move freely within their boxes, and the leads follow.

use super::parameters::Expansion;
use crate::math::newton::{Quadratic, Room};

/// A pin is solved for its own variable unless another moves it this many times as much: its
/// parameter is most nearly linear in that one.
const PREFERENCE: f64 = 1e3;

/// An entry that the factor or the direction does not involve may be anything, even NaN.
pub fn add_multiple(sum: &mut [f64], factor: f64, direction: &[f64]) {
    for (sum, entry) in sum.iter_mut().zip(direction).filter(|(_, x)| factor != 0.0 && **x != 0.0) {
        *sum += factor * entry;
    }
}

pub fn dot(direction: &[f64], values: &[f64]) -> f64 {
    direction.iter().zip(values).filter(|(a, _)| **a != 0.0).map(|(a, b)| a * b).sum()
}

struct Plane {
    lead: usize,
    /// The slopes in the variables, which are 1 in its own lead and 0 in the others; then the
    /// multiples of the pins that make it.
    row: Vec<f64>,
}

pub struct Planes {
    /// The pinned parameters, by index.
    pub pinned: Vec<(usize, Expansion)>,
    solved: Vec<Plane>,
    size: usize,
}

impl Planes {
    /// Gauss and Jordan's elimination. It takes away the room of each lead.
    pub fn new(pinned: Vec<(usize, Expansion)>, room: &mut [Room]) -> Self {
        let (size, mut planes) = (room.len(), Vec::<Plane>::new());
        for (k, (own, expansion)) in pinned.iter().enumerate() {
            let mut row = expansion.gradient(size + pinned.len());
            row[size + k] = 1.0;
            for plane in &planes {
                let overlap = row[plane.lead];
                add_multiple(&mut row, -overlap, &plane.row);
            }
            let mut bends = vec![0.0; size];
            for &(i, j, bend) in &expansion.bends {
                bends[j] += if i == j { bend } else { 0.0 };
            }
            // How far a variable can move the pin while that stays linear in it. A lead cannot be
            // kept within a box, so one that is on a bound is the last resort.
            let merit = |j: usize| {
                let linear = (row[j] / bends[j]).abs();
                let free = room[j].down.min(room[j].up).min(linear).clamp(1e-30, 1.0);
                row[j].abs() * free * if j == *own { PREFERENCE } else { 1.0 }
            };
            let able = (0..size).filter(|&j| !room[j].is_held() && merit(j) > 0.0);
            let Some(lead) = able.max_by(|&a, &b| merit(a).total_cmp(&merit(b))) else { continue };
            let pivot = row[lead];
            for entry in &mut row {
                *entry /= pivot;
            }
            for plane in &mut planes {
                let overlap = plane.row[lead];
                add_multiple(&mut plane.row, -overlap, &row);
            }
            room[lead] = Room::HELD;
            planes.push(Plane { lead, row });
        }
        Self { pinned, solved: planes, size }
    }

    pub fn is_empty(&self) -> bool {
        self.solved.is_empty()
    }

    /// The change of the leads that moves each pinned parameter by these steps.
    pub fn towards(&self, steps: &[f64]) -> Vec<f64> {
        let mut change = vec![0.0; self.size];
        for Plane { lead, row } in &self.solved {
            change[*lead] = dot(steps, &row[self.size..]);
        }
        change
    }

    /// Completes a change of the other variables with that of the leads.
    pub fn follow(&self, change: &mut [f64]) {
        for Plane { lead, row } in &self.solved {
            change[*lead] -= dot(change, row);
        }
    }

    /// Takes the gradient of a function to that in the other variables, as the leads follow them.
    pub fn reduce(&self, gradient: &mut [f64]) {
        for Plane { lead, row } in &self.solved {
            add_multiple(gradient, -gradient[*lead], row);
        }
    }

    /// The same for a quadratic. The pins' own curvature enters by Lagrange's multipliers.
    pub fn reduced(&self, quadratic: &Quadratic) -> Quadratic {
        let Quadratic { mut gradient, mut hessian } = quadratic.clone();
        for (k, (_, expansion)) in self.pinned.iter().enumerate() {
            let share = |plane: &Plane| gradient[plane.lead] * plane.row[self.size + k];
            let multiplier: f64 = self.solved.iter().map(share).sum();
            expansion.bends.iter().for_each(|&(i, j, bend)| hessian[(i, j)] -= multiplier * bend);
        }
        self.reduce(&mut gradient);
        for _ in 0..2 {
            (0..self.size).for_each(|j| self.reduce(hessian.col_as_slice_mut(j)));
            hessian = hessian.transpose().to_owned();
        }
        Quadratic { gradient, hessian }
    }
}
