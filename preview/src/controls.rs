//! All that the user can set, and what becomes of it when the file changes.

use std::sync::Arc;

use msgeo_scene::{Camera, Parameter, Scene, Stepping};
use sdf_gpu::plan::Viewpoint;
use tracer_vk::View;

use crate::message::{RenderRequest, SceneState};

/// A cutting plane, perpendicular to one axis.
#[derive(Clone, Copy)]
pub(crate) struct Cut {
    pub(crate) axis: usize,
    pub(crate) position: f64,
    /// Whether it is the side toward lower coordinates that is cut away.
    pub(crate) is_flipped: bool,
}

pub(crate) struct Controls {
    pub(crate) scene: Arc<Scene>,
    /// The scene that gives the home camera, to which R resets. It is older than `scene` if edits
    /// left the camera alone.
    home: Arc<Scene>,
    /// `None` until the user moves the camera. Until then, the framing follows the window's shape.
    pub(crate) moved_camera: Option<Camera>,
    /// The scene's parameters, in its order, with the sliders' values.
    pub(crate) parameters: Vec<Parameter>,
    pub(crate) exposure: f64,
    pub(crate) denoises: bool,
    pub(crate) is_electron: bool,
    pub(crate) stepping: Stepping,
    pub(crate) view: View,
    pub(crate) cut: Option<Cut>,
    /// The picture's size in pixels.
    pub(crate) size: [u32; 2],
    spp: Option<u32>,
}

impl Controls {
    pub(crate) fn new(scene: Arc<Scene>, spp: Option<u32>) -> Self {
        Self {
            home: scene.clone(),
            moved_camera: None,
            parameters: scene.parameters().to_vec(),
            exposure: scene.settings().exposure,
            denoises: false,
            is_electron: scene.has_electron_view(),
            stepping: scene.settings().stepping,
            view: View::Lit,
            cut: None,
            size: [1, 1],
            spp,
            scene,
        }
    }

    /// Takes from the file what the edit changed, and keeps the rest as the user set it.
    pub(crate) fn reload(&mut self, before: &Scene, after: Arc<Scene>) {
        let value_in = |list: &[Parameter], name: &str| {
            list.iter().find(|parameter| parameter.name == name).map(|parameter| parameter.value)
        };
        let mut parameters = after.parameters().to_vec();
        for Parameter { name, value, range, .. } in &mut parameters {
            if value_in(before.parameters(), name) == Some(*value) {
                let fits = |set: &f64| range.is_none_or(|[low, high]| (low..=high).contains(set));
                *value = value_in(&self.parameters, name).filter(fits).unwrap_or(*value);
            }
        }
        if before.camera(1.0) != after.camera(1.0) {
            (self.home, self.moved_camera) = (after.clone(), None);
        }
        let (old, new) = (before.settings(), after.settings());
        if old.exposure != new.exposure {
            self.exposure = new.exposure;
        }
        if before.has_electron_view() != after.has_electron_view() {
            self.is_electron = after.has_electron_view();
        }
        if old.stepping != new.stepping {
            self.stepping = new.stepping;
        }
        self.cut = self.cut.filter(|_| after.bounds().is_some());
        (self.scene, self.parameters) = (after, parameters);
    }

    pub(crate) fn home_camera(&self) -> Camera {
        self.home.camera(f64::from(self.size[0]) / f64::from(self.size[1]))
    }

    pub(crate) fn camera(&self) -> Camera {
        self.moved_camera.unwrap_or_else(|| self.home_camera())
    }

    /// The parameters that differ from the scene's.
    pub(crate) fn values(&self) -> Vec<(String, f64)> {
        let pairs = self.parameters.iter().zip(self.scene.parameters());
        let changed = pairs.filter(|(set, written)| set.value != written.value);
        changed.map(|(set, _)| (set.name.clone(), set.value)).collect()
    }

    /// Turns the cutting plane off, or on with the axis that best faces the camera.
    pub(crate) fn toggle_cut(&mut self) {
        let ahead = self.camera().axes()[2].map(f64::abs);
        let axis = (0..3).max_by(|&a, &b| ahead[a].total_cmp(&ahead[b])).unwrap_or(2);
        if self.cut.take().is_none() {
            self.cut_across(axis);
        }
    }

    /// Cuts away the half that is nearer the camera.
    pub(crate) fn cut_across(&mut self, axis: usize) {
        self.cut = self.scene.bounds().map(|[low, high]| {
            let position = low[axis].midpoint(high[axis]);
            Cut { axis, position, is_flipped: self.camera().position[axis] < position }
        });
    }

    pub(crate) fn viewpoint(&self) -> Viewpoint {
        let cut = self.cut.map(|Cut { axis, position, is_flipped }| {
            let sign = if is_flipped { -1.0 } else { 1.0 };
            let mut plane = [0.0, 0.0, 0.0, sign * position];
            plane[axis] = sign;
            plane
        });
        Viewpoint { camera: self.camera(), cut }
    }

    pub(crate) fn request(&self) -> RenderRequest {
        let spp = self.spp.unwrap_or(self.scene.settings().spp);
        RenderRequest {
            state: SceneState {
                scene: self.scene.clone(),
                values: self.values(),
                stepping: self.stepping,
                cutting: self.cut.is_some(),
                is_electron: self.is_electron,
            },
            viewpoint: self.viewpoint(),
            size: self.size,
            view: self.view,
            spp: if self.view == View::Lit { spp } else { 1 },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scene(b: f64, fov: f64) -> Arc<Scene> {
        let text = format!("version = 1\n[params]\na = 1.0\nb = {b}\n[camera]\nfov = {fov}");
        Arc::new(Scene::parse(&text, "scene.toml".as_ref()).unwrap())
    }

    #[test]
    fn a_reload_changes_only_what_was_edited() {
        let mut controls = Controls::new(scene(2.0, 30.0), None);
        controls.parameters.iter_mut().for_each(|parameter| parameter.value = 7.0);
        let moved = crate::navigation::pan(controls.camera(), glam::DVec2::X);
        controls.moved_camera = Some(moved);

        controls.reload(&scene(2.0, 30.0), scene(3.0, 30.0));
        assert_eq!(controls.values(), [("a".to_owned(), 7.0)]);
        assert_eq!((controls.parameters[1].value, controls.camera()), (3.0, moved));

        controls.reload(&scene(3.0, 30.0), scene(3.0, 45.0));
        assert_eq!(controls.camera(), scene(3.0, 45.0).camera(1.0));
    }
}
