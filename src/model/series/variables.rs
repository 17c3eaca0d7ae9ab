//! The order of a series model's parameters, and the variables in which its constraints are a box.
//!
//! - `ar` and `ma` move by their partial autocorrelations.
//! - `leverage` moves by `arch + leverage`.
//! - Each `garch` term moves by its share of what the earlier ones leave of 1.
//!
//! With one term of a kind, the first and the last of these are the parameter itself.

use std::ops::Range;

use crate::infer::parameters::{Expansion, Parameter, Transform};
use crate::law::series::polynomial::{from_partials, negated, partials};
use crate::law::series::{Arma, Garch};
use crate::math::newton::Quadratic;

/// The greatest size of a partial autocorrelation, or of a share.
pub const EDGE: f64 = 1.0 - 1e-6;

/// What a user chooses.
#[derive(Clone, Copy, Debug)]
pub struct Orders {
    pub ar: usize,
    pub ma: usize,
    pub volatility: Option<VolatilityOrders>,
}

#[derive(Clone, Copy, Debug)]
pub struct VolatilityOrders {
    pub arch: usize,
    pub leverage: usize,
    pub garch: usize,
    pub power: f64,
    pub backcast: Option<f64>,
}

/// Where each parameter is, among the model's own.
pub struct Layout {
    pub mu: usize,
    /// The scale, or else omega.
    pub level: usize,
    pub arch: Range<usize>,
    pub leverage: Range<usize>,
    pub garch: Range<usize>,
    pub ar: Range<usize>,
    pub ma: Range<usize>,
}

/// Takes some variables to as many parameters, and is linear in each.
type Map = fn(&[f64]) -> Vec<f64>;

fn from_shares(shares: &[f64]) -> Vec<f64> {
    shares
        .iter()
        .scan(1.0, |rest, share| Some(share * std::mem::replace(rest, *rest * (1.0 - share))))
        .collect()
}

fn shares(terms: &[f64]) -> Vec<f64> {
    terms
        .iter()
        .scan(1.0, |rest, term| Some(term / std::mem::replace(rest, *rest - term)))
        .collect()
}

impl Layout {
    pub fn new(Orders { ar, ma, volatility }: Orders) -> Self {
        let (counts, mut end) =
            (volatility.map_or([0; 3], |own| [own.arch, own.leverage, own.garch]), 2);
        let [arch, leverage, garch, ar, ma] =
            [counts[0], counts[1], counts[2], ar, ma].map(|count| {
                end += count;
                end - count..end
            });
        let level = usize::from(volatility.is_some());
        Self { mu: 1 - level, level, arch, leverage, garch, ar, ma }
    }

    pub fn size(&self) -> usize {
        self.ma.end
    }

    /// Those of the mean: mu, ar and ma.
    pub fn mean(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        [self.mu].into_iter().chain(self.ar.start..self.ma.end)
    }

    pub fn table(&self) -> Vec<Parameter> {
        let share = |name, most| Parameter { name, domain: (0.0, most), open: false };
        let entry = |j: usize| match j {
            _ if j == self.mu => Parameter::real("mu"),
            _ if j == self.level => Parameter::positive(["scale", "omega"][j]),
            _ if self.arch.contains(&j) => share("arch", f64::INFINITY),
            _ if self.arch_of(j).is_some() => Parameter::real("leverage"),
            _ if self.leverage.contains(&j) => share("leverage", f64::INFINITY),
            _ if self.garch.contains(&j) => share("garch", 1.0),
            _ => {
                let (name, block) =
                    if self.ar.contains(&j) { ("ar", &self.ar) } else { ("ma", &self.ma) };
                // The coefficient of `(1 + x)^order`.
                let most = (0..=j - block.start)
                    .fold(1.0, |own, i| own * (block.len() - i) as f64 / (i + 1) as f64);
                Parameter { name, domain: (-most, most), open: false }
            }
        };
        (0..self.size()).map(entry).collect()
    }

    /// The `arch` term at the lag of a `leverage` term.
    pub fn arch_of(&self, j: usize) -> Option<usize> {
        self.leverage.contains(&j).then(|| j - self.arch.len()).filter(|i| self.arch.contains(i))
    }

    fn blocks(&self) -> [(Range<usize>, Map); 3] {
        [
            (self.garch.clone(), from_shares),
            (self.ar.clone(), from_partials),
            (self.ma.clone(), |own| negated(&from_partials(&negated(own)))),
        ]
    }

    pub fn parameters(&self, own: &[f64]) -> Vec<f64> {
        let mut parameters = own.to_vec();
        for j in self.leverage.clone() {
            parameters[j] -= self.arch_of(j).map_or(0.0, |i| own[i]);
        }
        for (block, map) in self.blocks().into_iter().filter(|(block, _)| block.len() > 1) {
            parameters[block.clone()].copy_from_slice(&map(&own[block]));
        }
        parameters
    }

    /// The inverse; `None` where the parameters break a constraint.
    pub fn variables(&self, parameters: &[f64]) -> Option<Vec<f64>> {
        let mut own = parameters.to_vec();
        for j in self.leverage.clone() {
            own[j] += self.arch_of(j).map_or(0.0, |i| parameters[i]);
        }
        let of = |block: &Range<usize>| &parameters[block.clone()];
        let rest = [
            shares(of(&self.garch)),
            partials(of(&self.ar))?,
            negated(&partials(&negated(of(&self.ma)))?),
        ];
        let is_allowed = own[self.leverage.clone()].iter().all(|&x| x >= 0.0)
            && rest[0].iter().all(|&x| x < 1.0);
        // Rounding must not take an estimate off its bound.
        let boxed = |x: &f64| if x.abs() > EDGE - 1e-10 { EDGE.copysign(*x) } else { *x };
        own.splice(self.garch.start.., rest.iter().flatten().map(boxed));
        is_allowed.then_some(own)
    }

    pub fn arma(&self, parameters: &[f64]) -> Arma {
        let [ar, ma] = [&self.ar, &self.ma].map(|block| parameters[block.clone()].to_vec());
        Arma { mu: parameters[self.mu], ar, ma }
    }

    pub fn garch(&self, parameters: &[f64], power: f64, backcast: f64) -> Garch {
        let [arch, leverage, garch] = [&self.arch, &self.leverage, &self.garch]
            .map(|block| parameters[block.clone()].to_vec());
        Garch { omega: parameters[self.level], arch, leverage, garch, power, backcast }
    }

    /// Each parameter that is not a variable, and is `wanted`. In its expansion, the model's own
    /// variables follow `first` others.
    pub fn expansions(
        &self,
        own: &[f64],
        first: usize,
        wanted: impl Fn(usize) -> bool,
    ) -> Vec<(usize, Expansion)> {
        let plain = |value, slopes| Expansion {
            value,
            transform: Transform::PLAIN,
            slopes,
            bends: Vec::new(),
        };
        let difference = |j: usize| {
            let i = self.arch_of(j).filter(|_| wanted(j))?;
            Some((first + j, plain(own[j] - own[i], vec![(first + j, 1.0), (first + i, -1.0)])))
        };
        let mut all: Vec<_> = self.leverage.clone().filter_map(difference).collect();
        for (block, map) in self.blocks() {
            if block.len() < 2 || !block.clone().any(&wanted) {
                continue;
            }
            // Differences over a step of 1 are the derivatives of what is linear in each variable.
            let moved = |which: &[usize]| {
                let mut variables = own[block.clone()].to_vec();
                for &a in which {
                    variables[a] += 1.0;
                }
                map(&variables)
            };
            let (here, start) = (moved(&[]), first + block.start);
            let once: Vec<_> = (0..block.len()).map(|a| moved(&[a])).collect();
            let slopes =
                |k: usize| (start..).zip(&once).map(|(i, own)| (i, own[k] - here[k])).collect();
            let mut each: Vec<_> = (0..block.len())
                .filter(|k| wanted(block.start + k))
                .map(|k| (start + k, plain(here[k], slopes(k))))
                .collect();
            for (a, b) in (0..block.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
                let twice = moved(&[a, b]);
                for (j, expansion) in &mut each {
                    let k = *j - start;
                    let bend = (twice[k] - once[a][k]) - (once[b][k] - here[k]);
                    expansion
                        .bends
                        .extend([(start + a, start + b, bend), (start + b, start + a, bend)]);
                }
            }
            all.extend(each);
        }
        all
    }
}

/// Takes a gradient in the parameters to that in the variables.
pub fn pull_gradient(gradient: &mut [f64], expansions: &[(usize, Expansion)]) {
    let own: Vec<_> = expansions.iter().map(|(j, _)| std::mem::take(&mut gradient[*j])).collect();
    for ((_, expansion), own) in expansions.iter().zip(own) {
        expansion.slopes.iter().for_each(|&(i, slope)| gradient[i] += own * slope);
    }
}

/// The same for a quadratic.
pub fn pull(Quadratic { gradient, hessian }: &mut Quadratic, expansions: &[(usize, Expansion)]) {
    for _ in 0..if expansions.is_empty() { 0 } else { 2 } {
        (0..gradient.len()).for_each(|j| pull_gradient(hessian.col_as_slice_mut(j), expansions));
        *hessian = hessian.transpose().to_owned();
    }
    for (k, expansion) in expansions {
        expansion.bends.iter().for_each(|&(i, j, bend)| hessian[(i, j)] += gradient[*k] * bend);
    }
    pull_gradient(gradient, expansions);
}
