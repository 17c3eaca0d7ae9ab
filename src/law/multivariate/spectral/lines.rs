//! A spectral law in the plane as a centre plus one stable variable along each of some lines.

use super::Spectral;
use crate::error::{Result, ensure};
use crate::law::bulk::Function;
use crate::law::stable::shape::Shape;
use crate::law::stable::sums::sum;
use crate::law::stable::{Form, Stable};
use crate::math::elementary::log_add;
use crate::parallel;

pub type Vector = [f64; 2];

/// Directions this close in angle differ by rounding, as those of opposite even angles do.
const SAME_ANGLE: f64 = 2e-15;

pub fn cross(a: Vector, b: Vector) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

pub struct SpectralLine {
    /// Its larger entry is 1.
    pub direction: Vector,
    /// In its natural form, at the location 0.
    pub law: Stable,
}

impl SpectralLine {
    /// The direction times the scale.
    pub fn vector(&self) -> Vector {
        self.direction.map(|entry| entry * self.law.scale)
    }
}

/// The lines that carry mass, of which there are at least two, and the centre less the law's loc.
pub fn lines(law: &Spectral) -> Result<(Vec<SpectralLine>, Vector)> {
    let (alpha, form) = (law.shape.alpha, Stable::natural_form(&law.shape));
    let mut lines: Vec<SpectralLine> = Vec::new();
    for (mass, given) in law.atoms() {
        parallel::checkpoint();
        let scale = mass.powf(1.0 / alpha);
        let larger = given[usize::from(given[1].abs() > given[0].abs())];
        let direction = [given[0] / larger, given[1] / larger];
        if scale * larger == 0.0 {
            continue;
        }
        let known =
            lines.iter_mut().find(|line| cross(line.direction, direction).abs() < SAME_ANGLE);
        // Along a diagonal, the larger entry is a matter of rounding, and so is the sign.
        let flipped =
            known.as_ref().is_some_and(|line| super::dot(&line.direction, &direction) < 0.0);
        let factor = if flipped { -larger } else { larger };
        let loc = Stable::place(law.shape, 0.0, scale, Form::S1).to_form(form).loc;
        let shape = Shape::new(alpha, factor.signum());
        let term = Stable::place(shape, factor * loc, factor.abs() * scale, form);
        if let Some(line) = known {
            let [beta, loc, scale] = sum(&[line.law, term]);
            line.law = Stable::place(Shape::new(alpha, beta.clamp(-1.0, 1.0)), loc, scale, form);
        } else {
            lines.push(SpectralLine { direction, law: term });
        }
    }
    let mut centre = [0.0; 2];
    for SpectralLine { direction, law } in &mut lines {
        centre = [0, 1].map(|i| centre[i] + direction[i] * law.loc);
        *law = Stable::place(law.shape, 0.0, law.scale, form);
    }
    let finite = lines.iter().all(|line| line.law.scale.is_finite());
    ensure!(
        finite && !lines.is_empty() && centre.iter().all(|x| x.is_finite()),
        "the scales of the law's terms, masses**(1 / alpha), do not fit in a float"
    );
    ensure!(
        lines.len() > 1,
        "a density needs directions that span the plane, but all with mass lie along {:?}",
        lines[0].direction
    );
    Ok((lines, centre))
}

/// The log of the sum, over all pairs of lines, of the density of the pair alone. With two lines
/// that is the density. With more it is its limit far from the centre and from every line, where
/// two large jumps are the likeliest way to arrive.
pub fn ln_pairs(lines: &[SpectralLine], x: Vector) -> f64 {
    let mut total = f64::NEG_INFINITY;
    for (i, a) in lines.iter().enumerate() {
        for b in &lines[..i] {
            let area = cross(a.direction, b.direction);
            let along_a = Function::LogPdf.at(&a.law, cross(x, b.direction) / area);
            let along_b = Function::LogPdf.at(&b.law, cross(a.direction, x) / area);
            total = log_add::<false>(total, along_a + along_b - area.abs().ln());
        }
        if i > 1 {
            parallel::checkpoint();
        }
    }
    total
}

/// The edges of the support, which is a cone from the law's loc if alpha is below 1: it lies
/// strictly to the left of each of these directions.
pub fn walls(lines: &[SpectralLine]) -> Vec<Vector> {
    let bounds = |wall: &Vector| {
        lines.iter().all(|line| {
            let (side, shape) = (cross(*wall, line.direction), line.law.shape);
            side == 0.0 || (shape.alpha < 1.0 && shape.beta == side.signum())
        })
    };
    lines
        .iter()
        .flat_map(|line| [line.direction, line.direction.map(|x| -x)])
        .filter(bounds)
        .collect()
}

/// The map to `(x / width, (y - slope x) / height)`.
#[derive(Clone, Copy)]
pub struct LineFrame {
    pub width: f64,
    pub slope: f64,
    pub height: f64,
}

impl LineFrame {
    /// The frame in which the vectors v of the lines have `sum(|v|^(alpha - 2) v v') = I`, which
    /// is Lewis's position. Then the law has nearly the same scale in every direction, however
    /// unequal its units or close its lines. At alpha = 2 it whitens the law exactly.
    pub fn rounding(lines: &[SpectralLine]) -> Self {
        /// Each round leaves at most 3/4 of the log of the imbalance, and any frame is correct.
        const ROUNDS: usize = 40;
        let alpha = lines[0].law.shape.alpha;
        let [width, height] =
            [0, 1].map(|i| lines.iter().map(|line| line.vector()[i].abs()).fold(0.0, f64::max));
        (0..ROUNDS).fold(Self { width, slope: 0.0, height }, |frame, _| {
            let weighted = |line: &SpectralLine| {
                let [x, y] = frame.apply(line.vector());
                let weight = x.hypot(y).max(f64::MIN_POSITIVE).powf(0.5 * alpha - 1.0);
                [weight * x, weight * y]
            };
            let vectors: Vec<_> = lines.iter().map(weighted).collect();
            let total = |f: &dyn Fn(&Vector) -> f64| vectors.iter().map(f).sum::<f64>();
            let across = total(&|[x, _]| x * x);
            let slope = total(&|[x, y]| x * y) / across;
            Self {
                width: frame.width * across.sqrt(),
                slope: frame.slope + slope * frame.height / frame.width,
                height: frame.height * total(&|[x, y]| (y - slope * x).powi(2)).sqrt(),
            }
        })
    }

    pub fn apply(&self, [x, y]: Vector) -> Vector {
        [x / self.width, x.mul_add(-self.slope, y) / self.height]
    }

    /// The two lines of a normal law that this frame whitens.
    pub fn normal_lines(&self) -> Vec<SpectralLine> {
        let line = |direction, scale| SpectralLine {
            direction,
            law: Stable::place(Shape::new(2.0, 0.0), 0.0, scale, Form::S0),
        };
        let larger = if self.slope.abs() > 1.0 { self.slope } else { 1.0 };
        let slanted = line([1.0 / larger, self.slope / larger], self.width * larger.abs());
        vec![slanted, line([0.0, 1.0], self.height)]
    }
}
