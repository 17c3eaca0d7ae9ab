//! The radial part of the Fourier inversion in the plane, for one alpha:
//!
//! ```text
//! G(z, beta) = Re ∫ r cf(r) exp(-i r z) dr,   over r > 0,
//! ```
//!
//! where cf is that of the standard law in its natural form. `G(-z, -beta)` is the same. It is
//! held to rounding by polynomials on patches, each built on first use and a pure function of its
//! place, so that no value depends on an earlier one.

use std::f64::consts::FRAC_PI_2;
use std::sync::{Arc, Mutex};

use num_complex::Complex64;
use once_cell::race::OnceBox;

use crate::law::stable::shape::Shape;
use crate::math::elementary::{complex_exp, complex_exp_m1};
use crate::math::quadrature::panel;
use crate::math::simd::{fma, vectorized};
use crate::math::tensor::{self, Grid};

/// Terms in each variable of a patch.
const TERMS: usize = 16;
/// The first patches are quarters of the octaves of `|z| + 1`, and span every beta.
const SHIFT: u32 = 52 - 2;
const ROOTS: usize = 4 * 64;
/// The largest |z| that the patches are sure to cover.
pub const REACH: f64 = 1e18;
/// The error allowed to a patch, relative to its size: a little above the noise of its values.
const TOLERANCE: f64 = 6e-16;
/// Alpha = 1/2 takes the most halvings, a dozen.
const DEEPEST: usize = 18;

/// The ranges of beta and of z.
type KernelRegion = [(f64, f64); 2];

/// A polynomial in beta and z, each taken to [-1, 1].
struct Patch {
    /// For each power of beta that matters, the coefficients of the powers of z.
    rows: Vec<[f64; TERMS]>,
    middle: [f64; 2],
    inverse_radius: [f64; 2],
    size: f64,
}

enum KernelNode {
    Leaf(Patch),
    Halved { axis: usize, at: f64, halves: [OnceBox<KernelNode>; 2] },
}

pub struct Kernel {
    shape: Shape,
    roots: Vec<OnceBox<KernelNode>>,
}

/// A path of integration, `r = rho exp(-i angle)`, along which a whole patch decays.
struct Ray {
    angle: f64,
    /// The ends of its panels in rho, from 0.
    ends: Vec<f64>,
    /// About the integral of the largest modulus, to which the rounding error is proportional.
    size: f64,
}

impl Kernel {
    /// The last kernel is kept, as a call for one point would spend most of its time on patches.
    pub fn of(alpha: f64) -> Arc<Self> {
        static LAST: Mutex<Option<Arc<Kernel>>> = Mutex::new(None);
        let new = || {
            let roots = std::iter::repeat_with(OnceBox::new).take(ROOTS).collect();
            Arc::new(Self { shape: Shape::new(alpha, 0.0), roots })
        };
        // Never wait: in a forked child the lock may belong to a thread that no longer exists.
        let Ok(mut last) = LAST.try_lock() else { return new() };
        last.take_if(|kernel| kernel.shape.alpha != alpha);
        Arc::clone(last.get_or_insert_with(new))
    }

    /// G, and the size to which its rounding error is proportional.
    #[inline(always)]
    pub fn at<const F: bool>(&self, z: f64, beta: f64) -> (f64, f64) {
        let point = [if z < 0.0 { -beta } else { beta }, z.abs()];
        let patch = self.patch(point);
        let [b, u] = [0, 1].map(|i| (point[i] - patch.middle[i]) * patch.inverse_radius[i]);
        let mut sums = [0.0; TERMS];
        for row in patch.rows.iter().rev() {
            for k in 0..TERMS {
                sums[k] = fma::<F>(sums[k], b, row[k]);
            }
        }
        let fourth = (u * u) * (u * u);
        let mut cubic = [0.0; 4];
        for k in 0..4 {
            let high = fma::<F>(fma::<F>(sums[k + 12], fourth, sums[k + 8]), fourth, sums[k + 4]);
            cubic[k] = fma::<F>(high, fourth, sums[k]);
        }
        let high = fma::<F>(fma::<F>(cubic[3], u, cubic[2]), u, cubic[1]);
        (fma::<F>(high, u, cubic[0]), patch.size)
    }

    #[inline(always)]
    fn patch(&self, point: [f64; 2]) -> &Patch {
        let root = (((point[1] + 1.0).to_bits() - 1.0_f64.to_bits()) >> SHIFT) as usize;
        let root = root.min(ROOTS - 1);
        let edge = |i: usize| f64::from_bits(1.0_f64.to_bits() + ((i as u64) << SHIFT)) - 1.0;
        let (mut cell, mut region) =
            (&self.roots[root], [(-1.0, 1.0), (edge(root), edge(root + 1))]);
        let mut depth = 0;
        loop {
            match cell.get_or_init(|| Box::new(self.node(region, depth))) {
                KernelNode::Leaf(patch) => return patch,
                &KernelNode::Halved { axis, at, ref halves } => {
                    let (upper, (low, high)) = (point[axis] > at, region[axis]);
                    region[axis] = if upper { (at, high) } else { (low, at) };
                    (cell, depth) = (&halves[usize::from(upper)], depth + 1);
                }
            }
        }
    }

    #[inline(never)]
    fn node(&self, region: KernelRegion, depth: usize) -> KernelNode {
        /// The cancellation that a ray may have. A smaller patch has a better one.
        const CANCELLATION: f64 = 12.0;
        let middle = region.map(|(low, high)| 0.5 * (low + high));
        let radius = region.map(|(low, high)| 0.5 * (high - low));
        let halved =
            |axis| KernelNode::Halved { axis, at: middle[axis], halves: Default::default() };
        let wider = usize::from(radius[1] > radius[0] * (1.0 + middle[1]));
        let ray = self.ray(region);
        let (values, modulus) = vectorized!(F => self.integrate::<F>(region, &ray));
        // Rounding in the transform then scales with the variation, not with the values.
        let level = values[TERMS / 2][TERMS / 2];
        let values = values.as_flattened().iter().map(|value| value - level).collect();
        let grid = Grid { sizes: [1, TERMS, TERMS], values };
        let allowed = [TOLERANCE * ray.size; TERMS * TERMS];
        let excess = [1, 2].map(|axis| grid.excess(axis, &allowed));
        let worst = excess[0].max(excess[1]);
        if depth < DEEPEST && worst > 1.0 {
            return halved(if worst.is_finite() {
                usize::from(excess[1] > excess[0])
            } else {
                wider
            });
        }
        if depth < DEEPEST && ray.size > CANCELLATION * modulus {
            return halved(wider);
        }
        let series = grid.series().values;
        let mut rows: Vec<[f64; TERMS]> = series.chunks(TERMS).map(tensor::powers).collect();
        let matters = |row: &[f64]| row.iter().any(|c| c.abs() > 0.1 * allowed[0]);
        rows.truncate(series.chunks(TERMS).rposition(matters).map_or(1, |last| last + 1));
        for k in 0..TERMS {
            let column: [f64; TERMS] =
                tensor::powers(&rows.iter().map(|row| row[k]).collect::<Vec<_>>());
            rows.iter_mut().zip(column).for_each(|(row, c)| row[k] = c);
        }
        rows[0][0] += level;
        let (inverse_radius, size) = (radius.map(f64::recip), ray.size * worst.max(1.0));
        KernelNode::Leaf(Patch { rows, middle, inverse_radius, size })
    }

    /// `r`, `r^alpha`, and the factor of `i beta` in the log of the characteristic function.
    #[inline(always)]
    fn terms<const F: bool>(&self, rho: f64, angle: f64) -> [Complex64; 3] {
        let Shape { eps, tan, .. } = self.shape;
        let (r, log) = (Complex64::from_polar(rho, -angle), Complex64::new(rho.ln(), -angle));
        let power = r * complex_exp::<F>(log * eps);
        let twist = if self.shape.is_peaked() { power } else { r * complex_exp_m1::<F>(log * eps) };
        [r, power, twist * tan]
    }

    /// The ray with the least cancellation, of those that soon reach a negligible integrand.
    fn ray(&self, region: KernelRegion) -> Ray {
        /// In right angles. The last always ends, as the characteristic function decays.
        const ANGLES: [f64; 10] =
            [0.5, 0.75, 0.25, 0.125, 0.0625, -0.0625, -0.125, -0.25, -0.5, 0.0];
        let cost = |ray: &Ray| ray.size * (ray.ends.len() + 30) as f64;
        let mut best = Ray { angle: 0.0, ends: Vec::new(), size: f64::INFINITY };
        for angle in ANGLES {
            if let Some(ray) = self.march(region, angle * FRAC_PI_2, |ray| cost(ray) < cost(&best))
            {
                best = ray;
            }
        }
        best
    }

    /// Lays panels along a ray until the integrand is negligible, for as long as it is `promising`.
    fn march(
        &self,
        [betas, zs]: KernelRegion,
        angle: f64,
        promising: impl Fn(&Ray) -> bool,
    ) -> Option<Ray> {
        /// The first panel does not resolve `r^alpha`, but holds too little to matter.
        const FIRST: f64 = 3e-5;
        /// A panel keeps this far from the singularity at 0, and the exponent changes this much.
        const LONGEST: f64 = 1.5;
        const CHANGE: f64 = 6.0;
        const MOST_PANELS: usize = 400;
        let Shape { alpha, eps, tan, .. } = self.shape;
        let bend = if self.shape.is_peaked() { 0.0 } else { tan * eps };
        let (mut rho, mut ray) = (FIRST / (1.0 + zs.1), Ray { angle, ends: vec![0.0], size: 0.0 });
        while ray.ends.len() < MOST_PANELS && promising(&ray) {
            ray.ends.push(rho);
            let [r, power, twist] = self.terms::<false>(rho, angle);
            // The exponent is linear in beta and z, so it is largest at a corner.
            let (mut height, mut speed) = (f64::NEG_INFINITY, 0.0_f64);
            for (beta, z) in [(betas.0, zs.0), (betas.0, zs.1), (betas.1, zs.0), (betas.1, zs.1)] {
                height = height.max(-power.re - beta * twist.im + z * r.im);
                speed = speed.max(((twist * alpha + r * bend) * beta - r * z).norm());
            }
            let step = (CHANGE / (speed + alpha * power.norm())).min(LONGEST);
            let modulus = rho * rho * height.exp();
            if modulus < 1e-18 * ray.size {
                return Some(ray);
            }
            ray.size += modulus * step.ln_1p();
            rho *= 1.0 + step;
        }
        None
    }

    /// G at a patch's interpolation points, by beta and then z; and the largest modulus of the
    /// complex integral. The integrand is a product of a factor in beta and one in z.
    #[inline(always)]
    fn integrate<const F: bool>(
        &self,
        region: KernelRegion,
        ray: &Ray,
    ) -> ([[f64; TERMS]; TERMS], f64) {
        let [betas, zs] = region.map(|range| tensor::points(range, TERMS));
        let (centre, i) = (zs[TERMS / 2], Complex64::I);
        let turn = Complex64::from_polar(1.0, -ray.angle);
        let (mut total, mut central) = ([[0.0; TERMS]; TERMS], [Complex64::ZERO; TERMS]);
        for ends in ray.ends.windows(2).rev() {
            let mut sums = [[0.0; TERMS]; TERMS];
            for (rho, weight) in panel(ends[0], ends[1]) {
                let [r, power, twist] = self.terms::<F>(rho, ray.angle);
                let (factor, base) = (r * turn * weight, -power - i * r * centre);
                let (mut left, mut re, mut im) =
                    ([Complex64::ZERO; TERMS], [0.0; TERMS], [0.0; TERMS]);
                for k in 0..TERMS {
                    left[k] = factor * complex_exp::<F>(base + i * twist * betas[k]);
                    central[k] += left[k];
                }
                for k in 0..TERMS {
                    let wave = complex_exp::<F>(i * r * (centre - zs[k]));
                    (re[k], im[k]) = (wave.re, wave.im);
                }
                for (sums, left) in sums.iter_mut().zip(left) {
                    for k in 0..TERMS {
                        sums[k] += fma::<F>(left.re, re[k], -left.im * im[k]);
                    }
                }
            }
            for (total, sum) in total.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
                *total += sum;
            }
        }
        (total, central.iter().map(|value| value.norm()).fold(0.0, f64::max))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_symmetric_cauchy_kernel_is_rational() {
        let kernel = Kernel::of(1.0);
        for z in (-60..200).map(|i| (0.07 * f64::from(i)).sinh()) {
            let (truth, modulus) = ((1.0 - z * z) / (1.0 + z * z).powi(2), 1.0 / (1.0 + z * z));
            assert!((kernel.at::<false>(z, 0.0).0 - truth).abs() < 5e-15 * modulus, "at {z}");
        }
    }

    #[test]
    fn at_the_origin_of_s1_it_is_a_gamma_function() {
        for alpha in [0.5, 0.69, 0.7, 0.85, 1.2, 1.6, 1.99] {
            for beta in (-10..=10).map(|i| 0.1 * f64::from(i)) {
                let shape = Shape::new(alpha, beta);
                let truth = Complex64::new(1.0, shape.zeta()).powf(-2.0 / alpha).re
                    * libm::tgamma(2.0 / alpha)
                    / alpha;
                let z = if shape.is_peaked() { 0.0 } else { shape.zeta() };
                let (value, size) = Kernel::of(alpha).at::<false>(z, beta);
                assert!((value - truth).abs() < 3e-15 * size, "at {alpha}, {beta}");
            }
        }
    }
}
