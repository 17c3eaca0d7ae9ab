//! One stretch of the path, and the exponent at its Gauss nodes.
//!
//! Paths are drawn in `w = ln(s - start)`. A stretch works in units of its greatest `|s - start|`,
//! so that nothing overflows.

use std::f64::consts::{FRAC_PI_2, PI};

use num_complex::Complex64;

use super::exponent::{Abscissa, Cumulant, SIGN, UPPER};
use super::power::{NEAR, Power};
use crate::math::complex::{ComplexLanes, complex_ln};
use crate::math::elementary::{complex_exp, exp, ln_normal, sin_cos};
use crate::math::quadrature::{GAUSS, ORDER};

/// Where one length exceeds another by this factor's log, their sum is the greater.
const SWAMPED: f64 = 40.0;

/// What is integrated: `exp(E)`, or that over s for the upper tail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Integrand {
    Density,
    Tail,
}

#[derive(Clone, Copy, Debug)]
pub enum PanelSpan {
    /// Straight up from the start, to a height with this log.
    Rise(f64),
    /// Along the upper side of the cut, from this w and by this much.
    Cut(f64, f64),
    /// The same in the upper half-plane.
    Leg(Complex64, Complex64),
}

/// The nodes of a stretch.
#[derive(Clone, Copy)]
pub struct PanelNodes {
    /// The least and the greatest `Re w`. The second is the log of the stretch's unit.
    ln_least: f64,
    pub ln_length: f64,
    pub on_cut: bool,
    /// `w` and `s - start`, in that unit.
    pub w: ComplexLanes,
    pub v: ComplexLanes,
    /// The derivative of w along the stretch.
    pace: ComplexLanes,
}

/// A side's `r` at the nodes, less its value at the start: the first K of its partials.
pub struct Remainders<const K: usize> {
    /// Where its tangent was taken, and the log of the partials' unit of distance.
    pub depth: f64,
    pub ln_length: f64,
    pub partials: [ComplexLanes; K],
}

impl PanelNodes {
    #[inline(always)]
    pub fn new<const F: bool>(stretch: PanelSpan) -> Self {
        let (nodes, [mut w, mut v, mut pace]) = (&GAUSS.nodes, [ComplexLanes::ZERO; 3]);
        let (from, span) = match stretch {
            PanelSpan::Rise(ln_length) => {
                for k in 0..ORDER {
                    w.set(k, Complex64::new(ln_normal::<F>(nodes[k]), FRAC_PI_2));
                    (v.im[k], pace.re[k]) = (nodes[k], 1.0 / nodes[k]);
                }
                let ln_least = ln_length + w.re[0];
                return Self { ln_least, ln_length, on_cut: false, w, v, pace };
            }
            PanelSpan::Cut(from, span) => (from.into(), span.into()),
            PanelSpan::Leg(from, span) => (from, span),
        };
        let (rise, on_cut) = (span.re.max(0.0), matches!(stretch, PanelSpan::Cut(..)));
        for k in 0..ORDER {
            w.set(k, span * nodes[k] + Complex64::new(-rise, from.im));
            pace.set(k, span);
        }
        if on_cut {
            for k in 0..ORDER {
                v.re[k] = exp::<F>(w.re[k]);
            }
        } else {
            for k in 0..ORDER {
                v.set(k, complex_exp::<F>(w.get(k)));
            }
        }
        let ln_length = from.re + rise;
        Self { ln_least: ln_length - span.re.abs(), ln_length, on_cut, w, v, pace }
    }

    /// K is 1, or all the partials if `JETS`.
    #[inline(always)]
    pub fn remainders<const F: bool, const JETS: bool, const K: usize>(
        &self,
        exponent: &Cumulant<0>,
        start: &Abscissa,
        side: usize,
    ) -> Remainders<K> {
        let (power, sign, ln_start) = (&exponent.power, SIGN[side], start.ln_distances[side]);
        let ln_m = ln_start.max(self.ln_length);
        let outer = self.ln_length - exponent.sides[side].ln_unit;
        let depth = if ln_start < self.ln_length { outer } else { start.depths[side] };
        let (ratio, origin) = ((self.ln_length - ln_m).exp(), power.real::<JETS>(ln_start - ln_m));
        let mut partials = [ComplexLanes::ZERO; K];
        if ratio < NEAR {
            for k in 0..ORDER {
                let values = power.near::<JETS>(self.v.get(k) * sign, ratio);
                for p in 0..K {
                    partials[p].set(k, values[p] - origin[p]);
                }
            }
            return Remainders { depth, ln_length: self.ln_length, partials };
        }
        let ([mut z, mut excess, mut log], first) =
            ([ComplexLanes::ZERO; 3], (ln_start - ln_m).exp());
        for k in 0..ORDER {
            let step = self.v.get(k) * (sign * ratio);
            z.set(k, step + first);
            excess.set(k, step + (first - 1.0));
        }
        if self.ln_least - ln_start > SWAMPED {
            let turn = Complex64::new(0.0, if side == UPPER { PI } else { 0.0 });
            for k in 0..ORDER {
                log.set(k, self.w.get(k) - turn);
            }
        } else {
            for k in 0..ORDER {
                log.set(k, complex_ln::<F>(z.get(k), excess.get(k)));
            }
        }
        if power.is_low() {
            far::<F, JETS, true, K>(power, [&z, &excess, &log], &origin, &mut partials);
        } else {
            far::<F, JETS, false, K>(power, [&z, &excess, &log], &origin, &mut partials);
        }
        if self.on_cut && side == UPPER {
            // Near alpha = 2 the rounding of pi would swamp the jump across the cut.
            let jump = power.jump();
            for k in 0..ORDER {
                partials[0].im[k] = jump * exp::<F>(power.alpha * self.w.re[k]);
            }
        }
        Remainders { depth, ln_length: ln_m, partials }
    }

    /// `E` at the nodes, less its value at the start.
    #[inline(always)]
    pub fn exponents<const F: bool>(
        &self,
        exponent: &Cumulant<0>,
        start: &Abscissa,
        x: f64,
    ) -> ComplexLanes {
        let (mut sum, mut depths) = (ComplexLanes::ZERO, [0.0; 2]);
        for (side, _) in exponent.present() {
            let part = self.remainders::<F, false, 1>(exponent, start, side);
            let factor = exponent.factor(side, part.depth, part.ln_length).value;
            sum.add::<F>(factor, &part.partials[0]);
            depths[side] = part.depth;
        }
        sum.add::<F>(exponent.slope(depths, x, self.ln_length).value, &self.v);
        sum
    }
}

#[inline(always)]
fn far<const F: bool, const JETS: bool, const LOW: bool, const K: usize>(
    power: &Power,
    [z, excess, log]: [&ComplexLanes; 3],
    origin: &[f64],
    partials: &mut [ComplexLanes; K],
) {
    let origin: [f64; K] = std::array::from_fn(|p| origin[p]);
    for k in 0..ORDER {
        let values = power.far::<F, JETS, LOW>(z.get(k), excess.get(k), log.get(k));
        for p in 0..K {
            partials[p].set(k, values[p] - origin[p]);
        }
    }
}

/// The integrand on a stretch: `weight exp(height)` at each node, of which the imaginary part counts.
#[derive(Clone, Copy)]
pub struct TemperedPanel {
    pub nodes: PanelNodes,
    pub height: [f64; ORDER],
    pub weight: ComplexLanes,
    /// The stretch's unit of length.
    pub length: f64,
}

impl TemperedPanel {
    /// From `E` at the nodes. On the cut only a part in `Im E` of the integrand counts, and that
    /// may underflow: so its log, `ln_phase + alpha w`, goes into the height.
    #[inline(always)]
    pub fn new<const F: bool>(
        nodes: &PanelNodes,
        exponents: &ComplexLanes,
        (integrand, start): (Integrand, f64),
        (ln_phase, alpha): (Option<f64>, f64),
    ) -> Self {
        let (mut height, mut weight, ln_length) = (exponents.re, nodes.pace, nodes.ln_length);
        let mut angle = if nodes.on_cut { [0.0; ORDER] } else { exponents.im };
        let ln_start = if integrand == Integrand::Tail { start.ln() } else { 0.0 };
        // The measure is (s - start) dw, and for the tail that over s.
        if integrand == Integrand::Density || nodes.ln_least - ln_start <= SWAMPED {
            let ln_s = if integrand == Integrand::Tail { ln_start.max(ln_length) } else { 0.0 };
            for k in 0..ORDER {
                height[k] += nodes.w.re[k] + (ln_length - ln_s);
                angle[k] += nodes.w.im[k];
            }
            if integrand == Integrand::Tail {
                let (first, ratio) = ((ln_start - ln_s).exp(), (ln_length - ln_s).exp());
                for k in 0..ORDER {
                    let s = nodes.v.get(k) * ratio + first;
                    let square = s.norm_sqr();
                    height[k] -= 0.5 * ln_normal::<F>(square);
                    weight.set(k, weight.get(k) * s.conj() * (1.0 / square.sqrt()));
                }
            }
        }
        if nodes.on_cut {
            let (real, offset) = (ln_phase.is_some(), ln_phase.unwrap_or(0.0) + alpha * ln_length);
            for k in 0..ORDER {
                let log = offset + alpha * nodes.w.re[k];
                let phase = exp::<F>(log);
                let (sine, cosine) = sin_cos::<F>(if real { phase } else { 0.0 });
                let sinc = if real && phase < 1e-9 { 1.0 } else { sine / phase.max(1e-9) };
                height[k] += log;
                weight.set(k, Complex64::new(cosine / phase, sinc) * weight.re[k]);
            }
        } else {
            for k in 0..ORDER {
                let (sine, cosine) = sin_cos::<F>(angle[k]);
                weight.set(k, weight.get(k) * Complex64::new(cosine, sine));
            }
        }
        Self { nodes: *nodes, height, weight, length: ln_length.exp() }
    }

    /// A shift of x, in the inverse of the stretch's unit. That may be infinite for no shift.
    #[inline(always)]
    pub fn scaled(&self, shift: f64) -> f64 {
        if shift == 0.0 { 0.0 } else { shift * self.length }
    }

    /// What multiplies the weights when x is shifted, over `exp(level)`. It is real on the cut.
    #[inline(always)]
    pub fn factors<const F: bool>(&self, shift: f64, level: f64) -> ComplexLanes {
        let (mut factors, v, shift) = (ComplexLanes::ZERO, &self.nodes.v, self.scaled(shift));
        for k in 0..ORDER {
            factors.re[k] = exp::<F>(self.height[k] - level - shift * v.re[k]);
        }
        if !self.nodes.on_cut && shift != 0.0 {
            for k in 0..ORDER {
                let (sine, cosine) = sin_cos::<F>(-shift * v.im[k]);
                factors.set(k, Complex64::new(cosine, sine) * factors.re[k]);
            }
        }
        factors
    }
}
