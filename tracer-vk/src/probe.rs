//! Runs one compute shader over an array, for tests and for checks of a driver.

use std::sync::Arc;

use ash::vk;
use sdf_gpu::host::{Launch, Shader, Stage, binding};

use crate::bindings::{UNIFORM_BYTES, write_uniforms};
use crate::buffer::{Buffer, Staging};
use crate::context::Context;
use crate::pipeline::Pipeline;
use crate::{Backend, Error, Result};

pub(crate) fn run(
    context: &Arc<Context>,
    shader: &Shader,
    [uniforms, tables, environment]: [&[u32]; 3],
    inputs: &[f32],
    outputs: usize,
    groups: u32,
) -> Result<Vec<f32>> {
    let mut pipeline = Pipeline::new(context, Backend::Compute, std::slice::from_ref(shader))?;
    if groups > pipeline.max_groups {
        let limit = pipeline.max_groups;
        return Err(Error::limit(
            format!("{groups} workgroups are too many"),
            format!("use at most {limit}"),
        ));
    }
    let size = (outputs as u64).saturating_mul(size_of::<f32>() as u64);
    let parameters = Buffer::new(context, UNIFORM_BYTES, vk::BufferUsageFlags::UNIFORM_BUFFER)?;
    write_uniforms(context, &parameters, uniforms)?;
    let input = Buffer::storage(context, "the inputs", inputs)?;
    let output = Buffer::zeroed_storage(context, "the outputs", size)?;
    let tables = Buffer::storage(context, "the tables", tables)?;
    let environment = Buffer::storage(context, "the environment map", environment)?;
    let spare = Buffer::zeroed_storage(context, "the counters", 0)?;
    let staging = Staging::new(context, size)?;
    pipeline.bindings.set_buffer(binding::UNIFORMS, &parameters);
    pipeline.bindings.set_buffer(binding::MESHES, &input);
    pipeline.bindings.set_buffer(binding::FILM, &output);
    pipeline.bindings.set_buffer(binding::COUNTERS, &spare);
    pipeline.bindings.set_buffer(binding::ENVIRONMENT, &environment);
    pipeline.bindings.set_buffer(binding::TABLES, &tables);
    context.run(|commands| {
        // SAFETY: every binding was just set to a buffer that outlives the submission.
        unsafe { pipeline.dispatch(commands, &Launch::default(), groups) };
        commands.copy(&output, staging.buffer(), 0, size);
    })?;
    let mut values = vec![0.0; outputs];
    staging.read(&mut values);
    Ok(values)
}

/// Detects old lavapipe, which silently ends an invocation's loops after 65,535 iterations in all.
/// Long paths would just get darker.
pub(crate) fn truncates_loops(context: &Arc<Context>) -> Result<bool> {
    const ITERATIONS: u32 = 100_000;
    // The count is an input, and the step is not linear, so that no compiler can drop the loop.
    let source = format!(
        "#version 460
        layout(binding = {}) readonly buffer Inputs {{ float iterations; }};
        layout(binding = {}) writeonly buffer Outputs {{ float result; }};
        void main() {{
            uint state = 1;
            for (uint i = 0; i < uint(iterations); i++) state = state * 747796405u + (state >> 7);
            result = float(state >> 8);
        }}",
        binding::MESHES,
        binding::FILM,
    );
    let step = |state: u32, _| state.wrapping_mul(747_796_405).wrapping_add(state >> 7);
    let expected = ((0..ITERATIONS).fold(1, step) >> 8) as f32;
    let shader = Shader { stage: Stage::Compute, source };
    Ok(run(context, &shader, [&[]; 3], &[ITERATIONS as f32], 1, 1)? != [expected])
}
