//! Colours and sizes.

use egui::{Color32, CornerRadius, FontId, Stroke, TextStyle, Theme, vec2};

pub(crate) const PANEL_WIDTH: f32 = 280.0;
pub(crate) const BAR_HEIGHT: f32 = 44.0;

pub(crate) const PANEL: Color32 = Color32::from_rgb(26, 29, 35);
pub(crate) const BAR: Color32 = Color32::from_rgb(15, 17, 21);
pub(crate) const BRIGHT: Color32 = Color32::from_rgb(236, 239, 244);
pub(crate) const TEXT: Color32 = Color32::from_rgb(196, 202, 212);
pub(crate) const FAINT: Color32 = Color32::from_rgb(130, 139, 153);
pub(crate) const ACCENT: Color32 = Color32::from_rgb(94, 196, 214);
pub(crate) const ERROR: Color32 = Color32::from_rgb(96, 24, 30);
const WIDGET: Color32 = Color32::from_rgb(45, 50, 60);
const SELECTED: Color32 = Color32::from_rgb(34, 110, 128);

pub(crate) fn apply(context: &egui::Context) {
    context.set_theme(Theme::Dark);
    context.all_styles_mut(|style| {
        // On a software device, each frame of an animation would take CPU time from the tracer.
        style.animation_time = 0.0;
        style.interaction.selectable_labels = false;
        style.spacing.item_spacing = vec2(6.0, 5.0);
        style.spacing.button_padding = vec2(8.0, 2.0);
        style.spacing.slider_rail_height = 4.0;
        style.text_styles.insert(TextStyle::Small, FontId::proportional(11.0));
        let visuals = &mut style.visuals;
        visuals.slider_trailing_fill = true;
        visuals.handle_shape = egui::style::HandleShape::Circle;
        visuals.window_fill = PANEL;
        visuals.selection.bg_fill = SELECTED;
        visuals.selection.stroke = Stroke::new(1.0, BRIGHT);
        let widgets = &mut visuals.widgets;
        widgets.noninteractive.fg_stroke.color = TEXT;
        widgets.inactive.fg_stroke.color = TEXT;
        (widgets.inactive.bg_fill, widgets.inactive.weak_bg_fill) = (WIDGET, WIDGET);
        for state in [&mut widgets.inactive, &mut widgets.hovered, &mut widgets.active] {
            state.corner_radius = CornerRadius::same(4);
        }
    });
}
