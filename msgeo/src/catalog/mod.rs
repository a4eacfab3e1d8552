//! Every call's options, for the command line and the Python package.

mod python;

pub use python::python_options;

use crate::options::{Metadata, Options};
use crate::{
    BenchmarkOptions, ExportOptions, FitOptions, MeasureOptions, MergeOptions, OpticsOptions,
    RenderOptions, SampleOptions, ScanOptions, SimulateOptions,
};

/// A struct of options, with the command and the Python calls that take it.
pub struct Entry {
    pub command: &'static str,
    pub options: fn() -> Vec<Metadata>,
    pub python_calls: &'static [PythonCall],
}

pub struct PythonCall {
    /// As `only_in` and `also_in` name it.
    pub name: &'static str,
    /// The `TypedDict` of its keywords.
    pub class: &'static str,
    /// The options that its signature names, because they may be given by position.
    pub positional: &'static [&'static str],
}

const fn call(
    name: &'static str,
    class: &'static str,
    positional: &'static [&'static str],
) -> PythonCall {
    PythonCall { name, class, positional }
}

pub const ENTRIES: &[Entry] = &[
    Entry {
        command: "render",
        options: RenderOptions::metadata,
        python_calls: &[
            call("Scene.render", "RenderOptions", &["size", "spp"]),
            call("Scene.render_to", "FileOptions", &["size", "spp"]),
        ],
    },
    Entry {
        command: "merge",
        options: MergeOptions::metadata,
        python_calls: &[call("merge", "MergeOptions", &["output"])],
    },
    Entry {
        command: "export",
        options: ExportOptions::metadata,
        python_calls: &[
            call("Scene.voxels", "VoxelOptions", &["voxel"]),
            call("Scene.labels", "LabelOptions", &["voxel"]),
            call("Scene.mesh", "MeshOptions", &["voxel"]),
            call("Scene.export", "ExportOptions", &["voxel"]),
        ],
    },
    Entry {
        command: "measure",
        options: MeasureOptions::metadata,
        python_calls: &[
            call("measure", "MeasureOptions", &[]),
            call("Scene.measure", "SceneMeasureOptions", &["voxel"]),
        ],
    },
    Entry {
        command: "simulate",
        options: SimulateOptions::metadata,
        python_calls: &[
            call("simulate", "SimulateOptions", &[]),
            call("Scene.simulate", "SceneSimulateOptions", &["voxel"]),
        ],
    },
    Entry {
        command: "preview",
        options: ScanOptions::metadata,
        python_calls: &[call("Scene.from_scan", "ScanOptions", &[])],
    },
    Entry {
        command: "optics",
        options: OpticsOptions::metadata,
        python_calls: &[call("Scene.optics", "OpticsOptions", &[])],
    },
    Entry {
        command: "sample",
        options: SampleOptions::metadata,
        python_calls: &[call("Scene.sample", "SampleOptions", &["field"])],
    },
    Entry {
        command: "fit",
        options: FitOptions::metadata,
        python_calls: &[
            call("fit_samples", "SampleFitOptions", &[]),
            call("fit_image", "ImageFitOptions", &[]),
            call("fit_scan", "ScanFitOptions", &[]),
            call("fit_targets", "TargetFitOptions", &[]),
        ],
    },
    Entry {
        command: "doctor",
        options: BenchmarkOptions::metadata,
        python_calls: &[call("benchmark", "BenchmarkOptions", &["device"])],
    },
];

/// The declaration of the option of this name. Options that share a name also share a flag.
pub fn find(name: &str) -> Option<Metadata> {
    ENTRIES.iter().flat_map(|entry| (entry.options)()).find(|option| option.name == name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_option_reaches_a_python_call_and_names_only_calls_that_exist() {
        let calls = Vec::from_iter(ENTRIES.iter().flat_map(|it| it.python_calls).map(|it| it.name));
        for entry in ENTRIES {
            for option in (entry.options)() {
                let is_taken =
                    entry.python_calls.iter().any(|it| option.is_in_python_call(it.name));
                assert!(is_taken, "no Python call takes `{}` of {}", option.name, entry.command);
                for call in option.only_in.iter().chain(&option.also_in) {
                    assert!(calls.contains(call), "`{}` names the call {call}", option.name);
                }
            }
        }
    }

    #[test]
    fn options_that_share_a_name_share_a_flag() {
        for option in ENTRIES.iter().flat_map(|entry| (entry.options)()) {
            assert_eq!(find(option.name).unwrap().long_flag(), option.long_flag());
        }
    }
}
