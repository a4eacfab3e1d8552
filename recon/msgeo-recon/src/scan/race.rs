//! Races models against each other. Each heat has a fixed amount of work, so that the winner does
//! not depend on the machine.

use super::gradient::Trends;
use super::judge::{Contender, Judge, View, WIDE, changed, value};
use super::signature::chord;
use crate::Error;
use crate::families::{self, Family};
use crate::space::Space;
use msgeo_scene::description::{Cuboid, Object};
use msgeo_scene::{Scene, Unit};
use rayon::prelude::*;
use std::collections::HashSet;

/// How many go on, the reach of their step, and the samples that find it and that judge it.
type Heat = (usize, f64, [usize; 2]);

const FIRST_LOOK: usize = 130_000;
const EARLY: [Heat; 2] = [(10, 0.3, [FIRST_LOOK; 2]), (6, 0.25, [FIRST_LOOK, 250_000])];
const LATE: [Heat; 2] = [(5, 0.22, [160_000, 450_000]), (3, 0.2, [160_000, 450_000])];
/// The finalists are judged on places that their search never saw.
const FINALISTS: usize = 4;
const FINAL_LOOK: usize = 1_000_000;
const LAST: [Heat; 2] = [(2, 0.16, [220_000, FINAL_LOOK]), (1, 0.12, [220_000, FINAL_LOOK])];
/// After the early heats, a family with no more mismatch than this needs no refining.
const GOOD: f64 = 0.05;
/// One that is this many times as far off as the leader, after a step, will not catch up.
const HOPELESS: f64 = 2.6;
/// The share of a mismatch that each parameter may yet take away, before any step, and after each.
/// In the end it is negative: a parameter can take up some by chance, and must earn that.
const PROMISE: [f64; 5] = [0.08, 0.05, 0.03, 0.0, -0.03];

/// The model with one object: a box of these sides, with the first fill in it.
pub(super) fn in_box(model: &Scene, sides: [f64; 3]) -> Result<Scene, Error> {
    let mut description = model.description();
    let filled =
        description.objects.drain(..).find(|object| object.fill.is_some()).ok_or_else(|| {
            let path = model.path().display();
            Error::Model(format!("{path}: no object has a `fill`\n  help: add a filled object"))
        })?;
    let mut object = Object::new(Cuboid::new().size(sides.map(|side| families::rounded(side, 12))));
    (object.material, object.fill, description.camera) = (filled.material, filled.fill, None);
    Ok(model.with_description(description.object(object))?)
}

/// Moves up others in place of a kind's third, so that the first few are not all alike.
fn vary(contenders: &mut [Contender], count: usize) {
    let mut at = 0;
    for next in 0..contenders.len() {
        let kind = contenders[next].kind;
        if at < count && contenders[..at].iter().filter(|it| it.kind == kind).count() < 2 {
            contenders[at..=next].rotate_right(1);
            at += 1;
        }
    }
}

fn wide(samples: usize) -> View {
    View::Wide { samples, draw: 0 }
}

fn unseen(samples: usize) -> View {
    View::Wide { samples, draw: 1 }
}

impl Judge<'_> {
    fn rank(&self, contenders: &mut [Contender], steps: usize) {
        let score = |contender: &Contender| {
            let free =
                Space::of(&contender.scene).map_or(0, |space| space.len()) - contender.held.len();
            // The bits of floats that are not negative are in their order.
            (self.mismatch(contender)
                * (1.0 - PROMISE[steps.min(PROMISE.len() - 1)]).powi(free as i32))
            .to_bits()
        };
        contenders.sort_by_cached_key(score);
    }

    /// The work is at one share when these start, and at another when they end.
    fn race(
        &self,
        contenders: &mut [Contender],
        heats: &[Heat],
        view: fn(usize) -> View,
        [from, to]: [f64; 2],
    ) {
        for (number, &(count, reach, samples)) in heats.iter().enumerate() {
            vary(contenders, count);
            let best = contenders.iter().map(|it| self.mismatch(it)).fold(f64::INFINITY, f64::min);
            let has_hope = |it: &&Contender| it.steps == 0 || self.mismatch(it) <= HOPELESS * best;
            let count = contenders.iter().take(count).take_while(has_hope).count().max(1);
            contenders[..count]
                .par_iter_mut()
                .for_each(|it| self.improve(it, reach, samples.map(view)));
            let steps = contenders[0].steps;
            self.rank(&mut contenders[..count], steps);
            self.watch.reach(from + (to - from) * (number + 1) as f64 / heats.len() as f64);
        }
    }

    /// Trusts each statistic as far as the leaders' own blocks agree on it.
    fn weigh(&mut self, leaders: &[Contender]) {
        let tallies = Vec::from_iter(
            leaders.iter().flat_map(|it| Some(&it.seen.as_ref()?.1[..])).filter(|it| it.len() > 1),
        );
        self.trust.learn(&tallies, &self.scan, self.layout.coverage());
    }

    pub(super) fn fit_model(&mut self, model: &Scene) -> Result<Contender, Error> {
        let scene = in_box(model, self.layout.sides())?;
        let space = Space::of(&scene)?;
        self.until = 0.3;
        let start = |index: usize| {
            let values = if index == 0 {
                space.start.clone()
            } else {
                space.draw(&mut crate::stream(0, [7, index]))
            };
            (index == 0 || !self.is_late()).then_some(())?;
            let mut start = Contender::new(
                "the given model".into(),
                space.apply(&scene, &values).ok()?,
                Vec::new(),
            );
            (self.look(&mut start, View::InBox(FIRST_LOOK)) || index == 0).then_some(start)
        };
        let mut contenders: Vec<_> = (0..48).into_par_iter().filter_map(start).collect();
        if contenders.is_empty() {
            return Err(space
                .apply(&scene, &space.start)
                .err()
                .map_or(Error::Model("the model has no valid start".into()), Error::from));
        }
        self.rank(&mut contenders, 0);
        self.until = 0.85;
        let (first, second, third) =
            ([FIRST_LOOK; 2], [FIRST_LOOK, 400_000], [300_000, FINAL_LOOK]);
        let heats = [(3, 0.25, first), (3, 0.2, first), (2, 0.15, second), (2, 0.1, second)];
        self.race(&mut contenders, &heats, View::InBox, [0.2, 0.5]);
        let seeds = (1..=3).into_par_iter().flat_map(|by| {
            let (scene, view) = (&contenders[0].scene, View::InBox(400_000));
            self.measure(&scene.with_description(scene.description().reseeded(by)).ok()?, view)
        });
        let blocks = Vec::from_iter(seeds.collect::<Vec<_>>().into_iter().flatten());
        self.weigh(&[Contender { seen: Some((View::InBox(0), blocks)), ..contenders[0].clone() }]);
        self.trust.insists_on_fraction = true;
        self.race(&mut contenders, &[(1, 0.08, third), (1, 0.04, third)], View::InBox, [0.55, 0.8]);
        Ok(contenders.swap_remove(0))
    }

    /// A family's first model. Chords give its size, even if its few blocks hold more than their share.
    fn enter(&self, family: &Family, seed: f64, is_first: bool) -> Option<Contender> {
        (is_first || !self.is_late()).then_some(())?;
        let scene =
            Scene::new(family.description.clone().param("seed", seed), "model.toml".as_ref())
                .ok()?;
        let mut contender = Contender::new(family.name.clone(), scene, family.held.clone());
        for round in 0..3 {
            let Some(tally) =
                self.look(&mut contender, wide(FIRST_LOOK)).then(|| contender.tally()).flatten()
            else {
                break;
            };
            let growth = (chord(&self.scan) / chord(&tally)).clamp(0.3, 3.0);
            if round == 2
                || !family.has_one_scale
                || (growth - 1.0).abs() < 0.12 * round as f64 + 0.03
            {
                break;
            }
            let scene = changed(&contender.scene, "size", value(&contender.scene, "size") * growth);
            (contender.scene, contender.seen) = (scene, None);
        }
        (is_first || contender.seen.is_some()).then_some(contender)
    }

    /// The best first, each still in a wide box.
    pub(super) fn fit_families(&mut self, unit: Unit, seed: f64) -> Result<Vec<Contender>, Error> {
        let longest = self.layout.sides().into_iter().fold(0.0, f64::max);
        let families = super::candidates::all(self.specimen, &self.layout, unit, WIDE * longest);
        (self.follows_size, self.until) = (true, 0.35);
        // In order, so that a time limit leaves out the least likely.
        let entries = families.iter().enumerate().par_bridge();
        let mut entered: Vec<_> = entries
            .flat_map(|(index, it)| Some((index, self.enter(it, seed, index == 0)?)))
            .collect();
        entered.sort_by_key(|entry| entry.0);
        let mut contenders = Vec::from_iter(entered.into_iter().map(|entry| entry.1));
        if contenders.is_empty() {
            return Err(Error::Data(
                "no built-in family can have such a solid fraction; check the threshold".into(),
            ));
        }
        self.rank(&mut contenders, 0);
        self.until = 0.75;
        let mut leaders = Vec::from_iter(contenders.iter().take(3).cloned());
        leaders.par_iter_mut().for_each(|it| _ = self.look(it, wide(500_000)));
        self.weigh(&leaders);
        self.trust.ignores_gradient =
            Trends::new(self, &contenders[0].scene).is_some_and(|it| it.steepest().is_some());
        self.rank(&mut contenders, 0);
        let mut names = HashSet::new();
        contenders.retain(|it| names.insert(it.name.clone()));
        self.watch.reach(0.15);
        self.race(&mut contenders, &EARLY, wide, [0.15, 0.45]);

        let refined = contenders.iter().take(LATE[0].0 - 1).flat_map(|parent| {
            let (family, growth) =
                families.iter().find(|family| family.name == parent.name)?.refined.as_ref()?;
            let is_running = contenders.iter().take(EARLY[1].0).any(|it| it.name == family.name);
            (self.mismatch(parent) > GOOD && !is_running).then_some(())?;
            let mut description = family.description.clone().param("seed", seed);
            let inherited = parent.scene.description().params.into_iter();
            description
                .params
                .extend(inherited.filter(|it| family.description.params.contains_key(&it.0)));
            let scene = Scene::new(description, "model.toml".as_ref()).ok()?;
            let scene = changed(&scene, "size", value(&scene, "size") * growth);
            Some(Contender::new(family.name.clone(), scene, family.held.clone()))
        });
        let refined = Vec::from_iter(refined);
        let running = contenders.len().min(EARLY[1].0) + refined.len();
        for mut refined in refined {
            EARLY.iter().for_each(|heat| self.improve(&mut refined, heat.1, heat.2.map(wide)));
            contenders.retain(|it| it.name != refined.name);
            contenders.insert(0, refined);
        }
        let running = running.min(contenders.len());
        self.rank(&mut contenders[..running], EARLY.len());
        self.race(&mut contenders, &LATE, wide, [0.45, 0.7]);

        let count = FINALISTS.min(contenders.len());
        vary(&mut contenders, count);
        let mut finalists = contenders[..count].to_vec();
        if finalists.par_iter_mut().all(|it| self.look(it, unseen(FINAL_LOOK))) {
            self.weigh(&finalists[..count.min(2)]);
            self.rank(&mut finalists, usize::MAX);
            contenders.splice(..count, finalists);
        }
        self.race(&mut contenders, &LAST, unseen, [0.75, 0.88]);
        Ok(contenders)
    }
}
