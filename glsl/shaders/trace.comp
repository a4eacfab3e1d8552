#version 460
// The path tracer as a compute shader.

#include "common.glsl"
#include "path.glsl"

layout(local_size_x = GROUP) in;

uint own_lane() { return gl_WorkGroupID.y * GROUP + gl_LocalInvocationID.x; }

#include "film.glsl"
