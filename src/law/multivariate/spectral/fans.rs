//! Integration over half a turn of directions s.
//!
//! The integrands are smooth, except for a power alpha of the angle wherever s is normal to a line.
//! So the turn is cut into fans, each from one such normal to halfway to the next. In a fan,
//! s is the normal plus `reach w^4` times the line's direction, for w from 0 to 1: the fourth
//! power smooths the end, and a point far along the line keeps its distance from it in full.

use std::borrow::Cow;
use std::f64::consts::PI;

use once_cell::race::OnceBox;

use super::dot;
use super::lines::{Vector, cross};
use crate::math::quadrature::{GAUSS, ORDER};

/// A panel is halved until that changes the integral by less than this share.
const TOLERANCE: f64 = 2e-11;
/// The panels of five halvings are shared by most points, and so are kept.
const KEPT: usize = 64;
/// By then a panel's nodes are as close as doubles can be.
const DEEPEST: u32 = 48;
/// Bounds the work on a point whose noise was underrated.
const MOST_HALVINGS: usize = 2000;

pub type FanLanes = [f64; ORDER];

/// Fans 2k and 2k + 1 meet, and make up the sector between two lines.
#[derive(Clone, Copy)]
pub struct Fan {
    /// The line's unit direction.
    pub direction: Vector,
    /// The tangent of the fan's angle, with the sign of its turn.
    pub reach: f64,
}

impl Fan {
    pub fn between(vectors: impl Iterator<Item = Vector>) -> Vec<Self> {
        let unit = |[x, y]: Vector| {
            let length = x.hypot(y).copysign(y);
            (length != 0.0).then(|| [x / length, y / length])
        };
        let mut units: Vec<_> = vectors.filter_map(unit).collect();
        units.sort_by(|a, b| a[1].atan2(a[0]).total_cmp(&b[1].atan2(b[0])));
        units.push(units[0].map(|entry| -entry));
        let sector = |pair: &[Vector]| {
            let reach = cross(pair[0], pair[1]) / (1.0 + dot(&pair[0], &pair[1]));
            [Self { direction: pair[0], reach: -reach }, Self { direction: pair[1], reach }]
        };
        units.windows(2).flat_map(sector).collect()
    }

    /// The parts of a vector across the line and along it.
    pub fn resolve(&self, vector: Vector) -> (f64, f64) {
        (cross(self.direction, vector), dot(&self.direction, &vector))
    }

    /// The same for the vector of a line. The fan's own has its kink exactly at the end.
    pub fn resolve_line(&self, vector: Vector) -> (f64, f64) {
        let (p, q) = self.resolve(vector);
        (if p.abs() < 2.0 * f64::EPSILON * q.abs() { 0.0 } else { p }, q)
    }
}

/// The values of `w^4` in a panel, and their weights over `2 pi^2`. Panel 1 is a whole fan, and
/// panel k is halved into panels 2k and 2k + 1.
pub fn rule(panel: u64) -> (FanLanes, FanLanes) {
    let (first, rule) = (1 << panel.ilog2(), &*GAUSS);
    let (start, length) = ((panel - first) as f64, 1.0 / first as f64);
    let w = rule.nodes.map(|node| (start + node) * length);
    let weight = |i: usize| rule.weights[i] * length * 2.0 * w[i] * w[i] * w[i] / (PI * PI);
    (w.map(|w| (w * w) * (w * w)), std::array::from_fn(weight))
}

/// What is known of each fan's widest panels, whatever the point.
pub struct KeptFan<T>(Vec<OnceBox<T>>);

impl<T: Clone> KeptFan<T> {
    pub fn new(fans: usize) -> Self {
        Self(std::iter::repeat_with(OnceBox::new).take(fans * KEPT).collect())
    }

    #[inline(always)]
    pub fn get(&self, fan: usize, panel: u64, make: impl FnOnce() -> T) -> Cow<'_, T> {
        if panel < KEPT as u64 {
            Cow::Borrowed(self.0[fan * KEPT + panel as usize].get_or_init(|| Box::new(make())))
        } else {
            Cow::Owned(make())
        }
    }
}

/// An integral, or a part of one, with an estimate of its error.
#[derive(Clone, Copy)]
pub struct Sum {
    pub value: f64,
    pub error: f64,
}

/// A panel, summed in two halves.
struct FanPiece {
    fan: usize,
    panel: u64,
    halves: [Sum; 2],
    /// How much the halving changed.
    change: f64,
}

impl FanPiece {
    fn value(&self) -> f64 {
        self.halves[0].value + self.halves[1].value
    }

    /// The error that no halving would remove.
    fn noise(&self) -> f64 {
        self.halves[0].error + self.halves[1].error
    }
}

/// The integral over all fans, from `sum` of a fan and a panel.
pub fn integrate(fans: usize, sum: impl Fn(usize, u64) -> Sum) -> Sum {
    let piece = |fan, panel: u64, whole: Sum| {
        let halves = [2 * panel, 2 * panel + 1].map(|half| sum(fan, half));
        let change = (halves[0].value + halves[1].value - whole.value).abs();
        FanPiece { fan, panel, halves, change }
    };
    let mut pieces: Vec<_> = (0..fans).map(|fan| piece(fan, 1, sum(fan, 1))).collect();
    loop {
        // The total may yet cancel to far less, so every piece is judged again in each round.
        let (value, count) = (pieces.iter().map(FanPiece::value).sum::<f64>(), pieces.len());
        for i in 0..if count < fans + MOST_HALVINGS { count } else { 0 } {
            let FanPiece { fan, panel, halves, change } = pieces[i];
            if change > pieces[i].noise().max(TOLERANCE * value.abs()) && panel >> DEEPEST == 0 {
                pieces[i] = piece(fan, 2 * panel, halves[0]);
                pieces.push(piece(fan, 2 * panel + 1, halves[1]));
            }
        }
        if pieces.len() == count {
            return Sum {
                value,
                error: pieces.iter().map(|piece| piece.change + piece.noise()).sum(),
            };
        }
    }
}
