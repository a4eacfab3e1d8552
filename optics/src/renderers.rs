//! The medium, in other renderers' scene formats.

use crate::{Medium, Optics};

/// Knots in Mitsuba's table of the phase function.
const KNOTS: usize = 1025;

fn listed(values: &[f64], separator: &str) -> String {
    values.iter().map(|&value| format!("{:e}", value as f32)).collect::<Vec<_>>().join(separator)
}

/// The mean cosine of a phase function that runs straight between evenly spaced cosines.
fn mean_cosine(knots: &[f64]) -> f64 {
    let step = 2.0 / (knots.len() - 1) as f64;
    let (mut total, mut moment) = (0.0, 0.0);
    for (index, pair) in knots.windows(2).enumerate() {
        let (mean, middle) = (pair[0].midpoint(pair[1]), (index as f64 + 0.5) * step - 1.0);
        total += mean;
        moment += mean * middle + (pair[1] - pair[0]) * step / 12.0;
    }
    moment / total
}

impl Optics {
    /// A Mitsuba 3 file to include, with the medium `medium` and the BSDF `boundary` of its surface.
    pub fn to_mitsuba(&self) -> String {
        let table = self.medium.phase_function.by_cosine(KNOTS);
        // The table broadens a narrow peak, so scattering is lowered to keep the transport mean free path.
        let scattering =
            (self.medium.transport_mean_free_path() * (1.0 - mean_cosine(&table))).recip();
        let medium = Medium { scattering, ..self.medium.clone() };
        let extinction = medium.absorption.map(|rate| rate + scattering);
        let scale = extinction.into_iter().fold(1e-30, f64::max);
        let boundary = if medium.ior == 1.0 {
            r#"<bsdf type="null" id="boundary"/>"#.into()
        } else {
            format!(
                r#"<bsdf type="dielectric" id="boundary">
        <float name="int_ior" value="{:?}"/>
        <float name="ext_ior" value="1.0"/>
    </bsdf>"#,
                medium.ior
            )
        };
        format!(
            r#"<!-- A medium measured by msgeo. Lengths are in {unit}.
     Give a shape <ref id="boundary"/> and <ref name="interior" id="medium"/>.
     Use volpath, with max_depth -1 and an rr_depth far above the length of a path. -->
<scene version="3.0.0">
    <medium type="homogeneous" id="medium">
        <rgb name="sigma_t" value="{extinction}"/>
        <float name="scale" value="{scale:e}"/>
        <rgb name="albedo" value="{albedo}"/>
        <phase type="tabphase">
            <string name="values" value="{table}"/>
        </phase>
    </medium>
    {boundary}
</scene>
"#,
            unit = self.unit.name(),
            extinction = listed(&extinction.map(|rate| rate / scale), ", "),
            albedo = listed(&medium.albedo(), ", "),
            table = listed(&table, ", "),
        )
    }

    /// A pbrt-v4 file to include, with the medium `medium` and the material `boundary`. pbrt's only
    /// phase function is Henyey-Greenstein's, which gets the measured mean cosine.
    pub fn to_pbrt(&self) -> String {
        let medium = &self.medium;
        let boundary = match medium.ior {
            1.0 => r#""interface""#.into(),
            ior => format!(r#""dielectric" "float eta" [ {ior} ]"#),
        };
        format!(
            r#"# A medium measured by msgeo. Lengths are in {unit}. Include it after WorldBegin.
# Before a shape, write: NamedMaterial "boundary" MediumInterface "medium" ""
MakeNamedMedium "medium" "string type" "homogeneous"
    "rgb sigma_a" [ {absorption} ]
    "rgb sigma_s" [ {scattering} ]
    "float g" [ {g} ]
MakeNamedMaterial "boundary" "string type" {boundary}
"#,
            unit = self.unit.name(),
            absorption = listed(&medium.absorption, " "),
            scattering = listed(&[medium.scattering; 3], " "),
            g = medium.anisotropy() as f32,
        )
    }
}
