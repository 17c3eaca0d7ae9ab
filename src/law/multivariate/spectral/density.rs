//! The density of a spectral law in the plane: exactly where it is a product, else by inversion.

use super::fans::Sum;
use super::far::Far;
use super::kernel::REACH;
use super::lines::{LineFrame, SpectralLine, Vector, cross, lines, ln_pairs, walls};
use super::{Spectral, polar::Polar};
use crate::error::{Result, ensure};
use crate::parallel;

/// The kernel is laid out and tested down to here; below, its peak sharpens quickly.
const LOWEST_ALPHA: f64 = 0.5;

pub struct PlaneDensity {
    loc: Vector,
    centre: Vector,
    lines: Vec<SpectralLine>,
    walls: Vec<Vector>,
    /// Unless there are only two lines.
    inversion: Option<(LineFrame, Polar, Far)>,
}

impl PlaneDensity {
    pub fn new(law: &Spectral) -> Result<Self> {
        let (alpha, d) = (law.shape.alpha, law.dimension());
        ensure!(d == 2, "the density of a spectral law needs dimension 2, got {d}");
        ensure!(
            alpha >= LOWEST_ALPHA,
            "alpha must be in [{LOWEST_ALPHA}, 2] for the density of a spectral law, got {alpha}"
        );
        let (mut lines, centre) = lines(law)?;
        let mut inversion = None;
        if lines.len() > 2 {
            let frame = LineFrame::rounding(&lines);
            ensure!(
                frame.width.is_normal() && frame.height.is_normal() && frame.slope.is_finite(),
                "the law's scales in different directions are too unequal for its density"
            );
            if alpha == 2.0 {
                lines = frame.normal_lines();
            } else {
                let round =
                    lines.iter().map(|line| (frame.apply(line.vector()), line.law.shape.beta));
                let round: Vec<_> = round.collect();
                inversion = Some((frame, Polar::new(alpha, round.clone()), Far::new(alpha, round)));
            }
        }
        Ok(Self { loc: [law.loc[0], law.loc[1]], centre, walls: walls(&lines), lines, inversion })
    }

    /// For each point, the log density and an estimate of its error, which is infinite where the
    /// inversion has cancelled to nothing.
    pub fn fill(&self, x: &[Vector], out: &mut [[f64; 2]]) {
        // Some milliseconds of work.
        let size =
            if self.inversion.is_some() { 128_usize.div_ceil(self.lines.len()) } else { 1024 };
        parallel::fill(out, size, |start, out| {
            out.iter_mut().zip(&x[start..]).for_each(|(values, &x)| *values = self.at(x));
        });
    }

    fn at(&self, x: Vector) -> [f64; 2] {
        if x.iter().any(|x| x.is_nan()) {
            return [f64::NAN, 0.0];
        }
        let from_loc = [0, 1].map(|i| x[i] - self.loc[i]);
        let x = [0, 1].map(|i| from_loc[i] - self.centre[i]);
        if x.iter().any(|x| x.is_infinite())
            || self.walls.iter().any(|&wall| cross(wall, from_loc) <= 0.0)
        {
            return [f64::NEG_INFINITY, 0.0];
        }
        let Some((frame, polar, far)) = &self.inversion else {
            return [ln_pairs(&self.lines, x), 0.0];
        };
        let round = frame.apply(x);
        if round[0].hypot(round[1]) > REACH {
            return [ln_pairs(&self.lines, x), f64::INFINITY];
        }
        let Sum { value, error } = invert(polar, far, round);
        let ln_area = frame.width.ln() + frame.height.ln();
        if value > error {
            return [value.ln() - ln_area, error / value];
        }
        [ln_pairs(&self.lines, x).min((2.0 * error).ln() - ln_area), f64::INFINITY]
    }
}

/// The better of the two inversions, of which mostly one is enough.
fn invert(polar: &Polar, far: &Far, x: Vector) -> Sum {
    /// The distances from the nearest line at which the series may serve, and mostly does.
    const CLEAR: (f64, f64) = (5.0, 50.0);
    let is_good = |sum: &Sum| sum.error < 1e-9 * sum.value;
    let clearance = far.clearance(x);
    let early = (clearance > CLEAR.1).then(|| far.density(x));
    if let Some(sum) = early.filter(is_good) {
        return sum;
    }
    let near = polar.density(x);
    let late = || (clearance > CLEAR.0 && !is_good(&near)).then(|| far.density(x));
    early.or_else(late).filter(|sum| sum.error < near.error).unwrap_or(near)
}
