//! The radial density of a few dimensions, tabulated once for all the fits of a process.
//!
//! A cell covers an interval of alpha, with a table for each of its Chebyshev points. It depends on
//! nothing but its index, so no value depends on which call built it. All cells together take 4.5 MB.

use once_cell::race::OnceBox;

use super::{Radial, allowed, ln_radius};
use crate::math::chebyshev::{self, POINTS, Piece};
use crate::math::simd::vectorized;
use crate::math::table::tolerance;
use crate::parallel;

/// In more dimensions the density bends too sharply in alpha, and the rows cost more than it does.
const DIMENSIONS: usize = 4;
/// The cells narrow towards 0 and 2, where the log density is singular in alpha.
const EDGES: [f64; 12] =
    [0.55, 0.65, 0.78, 0.94, 1.14, 1.4, 1.66, 1.81, 1.895, 1.942, 1.968, 1.982];
/// The first spans of the coordinate, which are those of a `Table`; and how often one is halved.
const SPANS: [f64; 5] = [0.0, 2.0, 6.0, 14.0, 30.0];
const HALVINGS: usize = 6;
const CHANNELS: usize = 3 * POINTS;

/// No lock guards a cell, so a fork cannot strand one: threads that race each build their own.
static CELLS: [[OnceBox<RadialCell>; EDGES.len() - 1]; DIMENSIONS] =
    [const { [const { OnceBox::new() }; EDGES.len() - 1] }; DIMENSIONS];

pub struct RadialCell {
    pub alphas: [f64; POINTS],
    pub ln_width: f64,
    /// Where each span ends, and its piece if one passed the check.
    ends: Vec<f64>,
    pieces: Vec<Option<Piece<CHANNELS>>>,
}

impl RadialCell {
    pub fn around(alpha: f64, d: usize) -> Option<&'static Self> {
        let index = EDGES.partition_point(|&edge| edge <= alpha).checked_sub(1)?;
        let slot = CELLS.get(d - 1)?.get(index)?;
        Some(slot.get_or_init(|| Box::new(Self::new((EDGES[index], EDGES[index + 1]), d))))
    }

    fn new(interval: (f64, f64), d: usize) -> Self {
        let alphas = chebyshev::points(interval);
        let radials = alphas.map(|alpha| Radial::new(alpha, d));
        let mut cell =
            Self { alphas, ln_width: radials[0].ln_width, ends: Vec::new(), pieces: Vec::new() };
        for span in SPANS.windows(2) {
            cell.cover(&radials, (span[0], span[1]), HALVINGS);
        }
        cell.pieces.shrink_to_fit();
        cell
    }

    fn cover(&mut self, radials: &[Radial; POINTS], span: (f64, f64), halvings: usize) {
        parallel::checkpoint();
        let values = chebyshev::points(span).map(|t| {
            let values = radials.each_ref().map(|radial| radial.at(ln_radius(self.ln_width, t)));
            std::array::from_fn(|i| values[i % POINTS][i / POINTS])
        });
        let piece =
            Piece::fit(span, &values, tolerance(&values, |i| allowed(i / POINTS, radials[0].d)));
        if piece.is_some() || halvings == 0 {
            self.ends.push(span.1);
            return self.pieces.push(piece);
        }
        let middle = span.0.midpoint(span.1);
        self.cover(radials, (span.0, middle), halvings - 1);
        self.cover(radials, (middle, span.1), halvings - 1);
    }

    /// Each channel at each of the alphas, if the cell reaches this coordinate.
    pub fn at(&self, t: f64) -> Option<[[f64; POINTS]; 3]> {
        let piece = self.pieces.get(self.ends.partition_point(|&end| end < t))?.as_ref()?;
        let values = vectorized!(F => piece.at::<F>(t));
        values.as_chunks().0.try_into().ok()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::super::jets::{ALPHA_SLOPE, RadialJets};
    use super::*;
    use crate::math::table::Smooth;

    #[test]
    fn every_cell_agrees_with_the_integral_and_all_are_small() {
        let (mut bytes, mut worst) = (0, [0.0_f64; 4]);
        let ln_r: Vec<_> = (-40..130).map(|i| f64::from(i) * 0.137).collect();
        for (d, edges) in
            (1..=DIMENSIONS).flat_map(|d| EDGES.windows(2).map(move |edges| (d, edges)))
        {
            bytes += size_of_val(RadialCell::around(edges[0], d).unwrap().pieces.as_slice());
            for alpha in [edges[0], 0.37 * edges[0] + 0.63 * edges[1], edges[1].next_down()] {
                let mut jets = vec![[0.0; 6]; ln_r.len()];
                Arc::new(RadialJets::new(alpha, d)).exact(&ln_r, &mut jets);
                let h = 1e-5 * (2.0 - alpha);
                let radials = [-h, 0.0, h].map(|offset| Radial::new(alpha + offset, d));
                for (jet, &ln_r) in jets.iter().zip(&ln_r) {
                    let [below, [density, weight, curvature], above] =
                        radials.each_ref().map(|radial| radial.at(ln_r));
                    let expected = [density, weight, curvature, (above[0] - below[0]) / (2.0 * h)];
                    for channel in 0..=ALPHA_SLOPE {
                        let error = (jet[channel] - expected[channel]).abs()
                            / expected[channel].abs().max(1.0);
                        worst[channel] = worst[channel].max(error);
                    }
                }
            }
        }
        assert!(
            worst.iter().zip([2e-13, 1e-10, 1e-6, 1e-6]).all(|(&error, limit)| error < limit),
            "{worst:?}"
        );
        assert!(bytes < 8 << 20, "{bytes}");
    }
}
