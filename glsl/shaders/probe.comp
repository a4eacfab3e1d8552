#version 460
// The first fill's value and safe distance at given points, to compare with the CPU's.
#include "common.glsl"

layout(local_size_x = 64) in;
layout(set = 0, binding = BINDING_MESHES) readonly buffer Points { float points[]; };
layout(set = 0, binding = BINDING_FILM) buffer Results { vec2 results[]; };

void main() {
    uint index = gl_WorkGroupID.y * 64u + gl_LocalInvocationID.x;
    if (index >= uint(results.length())) return;
    vec3 point = vec3(points[3u * index], points[3u * index + 1u], points[3u * index + 2u]);
    float value, safe;
    sample_part_0(vec3(0), point - camera_origin(), value, safe);
    results[index] = vec2(value, safe);
}
