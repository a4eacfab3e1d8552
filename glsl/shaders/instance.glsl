// Many objects, as records under a BVH. Those that share a field share its code.

// A header, then six quads for each object, and two for each node. The nodes are the planes and then
// a tree that needs no stack. They are there once for each octant of directions, nearest first.
QUADS(BINDING_LAYOUT, instances)
layout(set = 0, binding = BINDING_LAYOUT) readonly buffer Instances { uvec4 counts; } instances_header;

struct Instance {
    mat3 to_local;  // applied from the right
    vec3 centre;
    vec3 size;      // of a convex shape
    int shape;      // which of them, or -1 for a mesh
    uint root;      // of a mesh's BVH
    int first_triangle;
    int host;       // materials; -1 for none
    int filling;
    int kind;       // of its fill; -1 for none
    int recipe;     // how the fill's parts and media combine
    float scale;    // no length in it shrinks by more
    int background;
    bool is_alone;  // whether its box meets no other's
    int first_part; // of its fill; the others follow
};

Instance instance(int object) {
    uint at = 1u + 6u * uint(object);
    vec4 x = uintBitsToFloat(QUAD(instances, at)), y = uintBitsToFloat(QUAD(instances, at + 1u)), z = uintBitsToFloat(QUAD(instances, at + 2u));
    ivec4 form = ivec4(QUAD(instances, at + 3u)), fill = ivec4(QUAD(instances, at + 4u)), rest = ivec4(QUAD(instances, at + 5u));
    return Instance(mat3(x.xyz, y.xyz, z.xyz), vec3(x.w, y.w, z.w), intBitsToFloat(form.xyz), form.w, uint(form.x), form.z,
                    fill.x, fill.y, fill.z, fill.w, intBitsToFloat(rest.x), rest.y, rest.z != 0, rest.w);
}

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

uint first_node() { return instances_header.counts.x; }
uint plane_count() { return instances_header.counts.y; }

// Through the nodes in the order that suits a direction, which start at `shift`.
struct Search {
    uint node, end, shift;
};

Search search_along(vec3 direction) {
    uint octant = uint(direction.x < 0.0) + 2u * uint(direction.y < 0.0) + 4u * uint(direction.z < 0.0);
    return Search(0u, instances_header.counts.z, octant * instances_header.counts.z);
}

// Goes on to the next object whose box a ray meets before `limit`, and gives it, or -1.
int next_object(inout Search search, vec3 origin, vec3 pace, float limit) {
    int object = -1;
    for (; object < 0 && search.node < search.end; work++) {
        uint at = first_node() + 2u * (search.node + search.shift);
        uvec4 low = QUAD(instances, at), high = QUAD(instances, at + 1u);
        vec2 span = span_in_box(uintBitsToFloat(low.xyz), uintBitsToFloat(high.xyz), origin, pace);
        bool entered = max(span.x, 0.0) <= min(span.y, limit);
        search.node = entered ? search.node + 1u : low.w;
        object = entered ? int(high.w) : -1;
    }
    return object;
}

#define SHAPE_SPAN(i) if (it.shape == i) shape_span_##i(point, it.size, direction, span.x, span.y);
#define SHAPE_SAMPLE(i) if (it.shape == i) shape_sample_##i(point, it.size, safe, normal);

// Within its convex shape or, for a mesh, the box around it. The direction is of unit length.
vec2 span_in(Instance it, vec3 point, vec3 direction) {
    vec2 span = vec2(0);
    EACH_FORM(SHAPE_SPAN)
#if HAS_MESHES
    if (it.shape < 0) {
        vec3 low, step;
        node_grid(it.root, low, step);
        span = span_in_box(low, low + 255.0 * step, point, pace_along(direction));
    }
#endif
    return span;
}

// A safe distance to a convex shape, negative inside.
float sample_shape(Instance it, vec3 point, out vec3 normal) {
    float safe = FAR;
    normal = vec3(0);
    EACH_FORM(SHAPE_SAMPLE)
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

// Where a path is. It is known to be within the first three of these objects, whatever rounding
// says, and outside the fourth. Any may be -1.
struct Place {
    int owner;      // whose material it is in; earlier fills do not count
    int floor;      // the latest with a host; earlier shapes do not count
    int current;    // whose parts' bits it keeps; those of any other fill are looked up for each ray
    int left;       // which it has just left
    uint parts;
    uint deciding;  // the parts whose surfaces could change the material; other bits are stale
    int material;   // in a medium, one of its two, drawn at random
    uint media;     // the media that stand for their parts, for the rest of this path
    int medium;     // the one that is here, or -1
    bool is_cut;    // whether it is where the cutting plane removes filled objects
    bool is_new;    // whether the path has met no fill since it came here
};

#define PLACE_STATE(CARRY, it)                                                               \
    CARRY##_INT(it.owner) CARRY##_INT(it.floor) CARRY##_INT(it.current) CARRY##_INT(it.left) \
    CARRY##_UINT(it.parts) CARRY##_UINT(it.deciding) CARRY##_INT(it.material)                \
    CARRY_IF(CARRY, CUTS != 0, BOOL, it.is_cut, false)                                       \
    CARRY_IF(CARRY, RAY_TRACING != 0, BOOL, it.is_new, false)                                \
    CARRY_IF(CARRY, MEDIA > 0, UINT, it.media, 0u) CARRY_IF(CARRY, MEDIA > 0, INT, it.medium, -1)
#define BAD_PLACE Place(BAD_INT, BAD_INT, BAD_INT, BAD_INT, BAD_UINT, BAD_UINT, BAD_INT, BAD_UINT, BAD_INT, BAD_BOOL, BAD_BOOL)
