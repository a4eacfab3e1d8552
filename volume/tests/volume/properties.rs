//! Conductivity, stiffness and permeability against closed forms and published values.

use std::f64::consts::PI;
use std::ops::ControlFlow;

use msgeo_volume::LabelVolume;
use msgeo_volume::simulate::{
    Boundary, Elastic, Moduli, Physics, Settings, Solution, bounds, solve,
};

use crate::{assert_near, hash, length, sampled};

const BOTH: [Boundary; 2] = [Boundary::Periodic, Boundary::Plates];

pub(crate) fn solved(volume: &LabelVolume, physics: &Physics, boundary: Boundary) -> Solution {
    let mut settings = Settings::new(boundary);
    settings.kept_load = Some(0);
    let solution = solve(volume, physics, &settings, &mut |_| ControlFlow::Continue(())).unwrap();
    assert!(
        solution.residual <= settings.tolerance,
        "{:?} {physics:?} {boundary:?}",
        volume.size()
    );
    solution
}

fn flow() -> Physics {
    Physics::Permeability(vec![true, false])
}

/// The section of a square array of cylinders along z, with a period of 1.
fn cylinders(side: usize, fraction: f64) -> LabelVolume {
    sampled([side, side, 1], [1.0 / side as f64; 3], |[x, y, _]| x * x + y * y < fraction / PI)
}

/// Three layers across y, of 20, 30 and 50 %.
fn layers() -> LabelVolume {
    sampled([5, 10, 4], [0.7, 1.0, 1.9], |[_, y, _]| u8::from(y > -3.0) + u8::from(y > 0.0))
}

fn mean(values: [f64; 3]) -> f64 {
    0.2 * values[0] + 0.3 * values[1] + 0.5 * values[2]
}

#[test]
fn layers_conduct_in_series_and_in_parallel_at_any_contrast() {
    for values in [[1.0, 5.0, 20.0], [1e-2, 1e3, 1.0], [3e4, 1e-7, 1.0]] {
        for boundary in BOTH {
            let tensor = solved(&layers(), &Physics::Conductivity(values.into()), boundary).tensor;
            assert_near(tensor[0][0], mean(values), 1e-5);
            assert_near(tensor[1][1], mean(values.map(f64::recip)).recip(), 1e-5);
            assert_near(tensor[2][2], mean(values), 1e-5);
        }
    }
}

#[test]
fn layers_have_the_stiffness_of_backus() {
    for materials in [[(1.0, 0.1), (7.0, 0.45), (3.0, -0.3)], [(1e5, 0.3), (1.0, 0.49), (2e3, 0.0)]]
    {
        let mu = materials.map(|(e, nu)| e / (2.0 * (1.0 + nu)));
        let lambda = materials.map(|(e, nu)| e * nu / ((1.0 + nu) * (1.0 - 2.0 * nu)));
        let of = |term: fn(f64, f64) -> f64| mean([0, 1, 2].map(|at| term(lambda[at], mu[at])));
        let (across, ratio) =
            (of(|l, m| 1.0 / (l + 2.0 * m)).recip(), of(|l, m| l / (l + 2.0 * m)));
        let along = of(|l, m| 4.0 * m * (l + m) / (l + 2.0 * m)) + across * ratio * ratio;
        let physics = Physics::Stiffness(materials.map(|(e, nu)| Elastic::new(e, nu)).into());
        for boundary in BOTH {
            let tensor = solved(&layers(), &physics, boundary).tensor;
            let expected = [
                (0, 0, along),
                (1, 1, across),
                (0, 1, across * ratio),
                (0, 2, along - 2.0 * of(|_, m| m)),
                (3, 3, of(|_, m| 1.0 / m).recip()),
                (4, 4, of(|_, m| m)),
            ];
            for (row, column, value) in expected {
                assert_near(tensor[row][column], value, 1e-3);
            }
        }
    }
}

#[test]
fn slits_of_any_width_and_a_square_duct_pass_their_exact_flow() {
    for boundary in BOTH {
        for width in [1, 2, 7] {
            let slit = sampled([3, width + 2, 4], [0.3, 0.5, 0.2], |[_, y, _]| {
                y.abs() > width as f64 / 4.0
            });
            let (found, gap) = (solved(&slit, &flow(), boundary), width as f64 * 0.5);
            let expected = gap * gap / 12.0 * width as f64 / (width + 2) as f64;
            assert_near(found.tensor[0][0], expected, 1e-4);
            assert_near(found.tensor[2][2], expected, 1e-4);
            assert_eq!((found.tensor[1][1], found.crosses), (0.0, [true, false, true]));
        }
        let duct = sampled([3, 34, 34], [1.0; 3], |[_, y, z]| y.abs().max(z.abs()) > 16.0);
        let expected = 0.035_144_25 * 32.0_f64.powi(4) / (34.0 * 34.0);
        assert_near(solved(&duct, &flow(), boundary).tensor[0][0], expected, 2e-3);
    }
}

#[test]
fn cylinders_conduct_as_perrins_mckenzie_and_mcphedran_found() {
    for (own, expected) in [(10.0, 2.4155), (0.0, 0.3247)] {
        for boundary in BOTH {
            let found =
                solved(&cylinders(256, 0.5), &Physics::Conductivity(vec![1.0, own]), boundary);
            assert_near(found.tensor[0][0], expected, 0.007);
        }
    }
}

#[test]
fn cylinders_have_the_drag_of_sangani_and_acrivos() {
    for (fraction, drag) in [(0.1, 24.83), (0.2, 51.53), (0.3, 102.90), (0.4, 217.89)] {
        let found = solved(&cylinders(256, fraction), &flow(), Boundary::Periodic);
        assert_near(found.tensor[0][0], 1.0 / drag, 0.005);
        assert!(found.upper_bounds.unwrap()[0] > found.tensor[0][0]);
    }
}

#[test]
fn spheres_have_the_drag_of_zick_and_homsy() {
    let cases = [(0.064, 2.810), (0.125, 4.292), (0.216, 7.442), (0.45, 28.1)];
    for ((fraction, drag), boundary) in cases.into_iter().zip(BOTH.into_iter().cycle()) {
        let radius = (0.75 * fraction / PI).cbrt();
        let sphere = sampled([64; 3], [1.0 / 64.0; 3], |point| length(point) < radius);
        let found = solved(&sphere, &flow(), boundary);
        assert_near(found.tensor[1][1], 1.0 / (6.0 * PI * radius * drag), 0.015);
    }
}

#[test]
fn hashins_coated_sphere_is_neutral() {
    let of_lame = |(lambda, mu): (f64, f64)| {
        Elastic::new(mu * (3.0 * lambda + 2.0 * mu) / (lambda + mu), lambda / (2.0 * (lambda + mu)))
    };
    let physics = Physics::Stiffness([(3.63868, 1.0), (2.0, 3.0), (4.0, 5.0)].map(of_lame).into());
    let sphere = sampled([32; 3], [1.0 / 32.0; 3], |it| {
        u8::from(length(it) < 0.4) + u8::from(length(it) < 0.2)
    });
    let moduli = Moduli::of(&solved(&sphere, &physics, Boundary::Periodic).tensor).unwrap();
    assert_near(moduli.bulk, 4.30534, 1e-3);
}

#[test]
fn a_slanted_laminate_couples_its_axes_as_its_rotation_says() {
    let slanted = sampled([96, 96, 1], [1.0; 3], |[x, y, _]| (x + y + 0.5).rem_euclid(96.0) < 48.0);
    let tensor =
        solved(&slanted, &Physics::Conductivity(vec![1.0, 3.0]), Boundary::Periodic).tensor;
    assert_near(tensor[0][0] + tensor[0][1], 1.5, 0.005);
    assert_near(tensor[0][0] - tensor[0][1], 2.0, 0.01);
    let tensor = solved(&slanted, &flow(), Boundary::Periodic).tensor;
    assert_near(tensor[0][0] - tensor[0][1], 48.0 * 48.0 / 2.0 / 12.0 / 2.0, 0.02);
    assert_near(tensor[0][1], -tensor[0][0], 1e-4);
}

#[test]
fn a_rod_carries_only_along_itself_and_loose_pieces_carry_nothing() {
    let is_rod = |[x, y, _]: [f64; 3]| x.abs().max(y.abs()) < 2.0;
    // One crumb touches the rod by an edge, and the other floats.
    let is_crumb = |[x, y, z]: [f64; 3]| x == y && [2.5, -4.5].contains(&x) && z.abs() < 1.0;
    let volume = sampled([12, 12, 8], [1.0; 3], |point| is_rod(point) || is_crumb(point));
    for boundary in BOTH {
        let physics = Physics::Stiffness(vec![Elastic::VOID, Elastic::new(90.0, 0.3)]);
        let found = solved(&volume, &physics, boundary);
        let moduli = Moduli::of(&found.tensor).unwrap();
        assert_eq!(
            (found.crosses, moduli.youngs[0], moduli.shear),
            ([false, false, true], 0.0, [0.0; 3])
        );
        assert_near(moduli.youngs[2], 10.0, 1e-4);
        assert_eq!(moduli.anisotropy, None);
    }
}

#[test]
fn the_islands_of_a_section_are_rods_along_its_normal() {
    let islands = sampled([200, 200, 1], [1.0; 3], |point| hash(point) < 0.2);
    let physics = Physics::Stiffness(vec![Elastic::VOID, Elastic::new(1.0, 0.3)]);
    let found = solved(&islands, &physics, Boundary::Plates).tensor[2][2];
    assert_near(found, islands.count(1) as f64 / 40_000.0, 1e-3);
}

#[test]
fn only_a_path_that_wraps_around_crosses_a_period() {
    // It joins the two faces across x, but at different heights.
    let step = sampled([6, 6, 2], [1.0; 3], |[x, y, _]| {
        [(-3.0..1.0, -0.5), (0.0..3.0, 0.5)].iter().any(|(span, at)| span.contains(&x) && y == *at)
    });
    let physics = Physics::Conductivity(vec![0.0, 1.0]);
    assert_eq!(
        BOTH.map(|it| solved(&step, &physics, it).crosses),
        [[false, false, true], [true, false, true]]
    );
}

#[test]
fn an_isotropic_tensor_gives_its_own_constants() {
    let solid = sampled([2; 3], [1.0; 3], |_| 0);
    let physics = Physics::Stiffness(vec![Elastic::new(6.0, 0.25)]);
    let moduli = Moduli::of(&solved(&solid, &physics, Boundary::Plates).tensor).unwrap();
    let [least, most] = moduli.youngs_range();
    let pairs = [
        (least, 6.0),
        (most, 6.0),
        (moduli.poissons[0][2].unwrap(), 0.25),
        (moduli.bulk, 4.0),
        (moduli.mean_shear, 2.4),
    ];
    pairs.into_iter().for_each(|(found, expected)| assert_near(found, expected, 1e-5));
    assert_near(moduli.zener_ratio.unwrap(), 1.0, 1e-5);
    assert!(moduli.anisotropy.unwrap() < 1e-5);
}

#[test]
fn the_bounds_have_their_closed_forms() {
    let [of_pores] = &bounds(&Physics::Conductivity(vec![0.0, 2.0]), &[0.4, 0.6])[..] else {
        panic!()
    };
    assert_eq!((of_pores.general, of_pores.isotropic[0]), ([0.0, 1.2], 0.0));
    assert_near(of_pores.isotropic[1], 2.0 * 2.0 * 0.6 / (3.0 - 0.6), 1e-12);
    let of_foam =
        bounds(&Physics::Stiffness(vec![Elastic::VOID, Elastic::new(2.4, 0.2)]), &[0.7, 0.3]);
    // With a Poisson's ratio of 0.2, both moduli are φ / (2 - φ) of the solid's.
    assert_near(of_foam[0].isotropic[1], 4.0 / 3.0 * 0.3 / 1.7, 1e-12);
    assert_near(of_foam[1].isotropic[1], 0.3 / 1.7, 1e-12);
}

#[test]
fn the_mean_of_each_field_is_the_property() {
    let noise = sampled([14, 11, 9], [0.5, 0.6, 0.4], |point| hash(point) < 0.3);
    let cases = [
        (Physics::Conductivity(vec![3.0, 0.0]), "flux"),
        (Physics::Stiffness(vec![Elastic::new(5.0, 0.3), Elastic::VOID]), "stress"),
        (flow(), "velocity"),
    ];
    for (physics, name) in cases {
        for boundary in BOTH {
            let found = solved(&noise, &physics, boundary);
            let field = found.fields.iter().find(|field| field.name == name).unwrap();
            let sum: f32 = field.values.iter().step_by(field.components).sum();
            assert_near(f64::from(sum) / noise.labels().len() as f64, found.tensor[0][0], 3e-3);
            assert!(found.thin_share > 0.1);
        }
    }
}

#[test]
fn a_solve_can_be_stopped_or_cut_short() {
    let (volume, physics) = (cylinders(64, 0.3), flow());
    let mut settings = Settings::new(Boundary::Plates);
    let stopped = solve(&volume, &physics, &settings, &mut |_| ControlFlow::Break(()));
    assert_eq!(stopped.unwrap_err().code(), "interrupted");
    settings.max_iterations = 2;
    let short = solve(&volume, &physics, &settings, &mut |_| ControlFlow::Continue(())).unwrap();
    assert!(short.iterations == 2 && short.residual > settings.tolerance);
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let noise = sampled([40; 3], [1.0; 3], |point| hash(point) < 0.3);
    let [one, three] = [1, 3].map(|count| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(count).build().unwrap();
        pool.install(|| solved(&noise, &Physics::Conductivity(vec![1.0, 0.0]), Boundary::Periodic))
    });
    assert!(one == three);
}
