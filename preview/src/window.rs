//! The window itself: egui's input from winit, and its output to the screen.

use std::sync::Arc;
use std::time::Duration;

use egui::epaint::ClippedShape;
use egui::{TexturesDelta, ViewportId};
use tracer_vk::{Device, Screen};
use winit::dpi::LogicalSize;
use winit::event::WindowEvent;
use winit::event_loop::ActiveEventLoop;

use crate::explorer::Explorer;
use crate::theme::{BAR_HEIGHT, PANEL_WIDTH};
use crate::{Error, Result};

/// How soon to try again when the swapchain had no image, or was out of date.
const RETRY: Duration = Duration::from_millis(30);

pub(crate) struct Window {
    screen: Screen,
    input: egui_winit::State,
    raw: Arc<winit::window::Window>,
    title: String,
    /// What is on the screen, if that is known.
    drawn: Option<Vec<ClippedShape>>,
    /// Changes that wait for the window to be visible.
    textures: TexturesDelta,
    is_occluded: bool,
}

/// What came of a redraw.
pub(crate) struct Redraw {
    pub(crate) is_shown: bool,
    /// When the next is due, even with no event.
    pub(crate) again_in: Duration,
}

impl Window {
    pub(crate) fn open(
        event_loop: &ActiveEventLoop,
        context: &egui::Context,
        device: &Device,
        [width, height]: [u32; 2],
    ) -> Result<Self> {
        let around = |width, height| LogicalSize::new(width + PANEL_WIDTH, height + BAR_HEIGHT);
        let attributes = winit::window::Window::default_attributes()
            .with_title("msgeo")
            .with_inner_size(around(width as f32, height as f32))
            .with_min_inner_size(around(64.0, 64.0));
        let raw = event_loop.create_window(attributes);
        let raw = Arc::new(raw.map_err(|error| Error::Window(error.to_string()))?);
        let screen = Screen::new(raw.clone(), device)?;
        let (scale, side) = (Some(raw.scale_factor() as f32), Some(screen.max_texture_side()));
        let input =
            egui_winit::State::new(context.clone(), ViewportId::ROOT, &raw, scale, None, side);
        let (title, textures) = Default::default();
        Ok(Self { screen, input, raw, title, drawn: None, textures, is_occluded: false })
    }

    /// Returns whether the event calls for a redraw.
    pub(crate) fn receive(&mut self, event: &WindowEvent) -> bool {
        match event {
            WindowEvent::Occluded(is_occluded) => {
                (self.is_occluded, self.drawn) = (*is_occluded, None);
            }
            // Only the system asks for these, and then what was drawn is gone.
            WindowEvent::RedrawRequested
            | WindowEvent::Resized(_)
            | WindowEvent::ScaleFactorChanged { .. } => self.drawn = None,
            _ => {}
        }
        self.input.on_window_event(&self.raw, event).repaint || self.drawn.is_none()
    }

    pub(crate) fn redraw(&mut self, explorer: &mut Explorer) -> Result<Redraw> {
        let size: [u32; 2] = self.raw.inner_size().into();
        // A minimised window may have no size, which must not become the picture's.
        if size.contains(&0) {
            return Ok(Redraw { is_shown: false, again_in: Duration::MAX });
        }
        let context = self.input.egui_ctx().clone();
        let output = context.run_ui(self.input.take_egui_input(&self.raw), |ui| explorer.show(ui));
        self.input.handle_platform_output(&self.raw, output.platform_output);
        self.textures.append(output.textures_delta);
        let title = explorer.title();
        if title != self.title {
            self.raw.set_title(&title);
            self.title = title;
        }
        let viewport = output.viewport_output.get(&ViewportId::ROOT);
        let again_in = viewport.map_or(Duration::MAX, |viewport| viewport.repaint_delay);

        // Most pointer events change nothing, and on a software device a redraw takes CPU time from
        // the tracer.
        let is_same = self.textures.is_empty() && self.drawn.as_ref() == Some(&output.shapes);
        if is_same || self.is_occluded {
            return Ok(Redraw { is_shown: false, again_in: again_in.max(RETRY) });
        }
        let scale = output.pixels_per_point;
        let primitives = context.tessellate(output.shapes.clone(), scale);
        let is_shown = self.screen.draw(size, scale, &primitives, &mut self.textures)?;
        self.drawn = is_shown.then_some(output.shapes);
        Ok(Redraw { is_shown, again_in: if is_shown { again_in } else { RETRY } })
    }
}

impl Drop for Window {
    fn drop(&mut self) {
        // egui treats it as a bug if texture changes are dropped without being applied.
        self.textures.clear();
    }
}
