//! The transforms of `loc + scale Y`, and the tempered laws that are made from others.
//!
//! A tilt moves the rates, and time multiplies the jumps' intensity. Either leaves a tempered law,
//! whose own scale is where its transform has fallen to `exp(-1)`.

use num_complex::Complex64;

use super::Tempered;
use super::exponent::{Abscissa, Cumulant, LOWER, UPPER};
use crate::error::{Result, ensure};
use crate::math::roots::{Probe, bracketed};

/// Alpha, beta, left, right, loc and scale.
pub type Parameters = [f64; 6];

/// Figures that differ by less than this share are one figure, rounded in different ways.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// The standard law and the scale whose jumps have this log intensity, and these rates in units of x.
fn from_jumps([alpha, beta, left, right]: [f64; 4], ln_intensity: f64) -> Result<(Tempered, f64)> {
    /// The logs of the least and the greatest scale, and of rates in its units, that are tried.
    const RANGE: f64 = 700.0;
    let shape = |scale: f64| [alpha, beta, left * scale, right * scale];
    let bracket = (-RANGE, RANGE - left.max(right).max(1.0).ln());
    let mut miss = f64::NAN;
    let (ln_scale, step) = bracketed(bracket, 0.0, |ln_scale| {
        let shape = shape(ln_scale.exp());
        let own = Cumulant::<4>::new(shape).ln_intensity();
        miss = own.value + alpha * ln_scale - ln_intensity;
        let step = -miss / (alpha + own.gradient[2] * shape[2] + own.gradient[3] * shape[3]);
        Probe { excess: miss, step, done: step.abs() < 1e-9 }
    });
    ensure!(miss.abs() < 1e-8, "the law's scale or rates do not fit in a float");
    let scale = ln_scale.exp() * step.exp();
    Ok((Tempered::new(shape(scale))?, scale))
}

fn placed(law: &Tempered, loc: f64, scale: f64) -> Result<Parameters> {
    ensure!(loc.is_finite(), "the law's location does not fit in a float");
    let [alpha, beta, left, right] = law.shape;
    Ok([alpha, beta, left, right, loc, scale])
}

/// The law with this mean whose jumps have the density `C (1 ± beta) exp(-rate |x|) / |x|^(1 + Y)`,
/// at the rate G below 0 and M above.
pub fn from_cgmy([c, g, m, y, mean, beta]: [f64; 6]) -> Result<Parameters> {
    ensure!(c > 0.0 && y > 0.0 && y < 2.0, "C must be positive and Y in (0, 2), got {c} and {y}");
    Tempered::new([y, beta, g, m])?;
    ensure!(
        y > 1.0 || ((g > 0.0 || beta == 1.0) && (m > 0.0 || beta == -1.0)),
        "with Y = {y} the law has a mean only if G and M are positive, got {g} and {m}"
    );
    let (law, scale) = from_jumps([y, beta, g, m], c.ln() + libm::lgamma(2.0 - y))?;
    placed(&law, mean - scale * law.mean(), scale)
}

impl Tempered {
    /// The characteristic function.
    pub fn cf(&self, [loc, scale]: [f64; 2], t: f64) -> Complex64 {
        let size = (t * scale).abs();
        if size == 0.0 || size == f64::INFINITY {
            return f64::from(size == 0.0).into();
        }
        let log = self.inversion.0[usize::from(t < 0.0)].on_axis(size, 0.0);
        let modulus = log.re.exp();
        if modulus == 0.0 {
            modulus.into()
        } else {
            Complex64::from_polar(modulus, log.im + t * loc)
        }
    }

    /// Whether the support ends at 0. Results then keep to that end exactly, and not to rounding.
    fn ends_at_zero(&self, [loc, scale]: [f64; 2]) -> bool {
        let [alpha, beta, ..] = self.shape;
        let gap = loc + scale * self.inversion.0[0].origin();
        alpha < 1.0 && beta.abs() == 1.0 && gap.abs() <= ROUNDING * loc.abs()
    }

    /// Whether `E exp(theta Y)` is finite.
    fn admits(&self, theta: f64) -> bool {
        let side = &self.inversion.0[usize::from(theta < 0.0)];
        side.is_light() || theta.abs() <= side.sides[UPPER].rate * (1.0 + ROUNDING)
    }

    /// `E exp(s X)`, which may be infinite.
    pub fn mgf(&self, place: [f64; 2], s: f64) -> f64 {
        let ([loc, scale], side) = (place, &self.inversion.0[usize::from(s < 0.0)]);
        let (theta, rate) = (s.abs() * scale, side.sides[UPPER].rate);
        if theta.is_nan() {
            return theta;
        }
        if !self.admits(s * scale) {
            return f64::INFINITY;
        }
        if self.shape[0] == 2.0 && theta.is_finite() {
            return (s * loc + theta * theta).exp();
        }
        let (x, outside) =
            if self.ends_at_zero(place) { (side.origin(), 0.0) } else { (0.0, s * loc) };
        if theta.is_infinite() {
            let end = s.signum() * loc + scale * side.origin();
            let bounded = self.shape[0] < 1.0 && (end < 0.0 || self.ends_at_zero(place));
            return if bounded { 0.0 } else { theta };
        }
        let theta = if side.is_light() { theta } else { theta.min(rate) };
        let level = side.level(&Abscissa::new(side, theta, (rate - theta).ln()), x).value;
        // Its terms overflow only where it does.
        if level.is_nan() { f64::INFINITY } else { (level + outside).exp() }
    }

    /// The law whose density is proportional to `exp(s x)` times this one's.
    pub fn tilt(&self, place: [f64; 2], s: f64) -> Result<Parameters> {
        let ([.., left, right], scale) = (self.shape, place[1]);
        if !(s.is_finite() && self.admits(s * scale)) {
            let end = |side: usize, rate: f64| {
                if self.inversion.0[side].is_light() { f64::INFINITY } else { rate / scale }
            };
            let (low, high) = (0.0 - end(1, left), end(0, right));
            ensure!(false, "s must be in [{low}, {high}], where the mgf is finite, got {s}");
        }
        self.moved(place, s * scale, 1.0)
    }

    /// The law of a Levy process after this time, if this is its law after a time of 1.
    pub fn after(&self, place: [f64; 2], time: f64) -> Result<Parameters> {
        self.moved(place, 0.0, time)
    }

    /// Both at once, with the tilt in units of the standard law.
    fn moved(&self, place: [f64; 2], theta: f64, time: f64) -> Result<Parameters> {
        let ([alpha, beta, left, right], [loc, scale]) = (self.shape, place);
        if theta == 0.0 && time == 1.0 {
            return placed(self, loc, scale);
        }
        // A tilt to the end of its range leaves a rate of 0, and so does one past an idle rate.
        let rest = |rate: f64, by: f64| if rate + by > ROUNDING * rate { rate + by } else { 0.0 };
        let old = &self.inversion.0[0];
        let rates = [alpha, beta, rest(left, theta), rest(right, -theta)];
        let (law, stretch) = from_jumps(rates, old.ln_intensity().value + time.ln())?;
        let (new, new_scale) = (&law.inversion.0[0], scale * stretch);
        ensure!(
            new_scale > 0.0 && new_scale.is_finite(),
            "the law's scale does not fit in a float"
        );
        if self.ends_at_zero(place) {
            return placed(&law, -(new_scale * new.origin()), new_scale);
        }
        if alpha == 2.0 {
            return placed(&law, time * (loc + 2.0 * scale * theta), new_scale);
        }
        // The two slopes of K are matched with each side's part at the new law's unit of distance.
        let depths = [(UPPER, -theta), (LOWER, theta)].map(|(i, by)| {
            let (old, new) = (&old.sides[i], &new.sides[i]);
            if old.rate > 1.0 && new.rate > 1.0 && by.abs() < 0.5 * old.rate {
                (by / old.rate).ln_1p()
            } else {
                new.ln_unit - stretch.ln() - old.ln_unit
            }
        });
        let before = time * (loc + scale * old.slope(depths, 0.0, 0.0).value);
        placed(&law, before - new_scale * new.slope([0.0; 2], 0.0, 0.0).value, new_scale)
    }
}
