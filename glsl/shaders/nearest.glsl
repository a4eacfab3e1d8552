// The next surface along a ray among a few objects, and what lies beyond it.

#define RAY_ARGUMENTS(limit, inside) ray.anchor, ray.offset, ray.direction, limit, float(inside)

#define CROSS_SHAPE(i)                                                    \
    {                                                                     \
        float t;                                                          \
        cross_shape_##i(RAY_ARGUMENTS(FAR, has(ray.place.shapes, i)), t); \
        if (t < min(hit.t, FAR * 0.5)) { hit.t = t; hit.shape = i; }      \
    }
#define LEAVE_SHAPE(i) if (has(ray.place.shapes, i)) CROSS_SHAPE(i)

// A fill is searched before its mesh, whose tree then only has to cover a short ray.
#define LIMIT_TO_BOX(i)                             \
    if (has(ray.place.shapes, i)) {                 \
        float t;                                    \
        leave_box_##i(RAY_ARGUMENTS(FAR, true), t); \
        limit = min(limit, t);                      \
    }

#define CROSS(i, siblings, cost, function)                                             \
    {                                                                                  \
        Hit found = Hit(0.0, i, -1, -1, siblings, vec3(0), 0.0, 0.0, 0.0);             \
        float pause;                                                                   \
        function(RAY_ARGUMENTS(limit, has(ray.place.parts, i)), found.t, found.normal, \
                 pause, found.nudge, found.steps, found.evaluations);                  \
        keep_nearer_crossing(hit, limit, found, pause, cost);                          \
    }
#define CROSS_PART(i, siblings, cost) if (has(parts, i)) CROSS(i, siblings, cost, cross_part_##i)
#define CROSS_CODE(number, members, cost)                                                  \
    for (uint remaining = parts & members; remaining != 0u; remaining &= remaining - 1u) { \
        int part = findLSB(remaining);                                                     \
        select_part(part);                                                                 \
        CROSS(part, SIBLINGS_OF(part), cost, cross_code_##number)                          \
    }

#if RAY_TRACING
// The bits of the shapes that a ray is already inside are passed in the low bits of its tMin, which
// stays below 1e-27. So a ray that is in no fill needs no query.
const uint LEAST_DISTANCE = 0x10000000u;

// The intersection shader finds a fill's first surface. From there the next is usually near, and
// one search finds it sooner than a search in each brick along the ray.
uint parts_in_bricks(Place place) { return place.is_new ? place.deciding : 0u; }
#endif

// With no surface before `furthest`, the ray pauses there.
Hit nearest(Ray ray, float furthest) {
    Hit hit = pause_at(furthest);
    EACH_PLANE(CROSS_SHAPE)
#if RAY_TRACING
    EACH_BOUNDED(LEAVE_SHAPE)
    uint parts = ray.place.deciding & ~parts_in_bricks(ray.place);
#else
    EACH_BOUNDED(CROSS_SHAPE)
    uint parts = ray.place.deciding;
#endif
    float limit = hit.t;
    EACH_FILLED_MESH(LIMIT_TO_BOX)
    EACH_PART(CROSS_PART)
    EACH_CODE(CROSS_CODE)
    bool is_alone = (ray.place.shapes & LONE_SHAPES) != 0u;
#if RAY_TRACING
    uint mask = (is_alone ? 0u : MASK_BOUNDARIES) | (parts != ray.place.deciding ? MASK_FILLS : 0u);
    trace_instances(ray, uintBitsToFloat(LEAST_DISTANCE | ray.place.shapes), mask, limit, hit);
#elif HAS_MESHES
    int triangle = is_alone ? -1 : nearest_triangle(root_of_all(), position_of(ray), ray.direction, hit.t);
    if (triangle >= 0) stop_at_shape(hit, hit.t, -1, triangle);
#endif
    return hit;
}

#define SHAPE_NORMAL(i) if (hit.shape == i) shape_normal_##i(ray.anchor, ray.offset, hit.normal);
#define SAMPLE_SHAPE(i)                                       \
    {                                                         \
        float value, safe;                                    \
        sample_shape_##i(ray.anchor, just_past, value, safe); \
        shapes = with_bit(shapes, i, value < 0.0);            \
    }

#if ORTHOGRAPHIC
// The place at an offset from the camera. It is in the meshes that the camera is in.
Place place_beside(Place camera, vec3 just_past) {
    Ray ray = Ray(vec3(0), just_past, vec3(0), camera);
    uint shapes = camera.shapes;
    EACH_SHAPE(SAMPLE_SHAPE)
    return place_of(shapes, 0u, 0u, ~0u, 0u, vec3(0), just_past);
}
#endif

// For a ray that has reached its hit: turns the normal to face it, and gives the place on the far side.
Place arrive(inout Ray ray, inout Hit hit) {
    float rounding = rounding_of(ray) + 2e-6 * hit.t;
    bool enters = hit.shape >= 0 && !has(ray.place.shapes, max(hit.shape, 0));
    EACH_SHAPE(SHAPE_NORMAL)
#if HAS_MESHES
    if (hit.triangle >= 0) {
        bool closed;
        hit.normal = describe_triangle(hit.triangle, hit.shape, closed);
        enters = !closed || dot(hit.normal, ray.direction) < 0.0;
        hit.nudge = rounding;
    }
#endif
    hit.normal = facing(hit.normal, ray.direction);

    uint shapes = ray.place.shapes, parts = ray.place.parts;
    if (hit.part >= 0) {
        parts ^= 1u << hit.part;
        hit.nudge = max(hit.nudge, 5e-7 * largest(abs(ray.offset)));
        ray.place.is_new = false;
    } else {
        // Shapes that touch are crossed together, with no sliver of air between them.
        vec3 just_past = ray.offset - hit.normal * rounding;
        EACH_SHAPE(SAMPLE_SHAPE)
#if MESHES_MAY_TOUCH
        shapes = cross_all_meshes(shapes, position_of(ray) + hit.normal * rounding, -hit.normal, 2.0 * rounding);
#endif
        shapes = with_bit(shapes, hit.shape, enters);
        move_anchor(ray);
    }
    Place beyond = place_of(shapes, parts, ray.place.deciding & hit.known, ~0u, ray.place.media, ray.anchor, ray.offset - hit.normal * hit.nudge);
    beyond.is_new = hit.part < 0;
    return beyond;
}

// For a ray that has arrived. It faces the ray, as the true normal does.
vec3 shading_normal(Ray ray, Hit hit) {
#if HAS_SMOOTH_MESH
    if (hit.triangle >= 0) {
        vec3 normal = smooth_normal(hit.triangle, position_of(ray), hit.normal);
        if (dot(normal, ray.direction) < -1e-3) return normal;
    }
#endif
    return hit.normal;
}

// Whether a ray in a material is inside the surface at which it has arrived.
bool is_leaving(Ray ray, Hit hit, int material) {
    return hit.part >= 0 ? FILL_OF_PART(hit.part) == material : has(ray.place.shapes, hit.shape);
}

#if MEDIA
Place with_media(Ray ray, uint media) {
    // Only in a graded medium does a path ever switch back to the geometry.
    const uint wanted = GRADING_AXES > 0 ? PARTS_NEAR_MEDIA : 0u;
    Place place = place_of(ray.place.shapes, ray.place.parts, ray.place.deciding, wanted, media, ray.anchor, ray.offset);
    place.is_new = ray.place.is_new;
    return place;
}

#define CLEAR_OF_SHAPE(i)                                        \
    {                                                            \
        float value, safe;                                       \
        sample_shape_##i(ray.anchor, offset, value, safe);       \
        if (has(ray.place.shapes, i)) depth = min(depth, -safe); \
        else gap = min(gap, max(safe, 0.0));                     \
    }
#define CLEAR_OF_PART(i)                                  \
    if (has(ray.place.deciding, i)) {                     \
        float value, safe;                                \
        sample_part_##i(ray.anchor, offset, value, safe); \
        gap = min(gap, abs(safe));                        \
    }
#define CLEAR_OF_CODE(number, members, cost)                                                                             \
    for (uint remaining = ray.place.deciding & (members & COARSE_PARTS); remaining != 0u; remaining &= remaining - 1u) { \
        float value, safe;                                                                                               \
        select_part(findLSB(remaining));                                                                                 \
        sample_code_##number(ray.anchor, offset, value, safe);                                                           \
        gap = min(gap, abs(safe));                                                                                       \
    }

// The depth within the convex shapes around a path, and the distance to all other surfaces, or
// `gap` if that is less. Neither is overstated.
vec2 clearance(Ray ray, vec3 offset, float gap) {
    float depth = FAR;
    EACH_SHAPE(CLEAR_OF_SHAPE)
    EACH_COARSE_PART(CLEAR_OF_PART)
    EACH_CODE(CLEAR_OF_CODE)
    if ((ray.place.deciding & FINE_PARTS) != 0u) gap = 0.0;
#if HAS_MESHES
    gap = distance_to_meshes(root_of_all(), camera_origin() + ray.anchor + offset, gap);
#endif
    return vec2(depth, gap);
}
#endif
