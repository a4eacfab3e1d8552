//! Blocks of cells and the DDA, against every particle nearby.

use proptest::prelude::*;
use sdf_core::V3;
use sdf_core::dda::Dda;
use sdf_core::grid::{self, Block};
use sdf_core::shape::Span;

use crate::{cube, direction, point, rng, seeded};

#[derive(Clone, Copy, Debug)]
struct Cloud {
    radius: f64,
    jitter: f64,
    seed: u32,
}

impl Cloud {
    fn centre(self, cell: V3<f64>) -> V3<f64> {
        grid::jittered(cell, rng(cell, self.seed).point(), self.jitter)
    }

    fn around(self, point: V3<f64>, cells: i32) -> impl Iterator<Item = V3<f64>> {
        cube(-cells, cells).map(move |step| self.centre(point.map(f64::floor) + step))
    }

    fn block(self) -> Block {
        Block::reaching(grid::overhang(self.radius, self.jitter).max(0.0))
    }
}

fn cloud() -> impl Strategy<Value = Cloud> {
    (0.05..1.0, 0.0..1.0, any::<u32>()).prop_map(|(radius, jitter, seed)| Cloud {
        radius,
        jitter,
        seed,
    })
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn blocks_find_the_two_nearest_within_their_clearance(
        cloud in cloud(), point in point(50.0), width in 1..=4_u32,
    ) {
        let block = Block::new(width);
        let cap = block.clearance(point) - grid::overhang(cloud.radius, cloud.jitter);
        let distance = |centre: V3<f64>| (point - centre).length() - cloud.radius;
        let mut truth: Vec<_> = cloud.around(point, 4).map(|c| distance(c).min(cap)).collect();
        truth.sort_by(f64::total_cmp);
        let found: [f64; 2] = block.nearest(point, cap, |cell| distance(cloud.centre(cell)));
        prop_assert_eq!(&found[..], &truth[..2]);
        prop_assert!(block.clearance(point) >= f64::from(width - 1) / 2.0);
    }

    #[test]
    fn the_dda_finds_the_first_boundary_of_the_union(
        cloud in cloud(), start in point(50.0), direction in direction(),
    ) {
        const LIMIT: f64 = 4.0;
        let chord = |centre: V3<f64>| {
            let gap = centre - start;
            let middle = gap.dot(direction);
            let squared = cloud.radius.powi(2) - gap.dot(gap) + middle * middle;
            (squared > 0.0).then(|| (middle - squared.sqrt(), middle + squared.sqrt()))
        };
        let mut chords: Vec<_> = cloud.around(start, 6).filter_map(chord).collect();
        chords.retain(|chord| chord.1 > 0.0);
        chords.sort_by(|a, b| a.0.total_cmp(&b.0));
        let first = chords.first().map_or(LIMIT, |chord| chord.0);
        let onward = |t: f64, &(enter, exit): &(f64, f64)| if enter < t { t.max(exit) } else { t };
        let truth = if first < 0.0 { chords.iter().fold(0.0, onward) } else { first };

        let span = |cell| Span::of_ball(start - cloud.centre(cell), direction, 1.0, cloud.radius);
        let dda = Dda::new(cloud.block(), start, direction, LIMIT, 1000);
        let overhang = sdf_core::grid::overhang(cloud.radius, cloud.jitter).max(0.0);
        for dda in [Some(dda), (overhang < 0.5).then(|| dda.with_overhang(overhang))].into_iter().flatten() {
            let (entry, exit) = (|cell, _| span(cell).entry(), |cell, t| span(cell).exit_from(t));
            // A larger ball makes a screening test with many false positives.
            let wider = |cell| Span::of_ball(start - cloud.centre(cell), direction, 1.0, 2.0 * cloud.radius);
            let screened = dda.cross_by(
                first < 0.0,
                |dda| dda.enter_screened(|cell, best| wider(cell).enter < wider(cell).exit.min(best), entry),
                |dda| dda.leave_screened(|cell, t| wider(cell).exit_from(t) > t, exit),
            );
            for hit in [dda.cross(first < 0.0, entry, exit), screened] {
                prop_assert!((hit.t.min(LIMIT) - truth.min(LIMIT)).abs() < 1e-9, "{hit:?}, not {truth}");
                if truth < LIMIT {
                    let from_centre = start + direction * truth - cloud.centre(hit.cell);
                    prop_assert!((from_centre.length() - cloud.radius).abs() < 1e-9);
                }
            }
        }
    }
}
