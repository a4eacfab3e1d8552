//! VTK's legacy files of structured points or rectilinear grids, as text or binary.

use msgeo_diagnostic::Diagnostic;

use super::array::{Array, Axis, Shape};
use super::calibration::{Spacing, assumed, widened};
use super::payload::{of_text, unsupported};
use super::{Levels, MAX_VOXELS, Selection, Stack, pick_array};
use crate::error::{Parsed, damaged, quoted};
use crate::input::{Input, cut_short};
use crate::scalar::Scalar;
use crate::text::decode_leniently;

/// Bounds what is split into words, if binary data are taken for a line.
const LONGEST_LINE: usize = 1024;
/// Coordinates whose steps differ from their mean by more than this share get a warning.
const UNEVEN: f64 = 0.01;

pub(super) fn recognises(start: &[u8]) -> bool {
    start.get(..14).is_some_and(|it| it.eq_ignore_ascii_case(b"# vtk DataFile"))
}

/// An array, whose values have not been parsed yet.
#[derive(Clone, Copy)]
struct Values<'a> {
    data: &'a [u8],
    scalar: Scalar,
    count: usize,
    is_text: bool,
    is_of_bits: bool,
}

impl Values<'_> {
    fn levels(self) -> Parsed<Levels> {
        let Self { data, scalar, count, .. } = self;
        if self.is_text {
            of_text(&String::from_utf8_lossy(data), scalar, count)
        } else if self.is_of_bits {
            Ok(Levels::Bytes((0..count).map(|at| data[at / 8] >> (7 - at % 8) & 1).collect()))
        } else {
            Levels::read(data, scalar, count)
        }
    }
}

/// An array of the grid's points or cells.
struct Attribute<'a> {
    values: Values<'a>,
    samples: (Axis, usize),
    is_of_cells: bool,
}

struct Parser<'a> {
    rest: &'a [u8],
    length: u64,
    is_text: bool,
}

impl<'a> Parser<'a> {
    fn line(&mut self) -> Vec<String> {
        let end =
            self.rest.iter().position(|byte| *byte == b'\n').map_or(self.rest.len(), |at| at + 1);
        let line = self.rest.split_off(..end).unwrap_or_default();
        decode_leniently(&line[..end.min(LONGEST_LINE)])
            .split_whitespace()
            .map(String::from)
            .collect()
    }

    /// The words of the next line that has any, without the metadata that may follow an array.
    fn statement(&mut self) -> Option<Vec<String>> {
        while !self.rest.is_empty() {
            match self.line() {
                words if words.is_empty() => {}
                words if words[0] == "METADATA" => while !self.line().is_empty() {},
                words => return Some(words),
            }
        }
        None
    }

    fn values(&mut self, type_name: &str, count: usize) -> Parsed<Values<'a>> {
        let name = match &*type_name.to_lowercase() {
            "bit" => "uchar".into(),
            "vtkidtype" => "int".into(),
            // These are as wide as on the machine that wrote them, which is nearly always this.
            long @ ("long" | "unsigned_long") => format!("{long}long"),
            other => other.replace("vtktype", ""),
        };
        let scalar = Scalar::named(&name, true).ok_or_else(|| unsupported("type", type_name))?;
        let (is_text, is_of_bits) = (self.is_text, type_name == "bit");
        let length = match (is_text, is_of_bits) {
            (true, _) => end_of_words(self.rest, count),
            (false, true) => Some(count.div_ceil(8)),
            (false, false) => count.checked_mul(scalar.size),
        };
        let data = length.and_then(|length| self.rest.split_off(..length));
        let data = data.ok_or_else(|| cut_short(self.length, &format!("its {count} values")))?;
        Ok(Values { data, scalar, count, is_text, is_of_bits })
    }
}

/// Where so many words end, if there are that many.
fn end_of_words(text: &[u8], count: usize) -> Option<usize> {
    let is_blank = |at: usize| text.get(at).is_none_or(u8::is_ascii_whitespace);
    let mut ends = (1..=text.len()).filter(|&end| is_blank(end) && !is_blank(end - 1));
    count.checked_sub(1).map_or(Some(0), |last| ends.nth(last))
}

fn number<T: std::str::FromStr>(words: &[String], index: usize) -> Parsed<T> {
    let number = words.get(index).and_then(|word| word.parse().ok());
    number.ok_or_else(|| damaged("VTK", format!("it has the line {}", quoted(&words.join(" ")))))
}

#[derive(Default)]
struct Grid<'a> {
    points: [usize; 3],
    spacing: Spacing,
    is_uneven: bool,
    /// How many points or cells the arrays that follow are of, and whether they are cells.
    owners: Option<(usize, bool)>,
    attributes: Vec<(String, Attribute<'a>)>,
}

impl<'a> Grid<'a> {
    /// Takes in one statement, and the values that belong to it.
    fn add(&mut self, words: &[String], parser: &mut Parser<'a>) -> Parsed<()> {
        let word = |index: usize| words.get(index).map_or("", String::as_str);
        let colour_type = if parser.is_text { "float" } else { "unsigned_char" };
        match &*word(0).to_uppercase() {
            "DATASET"
                if ["STRUCTURED_POINTS", "RECTILINEAR_GRID"]
                    .contains(&&*word(1).to_uppercase()) => {}
            "DATASET" => {
                let message =
                    format!("this VTK file holds {}, and not a grid of voxels", quoted(word(1)));
                return Err(Diagnostic::new("unsupported_format", message)
                    .remedy("resample it to an image"));
            }
            "DIMENSIONS" => self.points = [number(words, 1)?, number(words, 2)?, number(words, 3)?],
            "SPACING" | "ASPECT_RATIO" => {
                self.spacing.sides = [1, 2, 3].map(|it| number(words, it).ok())
            }
            "DIRECTION" => {
                let column =
                    |axis: usize| [1, 4, 7].map(|row| number(words, row + axis).unwrap_or(0.0));
                self.spacing.directions = Some([0, 1, 2].map(column));
            }
            "ORIGIN" => {}
            name @ ("X_COORDINATES" | "Y_COORDINATES" | "Z_COORDINATES") => {
                let count = number(words, 1)?;
                let places = parser.values(word(2), count)?.levels()?.floats(0..count);
                let steps =
                    || places.windows(2).map(|pair| f64::from(pair[1]) - f64::from(pair[0]));
                let mean = steps().sum::<f64>() / (count as f64 - 1.0);
                self.is_uneven |= steps().any(|step| (step / mean - 1.0).abs() > UNEVEN);
                self.spacing.sides[usize::from(name.as_bytes()[0] - b'X')] = Some(widened(mean));
            }
            name @ ("POINT_DATA" | "CELL_DATA") => {
                self.owners = Some((number(words, 1)?, name == "CELL_DATA"))
            }
            "SCALARS" => {
                if parser
                    .rest
                    .trim_ascii_start()
                    .get(..12)
                    .is_some_and(|it| it.eq_ignore_ascii_case(b"LOOKUP_TABLE"))
                {
                    parser.statement();
                }
                self.attribute(
                    parser,
                    word(1),
                    word(2),
                    (Axis::Channel, number(words, 3).unwrap_or(1)),
                )?;
            }
            "COLOR_SCALARS" => {
                self.attribute(parser, word(1), colour_type, (Axis::Colour, number(words, 2)?))?
            }
            "VECTORS" | "NORMALS" => {
                self.attribute(parser, word(1), word(2), (Axis::Channel, 3))?
            }
            "TENSORS" => self.attribute(parser, word(1), word(2), (Axis::Channel, 9))?,
            "TENSORS6" => self.attribute(parser, word(1), word(2), (Axis::Channel, 6))?,
            "GLOBAL_IDS" | "PEDIGREE_IDS" => {
                self.attribute(parser, word(1), word(2), (Axis::Channel, 1))?
            }
            "TEXTURE_COORDINATES" => {
                self.attribute(parser, word(1), word(3), (Axis::Channel, number(words, 2)?))?
            }
            "LOOKUP_TABLE" => {
                _ = parser.values(colour_type, number::<usize>(words, 2)?.saturating_mul(4))?
            }
            "FIELD" => {
                (0..number::<usize>(words, 2)?).try_for_each(|_| self.field_array(parser))?
            }
            _ => {
                return Err(damaged(
                    "VTK",
                    format!("it has the line {}", quoted(&words.join(" "))),
                ));
            }
        }
        Ok(())
    }

    fn attribute(
        &mut self,
        parser: &mut Parser<'a>,
        name: &str,
        type_name: &str,
        samples: (Axis, usize),
    ) -> Parsed<()> {
        let (owners, is_of_cells) =
            self.owners.ok_or_else(|| damaged("VTK", "an array is of no points or cells"))?;
        let values = parser.values(type_name, owners.saturating_mul(samples.1))?;
        self.attributes
            .push((name.replace("%20", " "), Attribute { values, samples, is_of_cells }));
        Ok(())
    }

    fn field_array(&mut self, parser: &mut Parser<'a>) -> Parsed<()> {
        let words = parser.statement().ok_or_else(|| cut_short(parser.length, "its arrays"))?;
        let (components, tuples, type_name): (usize, usize, String) =
            (number(&words, 1)?, number(&words, 2)?, number(&words, 3)?);
        match self.owners {
            Some((owners, _)) if owners == tuples => {
                self.attribute(parser, &words[0], &type_name, (Axis::Channel, components))
            }
            _ => parser.values(&type_name, components.saturating_mul(tuples)).map(drop),
        }
    }
}

pub(super) fn read(input: Input, selection: &mut Selection) -> Parsed<Stack> {
    let bytes = input.into_bytes(16 * MAX_VOXELS)?;
    let (mut parser, mut grid) =
        (Parser { rest: &bytes, length: bytes.len() as u64, is_text: false }, Grid::default());
    // The version and the title.
    _ = [parser.line(), parser.line()];
    parser.is_text = parser.statement().is_some_and(|words| words[0].eq_ignore_ascii_case("ascii"));
    while let Some(words) = parser.statement() {
        grid.add(&words, &mut parser)?;
    }
    if grid.attributes.is_empty() {
        return Err(Diagnostic::new("no_data", "this VTK file has no array")
            .remedy("save it with its point or cell data"));
    }
    let Attribute { values, samples, is_of_cells } = pick_array(grid.attributes, selection)?;
    let shape = Shape::of_pixels(
        grid.points.map(|it| if is_of_cells && it > 1 { it - 1 } else { it }),
        samples,
    );
    if shape.count()? != values.count {
        return Err(damaged(
            "VTK",
            format!("{} values do not suit its dimensions of {:?}", values.count, grid.points),
        ));
    }
    let mut levels = values.levels()?;
    // As text, bytes of colour are written as fractions.
    if values.is_text && samples.0 == Axis::Colour {
        levels = Levels::Bytes(levels.into_bytes(|fraction| (255.0 * fraction).round() as u8));
    }
    let notes = Vec::from_iter(
        grid.is_uneven.then(|| assumed("its grid is uneven, so the mean spacing is taken")),
    );
    Array { spacing: grid.spacing, notes, ..Array::plain(shape, levels) }.into_stack(selection)
}
