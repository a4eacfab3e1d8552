//! The safe distance never claims room that is not there.

use glam::DVec3;
use msgeo_scene::{Evaluator, Quantity, Target};
use msgeo_tests::Random;
use msgeo_tests::table::{self, HALF_SIDE, Row};

const POINTS: usize = 6000;
const WITHIN: [[f64; 3]; 2] = [[-HALF_SIDE; 3], [HALF_SIDE; 3]];

/// Every other point is just short of a face of the unit grid or of its dual.
fn starts(random: &mut Random) -> Vec<[f64; 3]> {
    let mut points = random.points(POINTS, HALF_SIDE - 0.5);
    for (index, point) in points.iter_mut().enumerate().step_by(2) {
        point[index % 3] = (point[index % 3] * 2.0).round() / 2.0 - 1e-5;
    }
    points
}

/// What `eval` reports, and what a ray steps by.
fn evaluators(row: Row, quantity: Quantity) -> [Evaluator; 2] {
    let scene = row.scene();
    [
        scene.evaluator(Target::Field("subject"), quantity, WITHIN).unwrap(),
        scene.surface_evaluator(Target::Fill, quantity).unwrap(),
    ]
}

#[test]
fn it_is_1_lipschitz_where_bounded_globally() {
    table::check(table::lipschitz(), |row| {
        let mut random = Random(1);
        let starts = starts(&mut random);
        for distance in evaluators(row, Quantity::Distance) {
            let before = distance.at(&starts);
            for length in [1e-4, 0.02, 0.4] {
                let step = |&start| (DVec3::from(start) + random.direction() * length).into();
                let after = distance.at(&starts.iter().map(step).collect::<Vec<_>>());
                for ((start, before), after) in starts.iter().zip(&before).zip(after) {
                    let slope = (after - before).abs() / length;
                    assert!(slope <= 1.0 + 1e-6, "{}: slope {slope} at {start:?}", row.name);
                }
            }
        }
    });
}

/// The direction in which each value's magnitude falls fastest: the likeliest to overstep.
fn downhill(value: &Evaluator, points: &[[f64; 3]]) -> Vec<DVec3> {
    let [here, x, y, z] = [DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::Z].map(|axis| {
        let nudged = points.iter().map(|&point| (DVec3::from(point) + axis * 1e-7).into());
        value.at(&nudged.collect::<Vec<_>>())
    });
    let fall = |i: usize| (here[i] - DVec3::new(x[i], y[i], z[i])) * here[i].signum();
    (0..points.len()).map(|i| fall(i).normalize_or(DVec3::X)).collect()
}

#[test]
fn a_step_of_it_never_changes_the_sign() {
    table::check(table::all(), |row| {
        let (mut random, name) = (Random(2), row.name);
        let starts = starts(&mut random);
        let [value, _] = evaluators(row, Quantity::Value);
        let inside: Vec<_> = value.at(&starts).iter().map(|value| *value < 0.0).collect();
        assert!(inside.contains(&true) && inside.contains(&false), "{name} has no surface");
        let anywhere = starts.iter().map(|_| random.direction()).collect();
        let headings = [downhill(&value, &starts), anywhere];

        for distance in evaluators(row, Quantity::Distance) {
            let safe = distance.at(&starts);
            let useful = safe.iter().filter(|safe| safe.abs() > 1e-3).count();
            assert!(useful > POINTS * 3 / 4, "{name}: only {useful} steps get anywhere");
            for (directions, share) in headings.iter().flat_map(|d| [(d, 0.5), (d, 0.9999)]) {
                let end = |i: usize| DVec3::from(starts[i]) + directions[i] * safe[i].abs() * share;
                let ends: Vec<[f64; 3]> = (0..POINTS).map(|i| end(i).into()).collect();
                for (i, found) in value.at(&ends).into_iter().enumerate() {
                    let (start, safe) = (starts[i], safe[i]);
                    assert_eq!(safe < 0.0, inside[i], "{name}: the sign at {start:?}");
                    let kept = (found < 0.0) == inside[i] || end(i).abs().max_element() > HALF_SIDE;
                    assert!(kept, "{name}: {safe} from {start:?} oversteps, to {:?}", ends[i]);
                }
            }
        }
    });
}

#[test]
fn the_table_has_every_type_of_field_and_every_key() {
    let reference = msgeo_scene::reference::key_reference();
    let listed = reference.lines().find(|line| line.starts_with("| `fields` | by name")).unwrap();
    let kinds: Vec<_> = listed.split('[').skip(1).filter_map(|s| s.split(']').next()).collect();
    assert!(kinds.contains(&"particles"), "the reference's layout has changed");
    for kind in kinds {
        let opening = format!("{{ type = \"{kind}\"");
        let rows: String =
            table::all().map(|row| row.field).filter(|field| field.starts_with(&opening)).collect();
        let section = reference.split("\n## ").find(|s| s.lines().next() == Some(kind)).unwrap();
        for key in section.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()) {
            assert!(rows.contains(&format!(" {key} = ")), "no row of `{kind}` sets `{key}`");
        }
    }
}
