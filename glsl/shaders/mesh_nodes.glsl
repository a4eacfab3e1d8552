// The nodes of the meshes' BVH, and the way through them. A node has eight children. Its first quad
// sets out a grid, the next three hold the children's boxes as bytes on that, and the last two the children.

// Set in a child that is a triangle.
const uint LEAF = 1u << 31, NO_CHILD = ~0u;
// Of a node or a triangle, in steps.
const uint NODE_COST = 4u;

bool is_triangle(uint child) { return child >= LEAF; }
uint root_of_all() { return meshes_header.counts.x - 1u; }
uint node_start(uint node) { return 1u + 6u * node; }

void node_grid(uint node, out vec3 low, out vec3 step) {
    uvec4 quad = QUAD(meshes, node_start(node));
    low = uintBitsToFloat(quad.xyz);
    step = uintBitsToFloat((uvec3(quad.w, quad.w >> 10, quad.w >> 20) & 1023u) << 21);
}

// Along each axis, one end of a child's box.
vec3 box_end(uvec2 x, uvec2 y, uvec2 z, int slot) {
    return vec3(ivec3(uvec3(x[slot / 4], y[slot / 4], z[slot / 4]) >> 8 * (slot % 4) & 255u));
}

// Bit `slot ^ octant` is set for each child whose box a ray meets before `limit`.
uint children_on_ray(uint node, vec3 origin, vec3 pace, uint octant, float limit) {
    vec3 low, step;
    node_grid(node, low, step);
    uvec4 x = QUAD(meshes, node_start(node) + 1u), y = QUAD(meshes, node_start(node) + 2u), z = QUAD(meshes, node_start(node) + 3u);
    x = pace.x < 0.0 ? x.zwxy : x;
    y = pace.y < 0.0 ? y.zwxy : y;
    z = pace.z < 0.0 ? z.zwxy : z;
    // The far ends are a little generous, so that rounding loses no box.
    vec3 start = (low - origin) * pace, each = step * pace, late_start = start + abs(start) * 1e-6;
    uint met = 0u;
    [[unroll]] for (int slot = 0; slot < 8; slot++) {
        // As integers, floats are in order unless both are negative.
        ivec3 near = floatBitsToInt(start + each * box_end(x.xy, y.xy, z.xy, slot));
        ivec3 far = floatBitsToInt(late_start + each * box_end(x.zw, y.zw, z.zw, slot));
        bool is_met = max(max(near.x, near.y), max(near.z, 0)) <= min(min(far.x, far.y), min(far.z, floatBitsToInt(limit)));
        met |= is_met ? 1u << (uint(slot) ^ octant) : 0u;
    }
    return met;
}

// A bit for each child whose box is within `most` of a point. If boxes may stand for their triangles,
// one that is far enough away lowers `most` instead.
uint children_near(uint node, vec3 point, bool may_stand, inout float most) {
    vec3 low, step;
    node_grid(node, low, step);
    uvec4 x = QUAD(meshes, node_start(node) + 1u), y = QUAD(meshes, node_start(node) + 2u), z = QUAD(meshes, node_start(node) + 3u);
    float squares[8], least = most * most;
    [[unroll]] for (int slot = 0; slot < 8; slot++) {
        vec3 from = box_end(x.xy, y.xy, z.xy, slot), half_size = (box_end(x.zw, y.zw, z.zw, slot) - from) * (0.5 * step);
        vec3 gap = max(abs(point - low - from * step - half_size) - half_size, 0.0);
        squares[slot] = half_size.x < 0.0 ? FAR * FAR : dot(gap, gap);
        if (may_stand && squares[slot] > 0.5 * dot(half_size, half_size)) least = LESSER_BY_BITS(least, squares[slot]);
    }
    uint met = 0u;
    [[unroll]] for (int slot = 0; slot < 8; slot++) met |= squares[slot] < least ? 1u << slot : 0u;
    if (may_stand) most = sqrt(least);
    return met;
}

// Each entry of the stack is a node, and below it a bit for each child that is still to be visited.
// Entries are shifted and never indexed, which keeps them in registers.
struct Traversal {
    uint child;
    uint stack[MESH_DEPTH];
};

Traversal traversal_from(uint root) {
    Traversal traversal;
    traversal.child = root;
    [[unroll]] for (int level = 0; level < MESH_DEPTH; level++) traversal.stack[level] = 0u;
    return traversal;
}

// Goes to the next child, given those that were met within the present one.
void move_on(inout Traversal it, uint met, uint octant) {
    work += NODE_COST;
    uint top = met != 0u ? it.child << 8 | met : it.stack[0], first = top & (0u - top);
    bool is_spent = (top - first & 255u) == 0u, grows = met != 0u && !is_spent, shrinks = met == 0u && is_spent;
    uint before = it.stack[0];
    it.stack[0] = met != 0u && is_spent ? before : top - first;
    [[unroll]] for (int level = 0; level < MESH_DEPTH; level++) {
        uint own = it.stack[level], next = level + 1 < MESH_DEPTH ? it.stack[min(level + 1, MESH_DEPTH - 1)] : 0u;
        it.stack[level] = shrinks ? next : grows && level > 0 ? before : own;
        if (level > 0) before = own;
    }
    // The exponent of a power of two is its bit's number.
    uint slot = ((floatBitsToUint(float(int(first))) >> 23) - 127u ^ octant) & 7u;
    uvec4 children = QUAD(meshes, node_start(top >> 8) + 4u + slot / 4u);
    uvec2 pair = (slot & 2u) != 0u ? children.zw : children.xy;
    it.child = top == 0u ? NO_CHILD : (slot & 1u) != 0u ? pair.y : pair.x;
}
