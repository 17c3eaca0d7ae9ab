//! Every tile of every atlas against the exact path.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::reader::{Reader, ln_value};
use super::tails::Tails;
use super::*;
use crate::law::quantile::logit;
use crate::law::stable::Stable;
use crate::law::stable::exact::Exact;
use crate::law::stable::exact::jet::{self, Jet};
use crate::law::stable::means::exact_shortfall;
use crate::law::stable::shape::Axis;
use crate::math::elementary::softplus;

/// The place at these shares of a cell's ranges. A cell ends just short of its neighbour.
fn inside(cell: &Cell, shares: [f64; 3]) -> [f64; 3] {
    std::array::from_fn(|axis| {
        let (low, high) = cell.ranges[axis];
        let closed = high == [2.0, 1.0, 0.0][axis];
        (low + shares[axis] * (high - low)).min(if closed { high } else { high.next_down() })
    })
}

fn corner(cell: &Cell, number: usize) -> [f64; 3] {
    inside(cell, [0, 1, 2].map(|axis| (number >> axis & 1) as f64))
}

/// The cells that have tiles, and the number that have none.
fn tiles<const K: usize>(atlas: &Atlas<K>) -> (Vec<Cell>, usize) {
    let roots = Unpacker(atlas.archive).list(ROOTS).into_iter().enumerate();
    let mut pending: Vec<_> = roots.map(|(index, bytes)| (Cell::root(index), bytes)).collect();
    let (mut cells, mut uncovered) = (Vec::new(), 0);
    while let Some((cell, bytes)) = pending.pop() {
        match *Node::<K>::unpack(cell, bytes) {
            Node::Tile(_) => cells.push(cell),
            Node::Uncovered(_) => uncovered += 1,
            Node::Halved { halving, packed, .. } => {
                pending.extend(halving.parts().map(|part| halving.part(cell, part)).zip(packed));
            }
        }
    }
    (cells, uncovered)
}

/// Each corner of each tile, which puts a point on both sides of every seam; random points; and
/// points a hair off the edges. Every other one is reflected.
fn places(cells: &[Cell]) -> Vec<(Shape, f64)> {
    let mut random = Random::seed_from_u64(0);
    let mut places = Vec::new();
    for cell in cells {
        places.extend((0..8).map(|number| corner(cell, number)));
        places.extend((0..6).map(|_| inside(cell, random.random())));
        for _ in 0..if cell.touches_edge() { 6 } else { 0 } {
            let [a, b, z]: [f64; 3] = random.random();
            let hair = (-30.0 * b).exp();
            places.push(inside(
                cell,
                [1.0 - (-30.0 * a * a).exp(), if cell.edge() < 0.0 { hair } else { 1.0 - hair }, z],
            ));
        }
    }
    let signs = [1.0, 1.0, -1.0].into_iter().cycle();
    places
        .into_iter()
        .zip(signs)
        .map(|([alpha, beta, z], sign)| (Shape::new(alpha, sign * beta), sign * z))
        .collect()
}

fn error(ours: f64, truth: f64) -> f64 {
    (ours - truth).abs() / truth.abs().max(1.0)
}

/// The worst error in the log, absolute down to e^-40; at most a tenth of the places may be missed.
fn worst<const K: usize>(atlas: &'static Atlas<K>) -> f64 {
    let (cells, uncovered) = tiles(atlas);
    let places = places(&cells);
    let error = |&(shape, z): &(Shape, f64)| {
        let reading = Reader::<K, 0>::new(atlas, &shape).at::<false>(z).reading(0);
        let ours = ln_value::<false>(reading.value, reading.ln_factor);
        let values = Exact::new(shape, atlas.integral).values(shape.point(z));
        let truth = match atlas.integral {
            Integral::Density => values.ln_pdf,
            Integral::Tail => -softplus::<false>(values.logit * z.signum()),
        };
        (!ours.is_nan()).then(|| {
            (
                40.0 * error(ours / 40.0, truth / 40.0),
                error(ours, truth),
                [shape.alpha, shape.beta, z],
            )
        })
    };
    let errors: Vec<_> = places.iter().filter_map(error).collect();
    let worst = errors.iter().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
    let scaled = errors.iter().map(|error| error.1).fold(0.0, f64::max);
    println!(
        "{} tiles, {uncovered} without; {} of {} places; {worst:?}; {scaled:e}",
        cells.len(),
        errors.len(),
        places.len()
    );
    assert!(10 * errors.len() > 9 * places.len() && 10 * uncovered < cells.len());
    worst.0
}

#[test]
fn the_density_is_that_of_the_exact_path() {
    assert!(worst(&DENSITY) < 1e-12);
}

#[test]
fn the_tail_is_that_of_the_exact_path() {
    assert!(worst(&TAIL) < 1e-12);
}

#[test]
fn the_coarse_density_has_five_digits() {
    assert!(worst(&COARSE) < 1e-5);
}

#[test]
fn the_derivatives_are_those_of_the_exact_path() {
    let mut worst = [(0.0, [0.0; 3]); 2];
    for (shape, z) in places(&tiles(&DENSITY).0).into_iter().step_by(2) {
        let plain: Jet = Reader::<16, 2>::new(&DENSITY, &shape).at::<false>(z).jet.map(|[x]| x);
        if shape.is_peaked() || ln_value::<false>(plain[jet::VALUE], 0.0).is_nan() {
            continue;
        }
        let stretch = |channel| z.hypot(1.0).powi([0, 0, 0, 1, 0, 0, 0, 1, 1, 2][channel]);
        let truth = Exact::with_jets(Axis::new(shape), Integral::Density).jet(shape.point(z)).0;
        for (channel, ours) in jet::log(&plain).into_iter().enumerate().skip(1) {
            // By either route, a mixed derivative of the log is a difference of two products of
            // slopes, which are huge a hair off an edge.
            let cancelled = match channel {
                jet::AB => truth[jet::A] * truth[jet::B],
                jet::AX => truth[jet::A] * truth[jet::X],
                jet::BX => truth[jet::B] * truth[jet::X],
                _ => 0.0,
            };
            let error = error(ours * stretch(channel), truth[channel]) - 1e-13 * cancelled.abs();
            let worst = &mut worst[usize::from(channel > jet::X)];
            if error > worst.0 {
                *worst = (error, [shape.alpha, shape.beta, z]);
            }
        }
    }
    println!("{worst:?}");
    assert!(worst[0].0 < 1e-8 && worst[1].0 < 1e-4);
}

#[test]
fn quantiles_and_shortfalls_are_those_of_the_exact_path() {
    let (mut random, mut served) = (Random::seed_from_u64(1), [0; 2]);
    for i in 0..600 {
        let alpha = random.random_range(0.4..2.1_f64).min(2.0);
        let shape = Shape::new(alpha, random.random_range(-1.2..1.2_f64).clamp(-1.0, 1.0));
        let q =
            if i % 2 == 0 { random.random() } else { random.random_range(-20.0..0.0_f64).exp() };
        let target = logit::<false>(q);
        if let Some(z) = Tails::new(shape).quantile(target) {
            let odds = Exact::new(shape, Integral::Tail).values(shape.point(z)).logit;
            assert!(error(odds, target) < 1e-12, "{shape:?} at {q}");
            served[0] += 1;
        }
        if let Some(mean) = Tails::new(shape).shortfall(target) {
            assert!(
                error(mean, exact_shortfall(&Stable::standard(shape), q)) < 1e-11,
                "{shape:?} at {q}"
            );
            served[1] += 1;
        }
    }
    assert!(served[0] > 550 && served[1] > 330, "{served:?}");
}
