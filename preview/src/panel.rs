//! The panel beside the picture.

use std::ops::RangeInclusive;

use egui::{Align, ComboBox, DragValue, Grid, Layout, RichText, Slider, SliderClamping, Ui};
use msgeo_scene::Stepping;
use tracer_vk::{Backend, Device, View};

use crate::controls::Controls;
use crate::message::Frame;
use crate::theme::{ACCENT, BRIGHT, FAINT, PANEL, PANEL_WIDTH};

pub(crate) const VIEWS: [(View, &str); 4] =
    [(View::Lit, "Lit"), (View::Normal, "Normals"), (View::Depth, "Depth"), (View::Steps, "Steps")];

const STEPPINGS: [Stepping; 8] = [
    Stepping::Auto,
    Stepping::Fixed,
    Stepping::Bisection,
    Stepping::Adaptive,
    Stepping::Every(10),
    Stepping::BisectionEvery(10),
    Stepping::Polynomial,
    Stepping::Trigonometric,
];

const KEYS: [(&str, &str); 9] = [
    ("Drag", "Orbit"),
    ("Right drag", "Pan"),
    ("Wheel", "Zoom to the cursor"),
    ("1 – 4, C", "View, cutting plane"),
    ("D, E", "Denoise, electrons"),
    ("R", "Reset the camera"),
    ("S", "Save a picture"),
    ("W", "Write to the scene file"),
    ("Q", "Quit"),
];

pub(crate) fn show(ui: &mut Ui, controls: &mut Controls, frame: Option<&Frame>, device: &Device) {
    let panel = egui::Panel::right("panel")
        .exact_size(PANEL_WIDTH)
        .resizable(false)
        .show_separator_line(false)
        .frame(egui::Frame::NONE.fill(PANEL));
    let contents = |ui: &mut Ui| {
        ui.spacing_mut().slider_width = ui.available_width();
        let name = controls.scene.path().file_name().unwrap_or_default().to_string_lossy();
        ui.add(egui::Label::new(RichText::new(name).size(18.0).color(BRIGHT)).truncate());
        parameters(ui, controls);
        picture(ui, controls);
        cutting_plane(ui, controls);
        tracing(ui, frame, device);
        heading(ui, "KEYS");
        table(ui, "keys", KEYS);
    };
    panel.show(ui, |ui| {
        egui::ScrollArea::vertical()
            .auto_shrink(false)
            .show(ui, |ui| egui::Frame::NONE.inner_margin(14).show(ui, contents))
    });
}

fn parameters(ui: &mut Ui, controls: &mut Controls) {
    heading(ui, "PARAMETERS");
    if controls.parameters.iter().all(|parameter| parameter.range.is_none()) {
        ui.colored_label(FAINT, "Give one of [params] a range for a slider.");
    }
    for parameter in &mut controls.parameters {
        if let Some([low, high]) = parameter.range {
            slider(ui, &parameter.name, &mut parameter.value, low..=high);
        }
    }
}

fn picture(ui: &mut Ui, controls: &mut Controls) {
    heading(ui, "PICTURE");
    ui.horizontal(|ui| {
        for (view, name) in VIEWS {
            ui.selectable_value(&mut controls.view, view, name);
        }
    });
    let written = controls.scene.settings().exposure;
    ui.add_enabled_ui(controls.view == View::Lit, |ui| {
        slider(ui, "Exposure, in stops", &mut controls.exposure, written - 6.0..=written + 6.0);
        ui.horizontal(|ui| {
            ui.checkbox(&mut controls.denoises, "Denoise");
            ui.checkbox(&mut controls.is_electron, "Electrons");
        });
    });
    row(ui, "Stepping", |ui| {
        let list = ComboBox::from_id_salt("stepping").width(140.0).height(300.0);
        list.selected_text(controls.stepping.to_string()).show_ui(ui, |ui| {
            for method in STEPPINGS {
                ui.selectable_value(&mut controls.stepping, method, method.to_string());
            }
        });
    });
}

fn cutting_plane(ui: &mut Ui, controls: &mut Controls) {
    let Some([low, high]) = controls.scene.bounds() else { return };
    heading(ui, "CUTTING PLANE");
    ui.horizontal(|ui| {
        if ui.selectable_label(controls.cut.is_none(), "Off").clicked() {
            controls.cut = None;
        }
        for (axis, name) in ["X", "Y", "Z"].into_iter().enumerate() {
            if ui.selectable_label(controls.cut.is_some_and(|cut| cut.axis == axis), name).clicked()
            {
                controls.cut_across(axis);
            }
        }
        if let Some(cut) = &mut controls.cut {
            ui.checkbox(&mut cut.is_flipped, "Flip");
        }
    });
    if let Some(cut) = &mut controls.cut {
        let name = match controls.scene.is_unit_known() {
            true => format!("Position, in {}", controls.scene.unit().name()),
            false => "Position".to_owned(),
        };
        slider(ui, &name, &mut cut.position, low[cut.axis]..=high[cut.axis]);
    }
}

fn tracing(ui: &mut Ui, frame: Option<&Frame>, device: &Device) {
    heading(ui, "TRACING");
    let [time, samples] = frame.map_or_else(Default::default, |frame| {
        let (width, height) = (frame.picture.width, frame.picture.height);
        [
            format!("{:.0} ms at {width} × {height}", 1e3 * frame.seconds),
            format!("{} of {}", frame.samples, frame.request.spp),
        ]
    });
    let backend = if device.backend() == Backend::RayTracing { "rt" } else { "compute" };
    // Drivers put their version and details in brackets.
    let device = format!("{}, {backend}", device.name().split(" (").next().unwrap_or_default());
    table(ui, "tracing", [("Frame", &*time), ("Samples", &samples), ("Device", &device)]);
}

fn heading(ui: &mut Ui, text: &str) {
    ui.add_space(8.0);
    ui.label(RichText::new(text).small().extra_letter_spacing(1.0).color(ACCENT));
}

fn row(ui: &mut Ui, name: &str, value: impl FnOnce(&mut Ui)) {
    ui.horizontal(|ui| {
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            value(ui);
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                ui.add(egui::Label::new(name).truncate());
            });
        });
    });
}

/// A name and a number to type in, above a slider.
fn slider(ui: &mut Ui, name: &str, value: &mut f64, range: RangeInclusive<f64>) {
    let (low, high, before) = (*range.start(), *range.end(), *value);
    row(ui, name, |ui| {
        let number = DragValue::new(value).speed((high - low) / 500.0);
        ui.add(number.range(range.clone()).clamp_existing_to_range(false));
    });
    let slider = Slider::new(value, range).show_value(false).clamping(SliderClamping::Edits);
    ui.add(slider.logarithmic(low > 0.0 && high >= 100.0 * low));
    if !value.is_finite() {
        *value = before;
    }
}

fn table<const N: usize>(ui: &mut Ui, id: &str, rows: [(&str, &str); N]) {
    Grid::new(id).num_columns(2).min_col_width(70.0).min_row_height(14.0).show(ui, |ui| {
        for (name, value) in rows {
            ui.colored_label(FAINT, name);
            ui.add(egui::Label::new(value).truncate());
            ui.end_row();
        }
    });
}
