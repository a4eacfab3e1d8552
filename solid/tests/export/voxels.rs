use msgeo_scene::{Quantity, Target};
use msgeo_solid::{Grid, Occupancy, thin_share, voxelise};

use crate::{GYROID, filled_box, formula_in_box, go_on};

#[test]
fn skipping_blocks_changes_no_voxel() {
    for field in [GYROID, "type = 'particles'\ncell = 2\nradius = 0.7"] {
        let scene = filled_box([7.0, 3.7, 2.1], field);
        let grid = Grid::new(&scene, Some(0.1)).unwrap();
        assert_eq!(grid.size, [70, 37, 21]);
        let centre = |index: usize| grid.centre([index % 70, index / 70 % 37, index / (70 * 37)]);
        let centres: Vec<_> = (0..grid.count() as usize).map(centre).collect();
        let values = scene.evaluate(Target::Solid, Quantity::Value, &centres).unwrap();
        let expected: Vec<u8> = values.iter().map(|value| u8::from(*value < 0.0)).collect();
        assert!(voxelise(&scene, Target::Solid, &grid).unwrap().voxels() == expected);
    }
}

#[test]
fn the_default_voxel_keeps_a_lattice_s_density() {
    let scene = filled_box([20.0; 3], GYROID);
    let grid = Grid::new(&scene, None).unwrap();
    let solid = Occupancy::new(&scene, Target::Solid, &grid, &mut go_on).unwrap();
    assert!((solid.count() as f64 / grid.count() as f64 - 0.3).abs() < 0.003);
}

#[test]
fn pieces_are_counted_and_weighed() {
    // Slabs 1, 2 and 1 thick.
    let scene = formula_in_box([8.0, 1.0, 1.0], "min(abs(x) - 1, 3 - abs(x))");
    let grid = Grid::new(&scene, Some(0.1)).unwrap();
    let found = Occupancy::new(&scene, Target::Solid, &grid, &mut go_on).unwrap().connectivity();
    assert_eq!((found.pieces, found.loose_share), (3, 0.5));
}

#[test]
fn a_wall_is_thin_only_for_a_coarse_voxel() {
    let scene = formula_in_box([2.0; 3], "abs(y) - 0.05");
    let thin = |voxel| thin_share(&scene, Target::Solid, &Grid::new(&scene, Some(voxel)).unwrap());
    assert_eq!((thin(0.2).unwrap(), thin(0.05).unwrap()), (1.0, 0.0));
}

#[test]
fn a_grid_past_the_limit_is_refused_with_a_voxel_that_fits() {
    let scene = filled_box([20.0; 3], GYROID);
    let message = Grid::new(&scene, Some(1e-9)).unwrap_err().to_string();
    let advice = message.split_once("`voxel` option at ").unwrap().1.split(' ').next().unwrap();
    assert!(Grid::new(&scene, Some(advice.parse().unwrap())).unwrap().size[0] > 1800);
    assert!(Grid::new(&scene, Some(f64::NAN)).is_err());
}
