//! Scans in a few flat colours, which stand for phases.

use msgeo_diagnostic::{Diagnostic, option, text};

/// More colours than this are a picture's shades.
const MOST: usize = 8;
/// Of red, green and blue in luma, by ITU-R BT.601.
const LUMA: [f64; 3] = [0.299, 0.587, 0.114];

pub(super) type Colour = [f64; 3];

/// The colours that have been seen in a scan.
#[derive(Clone, Debug, Default)]
pub(super) struct Colours {
    /// Until there are too many.
    few: Vec<Colour>,
    has_hue: bool,
}

/// Colours with the level that each is read as, from the darkest.
#[derive(Clone, Debug, Default)]
pub(crate) struct Legend(Vec<(Colour, f64)>);

fn mean([red, green, blue]: Colour) -> f64 {
    (red + green + blue) / 3.0
}

impl Colours {
    pub(super) fn add(&mut self, colour: Colour) {
        self.has_hue |= colour[0] != colour[1] || colour[1] != colour[2];
        if self.few.len() <= MOST && !self.few.contains(&colour) {
            self.few.push(colour);
        }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        other.few.iter().for_each(|colour| self.add(*colour));
        self.has_hue |= other.has_hue;
    }

    fn are_phases(&self) -> bool {
        self.has_hue && (2..=MOST).contains(&self.few.len())
    }

    /// Levels that tell the colours apart, if they are phases and their means do not.
    pub(super) fn legend(&self, is_whole: bool) -> Option<Legend> {
        let stored = |level: f64| if is_whole { level.trunc() } else { f64::from(level as f32) };
        let is_shared = |own: &Colour| {
            self.few.iter().any(|it| it != own && stored(mean(*it)) == stored(mean(*own)))
        };
        (self.are_phases() && self.few.iter().any(is_shared)).then_some(())?;
        let luma = |colour: &Colour| {
            colour.iter().zip(LUMA).map(|(part, weight)| part * weight).sum::<f64>()
        };
        let mut colours = self.few.clone();
        colours.sort_by(|a, b| luma(a).total_cmp(&luma(b)).then(a[0].total_cmp(&b[0])));
        let lumas = Vec::from_iter(
            colours.iter().map(|it| stored(luma(it) + if is_whole { 0.5 } else { 0.0 })),
        );
        let levels = if lumas.is_sorted_by(|a, b| a < b) {
            lumas
        } else {
            (0..MOST).map(|it| it as f64).collect()
        };
        Some(Legend(colours.into_iter().zip(levels).collect()))
    }

    /// What was made of the colours, unless they are all grey.
    pub(super) fn note(&self, legend: &Legend) -> Option<Diagnostic> {
        if !self.are_phases() {
            let message = "the file is in colour, so the mean of red, green and blue is taken";
            let note = Diagnostic::new("channels_averaged", message)
                .remedy(text!("{} picks one", option("channel")));
            return self.has_hue.then_some(note);
        }
        let mut colours = self.few.clone();
        colours.sort_by(|a, b| legend.level(*a).total_cmp(&legend.level(*b)));
        let listed = colours
            .iter()
            .zip(1..)
            .map(|([red, green, blue], phase)| format!("{phase} is ({red}, {green}, {blue})"));
        let message = format!(
            "its colours are taken as phases, from the darkest: {}",
            Vec::from_iter(listed).join(", ")
        );
        Some(
            Diagnostic::new("colours_as_phases", message)
                .remedy(text!("name the solid ones with {}", option("solid"))),
        )
    }

    /// How many phases they stand for, if they do.
    pub(super) fn phases(&self) -> Option<usize> {
        self.are_phases().then_some(self.few.len())
    }
}

impl Legend {
    /// A colour's level: its own, or else the mean of its red, green and blue.
    pub(super) fn level(&self, colour: Colour) -> f64 {
        self.0.iter().find(|it| it.0 == colour).map_or_else(|| mean(colour), |it| it.1)
    }
}
