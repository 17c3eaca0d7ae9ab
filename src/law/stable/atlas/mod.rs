//! Polynomials in alpha, beta and the argument, from which a new law's functions follow in about a
//! microsecond.
//!
//! The domain is cut into cells, right of the natural origin; the left follows by reflection. A cell
//! holds a polynomial for the density or the tail itself, not for its log, which is singular at the
//! normal law and at |beta| = 1. Next to those edges the function is the edge law's, which is light,
//! plus the distance from the edge times a power tail, and the two parts are held apart:
//!
//! ```text
//! f = exp(light(alpha, z)) + (2 - alpha) (1 + beta) body(alpha, beta, z).
//! ```
//!
//! The build makes each cell from the exact path, and halves it until it passes its check: see
//! atlas/build/. A cell is unpacked on first use and published without a lock, so a fork at any
//! moment is safe.

pub mod archive;
pub mod cell;
pub mod reader;
pub mod tails;
#[cfg(test)]
mod tests;

use once_cell::race::OnceBox;

use self::archive::{FAINT, LIGHT, PLAIN, UNCOVERED, Unpacker};
use self::cell::{Cell, Halving, LOWEST_ALPHA, ROOTS};
use super::exact::path::Integral;
use super::shape::Shape;
use crate::math::tensor::Tensor;

pub static DENSITY: Atlas<16> = Atlas::new(Integral::Density, alphastable_atlas::DENSITY);
/// The probability beyond a point, seen from the natural origin.
pub static TAIL: Atlas<16> = Atlas::new(Integral::Tail, alphastable_atlas::TAIL);
/// The density to six digits, which steers fits at half the cost.
pub static COARSE: Atlas<8> = Atlas::new(Integral::Density, alphastable_atlas::COARSE);

pub fn covers(shape: &Shape) -> bool {
    shape.alpha >= LOWEST_ALPHA
}

/// One function, in polynomials with K terms in the argument.
pub struct Atlas<const K: usize> {
    integral: Integral,
    archive: &'static [u8],
    roots: [OnceBox<Node<K>>; ROOTS],
}

enum Node<const K: usize> {
    Tile(Tile<K>),
    Halved {
        cell: Cell,
        halving: Halving,
        cuts: [f64; 3],
        packed: Vec<&'static [u8]>,
        parts: [OnceBox<Self>; 8],
    },
    Uncovered(Cell),
}

struct Tile<const K: usize> {
    cell: Cell,
    /// The middle of the argument's range, and the inverse of half its length.
    argument: (f64, f64),
    /// The function itself; or beside an edge, its excess over the edge law's, per unit of distance
    /// from the edge. In a far cell the tail's power is divided out too.
    body: Tensor<K>,
    edge: Option<Edge<K>>,
}

enum Edge<const K: usize> {
    /// The log of the edge law's function, which does not depend on beta.
    Light(Tensor<K>),
    /// That function is negligible for laws at least this far from the edge.
    Faint(f64),
}

impl<const K: usize> Node<K> {
    #[cold]
    fn unpack(cell: Cell, bytes: &'static [u8]) -> Box<Self> {
        let mut bytes = Unpacker(bytes);
        Box::new(match bytes.byte() {
            UNCOVERED => Self::Uncovered(cell),
            kind @ (PLAIN | LIGHT | FAINT) => {
                let (body, (low, high)) = (bytes.series(), cell.arguments());
                let edge = (kind != PLAIN).then(|| {
                    if kind == LIGHT {
                        Edge::Light(bytes.series())
                    } else {
                        Edge::Faint(bytes.number())
                    }
                });
                Self::Tile(Tile {
                    cell,
                    argument: (low.midpoint(high), 2.0 / (high - low)),
                    body,
                    edge,
                })
            }
            axes => {
                let halving = Halving(axes);
                let packed = bytes.list(halving.parts().count());
                Self::Halved {
                    cell,
                    halving,
                    cuts: halving.cuts(&cell),
                    packed,
                    parts: Default::default(),
                }
            }
        })
    }
}

impl<const K: usize> Atlas<K> {
    const fn new(integral: Integral, archive: &'static [u8]) -> Self {
        Self { integral, archive, roots: [const { OnceBox::new() }; ROOTS] }
    }

    /// The tile at an alpha that is covered, a beta, and a z from 0 to `cell::END`; or the cell
    /// that has none.
    #[inline(always)]
    fn find(&self, place: [f64; 3]) -> Result<&Tile<K>, &Cell> {
        let index = Cell::root_index(place);
        let root = || Node::unpack(Cell::root(index), Unpacker(self.archive).list(ROOTS)[index]);
        let mut node = self.roots[index].get_or_init(root);
        loop {
            match node {
                Node::Tile(tile) => return Ok(tile),
                Node::Uncovered(cell) => return Err(cell),
                Node::Halved { cell, halving, cuts, packed, parts } => {
                    let part =
                        (0..3).map(|axis| usize::from(place[axis] >= cuts[axis]) << axis).sum();
                    let bytes =
                        || packed[halving.parts().take_while(|&other| other < part).count()];
                    node = parts[part]
                        .get_or_init(|| Node::unpack(halving.part(*cell, part), bytes()));
                }
            }
        }
    }
}
