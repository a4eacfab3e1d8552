//! A shader's source, and how it is built for one device.
#![allow(missing_docs)]

/// A stage of a pipeline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stage {
    Compute,
    RayGeneration,
    Miss,
    TriangleHit,
    BrickHit,
    Intersection,
}

/// The whole GLSL of one stage.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Shader {
    pub stage: Stage,
    pub source: String,
}

/// How shaders are built for one device.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tuning {
    /// Spare registers, at the cost of memory traffic.
    pub spares_registers: bool,
    /// Read tables as texels, and not from storage buffers.
    pub reads_texels: bool,
    /// Avoid the operations that are slow on a CPU.
    pub is_software: bool,
    /// Keep roundings apart without `precise`, which is slow once translated for Metal.
    pub avoids_precise: bool,
    /// Leave a loop only at its top, since SwiftShader loses what a lane loaded before a `break`.
    pub tests_loops_first: bool,
    /// For tests: fill with garbage whatever state a resumed lane does not load.
    pub poisons_state: bool,
}

impl Tuning {
    pub(crate) fn defines(self) -> String {
        let flags = [
            ("SPARES_REGISTERS", self.spares_registers),
            ("READS_TEXELS", self.reads_texels),
            ("IS_SOFTWARE", self.is_software),
            ("AVOIDS_PRECISE", self.avoids_precise),
            ("TESTS_LOOPS_FIRST", self.tests_loops_first),
            ("POISONS_STATE", self.poisons_state),
        ];
        flags.map(|(name, is_set)| format!("#define {name} {}\n", u8::from(is_set))).concat()
    }
}
