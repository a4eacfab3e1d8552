//! The benchmarks' judge agrees with closed forms, and notices hits that do not.

use msgeo_benches::{MultiscaleCloud, Rays, Reference, scene};
use msgeo_scene::Stepping;

#[test]
fn safe_methods_on_the_cpu_match_the_reference_and_shifted_hits_do_not() {
    let scene = scene("multiscale_cloud", &[]).unwrap();
    let (reference, cloud) =
        (Reference::new(&scene, 16).unwrap(), MultiscaleCloud::new(&scene).unwrap());
    let Rays { eye, directions } = Rays::new(scene.camera(1.0), 16);
    let shift = 0.02 * scene.feature_size().unwrap();
    for method in [Stepping::Auto, Stepping::Fixed] {
        let mut depths: Vec<_> =
            directions.iter().map(|&along| cloud.first_hit(method, eye, along).0).collect();
        assert_eq!(reference.wrong_share(&depths), 0.0, "{method}");
        depths.iter_mut().step_by(4).for_each(|depth| *depth += shift);
        assert_eq!(reference.wrong_share(&depths), 0.25, "{method}");
    }
}
