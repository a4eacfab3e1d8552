#version 460
// The path tracer as a compute shader.

#include "common.glsl"
#include "path.glsl"
#include "film.glsl"

layout(local_size_x = GROUP) in;

void main() { run_lane(gl_WorkGroupID.y * GROUP + gl_LocalInvocationID.x); }
