// Many objects, as records under a BVH. Those that share a field share its code.

// The buffer's records are declared in `records.rs`.
QUADS(BINDING_LAYOUT, instances)
layout(set = 0, binding = BINDING_LAYOUT) readonly buffer Instances { InstancesHeader instances_header; };

#define INSTANCE_QUAD(k) QUAD(instances, INSTANCES_HEADER_QUADS + INSTANCE_QUADS * uint(object) + k)
Instance instance(int object) { RETURN_INSTANCE(INSTANCE_QUAD) }

#define INSTANCE_NODE_QUAD(k) QUAD(instances, instances_header.first_node + INSTANCE_NODE_QUADS * node + k)
InstanceNode instance_node(uint node) { RETURN_INSTANCE_NODE(INSTANCE_NODE_QUAD) }

// The part of its fill that has the lowest of some bits.
int part_of(Instance it, uint bits) { return it.first_part + (findLSB(bits) - it.first_part & PART_BITS - 1); }

// A position in an object's own coordinates, split as a ray's is.
struct Local {
    vec3 origin, anchor, offset;
};

vec3 precisely_mapped(vec3 point, mat3 matrix) {
    mat3 rows = transpose(matrix);
    PRECISE vec3 sum = ROUNDED(ROUNDED(ROUNDED(rows[0] * point.x) + ROUNDED(rows[1] * point.y)) + ROUNDED(rows[2] * point.z));
    return sum;
}

Local localise(Instance it, vec3 anchor, vec3 offset) {
    // Each copy of this must round alike, or a fill would move under a path.
    return Local(precisely_mapped(ROUNDED(camera_origin() - it.centre), it.to_local), precisely_mapped(anchor, it.to_local), offset * it.to_local);
}

vec3 point_of(Local at) { return at.origin + at.anchor + at.offset; }

// A traversal of the BVH. `shift` is the first node of the copy that is ordered for the ray's octant.
struct Search {
    uint node, end, shift;
};

Search search_along(vec3 direction) {
    uint octant = uint(direction.x < 0.0) + 2u * uint(direction.y < 0.0) + 4u * uint(direction.z < 0.0);
    return Search(0u, instances_header.node_count, octant * instances_header.node_count);
}

// Goes on to the next object whose box a ray meets before `limit`, and gives it, or -1.
int next_object(inout Search search, vec3 origin, vec3 inverse_direction, float limit) {
    int object = -1;
    for (; object < 0 && search.node < search.end; work++) {
        InstanceNode node = instance_node(search.node + search.shift);
        vec2 span = span_in_box(node.low, node.high, origin, inverse_direction);
        bool entered = max(span.x, 0.0) <= min(span.y, limit);
        search.node = entered ? search.node + 1u : node.skip;
        object = entered ? node.object : -1;
    }
    return object;
}

#define SHAPE_SPAN(i) if (it.shape == i) shape_span_##i(point, it.size, direction, span.x, span.y);
#define SHAPE_SAMPLE(i) if (it.shape == i) shape_sample_##i(point, it.size, safe, normal);

// Within its convex shape or, for a mesh, the box around it. The direction is of unit length.
vec2 span_in(Instance it, vec3 point, vec3 direction) {
    vec2 span = vec2(0);
    EACH_SHAPE_SORT(SHAPE_SPAN)
#if HAS_MESHES
    if (it.shape < 0) {
        MeshNode root = mesh_node(it.root);
        span = span_in_box(root.low, root.low + 255.0 * grid_step(root), point, inverse_of(direction));
    }
#endif
    return span;
}

// A safe distance to a convex shape, negative inside.
float sample_shape(Instance it, vec3 point, out vec3 normal) {
    float safe = FAR;
    normal = vec3(0);
    EACH_SHAPE_SORT(SHAPE_SAMPLE)
    return safe;
}

bool contains(Instance it, vec3 point) {
    vec3 normal;
#if HAS_MESHES
    if (it.shape < 0) {
        // Along no edge or face that a designer would draw.
        const vec3 probe = vec3(0.5377, 0.7071, 0.4592);
        vec2 span = span_in(it, point, probe);
        int triangle = span.x <= 0.0 && span.y > 0.0 ? nearest_triangle(it.root, point, probe, span.y) : -1, unused;
        bool closed = false;
        if (triangle >= 0) normal = describe_triangle(triangle, unused, closed);
        return closed && dot(normal, probe) > 0.0;
    }
#endif
    return sample_shape(it, point, normal) < 0.0;
}

// Where a path is. It counts as inside the first three of these objects and outside the fourth, even
// if rounding puts its position on the other side. Any may be -1.
struct Place {
    int owner;      // whose material it is in; earlier fills do not count
    int host_object; // the latest with a host; earlier shapes do not count
    int current;    // whose parts' bits it keeps; those of any other fill are looked up for each ray
    int left;       // which it has just left
    uint parts;
    uint deciding;  // the parts whose surfaces could change the material; other bits are stale
    int material;   // in a medium, one of its two, drawn at random
    uint media;     // the media that replace their parts, for the rest of this path
    int medium;     // the one that is here, or -1
    bool is_cut;    // whether it is where the cutting plane removes filled objects
    bool is_new;    // whether the path has met no fill since it came here
};

#define PLACE_STATE(CARRY, it)                                                                     \
    CARRY##_INT(it.owner) CARRY##_INT(it.host_object) CARRY##_INT(it.current) CARRY##_INT(it.left) \
    CARRY##_UINT(it.parts) CARRY##_UINT(it.deciding) CARRY##_INT(it.material)                      \
    CARRY_IF(CARRY, CUTS != 0, BOOL, it.is_cut, false)                                             \
    CARRY_IF(CARRY, RAY_TRACING != 0, BOOL, it.is_new, false)                                      \
    CARRY_IF(CARRY, MEDIA > 0, UINT, it.media, 0u) CARRY_IF(CARRY, MEDIA > 0, INT, it.medium, -1)
#define BAD_PLACE Place(BAD_INT, BAD_INT, BAD_INT, BAD_INT, BAD_UINT, BAD_UINT, BAD_INT, BAD_UINT, BAD_INT, BAD_BOOL, BAD_BOOL)
