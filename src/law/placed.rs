//! A location and a scale for any standard law. A negative scale mirrors it too.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::bulk::{Figure, LawArray, check_columns, entry, for_each_run};
use super::family::{AnyLaw, BATCH, Frame, Function, Moment, Tail, Tangents, Univariate, ln_tail};
use super::measures::descent::ln_length;
use super::measures::moments;
use super::quantile::{logit, quantiles_in_place};
use crate::error::{Result, ensure};
use crate::math::elementary::ln;
use crate::math::simd::vectorized;
use crate::parallel::{self, CHUNK};

/// The law of `loc + scale Y`.
#[derive(Clone)]
pub struct Placed {
    pub standard: AnyLaw,
    pub loc: f64,
    pub scale: f64,
}

impl Placed {
    pub fn mirror_of(law: &AnyLaw) -> Self {
        Self { standard: law.clone(), loc: 0.0, scale: -1.0 }
    }

    fn inward(&self, x: f64) -> f64 {
        (x - self.loc) / self.scale
    }

    fn outward(&self, y: f64) -> f64 {
        self.loc + self.scale * y
    }

    /// The image of an interval under one of those two maps.
    fn image(&self, map: fn(&Self, f64) -> f64, (a, b): (f64, f64)) -> (f64, f64) {
        let (a, b) = (map(self, a), map(self, b));
        if self.scale < 0.0 { (b, a) } else { (a, b) }
    }

    /// Takes log odds to those of the standard law, or back.
    fn turn(&self, odds: &mut [f64]) {
        if self.scale < 0.0 {
            for odds in odds {
                *odds = -*odds;
            }
        }
    }
}

/// The indices of the infinite values, which are rare.
fn infinite(values: &[f64]) -> Vec<usize> {
    let any = vectorized!(_F => values.iter().fold(false, |any, value| any | value.is_infinite()));
    (0..if any { values.len() } else { 0 }).filter(|&i| values[i].is_infinite()).collect()
}

/// A heavy tail past the largest double, where a small scale can put finite points. It is a power.
struct PowerTail {
    tail: Tail,
    index: f64,
    /// Its log probability at the largest double.
    ln_last: f64,
}

impl PowerTail {
    fn of(standard: &dyn Univariate, tail: Tail) -> Option<Self> {
        let (index, last) = (standard.tail_index(tail), tail.sign() * f64::MAX);
        index.is_finite().then(|| Self { tail, index, ln_last: ln_tail(standard, tail, last) })
    }

    /// The log of the distance at which it has this log probability.
    fn ln_quantile(&self, ln_level: f64) -> f64 {
        f64::MAX.ln() + (self.ln_last - ln_level) / self.index
    }

    /// The log density, the hazard, a tail or its log, at the distance with this log.
    fn at(&self, function: Function, ln_distance: f64) -> f64 {
        let ln_mass = self.ln_last - self.index * (ln_distance - f64::MAX.ln());
        let own = function.tail() == self.tail;
        let ln_side = if own { ln_mass } else { (-ln_mass.exp()).ln_1p() };
        let ln_pdf = ln_mass + self.index.ln() - ln_distance;
        match function {
            Function::LogCdf | Function::LogSf => ln_side,
            Function::Cdf | Function::Sf => ln_side.exp(),
            Function::Hazard => (ln_pdf - ln_side).exp(),
            _ => ln_pdf,
        }
    }
}

/// Maps the values of the points from `first` on, each with its location and scale.
fn carry(
    [locs, scales]: [&[f64]; 2],
    first: usize,
    values: &mut [f64],
    map: impl Fn(f64, f64, f64) -> f64 + Sync,
) {
    parallel::fill(values, CHUNK, |start, values| {
        vectorized!(_F => if let (&[loc], &[scale]) = (locs, scales) {
            for value in values {
                *value = map(*value, loc, scale);
            }
        } else {
            for (i, value) in (first + start..).zip(values) {
                *value = map(*value, entry(locs, i), entry(scales, i));
            }
        });
    });
}

/// A function under laws that share their standard law and the sign of their scale. Returns false
/// for the hazard of a mirrored law.
fn evaluate(
    standard: &dyn Univariate,
    function: Function,
    [locs, scales]: [&[f64]; 2],
    x: &[f64],
    out: &mut [f64],
) -> bool {
    let Some(own) = (if scales[0] < 0.0 { function.mirrored() } else { Some(function) }) else {
        return false;
    };
    if matches!(own, Function::Ppf | Function::Isf | Function::Shortfall(_)) {
        if x.len() > 1 && x.iter().all(|&q| q == x[0]) {
            out.fill(own.at(standard, x[0]));
        } else {
            own.over(standard, x, out);
        }
        let quantile = matches!(own, Function::Ppf | Function::Isf);
        let overflowed = if quantile { infinite(out) } else { Vec::new() };
        carry([locs, scales], 0, out, |y, loc, scale| loc + scale * y);
        for i in overflowed {
            let tail = if out[i] * scales[0] < 0.0 { Tail::Lower } else { Tail::Upper };
            let level = if tail == own.tail() { x[i] } else { 1.0 - x[i] };
            if let Some(far) = PowerTail::of(standard, tail) {
                let distance = (far.ln_quantile(level.ln()) + entry(scales, i).abs().ln()).exp();
                out[i] = entry(locs, i) + distance.copysign(out[i]);
            }
        }
        return true;
    }
    // A density may underflow before a tiny scale has divided it.
    let asked = if own == Function::Pdf { Function::LogPdf } else { own };
    let mut y = Vec::new();
    for range in parallel::ranges(0..x.len(), BATCH) {
        x[range.clone()].clone_into(&mut y);
        carry([locs, scales], range.start, &mut y, |x, loc, scale| (x - loc) / scale);
        asked.over(standard, &y, &mut out[range.clone()]);
        for (i, y) in infinite(&y).into_iter().map(|k| (range.start + k, y[k])) {
            let tail = if y < 0.0 { Tail::Lower } else { Tail::Upper };
            if let Some(far) = PowerTail::of(standard, tail).filter(|_| x[i].is_finite()) {
                let (loc, scale) = (entry(locs, i), entry(scales, i).abs());
                out[i] = far.at(asked, ln_length(loc.min(x[i]), loc.max(x[i]), scale));
            }
        }
    }
    if own == Function::Hazard {
        out.iter_mut().enumerate().for_each(|(i, value)| *value /= entry(scales, i));
    } else if asked == Function::LogPdf {
        parallel::fill(out, CHUNK, |start, out| {
            vectorized!(F => if let &[scale] = scales {
                own.finish::<F>(scale.abs().ln(), out);
            } else {
                for (log, scale) in out.iter_mut().zip(&scales[start..]) {
                    *log -= ln::<F>(scale.abs());
                }
                own.finish::<F>(0.0, out);
            });
        });
    }
    true
}

impl Univariate for Placed {
    fn ln_pdfs(&self, x: &[f64], out: &mut [f64]) {
        self.shortcut(Function::LogPdf, x, out);
    }

    fn odds(&self, x: &[f64], out: &mut [f64]) {
        for (x, out) in x.chunks(BATCH).zip(out.chunks_mut(BATCH)) {
            let y: Vec<_> = x.iter().map(|&x| self.inward(x)).collect();
            self.standard.odds(&y, out);
            self.turn(out);
            for i in infinite(&y) {
                out[i] = ln_tail(self, Tail::Lower, x[i]) - ln_tail(self, Tail::Upper, x[i]);
            }
        }
    }

    fn support(&self) -> (f64, f64) {
        self.image(Self::outward, self.standard.support())
    }

    fn tail_index(&self, tail: Tail) -> f64 {
        self.standard.tail_index(if self.scale < 0.0 { tail.opposite() } else { tail })
    }

    fn frame(&self) -> Frame {
        let Frame { loc, scale, shift, width } = self.standard.frame();
        let shift = shift * self.scale.signum();
        Frame { loc: self.outward(loc), scale: scale * self.scale.abs(), shift, width }
    }

    fn shortcut(&self, function: Function, x: &[f64], out: &mut [f64]) -> bool {
        evaluate(&*self.standard, function, [&[self.loc], &[self.scale]], x, out)
    }

    fn invert_odds(&self, values: &mut [f64]) -> bool {
        self.turn(values);
        quantiles_in_place(&*self.standard, values);
        carry([&[self.loc], &[self.scale]], 0, values, |y, loc, scale| loc + scale * y);
        true
    }

    fn invert_uniforms(&self, values: &mut [f64]) -> bool {
        parallel::fill(values, CHUNK, |_, values| {
            vectorized!(F => for value in values {
                *value = logit::<F>(*value);
            });
        });
        self.invert_odds(values)
    }

    fn deep_ln_hazard(&self, x: f64) -> Option<f64> {
        let standard = (self.scale > 0.0).then(|| self.standard.deep_ln_hazard(self.inward(x)))?;
        standard.map(|log| log - self.scale.ln())
    }

    fn moment(&self, moment: Moment, interval: (f64, f64)) -> Option<f64> {
        // Rounding must not take the whole line to a part of it, which has no closed form.
        let whole = interval == self.support();
        let own = if whole { self.standard.support() } else { self.image(Self::inward, interval) };
        let value = moments::between(&*self.standard, moment, own);
        Some(match moment {
            Moment::Mean => self.outward(value),
            Moment::Variance => value * self.scale * self.scale,
        })
    }

    fn tangents(&self, range: Option<[f64; 2]>) -> Tangents<'_> {
        let range = range.map(|ends| self.image(Self::inward, ends.into()).into());
        let (standard, ln_scale) = (self.standard.tangents(range), self.scale.abs().ln());
        Box::new(move |x| {
            if self.inward(x).is_infinite() {
                let odds = ln_tail(self, Tail::Lower, x) - ln_tail(self, Tail::Upper, x);
                return [odds, Function::LogPdf.at(self, x)];
            }
            let [odds, ln_pdf] = standard(self.inward(x));
            [odds * self.scale.signum(), ln_pdf - ln_scale]
        })
    }

    fn ln_standard_pdfs(&self, z: &[f64], out: &mut [f64]) {
        let z: Vec<_> = z.iter().map(|z| z * self.scale.signum()).collect();
        self.standard.ln_standard_pdfs(&z, out);
    }
}

/// Placed laws with their parameters in arrays. Neighbours of one shape share their standard law.
struct PlacedArray<'a, const N: usize> {
    shapes: [&'a [f64]; N],
    locs: &'a [f64],
    scales: &'a [f64],
    make: fn([f64; N]) -> Result<AnyLaw>,
    /// The standard law, if all points have one shape.
    shared: Option<AnyLaw>,
}

/// The laws of `len` points, for the catalogue. The columns are the N parameters from which `make`
/// checks and builds a standard law, then the location and the scale.
pub fn laws<'a, const N: usize>(
    make: fn([f64; N]) -> Result<AnyLaw>,
    columns: &[&'a [f64]],
    len: usize,
) -> Result<Box<dyn LawArray + 'a>> {
    ensure!(columns.len() == N + 2, "this family has {} parameters, got {}", N + 2, columns.len());
    check_columns(columns, len)?;
    let (shapes, locs, scales) = (std::array::from_fn(|p| columns[p]), columns[N], columns[N + 1]);
    ensure!(
        locs.iter().chain(scales).all(|value| value.is_finite()) && !scales.contains(&0.0),
        "loc and scale must be finite, and scale not zero"
    );
    let one_shape = shapes.iter().all(|column: &&[f64]| column.len() == 1);
    let shared = one_shape.then(|| make(shapes.map(|column| column[0]))).transpose()?;
    Ok(Box::new(PlacedArray { shapes, locs, scales, make, shared }))
}

impl<const N: usize> PlacedArray<'_, N> {
    fn shape(&self, i: usize) -> [f64; N] {
        self.shapes.map(|column| entry(column, i))
    }

    fn place(&self, standard: &AnyLaw, i: usize) -> Placed {
        let (loc, scale) = (entry(self.locs, i), entry(self.scales, i));
        Placed { standard: standard.clone(), loc, scale }
    }

    /// Calls `task` with the standard law of each run of points that have one shape and sign.
    fn by_shape(
        &self,
        out: &mut [f64],
        task: impl Fn(&AnyLaw, Range<usize>, &mut [f64]) + Sync,
    ) -> Result<()> {
        let key = |i| (self.shape(i), entry(self.scales, i) < 0.0);
        let failure = OnceLock::new();
        let run = |range: Range<usize>, out: &mut [f64]| {
            parallel::checkpoint();
            match self.shared.clone().map_or_else(|| (self.make)(self.shape(range.start)), Ok) {
                Ok(standard) => task(&standard, range, out),
                Err(error) => drop(failure.set(error)),
            }
        };
        if self.shared.is_some() && !out.is_empty() && self.scales.iter().all(|&scale| scale > 0.0)
        {
            run(0..out.len(), out);
        } else {
            for_each_run(|i, j| key(i) == key(j), out, run);
        }
        failure.into_inner().map_or(Ok(()), Err)
    }
}

impl<const N: usize> LawArray for PlacedArray<'_, N> {
    fn single(&self) -> Option<AnyLaw> {
        let standard = self.shared.as_ref().filter(|_| self.locs.len() * self.scales.len() == 1)?;
        Some(Arc::new(self.place(standard, 0)))
    }

    fn values(&self, function: Function, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.by_shape(out, |standard, range, out| {
            let places = [self.locs, self.scales]
                .map(|all| if all.len() == 1 { all } else { &all[range.clone()] });
            if !evaluate(&**standard, function, places, &x[range.clone()], out) {
                for (i, value) in range.zip(out) {
                    *value = function.at(&self.place(standard, i), x[i]);
                }
            }
        })
    }

    fn figures(&self, figure: Figure, out: &mut [f64]) -> Result<()> {
        self.by_shape(out, |standard, range, out| {
            for (i, value) in range.zip(out) {
                parallel::checkpoint();
                *value = figure(&self.place(standard, i));
            }
        })
    }
}
