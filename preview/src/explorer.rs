//! Turns input into commands for the tracing thread, and that thread's events into what the window
//! shows.

use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use egui::{Key, MouseWheelUnit, PointerButton, Response, TextureHandle, TextureOptions, Ui};
use glam::{DVec2, DVec3};
use sdf_gpu::plan::Viewpoint;
use tracer_vk::Device;

use crate::controls::Controls;
use crate::message::{Command, DisplaySettings, Event, Frame, RenderRequest};
use crate::viewport::Viewport;
use crate::{Result, navigation, panel, saving};

const ZOOM_PER_NOTCH: f64 = 0.8;
const POINTS_PER_NOTCH: f32 = 50.0;
const NOTICE_TIME: Duration = Duration::from_secs(5);

/// A turn of the mouse wheel, which waits for a probe ray to find the depth under the cursor.
struct Zoom {
    notches: f64,
    /// The point to zoom towards if the ray hits nothing.
    fallback: DVec3,
}

pub(crate) struct Explorer {
    controls: Controls,
    device: Device,
    commands: Sender<Command>,
    requested: Option<(RenderRequest, DisplaySettings)>,
    shown: Option<(Box<Frame>, TextureHandle)>,
    zoom: Option<Zoom>,
    is_compiling: bool,
    wants_picture: bool,
    file_error: Option<String>,
    state_error: Option<String>,
    /// How the latest action ended, and when to stop saying so.
    notice: Option<(saving::Outcome, Instant)>,
    pub(crate) is_dragging: bool,
    pub(crate) wants_to_quit: bool,
}

impl Explorer {
    pub(crate) fn new(controls: Controls, device: Device, commands: Sender<Command>) -> Self {
        Self {
            controls,
            device,
            commands,
            requested: None,
            shown: None,
            zoom: None,
            is_compiling: true,
            wants_picture: false,
            file_error: None,
            state_error: None,
            notice: None,
            is_dragging: false,
            wants_to_quit: false,
        }
    }

    pub(crate) fn receive(&mut self, event: Event, context: &egui::Context) -> Result<()> {
        match event {
            Event::Frame(frame, image) => {
                let texture = match self.shown.take() {
                    Some((_, mut texture)) => {
                        texture.set(image, TextureOptions::LINEAR);
                        texture
                    }
                    None => context.load_texture("picture", image, TextureOptions::LINEAR),
                };
                self.shown = Some((frame, texture));
            }
            Event::Probed(hit) => self.finish_zoom(hit),
            Event::Compiling => self.is_compiling = true,
            Event::Prepared(error) => (self.is_compiling, self.state_error) = (false, error),
            Event::Reloaded { before, after } => {
                if let Some(warning) = after.warnings().first() {
                    self.announce(Ok(format!("Warning: {warning}")));
                }
                let is_own_write =
                    after.text() != before.text() && after.text() == self.controls.scene.text();
                if !is_own_write {
                    self.controls.reload(&before, after);
                }
                self.file_error = None;
            }
            Event::ReloadFailed(error) => self.file_error = Some(error),
            Event::CannotDenoise(error) => {
                self.controls.denoises = false;
                self.announce(Err(error.into()));
            }
            Event::Failed(error) => return Err(error),
        }
        Ok(())
    }

    pub(crate) fn show(&mut self, ui: &mut Ui) {
        if !ui.ctx().egui_wants_keyboard_input() {
            self.read_keys(ui);
        }
        let frame = self.shown.as_ref().map(|shown| &*shown.0);
        panel::show(ui, &mut self.controls, frame, &self.device);

        let viewport = Viewport::new(ui);
        let most = ui.input(|input| input.max_texture_side) as f32;
        let size = viewport.picture.size() * ui.pixels_per_point();
        let fit = (most / size.max_elem()).min(1.0);
        self.controls.size = [size.x, size.y].map(|side| ((side * fit).round() as u32).max(1));
        let response = viewport.show_picture(ui, self.shown.as_ref().map(|shown| shown.1.id()));
        self.read_pointer(ui, &response);
        self.send_request();
        self.save_if_wanted();

        self.notice.take_if(|notice| notice.1 <= Instant::now());
        if let Some((_, until)) = &self.notice {
            ui.ctx().request_repaint_after(until.saturating_duration_since(Instant::now()));
        }
        viewport.show_bar(ui, self.frame(), self.status());
        let refusal = self.notice.as_ref().and_then(|notice| notice.0.as_ref().err());
        if let Some(message) = refusal.map(ToString::to_string).as_ref().or(self.error()) {
            viewport.show_error(ui, message);
        }
    }

    /// The scene's name and the state of the render, so that both can be seen while the window is
    /// hidden.
    pub(crate) fn title(&self) -> String {
        let name = self.controls.scene.path().file_name().unwrap_or_default().to_string_lossy();
        let state = if self.error().is_some() { "Error" } else { self.state() };
        format!("{name} - {state} - msgeo")
    }

    pub(crate) fn frame(&self) -> Option<&Frame> {
        self.shown.as_ref().map(|shown| &*shown.0)
    }

    /// The frame, if it shows what the controls say.
    fn current_frame(&self) -> Option<&Frame> {
        let (request, display) = self.requested.as_ref()?;
        self.frame().filter(|frame| frame.request == *request && frame.display == *display)
    }

    fn error(&self) -> Option<&String> {
        self.file_error.as_ref().or(self.state_error.as_ref())
    }

    fn state(&self) -> &'static str {
        match self.current_frame() {
            _ if self.is_compiling => "Compiling",
            Some(frame) if frame.samples >= frame.request.spp && self.zoom.is_none() => "Converged",
            _ => "Tracing",
        }
    }

    fn status(&self) -> &str {
        match &self.notice {
            Some((Ok(notice), _)) => notice,
            _ if self.frame().is_some_and(|frame| frame.is_black) => {
                "All black: is the camera inside a solid? R resets it"
            }
            _ => self.state(),
        }
    }

    fn announce(&mut self, outcome: saving::Outcome) {
        self.notice = Some((outcome, Instant::now() + NOTICE_TIME));
    }

    fn read_keys(&mut self, ui: &Ui) {
        let first_press = |event: &egui::Event| match event {
            egui::Event::Key { key, pressed: true, repeat: false, modifiers, .. } => {
                // Ctrl-W is meant to close a window, not to write a file.
                (!modifiers.command && !modifiers.alt).then_some(*key)
            }
            _ => None,
        };
        let keys: Vec<_> = ui.input(|input| input.events.iter().filter_map(first_press).collect());
        for key in keys {
            match key {
                Key::Num1 => self.controls.view = panel::VIEWS[0].0,
                Key::Num2 => self.controls.view = panel::VIEWS[1].0,
                Key::Num3 => self.controls.view = panel::VIEWS[2].0,
                Key::Num4 => self.controls.view = panel::VIEWS[3].0,
                Key::C => self.controls.toggle_cut(),
                Key::D => self.controls.denoises ^= true,
                Key::E => self.controls.is_electron ^= true,
                Key::R => (self.controls.moved_camera, self.zoom) = (None, None),
                Key::S => self.wants_picture = true,
                Key::W => {
                    let outcome = saving::write_back(&mut self.controls);
                    self.announce(outcome);
                }
                Key::Q => self.wants_to_quit = true,
                _ => {}
            }
        }
    }

    fn read_pointer(&mut self, ui: &Ui, picture: &Response) {
        let half_height = f64::from(picture.rect.height().max(1.0)) / 2.0;
        let in_picture =
            |step: egui::Vec2| DVec2::new(step.x.into(), (-step.y).into()) / half_height;
        self.is_dragging = picture.dragged();
        let motion = in_picture(picture.drag_delta());
        if motion != DVec2::ZERO {
            let orbits = picture.dragged_by(PointerButton::Primary)
                && !ui.input(|input| input.modifiers.shift);
            let step = if orbits { navigation::orbit } else { navigation::pan };
            self.controls.moved_camera = Some(step(self.controls.camera(), motion));
        }
        let notches: f32 = ui.input(|input| input.events.iter().map(notches_in).sum());
        if let Some(cursor) = picture.hover_pos().filter(|_| notches != 0.0) {
            self.start_zoom(in_picture(cursor - picture.rect.center()), notches.into());
        }
    }

    fn start_zoom(&mut self, place: DVec2, notches: f64) {
        if let Some(zoom) = &mut self.zoom {
            zoom.notches += notches;
            return;
        }
        let viewpoint = self.controls.viewpoint();
        let camera = navigation::aimed_at(viewpoint.camera, place);
        self.zoom = Some(Zoom { notches, fallback: camera.look_at.into() });
        self.send(Command::Probe(Viewpoint { camera, ..viewpoint }));
    }

    fn finish_zoom(&mut self, hit: Option<DVec3>) {
        let Some(Zoom { notches, fallback }) = self.zoom.take() else { return };
        let (camera, home) = (self.controls.camera(), self.controls.home_camera().distance());
        // One probe is not exact enough to come a thousand times nearer and stay outside.
        let factor = ZOOM_PER_NOTCH.powf(notches.clamp(-20.0, 20.0));
        let anchor = hit.unwrap_or(fallback);
        self.controls.moved_camera = Some(navigation::zoom(camera, anchor, factor, home));
    }

    fn send_request(&mut self) {
        let Controls { exposure, denoises, .. } = self.controls;
        let wanted = (self.controls.request(), DisplaySettings { exposure, denoises });
        if self.requested.as_ref() != Some(&wanted) {
            self.send(Command::Show(wanted.0.clone(), wanted.1));
            self.requested = Some(wanted);
        }
    }

    fn send(&self, command: Command) {
        // If the tracer has stopped, its reason is already on its way here.
        let _ = self.commands.send(command);
    }

    /// A draft is not worth keeping, so this waits for the full picture.
    fn save_if_wanted(&mut self) {
        if let Some(frame) = self.current_frame().filter(|it| self.wants_picture && it.samples > 0)
        {
            self.announce(saving::save_picture(&frame.picture, self.controls.scene.path()));
            self.wants_picture = false;
        }
    }
}

/// How far an event zooms in, in notches of the wheel.
fn notches_in(event: &egui::Event) -> f32 {
    match event {
        egui::Event::MouseWheel { unit: MouseWheelUnit::Point, delta, .. } => {
            delta.y / POINTS_PER_NOTCH
        }
        egui::Event::MouseWheel { delta, .. } => delta.y,
        egui::Event::Zoom(times) => -times.log(ZOOM_PER_NOTCH as f32),
        _ => 0.0,
    }
}
