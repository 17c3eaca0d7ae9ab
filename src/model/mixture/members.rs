//! The components of a univariate mixture, as the search over its starts handles them.

use std::sync::Arc;

use super::clusters::partition;
use super::search::{Component, Mixable, normalised};
use super::{LOWEST_ALPHA, STRIDE, has_common_pins};
use crate::infer::doubt::Doubt;
use crate::law::bulk::Function;
use crate::law::derivatives::{ALPHA, LOC, SCALE};
use crate::law::stable::{Form, Stable};
use crate::model::data::sample::centre_and_spread;
use crate::model::independent::em::{Ecme, Iterate, WEIGHT};
use crate::model::independent::likelihood::Tabulated;
use crate::model::independent::pins::LawPins;
use crate::model::independent::start::{self, Problem};
use crate::model::noise::Noise;
use crate::sample::stream::Key;

/// On the floor of alpha, more observations than this show a law with an even smaller one, and not a
/// spike.
const SPIKE: f64 = 50.0;

/// A component keeps its pins when others are dropped, or all are sorted.
#[derive(Clone, Copy)]
pub struct Member {
    pub law: Stable,
    pub pins: [Option<f64>; STRIDE],
}

fn lowest_scale(at: &Iterate) -> f64 {
    at.search.model.variable(&at.state.point, SCALE).range.0
}

impl<'a> Mixable for Ecme<'a> {
    type Law = Member;

    fn components(at: &Iterate) -> Vec<Component<Member>> {
        let (point, pins) = (at.state.point.chunks(STRIDE), at.search.pins.as_chunks().0);
        let component = |(own, &pins): (&[f64], _)| Component {
            law: Member { law: Stable::from_natural(own), pins },
            weight: own[WEIGHT],
        };
        point.zip(pins).map(component).collect()
    }

    fn masses(&self, Iterate { search, state }: &Iterate) -> Vec<f64> {
        if !self.sample.bounds.is_empty() {
            return Tabulated::new(
                self.sample,
                Noise::stable(Form::S0),
                &state.point,
                search.precision,
            )
            .evaluate()
            .1;
        }
        let mass = |j: usize| state.fit.quadratic.gradient[j] + self.sample.total * state.point[j];
        (WEIGHT..state.point.len()).step_by(STRIDE).map(mass).collect()
    }

    fn position(member: &Member) -> f64 {
        member.law.to_form(Form::S0).loc
    }

    fn inside(&self, member: &Member) -> Option<Member> {
        let [alpha, beta, loc, scale] = member.law.parameters();
        let floor = self.search.model.variable(&[alpha, beta, loc, scale, 1.0], SCALE).range.0;
        let problem = Problem { sample: self.sample, pins: LawPins::new(&member.pins, Form::S0) };
        let law = problem
            .pins
            .law([alpha.max(1.5 * LOWEST_ALPHA), beta, loc, scale.max(floor)], member.law.form)?;
        Some(Member { law: start::inside(&problem, &law)?, ..*member })
    }

    fn state_at(&self, components: Vec<Component<Member>>) -> Option<Iterate<'a>> {
        let (mut search, mut point) = (self.search.clone(), Vec::new());
        search.pins = components.iter().flat_map(|own| own.law.pins).collect();
        for Component { law, weight } in normalised(components) {
            point.extend(law.law.to_natural().into_iter().chain([weight]));
        }
        Some(Iterate { state: Arc::new(search.state(point)?), search: Arc::new(search) })
    }

    fn seeded_start(&self, k: usize, key: Key, attempt: usize) -> Option<Vec<Component<Member>>> {
        let sample = self.sample;
        let component = |mut group: Vec<f64>| {
            let weight = group.len() as f64 + 1.0;
            let (loc, spread) = if group.is_empty() {
                (sample.quantile(0.5), 0.0)
            } else {
                centre_and_spread(&mut group)
            };
            let scale = if group.len() > 2 { spread } else { sample.spread() };
            ([1.6, 0.0, loc, scale], weight)
        };
        // Some starts give one component to no cluster: a broad one to all that lies between and
        // beyond them, or a narrow one to a peak within the only one. Among several clusters a
        // narrow one would find a handful of values that lie close by chance.
        let extra = match attempt % 10 {
            4 if k == 2 => Some([1.6, 0.0, start::densest(sample), 0.25 * sample.spread()]),
            3 | 4 | 8 | 9 => Some([1.9, 0.0, sample.quantile(0.5), 2.0 * sample.spread()]),
            _ => None,
        };
        let groups = partition(&sample.x, 1, k - usize::from(extra.is_some()), key, attempt);
        let mut components: Vec<_> = groups.into_iter().map(component).collect();
        if let Some(parameters) = extra {
            let weight = 0.2 * components.iter().map(|own| own.1).sum::<f64>();
            components.push((parameters, weight));
        }
        // Pins that differ go to the components from left to right, but a pinned loc takes the nearest.
        if !has_common_pins(&self.search.pins) {
            components.sort_by(|a, b| a.0[LOC].total_cmp(&b.0[LOC]));
            let pinned: Vec<_> = self.search.pins.chunks(STRIDE).map(|own| own[LOC]).collect();
            for (j, loc) in pinned.iter().enumerate().filter_map(|(j, loc)| Some((j, (*loc)?))) {
                let distance = |i: usize| (components[i].0[LOC] - loc).abs();
                let untaken = (0..k).filter(|&i| i >= j || pinned[i].is_none());
                let nearest = untaken.min_by(|&a, &b| distance(a).total_cmp(&distance(b)))?;
                components.swap(j, nearest);
            }
        }
        let member = |((parameters, weight), pins): (([f64; 4], f64), &[Option<f64>])| {
            let law = LawPins::new(pins, Form::S0).law(parameters, Form::S0)?;
            Some(Component { law: Member { law, pins: pins.try_into().ok()? }, weight })
        };
        components.into_iter().zip(self.search.pins.chunks(STRIDE)).map(member).collect()
    }

    fn doubts(&self, at: &Iterate<'a>) -> Vec<Doubt> {
        let doubt = |(Component { law: member, .. }, mass): (Component<Member>, f64)| {
            let (law, pins) = (&member.law, LawPins::new(&member.pins, Form::S0));
            let (tie, loc) = (self.sample.nearest(law.loc), Self::position(&member));
            let (alpha, on_floor) =
                (law.shape.alpha, pins.is_free(ALPHA) && law.shape.alpha <= LOWEST_ALPHA);
            // A peak that is narrower than the steps of rounded data owes its height to a tie.
            let sharp = tie.weight > 1.0 && Function::Pdf.at(law, tie.value) * tie.gap > 1.0;
            let isolated = tie.weight > 0.5 * mass && law.scale < tie.gap;
            if mass > 0.5
                && (law.scale <= lowest_scale(at)
                    || sharp
                    || isolated
                    || (on_floor && mass < SPIKE))
            {
                Some(Doubt::ComponentCollapsed(tie))
            } else if mass > 0.5 && on_floor {
                Some(Doubt::AlphaOnFloor { lowest: alpha })
            } else {
                (mass < pins.free_count() as f64 + 1.0).then_some(Doubt::FewValues { loc, mass })
            }
        };
        Self::components(at).into_iter().zip(self.masses(at)).filter_map(doubt).collect()
    }
}
