//! The radial density with its derivatives in alpha, which come from a polynomial through its
//! values at other alphas: those of the atlas, or else two close neighbours.

use std::sync::{Arc, OnceLock};

use super::atlas::RadialCell;
use super::{CURVATURE, LN_DENSITY, LN_WEIGHT, Radial, allowed, coordinates, ln_radius};
use crate::math::chebyshev::POINTS;
use crate::math::table::{Smooth, tolerance};
use crate::parallel;

/// After the channels of `Radial`: the first two derivatives of `ln g` in alpha, and the first of
/// the log weight.
pub const ALPHA_SLOPE: usize = 3;
pub const ALPHA_CURVATURE: usize = 4;
pub const WEIGHT_SLOPE: usize = 5;

pub type RadialJet = [f64; 6];

/// The weights that take values at N alphas to the value and two derivatives at another.
struct Lagrange<const N: usize>([[f64; N]; 3]);

impl<const N: usize> Lagrange<N> {
    fn new(nodes: [f64; N], alpha: f64) -> Self {
        let basis: [_; N] = std::array::from_fn(|j| {
            (0..N).filter(|&k| k != j).fold([1.0, 0.0, 0.0], |[value, first, second], k| {
                let gap = nodes[j] - nodes[k];
                let (factor, slope) = ((alpha - nodes[k]) / gap, 1.0 / gap);
                [
                    value * factor,
                    first * factor + value * slope,
                    second * factor + 2.0 * first * slope,
                ]
            })
        });
        Self([0, 1, 2].map(|order| basis.map(|basis| basis[order])))
    }

    fn jet(&self, values: &[[f64; N]; 3]) -> RadialJet {
        // Rounding then scales with the variation, not with the values.
        let change = |order: usize, channel: usize| -> f64 {
            let values = &values[channel];
            self.0[order]
                .iter()
                .zip(values)
                .map(|(weight, value)| weight * (value - values[0]))
                .sum()
        };
        let [density, weight, curvature] =
            [LN_DENSITY, LN_WEIGHT, CURVATURE].map(|c| values[c][0] + change(0, c));
        [
            density,
            weight,
            curvature,
            change(1, LN_DENSITY),
            change(2, LN_DENSITY),
            change(1, LN_WEIGHT),
        ]
    }

    /// The factors by which the derivatives magnify errors of the values.
    fn gains(&self) -> [f64; 2] {
        [1, 2].map(|order| self.0[order].iter().map(|weight| weight.abs()).sum())
    }
}

struct Stencil {
    radials: [Radial; 3],
    weights: Lagrange<3>,
}

pub struct RadialJets {
    alpha: f64,
    d: usize,
    cell: Option<(&'static RadialCell, Lagrange<POINTS>)>,
    stencil: OnceLock<Stencil>,
}

impl RadialJets {
    pub fn new(alpha: f64, d: usize) -> Self {
        let cell =
            RadialCell::around(alpha, d).map(|cell| (cell, Lagrange::new(cell.alphas, alpha)));
        Self { alpha, d, cell, stencil: OnceLock::new() }
    }

    fn stencil(&self) -> &Stencil {
        self.stencil.get_or_init(|| {
            // The tails go as 2 - alpha, which is the scale to resolve next to the normal law.
            let alpha = self.alpha;
            let h = (0.01 * (2.0 - alpha)).max(1e-6).min(1e-4 * alpha);
            let nodes =
                [alpha, alpha - h, if alpha + 2.0 * h < 2.0 { alpha + h } else { alpha - 2.0 * h }];
            Stencil {
                radials: nodes.map(|node| Radial::new(node, self.d)),
                weights: Lagrange::new(nodes, alpha),
            }
        })
    }

    fn ln_width(&self) -> f64 {
        self.cell
            .as_ref()
            .map_or_else(|| self.stencil().radials[0].ln_width, |(cell, _)| cell.ln_width)
    }

    fn at(&self, t: f64, ln_r: impl FnOnce() -> f64) -> RadialJet {
        let tabulated =
            self.cell.as_ref().and_then(|(cell, weights)| Some(weights.jet(&cell.at(t)?)));
        tabulated.unwrap_or_else(|| {
            parallel::checkpoint();
            let (Stencil { radials, weights }, ln_r) = (self.stencil(), ln_r());
            let values = radials.each_ref().map(|radial| radial.at(ln_r));
            weights.jet(&[0, 1, 2].map(|channel| values.map(|values| values[channel])))
        })
    }
}

impl Smooth<6> for Arc<RadialJets> {
    fn coordinates(&self, ln_r: &[f64], t: &mut [f64]) {
        coordinates(self.ln_width(), ln_r, t);
    }

    fn sample(&self, t: &[f64; POINTS]) -> ([RadialJet; POINTS], RadialJet) {
        let values = t.map(|t| self.at(t, || ln_radius(self.ln_width(), t)));
        let [first, second] = match &self.cell {
            Some((cell, weights)) if cell.at(t[0]).is_some() => weights.gains(),
            _ => self.stencil().weights.gains(),
        };
        let mut allowed = tolerance(&values, |channel| allowed(channel, self.d as f64));
        allowed[ALPHA_SLOPE] = first * allowed[LN_DENSITY];
        allowed[ALPHA_CURVATURE] = second * allowed[LN_DENSITY];
        allowed[WEIGHT_SLOPE] = first * allowed[LN_WEIGHT];
        (values, allowed)
    }

    fn exact(&self, ln_r: &[f64], out: &mut [RadialJet]) {
        let mut t = vec![0.0; ln_r.len()];
        self.coordinates(ln_r, &mut t);
        for ((jet, t), &ln_r) in out.iter_mut().zip(t).zip(ln_r) {
            *jet = self.at(t, || ln_r);
        }
    }
}
