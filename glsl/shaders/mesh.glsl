// Queries on triangle meshes. The buffer's records are declared in `records.rs`.

QUADS(BINDING_MESHES, meshes)
layout(set = 0, binding = BINDING_MESHES) readonly buffer Meshes { MeshesHeader meshes_header; };

#include "mesh_nodes.glsl"

uint triangle_start(uint triangle) { return node_start(meshes_header.node_count) + TRIANGLE_QUADS * triangle; }

#define TRIANGLE_QUAD(k) QUAD(meshes, triangle_start(triangle) + k)
Triangle triangle_at(uint triangle) { RETURN_TRIANGLE(TRIANGLE_QUAD) }

#define NORMALS_QUAD(k) QUAD(meshes, triangle_start(meshes_header.triangle_count) + CORNER_NORMALS_QUADS * index + k)
CornerNormals corner_normals(uint index) { RETURN_CORNER_NORMALS(NORMALS_QUAD) }

// Where a ray meets a triangle, or FAR. The edges are a little generous, so that none leaks.
float cross_triangle(uint triangle, vec3 origin, vec3 direction) {
    Triangle it = triangle_at(triangle);
    vec3 first = it.b - it.a, second = it.c - it.a;
    vec3 normal = cross(first, second), to_corner = it.a - origin;
    vec3 swept = cross(to_corner, direction);
    float facing = dot(direction, normal);
    vec3 uvt = vec3(dot(second, swept), -dot(first, swept), dot(to_corner, normal)) / facing;
    bool within = facing != 0.0 && min(uvt.x, uvt.y) >= -1e-5 && uvt.x + uvt.y <= 1.00001;
    return within && uvt.z > 0.0 ? uvt.z : FAR;
}

// The nearest triangle before `t`, which it updates, or -1.
int nearest_triangle(uint root, vec3 origin, vec3 direction, inout float t) {
    vec3 inverse_direction = inverse_of(direction);
    uint octant = uint(inverse_direction.x < 0.0) + 2u * uint(inverse_direction.y < 0.0) + 4u * uint(inverse_direction.z < 0.0);
    int nearest = -1;
    Traversal traversal = traversal_from(root);
    REPEAT {
        uint met = 0u;
        if (is_triangle(traversal.child)) {
            float found = cross_triangle(traversal.child - LEAF, origin, direction);
            nearest = found < t ? int(traversal.child - LEAF) : nearest;
            t = LESSER(found, t);
        } else {
            met = children_on_ray(traversal.child, origin, inverse_direction, octant, t);
        }
        next_child(traversal, met, octant);
        AGAIN_IF(traversal.child != NO_CHILD)
    }
    return nearest;
}

// A triangle's outward normal, of any length, its object, and whether that is closed.
vec3 describe_triangle(int triangle, out int object, out bool closed) {
    Triangle it = triangle_at(uint(triangle));
    object = it.object;
    closed = it.is_closed;
    return cross(it.b - it.a, it.c - it.a);
}

// The bits of the objects that hold the end of a short ray, from those that hold its start.
uint cross_all_meshes(uint shapes, vec3 origin, vec3 direction, float limit) {
    Traversal traversal = traversal_from(root_of_all());
    REPEAT {
        uint met = 0u, triangle = traversal.child - LEAF;
        if (is_triangle(traversal.child)) {
            int object;
            bool closed;
            bool enters = dot(describe_triangle(int(triangle), object, closed), direction) < 0.0;
            if (closed && cross_triangle(triangle, origin, direction) < limit) shapes = with_bit(shapes, object, enters);
        } else {
            met = children_near(traversal.child, origin, false, limit);
        }
        next_child(traversal, met, 0u);
        AGAIN_IF(traversal.child != NO_CHILD)
    }
    return shapes;
}

vec3 unpacked_normal(uint word) {
    vec2 flat_part = unpackSnorm2x16(word);
    float z = 1.0 - abs(flat_part.x) - abs(flat_part.y);
    return normalize(vec3(flat_part + mix(vec2(1), vec2(-1), lessThan(flat_part, vec2(0))) * min(z, 0.0), z));
}

// The normals at a triangle's corners, blended, and on the side of its true one.
vec3 smooth_normal(int triangle, vec3 point, vec3 facing) {
    Triangle it = triangle_at(uint(triangle));
    if (it.normals < 0) return facing;
    CornerNormals corners = corner_normals(uint(it.normals));
    vec3 a = it.a - point, b = it.b - point, c = it.c - point;
    vec3 areas = abs(facing * mat3(cross(b, c), cross(c, a), cross(a, b)));
    areas /= max(largest(areas), 1e-37);
    vec3 normal = mat3(unpacked_normal(corners.a), unpacked_normal(corners.b), unpacked_normal(corners.c)) * areas;
    return abs(dot(normal, facing)) > 1e-3 ? normalize(normal * dot(normal, facing)) : facing;
}

// No more than the distance to a triangle, and equal to it over the face: the height above its
// plane, with the distance beyond whichever edge's line is furthest.
float distance_to_triangle(uint triangle, vec3 point) {
    Triangle it = triangle_at(triangle);
    vec3 a = it.a - point, b = it.b - point, c = it.c - point;
    vec3 normal = cross(b - a, c - a);
    normal *= inversesqrt(max(dot(normal, normal), 1e-37));
    vec3 edges = max(vec3(distance(a, b), distance(b, c), distance(c, a)), 1e-18);
    vec3 beyond = normal * mat3(cross(b - a, a), cross(c - b, b), cross(a - c, c)) / edges;
    // Past a sharp corner, the box around the triangle is further than its edges' lines.
    float to_box = length(clamp(vec3(0), min(a, min(b, c)), max(a, max(b, c))));
    return max(length(vec2(dot(a, normal), max(largest(beyond), 0.0))), to_box);
}

// No more than the distance to the nearest triangle, nor than `most`.
float distance_to_meshes(uint root, vec3 point, float most) {
    Traversal traversal = traversal_from(root);
    REPEAT {
        uint met = 0u;
        if (is_triangle(traversal.child)) most = min(most, distance_to_triangle(traversal.child - LEAF, point));
        else met = children_near(traversal.child, point, true, most);
        next_child(traversal, met, 0u);
        AGAIN_IF(traversal.child != NO_CHILD)
    }
    return most;
}
