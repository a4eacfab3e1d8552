//! Ray intersection with grains. The sites around a cell are hashed once, for all the steps within
//! that cell.

use super::GrainField;
use crate::fields::{Crossing, Field, Ray};
use msgeo_graph::{self as graph, Sym, SymInt, SymMask};
use sdf_core::grain::{RANKS, Ranks, Rates};
use sdf_core::grid::{Block, Shortlist};
use sdf_core::march::{self, SafeStep};
use sdf_core::{Integer, Point, Real, V3};

/// A cell's sites are used from this far before the cell, so that a ray that paused on its face
/// makes progress.
const OVERLAP: f64 = 2e-3;

type Nearest = Shortlist<Sym, RANKS>;

/// The sites of one block, along a ray with a unit direction.
struct Neighbours<'a> {
    grains: &'a GrainField,
    base: V3<SymInt>,
    block: Block,
    corner: V3<Sym>,
    /// For each site, the intercept and the slope of its power less s², which is linear in `s`; and
    /// whether its grain is kept.
    lines: Vec<([Sym; 2], SymMask)>,
}

impl<'a> Neighbours<'a> {
    fn along(grains: &'a GrainField, base: V3<SymInt>, start: V3<Sym>, heading: V3<Sym>) -> Self {
        let block = if grains.tries_narrow_block() { Block::new(3) } else { grains.shape.block() };
        let corner = block.corner(start + heading * Sym::from(OVERLAP));
        // The `accept` formula is evaluated in a loop, so that its code is not copied for each
        // site. The results are packed as one bit each.
        let (width, layer) = (block.width(), block.width().pow(2) as usize);
        let kept_in_layer = |z: u32| {
            let [bits] = Sym::fold(width, [0.0.into()], |y, bits| {
                Sym::fold(width, bits, |x, [bits]| {
                    let site = grains.shape.site(base, corner + V3::new(x, y, f64::from(z).into()));
                    [bits * 2.0 + Sym::indicator(grains.is_kept(&site))]
                })
            });
            bits.to_small_int()
        };
        let kept = Vec::from_iter((0..width).map(kept_in_layer));
        let line = |number: usize| {
            let is_kept = kept[number / layer].shift_left((32 - layer + number % layer) as u32);
            let cell = corner + block.cell(number);
            let site = grains.shape.site(base, cell);
            let away = (start - cell) - site.offset;
            let slope = away.dot(heading * Sym::from(2.0 * Nearest::SCALE));
            (
                [site.power(&grains.coefficients, away) * Nearest::SCALE, slope],
                is_kept.lt(SymInt::constant(0)),
            )
        };
        let lines = (0..block.width().pow(3) as usize).map(line).collect();
        Self { grains, base, block, corner, lines }
    }

    fn centre(&self) -> V3<Sym> {
        self.corner.plus(f64::from(self.block.width()) / 2.0)
    }

    /// Where the ray leaves the cell for which these are the right sites.
    fn exit(&self, start: V3<Sym>, heading: V3<Sym>) -> Sym {
        let ahead = (self.centre() - start).zip(heading, |to_centre, speed| {
            (to_centre.signed_as(speed) + 0.5) / speed.abs().max(1e-9)
        });
        ahead.smallest().max(OVERLAP)
    }

    fn improved(&self, s: Sym, ranks: &Ranks<Sym>, rates: Rates<Sym>) -> Rates<Sym> {
        let GrainField { shape, coefficients, .. } = self.grains;
        let sites = self.lines.iter().map(|&([start, slope], _)| [start + slope * s, slope]);
        let is_narrow = self.grains.tries_narrow_block();
        let cap = is_narrow.then(|| shape.cap_within(coefficients, self.block.margin().into()));
        shape.with_all_sites(
            (coefficients, cap),
            (ranks, rates),
            sites,
            ([s.square(), s * 2.0], Nearest::SCALE),
        )
    }

    /// How far a dropped grain stays nearer than every kept one, from its power and that power's rate.
    fn run_while_dropped(&self, s: Sym, [power, rate]: [Sym; 2]) -> Sym {
        let [height, slope] = [power - s.square(), rate - s * 2.0].map(|it| it * Nearest::SCALE);
        let nearness = self.lines.iter().fold(Sym::from(1e-9), |most, &([start, own], is_kept)| {
            let nearness = (slope - own) / (start + own * s - height).max(1e-9);
            most.in_order(Sym::select(is_kept, nearness, 0.0))[1]
        });
        Sym::select(power.lt(self.grains.coefficients.cap), nearness.recip(), 0.0)
    }

    /// The least powers at a point that is `s` along the ray. The linear forms only select the
    /// sites, whose powers are then computed afresh.
    fn ranks(&self, s: Sym, point: V3<Sym>) -> Ranks<Sym> {
        let GrainField { shape, coefficients, .. } = self.grains;
        let (mut all, mut kept, mut dropped) = Default::default();
        for (number, &([start, slope], is_kept)) in self.lines.iter().enumerate() {
            let value = start + slope * s;
            all = Nearest::with(all, self.block, number, value);
            let only_if = |list: Shortlist<Sym, 1>, holds| {
                list.with(
                    self.block,
                    number,
                    Sym::select(holds, value, Nearest::LARGEST * Nearest::SCALE),
                )
            };
            (kept, dropped) = (only_if(kept, is_kept), only_if(dropped, !is_kept));
        }
        let clearance =
            -(point - self.centre()).map(Sym::abs).largest() + self.block.margin() + 0.5;
        let is_narrow = self.grains.tries_narrow_block();
        let cap =
            if is_narrow { shape.cap_within(coefficients, clearance) } else { coefficients.cap };
        let power = |(place, value): (V3<Sym>, Sym)| {
            let cell = self.corner + place;
            let site = shape.site(self.base, cell);
            let power = site.power(coefficients, point - (cell + site.offset)).min(cap);
            (power, Sym::select(value.lt(Nearest::LARGEST - 1.0), power, cap))
        };
        let sorts = [kept, dropped].map(|list| power(list.cells()[0]).1);
        let ranks = Ranks::new(all.cells().map(|cell| power(cell).0), sorts);
        if is_narrow { self.grains.widened(ranks, cap, self.base, point) } else { ranks }
    }
}

impl GrainField {
    /// A direction as a unit vector in the grid, and the cells crossed per unit of length along it.
    fn heading(&self, direction: V3<Sym>) -> (V3<Sym>, Sym) {
        ((direction / self.cell).normalized(), (direction / self.cell).length())
    }

    /// The safe step. It is longer if `near` gives the sites around the point's cell, and how far
    /// the point is along their ray.
    fn step_among(
        &self,
        point: Point<Sym>,
        direction: V3<Sym>,
        near: Option<(&Neighbours, Sym)>,
    ) -> SafeStep<Sym> {
        let ((base, local), (heading, cells_per_unit)) =
            (point.in_grid(self.cell), self.heading(direction));
        let mut found = None;
        let (_, [height, own_power, dropped, powers @ ..]) =
            graph::along(Point::at(local), heading, |at| {
                let at = at.position();
                let ranks =
                    near.map_or_else(|| self.ranks(base, at), |(near, s)| near.ranks(s, at));
                let here = self.shape.measures_of(&self.coefficients, &ranks, base, at);
                let [a, b, c, d, e] = found.insert((ranks, here)).0.powers;
                [
                    here.height,
                    self.shape.own_power(&self.coefficients, &ranks),
                    ranks.dropped,
                    a,
                    b,
                    c,
                    d,
                    e,
                ]
            });
        let ((ranks, here), level) =
            (found.expect("it was just measured"), self.level.sample(point));
        let (value, rates) = (here.height - level.value, Rates::new(height, own_power, powers));
        let rates = near.map_or(rates, |(near, s)| near.improved(s, &ranks, rates));
        let length = self.shape.safe_length(
            &self.coefficients,
            &ranks,
            &rates,
            [value, level.slope / cells_per_unit],
        );
        let all = SafeStep::new(value, (length / cells_per_unit).min(level.radius));
        if self.accept.is_none() {
            return all;
        }
        let run = near
            .map_or(0.0.into(), |(near, s)| near.run_while_dropped(s, [ranks.dropped, dropped]));
        let length = (here.kept.abs() / self.coefficients.slopes[1]).max(Sym::select(
            here.kept.gt(0.0),
            run,
            0.0,
        ));
        all.intersection(SafeStep::new(here.kept, length / cells_per_unit))
    }

    pub(super) fn step_anywhere(&self, point: Point<Sym>, direction: V3<Sym>) -> SafeStep<Sym> {
        self.step_among(point, direction, None)
    }

    /// Searches as far as the end of the ray's first cell.
    pub(super) fn cross_cell(&self, ray: &Ray) -> Crossing {
        let ((base, start), (heading, cells_per_unit)) =
            (ray.start.in_grid(self.cell), self.heading(ray.direction));
        let near = Neighbours::along(self, base, start, heading);
        let stretch = Ray {
            limit: ray.limit.min(near.exit(start, heading) / cells_per_unit),
            max_steps: ray.max_steps.min(self.steps_before_pause()),
            ..*ray
        };
        let hit = march::by_safe_steps(&stretch.segment(self.feature_size()), |t| {
            self.step_among(ray.at(t), ray.direction, Some((&near, t * cells_per_unit)))
        });
        Crossing::of_hit(ray, hit, |t| {
            let value = |point| {
                self.sample_by(point, |_, local| near.ranks(t * cells_per_unit, local)).value
            };
            graph::gradient(ray.at(t), value).1
        })
    }
}
