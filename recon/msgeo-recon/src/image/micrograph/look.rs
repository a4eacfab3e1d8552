//! The microscope's own settings, which change a micrograph without changing the material.

use crate::family::{Model, Staging};
use crate::rounding::rounded;
use msgeo_scene::description::{Description, Electron, Parameter};

pub(super) const EDGE: &str = "edge";
pub(super) const GLOW: &str = "glow";
pub(super) const FADING: &str = "fading";
pub(super) const BLUR: &str = "blur";
const SUBSTRATE: &str = "substrate";

/// One setting of the microscope.
pub(super) struct Setting {
    pub(super) name: &'static str,
    pub(super) start: f64,
    range: [f64; 2],
    meaning: &'static str,
}

/// The settings for a model whose render is `side` wide. The starts are choices: sharp secondary electrons
/// on most surfaces, and on a mat backscattered ones, which pass through its thin fibres.
pub(super) fn settings(model: &Model, side: f64) -> Vec<Setting> {
    let (edge, glow, fading) = match model.staging {
        Staging::Slab => (1.2, 0.0, 4.0 * side),
        Staging::Mat => (0.3, 0.6, side / 5.0),
        Staging::Substrate { height, .. } => (0.6, 0.3, 1.5 * height),
    };
    let setting = |name, start, range, meaning| Setting { name, start, range, meaning };
    let mut all = vec![
        setting(EDGE, edge, [0.0, 2.0], "how much the microscope brightens edges"),
        setting(GLOW, glow, [0.0, 1.0], "the share of its signal that nothing shadows"),
        setting(
            FADING,
            fading,
            [side / 100.0, 20.0 * side],
            "the depth over which its signal falls by e",
        ),
        setting(BLUR, 0.0, [0.0, 2.0], "of its beam, in pixels"),
    ];
    if let Staging::Substrate { level, .. } = model.staging {
        all.push(setting(
            SUBSTRATE,
            (0.6 * level).clamp(0.02, 0.5),
            [0.002, 0.99],
            "the substrate's yield of electrons",
        ));
    }
    all
}

/// Puts a scene under the microscope, with its settings as parameters that are not yet ranged.
pub(super) fn with_microscope(description: Description, settings: &[Setting]) -> Description {
    let electron = Electron::new().edge(EDGE).glow(GLOW).depth(FADING).blur(BLUR);
    let has_substrate = settings.iter().any(|it| it.name == SUBSTRATE);
    let description =
        description.electron(if has_substrate { electron.contrast(true) } else { electron });
    settings.iter().fold(description, |description, it| {
        description.param(it.name, rounded(it.start, 3)).comment(&["params", it.name], it.meaning)
    })
}

impl Setting {
    /// Makes it a ranged parameter, with this value.
    pub(super) fn ranged(&self, description: Description, value: f64) -> Description {
        description.param(
            self.name,
            Parameter::new(rounded(value, 4)).range(self.range.map(|it| rounded(it, 3))),
        )
    }
}

/// The substrate's material, whose colour is its yield.
pub(super) fn substrate() -> msgeo_scene::description::Diffuse {
    msgeo_scene::description::Diffuse::new().color(SUBSTRATE)
}
