//! A surface for plotters to draw on, and text in the built-in font.

use std::sync::Once;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::register_font;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// Dots along a pixel's side. Plotters rounds to whole dots, so curves would wobble with fewer.
pub(super) const DOTS: i32 = 3;
pub(super) const LABEL_SIZE: i32 = 16 * DOTS;
const FONT: &str = "msgeo";
const INK: RGBColor = RGBColor(16, 18, 24);
const GAMMA: f32 = 2.2;
/// More than fit across a panel.
const MAX_LETTERS: usize = 200;

pub(super) type Canvas<'a> = DrawingArea<BitMapBackend<'a>, Shift>;
pub(super) type Drawn = DrawResult<(), BitMapBackend<'static>>;

/// Runs `draw` on a white ground of this many pixels, and returns them in linear light.
pub(super) fn render(size: [usize; 2], draw: impl FnOnce(&Canvas) -> Drawn) -> Vec<[f32; 3]> {
    let dots = DOTS as usize;
    let [width, height] = size.map(|side| side * dots);
    let mut bytes = vec![u8::MAX; width * height * 3];
    draw(
        &BitMapBackend::with_buffer(&mut bytes, (width as u32, height as u32)).into_drawing_area(),
    )
    .expect("drawing in memory with the built-in font cannot fail");

    // Averaged before decoding, since dark strokes look thin when they are mixed in linear light.
    let mut sums = vec![[0; 3]; size[0] * size[1]];
    for (y, row) in bytes.as_chunks::<3>().0.chunks_exact(width).enumerate() {
        for (sum, run) in sums[y / dots * size[0]..].iter_mut().zip(row.chunks_exact(dots)) {
            for &[red, green, blue] in run {
                *sum = [sum[0] + red as i32, sum[1] + green as i32, sum[2] + blue as i32];
            }
        }
    }
    let decode = |sum: i32| (sum as f32 / (255 * DOTS * DOTS) as f32).powf(GAMMA);
    sums.into_iter().map(|sum| sum.map(decode)).collect()
}

pub(super) fn font(size: i32) -> TextStyle<'static> {
    static REGISTER: Once = Once::new();
    REGISTER.call_once(|| {
        let outcome = register_font(FONT, FontStyle::Normal, epaint_default_fonts::UBUNTU_LIGHT);
        assert!(outcome.is_ok(), "the built-in font is damaged");
    });
    (FONT, size).into_font().color(&INK)
}

pub(super) fn width(text: &str, size: i32) -> i32 {
    font(size).font.box_size(text).map_or(0, |(width, _)| width as i32)
}

/// `text` on one line, cut with an ellipsis if it is wider than `room`.
pub(super) fn shorten(text: &str, size: i32, room: i32) -> String {
    let mut line =
        text.chars().take(MAX_LETTERS).collect::<String>().replace(char::is_control, " ");
    while width(&line, size) > room && line.pop().is_some() && line.pop().is_some() {
        line.push('…');
    }
    line
}

/// Writes `text`, centred on the height `y`.
pub(super) fn write(
    canvas: &Canvas,
    text: &str,
    size: i32,
    side: HPos,
    (x, y): (i32, i32),
) -> Drawn {
    // Plotters sets this font a little high.
    canvas.draw_text(text, &font(size).pos(Pos::new(side, VPos::Center)), (x, y + size / 10))
}
