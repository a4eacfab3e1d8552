//! Moving the camera. Positions and motions in the picture are measured from its centre in
//! half-heights, with y up.

use glam::{DQuat, DVec2, DVec3};
use msgeo_scene::Camera;

const RADIANS_PER_HALF_HEIGHT: f64 = 1.6;
/// How near the view may come to the up axis, where it would flip.
const POLE_RADIANS: f64 = 0.01;
/// The nearest and farthest that zooming goes, as multiples of the scene's own camera distance.
const ZOOM_LIMITS: [f64; 2] = [1e-7, 1e3];

/// Half the picture's height at the distance of `look_at`.
pub(crate) fn half_height(camera: &Camera) -> f64 {
    camera.height() / 2.0
}

/// From `look_at` to what is at `place` in the picture, at the same depth.
fn offset(camera: &Camera, place: DVec2) -> DVec3 {
    let [right, up, _] = camera.axes().map(DVec3::from);
    (right * place.x + up * place.y) * half_height(camera)
}

/// Turns about `look_at`, so that the near side of the object follows the pointer.
pub(crate) fn orbit(mut camera: Camera, motion: DVec2) -> Camera {
    let (pivot, pole) = (DVec3::from(camera.look_at), DVec3::from(camera.up).normalize());
    let (arm, angles) = (DVec3::from(camera.position) - pivot, motion * RADIANS_PER_HALF_HEIGHT);
    let from_pole = arm.angle_between(pole);
    let wanted = (from_pole + angles.y).clamp(POLE_RADIANS, std::f64::consts::PI - POLE_RADIANS);
    let tilt = DQuat::from_axis_angle(camera.axes()[0].into(), wanted - from_pole);
    camera.position = (pivot + DQuat::from_axis_angle(pole, -angles.x) * tilt * arm).into();
    camera
}

/// Slides sideways, so that what is as far away as `look_at` follows the pointer.
pub(crate) fn pan(mut camera: Camera, motion: DVec2) -> Camera {
    let shift = offset(&camera, motion);
    camera.position = (DVec3::from(camera.position) - shift).into();
    camera.look_at = (DVec3::from(camera.look_at) - shift).into();
    camera
}

/// A pinhole camera whose middle ray is the one at `place` in the picture.
pub(crate) fn aimed_at(mut camera: Camera, place: DVec2) -> Camera {
    if camera.is_orthographic() {
        return pan(camera, -place);
    }
    camera.look_at = (DVec3::from(camera.look_at) + offset(&camera, place)).into();
    camera.aperture = 0.0;
    camera
}

/// Multiplies the distance to `anchor` by `factor`. The anchor keeps its place in the picture, and
/// the pivot and the focus move to its depth.
pub(crate) fn zoom(mut camera: Camera, anchor: DVec3, factor: f64, home_distance: f64) -> Camera {
    let (ahead, arm) = (DVec3::from(camera.axes()[2]), DVec3::from(camera.position) - anchor);
    let depth = -arm.dot(ahead);
    if depth <= 0.0 {
        return camera;
    }
    if camera.is_orthographic() {
        // Coming nearer would show no more, and would cut into the object.
        let [least, most] = ZOOM_LIMITS.map(|share| share * home_distance / camera.height());
        let (factor, height) = (factor.clamp(least.min(1.0), most.max(1.0)), camera.height());
        let look_at = anchor + (arm + ahead * depth) * factor;
        (camera.position, camera.look_at) = ((look_at - ahead * depth).into(), look_at.into());
        return camera.with_height(height * factor);
    }
    let [nearest, farthest] = ZOOM_LIMITS.map(|share| share * home_distance / depth);
    let factor = factor.clamp(nearest.min(1.0), farthest.max(1.0));
    let position = anchor + arm * factor;
    camera.position = position.into();
    camera.look_at = (position + ahead * depth * factor).into();
    camera.aperture *= factor;
    camera.focus = None;
    camera
}

#[cfg(test)]
mod tests {
    use super::*;

    fn camera() -> Camera {
        let text = "version = 1\n[camera]\nposition = [0, 0, 10]\nlook_at = [0, 0, 0]\nfov = 90";
        msgeo_scene::Scene::parse(text, "camera.toml".as_ref()).unwrap().camera(1.0)
    }

    fn place_of(point: DVec3, camera: &Camera) -> DVec2 {
        let ray = point - DVec3::from(camera.position);
        let [x, y, depth] = camera.axes().map(|axis| ray.dot(axis.into()));
        DVec2::new(x, y) / depth
    }

    #[test]
    fn the_object_follows_the_pointer() {
        let motion = DVec2::new(0.2, 0.1);
        assert!(place_of(DVec3::ZERO, &pan(camera(), motion)).abs_diff_eq(motion, 1e-12));
        let turned = orbit(camera(), motion);
        assert!(place_of(DVec3::Z, &turned).min_element() > 0.0);
        assert!((turned.distance() - 10.0).abs() < 1e-12);
    }

    #[test]
    fn orbiting_stops_short_of_the_pole() {
        let above = orbit(camera(), DVec2::new(0.0, -50.0));
        assert!(above.position[1] > 9.99 && above.position[2] > 0.0, "{above:?}");
    }

    #[test]
    fn the_anchor_stays_under_the_cursor_over_six_orders_of_magnitude() {
        let anchor = DVec3::new(1.0, 2.0, 5.0);
        let near = (0..6).fold(camera(), |camera, _| zoom(camera, anchor, 0.1, 10.0));
        assert!(place_of(anchor, &near).abs_diff_eq(DVec2::new(0.2, 0.4), 1e-6));
        assert!((near.distance() / 5e-6 - 1.0).abs() < 1e-6);
        assert!((zoom(near, anchor, 0.0, 10.0).distance() / 1e-6 - 1.0).abs() < 1e-6);
        let aimed = aimed_at(near, DVec2::new(0.2, 0.4));
        assert!(place_of(anchor, &aimed).abs_diff_eq(DVec2::ZERO, 1e-6));
    }
}
