// The next surface along a ray, and what lies beyond it.

#if HAS_MESHES
#include "mesh.glsl"
#endif

// The position is the camera's, plus an anchor that rarely moves, plus a small offset.
struct Ray {
    vec3 anchor;
    vec3 offset;
    vec3 direction;
    Place place;
};

struct Hit {
    float t;  // FAR for a miss
    int part;
    int shape;
    int triangle;
    uint siblings;  // the parts of the same fill
    vec3 normal;
    float nudge;    // how far to step off the surface
    float steps;
    float evaluations;
    bool exhausted;
};

// Each back end defines this: it looks for a box or triangle that is entered before `hit.t`.
void enter_objects(Ray ray, inout Hit hit);

#define RAY_ARGUMENTS(limit, inside) ray.anchor, ray.offset, ray.direction, limit, float(inside)

#define CROSS_SHAPE(i)                                                       \
    {                                                                        \
        float t;                                                             \
        cross_shape_##i(RAY_ARGUMENTS(FAR, has(ray.place.shapes, i)), t);    \
        if (t < min(hit.t, FAR * 0.5)) { hit.t = t; hit.shape = i; }         \
    }

#if RAY_TRACING
#define CROSS_BOUNDED(i, box) if (has(ray.place.shapes, i)) CROSS_SHAPE(i)
#else
#define CROSS_BOUNDED(i, box) CROSS_SHAPE(i)
#endif

// A fill is searched before its mesh, whose tree then only has to cover a short ray.
#define LIMIT_TO_BOX(i)                                      \
    if (has(ray.place.shapes, i)) {                          \
        float t;                                             \
        leave_box_##i(RAY_ARGUMENTS(FAR, true), t);          \
        limit = min(limit, t);                               \
    }

#define CROSS_PART(i, family)                                                           \
    if (has(ray.place.deciding, i)) {                                                   \
        float t, pause, nudge, steps, evaluations;                                      \
        vec3 normal;                                                                    \
        cross_part_##i(RAY_ARGUMENTS(limit, has(ray.place.parts, i)),                   \
                       t, normal, pause, nudge, steps, evaluations);                    \
        hit.steps += steps;                                                             \
        hit.evaluations += evaluations;                                                 \
        if (min(t, pause) < limit) {                                                    \
            limit = min(t, pause);                                                      \
            hit = Hit(limit, t <= pause ? i : -1, -1, -1, family, normal, nudge,        \
                      hit.steps, hit.evaluations, hit.exhausted);                       \
        }                                                                               \
        hit.exhausted = hit.exhausted || (t > limit && steps >= float(MAX_STEPS));      \
    }

// Whether the ray only stopped on its way, at no surface.
bool is_pause(Hit hit) { return max(hit.part, max(hit.shape, hit.triangle)) < 0; }

// With no surface before `furthest`, the ray pauses there.
Hit nearest(Ray ray, float furthest) {
    Hit hit = Hit(furthest, -1, -1, -1, ~0u, vec3(0), 0.0, 0.0, 0.0, false);
    EACH_PLANE(CROSS_SHAPE)
    EACH_BOUNDED(CROSS_BOUNDED)
    float limit = hit.t;
    EACH_FILLED_MESH(LIMIT_TO_BOX)
    EACH_PART(CROSS_PART)
    if ((ray.place.shapes & LONE_SHAPES) == 0u) enter_objects(ray, hit);
    return hit;
}

#define SHAPE_NORMAL(i) if (hit.shape == i) shape_normal_##i(ray.anchor, ray.offset, hit.normal);
#define SAMPLE_SHAPE(i)                                          \
    {                                                            \
        float value, safe;                                       \
        sample_shape_##i(ray.anchor, just_past, value, safe);    \
        shapes = with_bit(shapes, i, value < 0.0);               \
    }

// A little more than the error in a ray's position.
float rounding_of(Ray ray) { return 2e-6 * (largest(abs(camera_origin())) + largest(abs(ray.anchor)) + largest(abs(ray.offset))); }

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
    float size = largest(abs(hit.normal));
    hit.normal = size > 1e-30 && size < 1e37 ? normalize(hit.normal / size) : -ray.direction;
    hit.normal = dot(hit.normal, ray.direction) > 0.0 ? -hit.normal : hit.normal;

    uint shapes = ray.place.shapes, parts = ray.place.parts;
    if (hit.part >= 0) {
        parts ^= 1u << hit.part;
        hit.nudge = max(hit.nudge, 5e-7 * largest(abs(ray.offset)));
    } else {
        // Shapes that touch are crossed together, with no sliver of air between them.
        vec3 just_past = ray.offset - hit.normal * rounding;
        EACH_SHAPE(SAMPLE_SHAPE)
        shapes = with_bit(shapes, hit.shape, enters);
        // Moving the anchor rounds the position, so it waits until no fill would notice.
        if (ray.place.deciding == 0u) {
            ray.anchor += ray.offset;
            ray.offset = vec3(0);
        }
    }
    return place_of(shapes, parts, ray.place.deciding & hit.siblings, ~0u, ray.place.media, ray.anchor, ray.offset - hit.normal * hit.nudge);
}

// For a ray that has arrived. It faces the ray, as the true normal does.
vec3 shading_normal(Ray ray, Hit hit) {
#if HAS_SMOOTH_MESH
    if (hit.triangle >= 0) {
        vec3 normal = smooth_normal(hit.triangle, camera_origin() + ray.anchor + ray.offset, hit.normal);
        if (dot(normal, ray.direction) < -1e-3) return normal;
    }
#endif
    return hit.normal;
}
