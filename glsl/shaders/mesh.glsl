// The meshes, in the scene's coordinates: a count of nodes, two quads for each node of a tree
// that needs no stack, and three for each triangle.

layout(set = 0, binding = BINDING_MESHES) readonly buffer Meshes { uvec4 quads[]; } meshes;

uint triangle_start(uint triangle) { return 1u + 2u * meshes.quads[0].x + 3u * triangle; }
vec3 mesh_point(uint quad) { return uintBitsToFloat(meshes.quads[quad].xyz); }

// Where a ray meets a triangle, or FAR. The edges are a little generous, so that none leaks.
float cross_triangle(uint triangle, vec3 origin, vec3 direction) {
    uint start = triangle_start(triangle);
    vec3 corner = mesh_point(start);
    vec3 first = mesh_point(start + 1u) - corner, second = mesh_point(start + 2u) - corner;
    vec3 normal = cross(first, second), to_corner = corner - origin;
    vec3 swept = cross(to_corner, direction);
    float facing = dot(direction, normal);
    vec3 uvt = vec3(dot(second, swept), -dot(first, swept), dot(to_corner, normal)) / facing;
    bool within = facing != 0.0 && min(uvt.x, uvt.y) >= -1e-5 && uvt.x + uvt.y <= 1.00001;
    return within && uvt.z > 0.0 ? uvt.z : FAR;
}

// The nearest triangle before `t`, which it updates, or -1.
int nearest_triangle(vec3 origin, vec3 direction, inout float t) {
    vec3 pace = 1.0 / mix(direction, vec3(1e-20), equal(direction, vec3(0)));
    int nearest = -1;
    for (uint node = 0u, count = meshes.quads[0].x; node < count;) {
        uvec4 low = meshes.quads[1u + 2u * node], high = meshes.quads[2u + 2u * node];
        vec3 a = (uintBitsToFloat(low.xyz) - origin) * pace, b = (uintBitsToFloat(high.xyz) - origin) * pace;
        bool entered = max(largest(min(a, b)), 0.0) <= min(-largest(-max(a, b)) * 1.000001, t);
        for (uint triangle = high.w >> 3, end = triangle + (entered ? high.w & 7u : 0u); triangle < end; triangle++) {
            float found = cross_triangle(triangle, origin, direction);
            if (found < t) {
                t = found;
                nearest = int(triangle);
            }
        }
        node = entered ? node + 1u : low.w;
    }
    return nearest;
}

// A triangle's outward normal, of any length, its object, and whether that is closed.
vec3 describe_triangle(int triangle, out int object, out bool closed) {
    uint start = triangle_start(uint(triangle));
    object = int(meshes.quads[start].w);
    closed = meshes.quads[start + 1u].w != 0u;
    vec3 corner = mesh_point(start);
    return cross(mesh_point(start + 1u) - corner, mesh_point(start + 2u) - corner);
}
