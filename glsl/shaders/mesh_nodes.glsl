// Traverses the meshes' BVH. A node has eight children, whose boxes are bytes on the node's own grid.

// Set in a child that is a triangle.
const uint LEAF = 1u << 31, NO_CHILD = ~0u;
// Of a node or a triangle, in steps.
const uint NODE_COST = 4u;

bool is_triangle(uint child) { return child >= LEAF; }
uint root_of_all() { return meshes_header.node_count - 1u; }
uint node_start(uint node) { return MESHES_HEADER_QUADS + MESH_NODE_QUADS * node; }

#define MESH_NODE_QUAD(k) QUAD(meshes, node_start(node) + k)
MeshNode mesh_node(uint node) { RETURN_MESH_NODE(MESH_NODE_QUAD) }

vec3 grid_step(MeshNode it) { return uintBitsToFloat((uvec3(it.steps, it.steps >> 10, it.steps >> 20) & 1023u) << 21); }

// Along each axis, one end of a child's box.
vec3 box_end(uvec2 x, uvec2 y, uvec2 z, int slot) {
    return vec3(ivec3(uvec3(x[slot / 4], y[slot / 4], z[slot / 4]) >> 8 * (slot % 4) & 255u));
}

// Bit `slot ^ octant` is set for each child whose box a ray meets before `limit`.
uint children_on_ray(uint node, vec3 origin, vec3 inverse_direction, uint octant, float limit) {
    MeshNode it = mesh_node(node);
    vec3 low = it.low, step = grid_step(it);
    uvec4 x = it.x, y = it.y, z = it.z;
    x = inverse_direction.x < 0.0 ? x.zwxy : x;
    y = inverse_direction.y < 0.0 ? y.zwxy : y;
    z = inverse_direction.z < 0.0 ? z.zwxy : z;
    // The far ends are a little generous, so that rounding loses no box.
    vec3 start = (low - origin) * inverse_direction, each = step * inverse_direction, late_start = start + abs(start) * 1e-6;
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

// A bit for each child whose box is within `most` of a point. If `boxes_suffice`, a box that is far
// enough away lowers `most` instead, and its triangles are not visited.
uint children_near(uint node, vec3 point, bool boxes_suffice, inout float most) {
    MeshNode it = mesh_node(node);
    vec3 low = it.low, step = grid_step(it);
    uvec4 x = it.x, y = it.y, z = it.z;
    float squares[8], least = most * most;
    [[unroll]] for (int slot = 0; slot < 8; slot++) {
        vec3 from = box_end(x.xy, y.xy, z.xy, slot), half_size = (box_end(x.zw, y.zw, z.zw, slot) - from) * (0.5 * step);
        vec3 gap = max(abs(point - low - from * step - half_size) - half_size, 0.0);
        squares[slot] = half_size.x < 0.0 ? FAR * FAR : dot(gap, gap);
        if (boxes_suffice && squares[slot] > 0.5 * dot(half_size, half_size)) least = LESSER_BY_BITS(least, squares[slot]);
    }
    uint met = 0u;
    [[unroll]] for (int slot = 0; slot < 8; slot++) met |= squares[slot] < least ? 1u << slot : 0u;
    if (boxes_suffice) most = sqrt(least);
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
void next_child(inout Traversal it, uint met, uint octant) {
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
    uvec4 children = QUAD(meshes, node_start(top >> 8) + MESH_NODE_AT_CHILDREN / 4u + slot / 4u);
    uvec2 pair = (slot & 2u) != 0u ? children.zw : children.xy;
    it.child = top == 0u ? NO_CHILD : (slot & 1u) != 0u ? pair.y : pair.x;
}
