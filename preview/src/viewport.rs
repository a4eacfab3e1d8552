//! The picture, the bar below it, and the messages that lie over it.

use egui::emath::GuiRounding;
use egui::{Align2, Color32, FontId, Rect, Response, Sense, TextureId, Ui, pos2, vec2};

use crate::message::Frame;
use crate::theme::{ACCENT, BAR, BAR_HEIGHT, BRIGHT, ERROR, FAINT};
use crate::{navigation, scale};

const MARGIN: f32 = 14.0;
const LONGEST_SCALE_BAR: f32 = 160.0;

/// The part of the window beside the panel.
pub(crate) struct Viewport {
    pub(crate) picture: Rect,
    bar: Rect,
}

impl Viewport {
    /// The picture covers whole pixels, so that it is shown without filtering.
    pub(crate) fn new(ui: &Ui) -> Self {
        let whole = ui.available_rect_before_wrap().round_to_pixels(ui.pixels_per_point());
        let split = (whole.bottom() - BAR_HEIGHT).round_to_pixels(ui.pixels_per_point());
        let (picture, bar) = whole.split_top_bottom_at_y(split.max(whole.top()));
        Self { picture, bar }
    }

    pub(crate) fn show_picture(&self, ui: &mut Ui, texture: Option<TextureId>) -> Response {
        if let Some(texture) = texture {
            let whole = Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0));
            ui.painter().image(texture, self.picture, whole, Color32::WHITE);
        }
        ui.allocate_rect(self.picture, Sense::DRAG)
    }

    /// Draws the scale bar, the progress and a line of text.
    pub(crate) fn show_bar(&self, ui: &Ui, frame: Option<&Frame>, status: &str) {
        let painter = ui.painter_at(self.bar);
        painter.rect_filled(self.bar, 0.0, BAR);
        let mut text_from = self.bar.left();
        if let Some(frame) = frame {
            text_from = self.show_scale(ui, frame);
            let share = frame.samples as f32 / frame.request.spp as f32;
            let done = Rect::from_min_size(self.bar.min, vec2(self.bar.width() * share, 2.0));
            painter.rect_filled(done, 0.0, if share < 1.0 { ACCENT } else { BAR });
        }
        let (corner, font) =
            (self.bar.right_center() - vec2(MARGIN, 0.0), FontId::proportional(13.0));
        let painter = ui.painter_at(self.bar.with_min_x(text_from + MARGIN));
        painter.text(corner, Align2::RIGHT_CENTER, status, font, FAINT);
    }

    /// Draws the scale bar, and returns the x of its label's right edge.
    fn show_scale(&self, ui: &Ui, frame: &Frame) -> f32 {
        let height = 2.0 * navigation::half_height(&frame.request.viewpoint.camera);
        let scene = &frame.request.state.scene;
        let (unit, round): (_, fn(f64) -> _) = match scene.is_unit_known() {
            true => (scene.unit().metres(), scale::round_length),
            false => (1.0, scale::round_number),
        };
        let per_point = height * unit / f64::from(self.picture.height().max(1.0));
        let (length, label) = round(f64::from(LONGEST_SCALE_BAR) * per_point);
        let (left, width) =
            (self.bar.left_center() + vec2(MARGIN, 0.0), (length / per_point) as f32);
        let painter = ui.painter_at(self.bar);
        for (along, size) in [
            (0.5 * width, vec2(width, 3.0)),
            (1.0, vec2(2.0, 11.0)),
            (width - 1.0, vec2(2.0, 11.0)),
        ] {
            painter.rect_filled(Rect::from_center_size(left + vec2(along, 0.0), size), 0.0, BRIGHT);
        }
        let (corner, font) = (left + vec2(width + 10.0, 0.0), FontId::proportional(15.0));
        painter.text(corner, Align2::LEFT_CENTER, label, font, BRIGHT).right()
    }

    /// Errors point at a column of the file, so they need a fixed-width font.
    pub(crate) fn show_error(&self, ui: &Ui, message: &str) {
        let painter = ui.painter_at(self.picture);
        let width = (self.picture.width() - 2.0 * MARGIN).max(1.0);
        let text =
            painter.layout(message.trim_end().into(), FontId::monospace(12.0), BRIGHT, width);
        let size = vec2(self.picture.width(), text.size().y + 2.0 * MARGIN);
        painter.rect_filled(Rect::from_min_size(self.picture.min, size), 0.0, ERROR);
        painter.galley(self.picture.min + vec2(MARGIN, MARGIN), text, BRIGHT);
    }
}
