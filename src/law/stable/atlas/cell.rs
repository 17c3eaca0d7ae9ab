//! A box in alpha, beta and the natural coordinate z >= 0, and the boxes that cover the domain.

use crate::law::stable::shape::PEAKED_BELOW;
use crate::math::tensor::MOST_TERMS;

/// The edges of the first cells. Each is halved until it passes its check, so these only save the
/// attempts that would fail.
const ALPHAS: [f64; 12] = [0.4, 0.5, 0.6, PEAKED_BELOW, 0.8, 0.95, 1.1, 1.25, 1.4, 1.6, 1.8, 2.0];
const BETAS: [f64; 3] = [-1.0, 0.0, 1.0];
const POINTS: [f64; 15] =
    [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.5, 8.0, 10.0, 14.0, FAR, 150.0, 2e4, 1e9, END];
/// From here on the argument is ln z. The normal law is down to e^-100, which is nothing beside the
/// faintest power tail that two doubles can give.
const FAR: f64 = 20.0;
/// Past this a tail that has a mean is its leading power to rounding.
pub const END: f64 = 1e21;

/// The lowest alpha that is covered. Below it the peak needs ever more cells.
pub const LOWEST_ALPHA: f64 = ALPHAS[0];
pub const ROOTS: usize = (ALPHAS.len() - 1) * (BETAS.len() - 1) * (POINTS.len() - 1);

#[derive(Clone, Copy, Debug)]
pub struct Cell {
    /// Of alpha, beta and z.
    pub ranges: [(f64, f64); 3],
}

impl Cell {
    /// The index of the first cell that holds a place in the domain.
    #[inline(always)]
    pub fn root_index([alpha, beta, z]: [f64; 3]) -> usize {
        let position =
            |edges: &[f64], x| edges[1..edges.len() - 1].iter().filter(|&&edge| edge <= x).count();
        let shape = position(&ALPHAS, alpha) * (BETAS.len() - 1) + position(&BETAS, beta);
        shape * (POINTS.len() - 1) + position(&POINTS, z)
    }

    pub fn root(index: usize) -> Self {
        let (shape, point) = (index / (POINTS.len() - 1), index % (POINTS.len() - 1));
        let range = |edges: &[f64], i: usize| (edges[i], edges[i + 1]);
        let (alpha, beta) = (shape / (BETAS.len() - 1), shape % (BETAS.len() - 1));
        Self { ranges: [range(&ALPHAS, alpha), range(&BETAS, beta), range(&POINTS, point)] }
    }

    #[inline(always)]
    pub fn is_far(&self) -> bool {
        self.ranges[2].0 >= FAR
    }

    /// The range of the polynomials' argument.
    pub fn arguments(&self) -> (f64, f64) {
        let (low, high) = self.ranges[2];
        if self.is_far() { (low.ln(), high.ln()) } else { (low, high) }
    }

    /// The beta of the law whose density is the faintest here. Right of zeta, a peaked law is
    /// faint if it lives on the other side; and next to zeta, also if it lives only on this one.
    pub fn edge(&self) -> f64 {
        let [(_, alpha), (beta, _), _] = self.ranges;
        if alpha <= PEAKED_BELOW && beta >= 0.0 && !self.is_far() { 1.0 } else { -1.0 }
    }

    /// Whether some of its laws are those of the edge, or normal.
    pub fn touches_edge(&self) -> bool {
        let [(_, alpha), (low, high), _] = self.ranges;
        alpha == 2.0 || [low, high].contains(&self.edge())
    }
}

/// Which of alpha, beta and z a cell is halved in: a bit for each.
#[derive(Clone, Copy)]
pub struct Halving(pub u8);

impl Halving {
    /// The numbers of the parts. A bit is set for the upper half of its axis.
    pub fn parts(self) -> impl Iterator<Item = usize> + Clone {
        (0..8).filter(move |part| part & !usize::from(self.0) == 0)
    }

    /// Where each axis is cut; at infinity if it is not.
    pub fn cuts(self, cell: &Cell) -> [f64; 3] {
        std::array::from_fn(|axis| match cell.ranges[axis] {
            _ if self.0 >> axis & 1 == 0 => f64::INFINITY,
            (low, high) if axis == 2 && cell.is_far() => (low * high).sqrt(),
            (low, high) => low.midpoint(high),
        })
    }

    pub fn part(self, mut cell: Cell, part: usize) -> Cell {
        for (axis, cut) in
            self.cuts(&cell).into_iter().enumerate().filter(|(_, cut)| cut.is_finite())
        {
            let (low, high) = &mut cell.ranges[axis];
            *(if part >> axis & 1 == 1 { low } else { high }) = cut;
        }
        cell
    }
}

/// How far a shape is from the normal law, and from the edge at this beta. Their product is about
/// the weight of its tail.
#[inline(always)]
pub fn distances(alpha: f64, beta: f64, edge: f64) -> [f64; 2] {
    [2.0 - alpha, 1.0 - edge * beta]
}

/// The terms in alpha and in beta that go with K terms in the argument.
pub const fn terms(k: usize) -> usize {
    if k > 8 { MOST_TERMS } else { 7 }
}
