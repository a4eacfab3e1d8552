//! The event loop, and the threads beside it.

use std::sync::{Arc, mpsc};
use std::time::Instant;

use msgeo_denoise::Denoiser;
use msgeo_scene::Scene;
use tracer_vk::Device;
use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop};
use winit::window::WindowId;

use crate::controls::Controls;
use crate::explorer::Explorer;
use crate::message::Event;
use crate::report::Stopwatch;
use crate::window::Window;
use crate::{Error, Options, Report, Result, theme, tracing, watch};

/// Shows the scene until its window is closed. Call it once, from the main thread.
pub fn run(scene: Scene, device: Device, options: Options) -> Result<Report> {
    show(scene, device, options, None)
}

/// As [`run`], with denoising turned on from the start.
pub fn run_denoised(
    scene: Scene,
    device: Device,
    options: Options,
    denoiser: Denoiser,
) -> Result<Report> {
    show(scene, device, options, Some(denoiser))
}

fn show(
    scene: Scene,
    device: Device,
    options: Options,
    denoiser: Option<Denoiser>,
) -> Result<Report> {
    let event_loop = EventLoop::with_user_event().build().map_err(|_| no_display())?;
    let notifier = || {
        let proxy = event_loop.create_proxy();
        // Sending fails only once the window has closed, and then the event is of no use.
        move |event| drop(proxy.send_event(event))
    };
    let (from_tracer, from_watcher) = (notifier(), notifier());
    let scene = Arc::new(scene);
    std::thread::scope(|threads| {
        // Each thread ends when its sender is dropped, at the end of this closure.
        let ((commands, inbox), (_open, is_open)) = (mpsc::channel(), mpsc::channel());
        let mut controls = Controls::new(scene.clone(), options.spp);
        controls.denoises = denoiser.is_some();
        threads.spawn(|| tracing::serve(device.clone(), denoiser, inbox, from_tracer));
        threads.spawn(|| watch::serve(scene.clone(), is_open, from_watcher));
        let mut app = App {
            window: None,
            explorer: Explorer::new(controls, device.clone(), commands),
            context: egui::Context::default(),
            device: &device,
            size: options.size,
            stopwatch: Stopwatch::new(options.started),
            redraw_at: None,
            has_new_picture: false,
            failure: None,
        };
        theme::apply(&app.context);
        let ended = event_loop.run_app(&mut app).map_err(|error| Error::Window(error.to_string()));
        app.failure.map_or(ended, Err).map(|()| app.stopwatch.report)
    })
}

/// winit's own message names a line of its source, and little else.
fn no_display() -> Error {
    let named = ["WAYLAND_DISPLAY", "DISPLAY"].into_iter().find_map(|variable| {
        Some((variable, std::env::var(variable).ok().filter(|value| !value.is_empty())?))
    });
    Error::Window(match named {
        Some((variable, value)) => format!(
            "the display {variable}={value} does not answer, or its client libraries are missing"
        ),
        None => "neither DISPLAY nor WAYLAND_DISPLAY is set".into(),
    })
}

struct App<'a> {
    window: Option<Window>,
    explorer: Explorer,
    context: egui::Context,
    device: &'a Device,
    size: [u32; 2],
    stopwatch: Stopwatch,
    redraw_at: Option<Instant>,
    has_new_picture: bool,
    failure: Option<Error>,
}

impl App<'_> {
    fn redraw(&mut self) -> Result<()> {
        self.redraw_at = None;
        let Some(window) = &mut self.window else { return Ok(()) };
        let redraw = window.redraw(&mut self.explorer)?;
        self.redraw_at = Instant::now().checked_add(redraw.again_in);
        self.stopwatch.note_dragging(self.explorer.is_dragging);
        if let Some(frame) = self.explorer.frame().filter(|_| redraw.is_shown)
            && std::mem::take(&mut self.has_new_picture)
        {
            self.stopwatch.note_picture(frame.picture.width * frame.picture.height);
        }
        Ok(())
    }

    fn redraw_if_due(&mut self, event_loop: &ActiveEventLoop) {
        if !event_loop.exiting() && self.redraw_at.is_some_and(|due| due <= Instant::now()) {
            let outcome = self.redraw();
            self.stop_on_failure(event_loop, outcome);
        }
    }

    fn stop_on_failure(&mut self, event_loop: &ActiveEventLoop, outcome: Result<()>) {
        if let Err(error) = outcome {
            self.failure.get_or_insert(error);
            event_loop.exit();
        }
    }
}

impl ApplicationHandler<Event> for App<'_> {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        if self.window.is_none() {
            let opened = Window::open(event_loop, &self.context, self.device, self.size);
            let outcome = opened.map(|window| self.window = Some(window));
            self.stop_on_failure(event_loop, outcome);
            self.redraw_at = Some(Instant::now());
        }
    }

    fn user_event(&mut self, event_loop: &ActiveEventLoop, event: Event) {
        self.has_new_picture |= matches!(event, Event::Frame(..));
        let outcome = self.explorer.receive(event, &self.context);
        self.stop_on_failure(event_loop, outcome);
        self.redraw_at = Some(Instant::now());
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        if matches!(event, WindowEvent::CloseRequested | WindowEvent::Destroyed) {
            return event_loop.exit();
        }
        // egui loses a drag that starts and ends between two redraws, so each press or release gets
        // a redraw of its own.
        let is_button = matches!(event, WindowEvent::MouseInput { .. });
        if is_button {
            self.redraw_if_due(event_loop);
        }
        if self.window.as_mut().is_some_and(|window| window.receive(&event)) {
            self.redraw_at = Some(Instant::now());
        }
        if is_button {
            self.redraw_if_due(event_loop);
        }
    }

    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        self.redraw_if_due(event_loop);
        if self.explorer.wants_to_quit {
            event_loop.exit();
        }
        event_loop
            .set_control_flow(self.redraw_at.map_or(ControlFlow::Wait, ControlFlow::WaitUntil));
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        // The surface must go while the connection to the display is still open.
        self.window = None;
    }
}
