//! The properties as a table to read.

use super::json::DARCY;
use super::property::Property;
use super::sample::{Extent, Sample};
use crate::Boundary;
use crate::text::{brief, rounded};
use msgeo_volume::simulate::{Moduli, Physics};

const AXES: [&str; 3] = ["x", "y", "z"];
const STRAINS: [&str; 6] = ["xx", "yy", "zz", "yz", "xz", "xy"];
/// An entry under this share of its row's and its column's diagonal is within the solver's error.
const NOISE: f64 = 2e-5;

#[derive(Default)]
struct Table(Vec<String>);

impl Table {
    fn row(&mut self, label: &str, cells: impl IntoIterator<Item = impl AsRef<str>>) {
        let cells =
            String::from_iter(cells.into_iter().map(|cell| format!("{:<10} ", cell.as_ref())));
        self.0.push(format!("{label:<29} {cells}").trim_end().into());
    }

    fn numbers(&mut self, label: &str, numbers: impl IntoIterator<Item = impl Into<Option<f64>>>) {
        self.row(label, numbers.into_iter().map(|number| rounded(number.into())));
    }

    fn range(&mut self, label: &str, [low, high]: [f64; 2]) {
        self.row(label, [format!("{} to {}", rounded(Some(low)), rounded(Some(high)))]);
    }
}

pub(super) fn report(sample: &Sample, properties: &[Property]) -> String {
    let mut table = Table::default();
    let part = match sample.extent {
        Extent::Box => "the whole box",
        Extent::Period { .. } => "one period",
        Extent::InscribedBox => "a box within it",
    };
    let size = sample.labels.size().map(|side| side.to_string()).join(" × ");
    let mut sides = Vec::from(sample.labels.spacing().map(|side| rounded(Some(side))));
    sides.truncate(if sides.iter().all(|side| *side == sides[0]) { 1 } else { 3 });
    let voxel = match sample.unit_name() {
        "voxel" => String::new(),
        unit => format!(" of {} {unit}", sides.join(" × ")),
    };
    table.row("sample", [format!("{part}, {size} voxels{voxel}")]);
    let boundary = match sample.boundary {
        Boundary::Plates => "plates with sealed sides, which couple no axes",
        other => other.name(),
    };
    table.row("boundary", [boundary]);
    for (index, (fraction, (name, _))) in sample.fractions().iter().zip(&sample.phases).enumerate()
    {
        let values = String::from_iter(properties.iter().map(|it| match &it.physics {
            Physics::Conductivity(values) => format!(", conductivity {}", brief(values[index])),
            Physics::Stiffness(all) if all[index].youngs_modulus == 0.0 => ", void".into(),
            Physics::Stiffness(all) => {
                format!(", E {}, ν {}", brief(all[index].youngs_modulus), all[index].poissons_ratio)
            }
            _ => if sample.phases[index].1 { ", fluid" } else { ", sealed" }.into(),
        }));
        table.row(name, [format!("{:.2} %{values}", 100.0 * fraction)]);
    }
    for property in properties {
        table.0.push(String::new());
        add_tensor(&mut table, property, sample);
        add_trust(&mut table, property);
        property.moduli().iter().for_each(|moduli| add_moduli(&mut table, moduli));
    }
    table.0.join("\n")
}

fn add_tensor(table: &mut Table, property: &Property, sample: &Sample) {
    let (diagonal, is_flow) =
        (property.solution.diagonal(), matches!(property.physics, Physics::Permeability(_)));
    let names = if diagonal.len() == 6 { &STRAINS[..] } else { &AXES };
    let unit = if is_flow { format!(" ({}²)", sample.unit_name()) } else { String::new() };
    table.row(&format!("{}{unit}", property.physics.name()), names);
    for ((name, row), own) in names.iter().zip(&property.solution.tensor).zip(&diagonal) {
        let shown = |(&entry, other): (&f64, &f64)| {
            if entry.abs() > NOISE * (own * other).sqrt() { entry } else { 0.0 }
        };
        table.numbers(&format!("  {name}"), row.iter().zip(&diagonal).map(shown));
    }
    if let Some((tortuosity, factor)) = property.tortuosity().zip(property.formation_factor()) {
        table.numbers("tortuosity", tortuosity);
        table.numbers("formation factor", factor);
    }
    if let Some(unit) = sample.unit.filter(|_| is_flow) {
        table.numbers("in darcies", diagonal.iter().map(|it| it * unit.metres().powi(2) / DARCY));
    }
}

fn add_trust(table: &mut Table, property: &Property) {
    let percent = |share: &Option<f64>, is_signed: bool| match share
        .map(|it| (1e3 * it).round() / 10.0 + 0.0)
    {
        Some(percent) if is_signed => format!("{percent:+.1} %"),
        Some(percent) => format!("{percent:.1} %"),
        None => "-".into(),
    };
    if let Some(changes) = &property.coarse_change {
        table.row("change from a coarser grid", changes.iter().map(|it| percent(it, true)));
    }
    if let Some(scatter) = &property.scatter {
        table.row(
            &format!("scatter among {} parts", property.parts),
            scatter.iter().map(|it| percent(it, false)),
        );
    }
    property.solution.upper_bounds.iter().for_each(|bounds| table.numbers("upper bound", *bounds));
    for bounds in &property.bounds {
        let of =
            bounds.name.strip_suffix("_modulus").map_or(String::new(), |name| format!("{name} "));
        table.range(&format!("{of}bounds"), bounds.general);
        table.range(&format!("{of}bounds, if isotropic"), bounds.isotropic);
    }
    let solution = &property.solution;
    table.row("energy in thin places", [percent(&Some(solution.thin_share), false)]);
    table.row(
        "residual",
        [format!("{:.1e}, after {} iterations", solution.residual, solution.iterations)],
    );
}

fn add_moduli(table: &mut Table, moduli: &Moduli) {
    table.0.push(String::new());
    table.row("", AXES);
    table.numbers("Young's modulus", moduli.youngs);
    for (axis, ratios) in AXES.iter().zip(moduli.poissons) {
        let ratios = ratios.map(|ratio| ratio.map(|it| (it * 1e4).round() / 1e4 + 0.0));
        table.numbers(&format!("Poisson's ratio, pulling {axis}"), ratios);
    }
    table.numbers("shear modulus, yz, xz, xy", moduli.shear);
    table.range("Young's modulus, any way", moduli.youngs_range());
    table.numbers("bulk modulus", [moduli.bulk]);
    table.numbers("mean shear modulus", [moduli.mean_shear]);
    table.numbers("universal anisotropy", [moduli.anisotropy]);
    table.numbers("Zener's ratio", [moduli.zener_ratio]);
}
