#version 460
// The path tracer as a compute shader.
#include "common.glsl"
#include "film.glsl"

layout(local_size_x = BLOCK * BLOCK) in;

// Convex shapes have been tested one by one already.
void enter_objects(Ray ray, inout Hit hit) {
#if HAS_MESHES
    int triangle = nearest_triangle(camera_origin() + ray.anchor + ray.offset, ray.direction, hit.t);
    if (triangle >= 0) hit = Hit(hit.t, -1, -1, triangle, ~0u, vec3(0), 0.0, hit.steps, hit.evaluations, hit.exhausted);
#endif
}

void main() { expose(gl_LocalInvocationID.x, gl_WorkGroupID.y); }
