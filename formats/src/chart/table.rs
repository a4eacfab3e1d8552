//! Panels of words: paragraphs, and tables of figures.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::canvas::{self, Canvas, DOTS, Drawn, LABEL_SIZE};
use super::{MARGIN, PANEL, ROOM, TITLE_HEIGHT, draw_title};

const ROW_HEIGHT: usize = 22;
/// The rows that fit below a title.
pub const ROWS: usize = (PANEL[1] - TITLE_HEIGHT - MARGIN) / ROW_HEIGHT;
/// The width of each column after the first, in dots.
const COLUMN: i32 = 76 * DOTS;
const LEFT: i32 = MARGIN as i32 * DOTS;
const PARAGRAPH_SIZE: i32 = 18 * DOTS;
const MARK: RGBColor = RGBColor(252, 214, 210);

/// One line of a table.
#[derive(Clone, Debug)]
pub struct Row {
    /// The first is set on the left, and the rest on the right.
    pub cells: Vec<String>,
    /// Whether it has a red ground.
    pub is_marked: bool,
}

fn middle_of(row: usize) -> i32 {
    (TITLE_HEIGHT + row * ROW_HEIGHT + ROW_HEIGHT / 2) as i32 * DOTS
}

pub(super) fn draw_table(canvas: &Canvas, title: &str, rows: &[Row]) -> Drawn {
    draw_title(canvas, title)?;
    for (number, Row { cells, is_marked }) in rows.iter().take(ROWS).enumerate() {
        let (y, half) = (middle_of(number), ROW_HEIGHT as i32 * DOTS / 2);
        if *is_marked {
            let corners = [(LEFT / 2, y - half), (LEFT * 3 / 2 + ROOM, y + half)];
            canvas.draw(&Rectangle::new(corners, MARK.filled()))?;
        }
        for (cell, after) in cells.iter().zip((0..cells.len() as i32).rev()) {
            let (room, side, x) = match after + 1 == cells.len() as i32 {
                true => (ROOM - after * COLUMN, HPos::Left, LEFT),
                false => (COLUMN, HPos::Right, LEFT + ROOM - after * COLUMN),
            };
            canvas::write(
                canvas,
                &canvas::shorten(cell, LABEL_SIZE, room),
                LABEL_SIZE,
                side,
                (x, y),
            )?;
        }
    }
    Ok(())
}

/// Breaks a paragraph into lines, between words.
fn wrapped(paragraph: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in paragraph.split_whitespace() {
        match lines.last_mut() {
            Some(line) if canvas::width(&format!("{line} {word}"), PARAGRAPH_SIZE) <= ROOM => {
                *line += &format!(" {word}")
            }
            _ => lines.push(word.into()),
        }
    }
    lines
}

pub(super) fn draw_paragraphs(canvas: &Canvas, title: &str, paragraphs: &[String]) -> Drawn {
    draw_title(canvas, title)?;
    let mut y = middle_of(0);
    for paragraph in paragraphs {
        for line in wrapped(paragraph) {
            let line = canvas::shorten(&line, PARAGRAPH_SIZE, ROOM);
            canvas::write(canvas, &line, PARAGRAPH_SIZE, HPos::Left, (LEFT, y))?;
            y += ROW_HEIGHT as i32 * DOTS;
        }
        y += ROW_HEIGHT as i32 * DOTS / 2;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_paragraph_keeps_every_word_and_fits_the_panel() {
        let paragraph = "the pore conductivity along x is 0.192 against 0.072, ".repeat(6);
        let lines = wrapped(&paragraph);
        assert_eq!(lines.join(" "), paragraph.trim());
        assert!(
            lines.len() > 2 && lines.iter().all(|it| canvas::width(it, PARAGRAPH_SIZE) <= ROOM)
        );
    }
}
