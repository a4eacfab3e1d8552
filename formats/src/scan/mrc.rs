//! MRC 2014, and the older MRC and CCP4 maps, gzipped or not.

use msgeo_diagnostic::Diagnostic;

use super::array::{Array, Axis, Shape};
use super::calibration::{Spacing, assumed, widened};
use super::payload::{Encoding, Payload, plain_or_inflated, unsupported};
use super::{Selection, Stack};
use crate::error::{Parsed, damaged};
use crate::input::Input;
use crate::scalar::Kind::{self, Float, Signed, Unsigned};
use crate::scalar::Scalar;

const HEADER_BYTES: usize = 1024;
const EXTENSIONS: [&str; 7] = ["mrc", "mrcs", "rec", "st", "ali", "map", "ccp4"];
const IMOD_STAMP: f64 = 1_146_047_817.0;

// Where the header's fields start, in words of four bytes.
const SIZE: usize = 0;
const MODE: usize = 3;
const SAMPLING: usize = 7;
const CELL: usize = 10;
const ANGLES: usize = 13;
const AXIS_ORDER: usize = 16;
const LEAST: usize = 19;
const SPACE_GROUP: usize = 22;
const EXTENDED_BYTES: usize = 23;
const IMOD: usize = 38;
const MAP: usize = 52;

pub(super) struct Header {
    bytes: Vec<u8>,
    big_endian: bool,
    encoding: Encoding,
}

impl Header {
    /// From the start of a file. Older files have no signature, and are known by their extension.
    pub(super) fn find(start: &[u8], extension: &str) -> Option<Self> {
        plain_or_inflated(start, HEADER_BYTES).into_iter().find_map(|(bytes, encoding)| {
            let is_signed = bytes.get(4 * MAP..)?.starts_with(b"MAP");
            (bytes.len() >= HEADER_BYTES && (is_signed || EXTENSIONS.contains(&extension)))
                .then_some(())?;
            // The stamp that gives the byte order is often wrong, but only one order is plausible.
            let each =
                [false, true].map(|big_endian| Self { bytes: bytes.clone(), big_endian, encoding });
            let plausible = each.into_iter().filter(|it| {
                (0.0..=101.0).contains(&it.number(Signed, MODE))
                    && it.three(Signed, SIZE).iter().all(|side| *side > 0.0)
            });
            let best = plausible.min_by_key(|it| it.three(Signed, SIZE).iter().sum::<f64>() as u64);
            best.filter(|it| {
                is_signed || it.three(Signed, SIZE).iter().all(|side| *side < 65_536.0)
            })
        })
    }

    fn number(&self, kind: Kind, word: usize) -> f64 {
        Scalar { kind, size: 4, big_endian: self.big_endian }.decode(&self.bytes[4 * word..][..4])
    }

    fn three(&self, kind: Kind, word: usize) -> [f64; 3] {
        [0, 1, 2].map(|offset| self.number(kind, word + offset))
    }

    /// Bytes are signed in the standard. IMOD marks its own, and older programs left them unsigned.
    fn kind_of_bytes(&self, notes: &mut Vec<Diagnostic>) -> Kind {
        let [least, greatest, _] = self.three(Float, LEAST);
        if self.number(Signed, IMOD) == IMOD_STAMP {
            if self.number(Unsigned, IMOD + 1) as u32 & 1 == 1 { Signed } else { Unsigned }
        } else if least >= 0.0 && greatest > 127.0 {
            let message = "its bytes are taken as unsigned, since its header has levels above 127";
            notes.push(Diagnostic::new("levels_assumed", message));
            Unsigned
        } else {
            Signed
        }
    }

    fn spacing(&self, notes: &mut Vec<Diagnostic>) -> Spacing {
        let order = self.three(Signed, AXIS_ORDER).map(|axis| (axis as usize).wrapping_sub(1));
        let order = if (0..3).all(|axis| order.contains(&axis)) { order } else { [0, 1, 2] };
        let (cell, sampling) = (self.three(Float, CELL), self.three(Signed, SAMPLING));
        let sides = order.map(|axis| widened(cell[axis] / sampling[axis]));
        if sides == [1.0; 3] {
            notes.push(assumed(
                "its voxels are 1 Å, which programs also write when they do not know",
            ));
        }
        // The cell's edges, as crystallographers lay them out.
        let angles =
            self.three(Float, ANGLES).map(|it| if it > 0.0 { it } else { 90.0 }.to_radians());
        let ([alpha, beta, gamma], sine) = (angles.map(f64::cos), angles[2].sin());
        let lean = (alpha - beta * gamma) / sine;
        let edges = [
            [1.0, 0.0, 0.0],
            [gamma, sine, 0.0],
            [beta, lean, (1.0 - beta * beta - lean * lean).sqrt()],
        ];
        Spacing::new(sides.map(Some), Some("å")).along(order.map(|axis| edges[axis]))
    }
}

pub(super) fn read(input: Input, header: Header, selection: &mut Selection) -> Parsed<Stack> {
    let mut notes = Vec::new();
    let (kind, size, colours) = match header.number(Signed, MODE) as u32 {
        0 => (header.kind_of_bytes(&mut notes), 1, 1),
        1 => (Signed, 2, 1),
        2 => (Float, 4, 1),
        6 => (Unsigned, 2, 1),
        12 => (Float, 2, 1),
        16 => (Unsigned, 1, 3),
        other => return Err(unsupported("MRC mode", &other.to_string())),
    };
    let [x, y, z] = header.three(Signed, SIZE).map(|side| side as usize);
    // Such a space group marks a stack of volumes.
    let is_stack = (401.0..=630.0).contains(&header.number(Signed, SPACE_GROUP));
    let depth = Some(header.number(Signed, SAMPLING + 2) as usize)
        .filter(|it| is_stack && z.is_multiple_of(*it));
    let mut shape = Shape::of_pixels([x, y, depth.unwrap_or(z)], (Axis::Colour, colours));
    shape.0.insert(0, (Axis::Frame, z / depth.unwrap_or(z)));
    let extended = u64::try_from(header.number(Signed, EXTENDED_BYTES) as i64);
    let extended =
        extended.map_err(|_| damaged("MRC", "its extended header has a negative length"))?;
    let payload = Payload {
        scalar: Scalar { kind, size, big_endian: header.big_endian },
        count: shape.count()?,
        encoding: header.encoding,
        skip: Some(HEADER_BYTES as u64 + extended),
    };
    let (levels, spacing) = (payload.read(input)?, header.spacing(&mut notes));
    Array { spacing, notes, ..Array::plain(shape, levels) }.into_stack(selection)
}
