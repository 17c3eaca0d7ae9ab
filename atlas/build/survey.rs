//! The polynomials of one cell, made from the exact path and checked.

use crate::law::stable::atlas::archive::{FAINT, LIGHT, PLAIN, Packer, UNCOVERED};
use crate::law::stable::atlas::cell::{Cell, Halving, distances, terms};
use crate::law::stable::exact::Exact;
use crate::law::stable::exact::path::{Grade, Integral};
use crate::law::stable::shape::Shape;
use crate::math::elementary::softplus;
use crate::math::tensor::{Grid, points};

/// How often alpha, beta and the argument may be halved. What still fails takes the exact path.
const DEEPEST: [u8; 3] = [4, 4, 7];
/// The rounding of a polynomial's largest value must stay within the tolerance of its smallest.
const ROUNDING: f64 = 4e-15;
/// The share of the tolerance that each term left out may take.
const CUT: f64 = 0.02;
/// No law is nearer to an edge than this without being on it, even a mixture's.
const NEAREST: f64 = 1e-23;

pub struct Survey {
    pub integral: Integral,
    pub grade: Grade,
    /// Interpolation points in the argument.
    pub points: usize,
    /// The relative error allowed along each axis. The check is cautious: the errors that are
    /// measured are several times smaller.
    pub tolerance: f64,
}

/// Which axes to halve.
type Rough = [bool; 3];

fn lowest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::INFINITY, f64::min)
}

fn highest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

/// Packs the interpolant, if it is within `allowed` at every point.
fn pack(grid: &Grid, allowed: &[f64], packer: &mut Packer) -> Result<(), Rough> {
    let excess = [0, 1, 2].map(|axis| grid.excess(axis, allowed));
    let worst = highest(&excess);
    if worst > 1.0 {
        // Halving one axis also calms the others a little.
        return Err(excess.map(|excess| excess > 10.0 || excess == worst));
    }
    if ROUNDING * highest(&grid.values).max(-lowest(&grid.values)) > lowest(allowed) {
        let ranges = [0, 1, 2].map(|axis| grid.range(axis, allowed));
        return Err(ranges.map(|range| range == highest(&ranges)));
    }
    packer.series(grid, CUT * lowest(allowed));
    Ok(())
}

impl Survey {
    /// The packed node of a cell that has been halved this often along each axis.
    pub fn node(&self, cell: Cell, depths: [u8; 3]) -> Vec<u8> {
        self.tile(&cell).unwrap_or_else(|rough| {
            let depths: [u8; 3] = std::array::from_fn(|axis| depths[axis] + u8::from(rough[axis]));
            if (0..3).any(|axis| depths[axis] > DEEPEST[axis]) {
                return vec![UNCOVERED];
            }
            let halving = Halving((0..3).map(|axis| u8::from(rough[axis]) << axis).sum());
            let parts: Vec<_> =
                halving.parts().map(|part| self.node(halving.part(cell, part), depths)).collect();
            let mut packer = Packer(vec![halving.0]);
            packer.list(&parts);
            packer.0
        })
    }

    /// The logs of the function at the cell's points, with a far tail's power divided out.
    fn sample(&self, cell: &Cell, alphas: &[f64], betas: &[f64]) -> Grid {
        let arguments = points(cell.arguments(), self.points);
        let mut values = vec![0.0; alphas.len() * betas.len() * self.points];
        for (line, logs) in values.chunks_mut(self.points).enumerate() {
            let shape = Shape::new(alphas[line / betas.len()], betas[line % betas.len()]);
            let power = if cell.is_far() { self.integral.power(shape.alpha) } else { 0.0 };
            let point = |&t: &f64| shape.point(if cell.is_far() { t.exp() } else { t });
            let points: Vec<_> = arguments.iter().map(point).collect();
            Exact::new(shape, self.integral).graded(self.grade).visit(&points, |exact, i| {
                let values = exact.values(points[i]);
                let log = match self.integral {
                    Integral::Density => values.ln_pdf,
                    Integral::Tail => -softplus::<false>(values.logit),
                };
                logs[i] = log + power * arguments[i];
            });
        }
        Grid { sizes: [alphas.len(), betas.len(), self.points], values }
    }

    fn tile(&self, cell: &Cell) -> Result<Vec<u8>, Rough> {
        /// A function that varies by more than this factor is better off without its edge law.
        const FLAT: f64 = 30.0;
        let [alphas, betas] = [0, 1].map(|axis| points(cell.ranges[axis], terms(self.points)));
        let mut grid = self.sample(cell, &alphas, &betas);
        for value in &mut grid.values {
            *value = value.exp();
        }
        let mut allowed: Vec<_> = grid.values.iter().map(|value| self.tolerance * value).collect();
        let steep = highest(&grid.values) > FLAT * lowest(&grid.values);
        let mut packer = Packer(vec![PLAIN]);
        if !(cell.is_far() || (steep && cell.touches_edge())) {
            return pack(&grid, &allowed, &mut packer).map(|()| packer.0);
        }
        let light = self.sample(cell, &alphas, &[cell.edge()]);
        for (i, (value, allowed)) in grid.values.iter_mut().zip(&mut allowed).enumerate() {
            let (line, u) = (i / self.points, i % self.points);
            let (a, b) = (line / betas.len(), line % betas.len());
            let distance: f64 = distances(alphas[a], betas[b], cell.edge()).iter().product();
            *value = (*value - light.values[a * self.points + u].exp()) / distance;
            *allowed /= distance;
        }
        pack(&grid, &allowed, &mut packer)?;
        packer.0[0] = self.edge(cell, &light, lowest(&grid.values), &mut packer)?;
        Ok(packer.0)
    }

    /// Packs the edge law's part, from its logs and the least of the other part, and returns its kind.
    fn edge(&self, cell: &Cell, logs: &Grid, least: f64, packer: &mut Packer) -> Result<u8, Rough> {
        /// Covers what the edge law gains between the last interpolation points and the corner.
        const MARGIN: f64 = 100.0;
        /// Where its log is too steep for a polynomial, laws nearer than this take the exact path.
        const NEAR: f64 = 1e-2;
        let nearest = MARGIN * highest(&logs.values).exp() / (self.tolerance * least.max(0.0));
        if !(nearest < NEAREST || cell.is_far()) {
            let allowed: Vec<_> = logs
                .values
                .iter()
                .map(|log| self.tolerance * (0.05 * log.abs()).max(1.0))
                .collect();
            let finite = logs.values.iter().all(|log| log.is_finite());
            let packed =
                if finite { pack(logs, &allowed, packer) } else { Err([true, false, true]) };
            if !(packed.is_err() && nearest < NEAR) {
                return packed.map(|()| LIGHT);
            }
        }
        packer.number(nearest);
        Ok(FAINT)
    }
}
