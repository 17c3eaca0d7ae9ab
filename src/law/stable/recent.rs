//! Functions at one point after another, for callers that cannot hand over an array.
//!
//! Most of a lone value's cost is to reduce a cell of the atlas to a polynomial in x. Those of the
//! last few shapes are kept. The values are those of `Stable::at`, to the bit.

use super::atlas::{self, reader::Reader};
use super::shape::Shape;
use super::tables::{Density, Odds, Quantity};
use super::{Form, Stable};
use crate::law::family::Function;
use crate::math::simd::vectorized;

/// Enough for a loop over the components of a mixture.
const SHAPES: usize = 4;
const HINTS: usize = 512;

/// The cells of one atlas that a shape has met.
struct Visited {
    readers: Vec<Reader<16, 0>>,
    /// The reader that last served each stretch of z. It is checked before it is used.
    hints: [u8; HINTS],
}

impl Visited {
    const EMPTY: Self = Self { readers: Vec::new(), hints: [0; HINTS] };

    /// The quantity at a natural coordinate, if the atlas serves.
    fn value<Q: Quantity<1>>(&mut self, shape: &Shape, z: f64) -> Option<f64> {
        let atlas = Q::atlas().filter(|_| atlas::covers(shape) && z.is_finite())?;
        // Sixteen stretches to an octave of 1 + |z|, on each side.
        let stretch = 2 * ((1.0 + z.abs()).to_bits() >> 48) + (z.to_bits() >> 63);
        let hint = &mut self.hints[stretch as usize % HINTS];
        let mut index = usize::from(*hint);
        if !self.readers.get(index).is_some_and(|reader| reader.holds(z)) {
            index = self.readers.iter().position(|reader| reader.holds(z)).unwrap_or_else(|| {
                self.readers.push(Reader::new(atlas, shape));
                self.readers.len() - 1
            });
            *hint = index as u8;
        }
        let reader = &mut self.readers[index];
        let [value] = vectorized!(F => Q::from_reading::<F>(reader.at::<F>(z).reading(0), z));
        (!value.is_nan()).then_some(value)
    }
}

/// A law that was asked for lately.
pub struct Kept {
    pub law: Stable,
    ln_scale: f64,
    density: Visited,
    odds: Visited,
}

impl Kept {
    pub fn at(&mut self, function: Function, x: f64) -> f64 {
        let (shape, z) = (&self.law.shape, self.law.natural(x));
        let found = match function {
            Function::LogPdf => self.density.value::<Density>(shape, z),
            Function::LogCdf | Function::LogSf => self.odds.value::<Odds>(shape, z),
            _ => None,
        };
        let Some(mut value) = found else { return self.law.at(function, x) };
        function.finish::<false>(self.ln_scale, std::slice::from_mut(&mut value));
        value
    }
}

#[derive(Default)]
pub struct Recent {
    /// Each with the alpha and beta that it was asked for by.
    laws: Vec<([u64; 2], Kept)>,
    oldest: usize,
}

impl Recent {
    /// The law of these parameters, if they are valid.
    pub fn law(&mut self, parameters: [f64; 4], form: Form) -> Option<&mut Kept> {
        if !Stable::is_valid(parameters) {
            return None;
        }
        let [alpha, beta, loc, scale] = parameters;
        let key = [alpha.to_bits(), beta.to_bits()];
        let known = self.laws.iter().position(|(known, _)| *known == key);
        let index = known.unwrap_or_else(|| self.admit(key, Shape::new(alpha, beta)));
        let kept = &mut self.laws[index].1;
        if scale != kept.law.scale {
            kept.ln_scale = scale.ln();
        }
        if (loc.to_bits(), scale, form) != (kept.law.loc.to_bits(), kept.law.scale, kept.law.form) {
            kept.law = Stable::place(kept.law.shape, loc, scale, form);
        }
        Some(kept)
    }

    /// Keeps a shape's standard law, in place of the oldest if need be, and gives its index.
    fn admit(&mut self, key: [u64; 2], shape: Shape) -> usize {
        let (index, law) = (self.oldest, Stable::standard(shape));
        self.oldest = (index + 1) % SHAPES;
        if let Some((known, kept)) = self.laws.get_mut(index) {
            (*known, kept.law, kept.ln_scale) = (key, law, 0.0);
            kept.density.readers.clear();
            kept.odds.readers.clear();
        } else {
            let kept = Kept { law, ln_scale: 0.0, density: Visited::EMPTY, odds: Visited::EMPTY };
            self.laws.push((key, kept));
        }
        index
    }
}
