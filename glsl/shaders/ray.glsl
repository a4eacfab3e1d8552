// A ray, and what both kinds of scene do with one.

#include "hit.glsl"

// The position is the camera's, plus an anchor that rarely moves, plus a small offset.
struct Ray {
    vec3 anchor;
    vec3 offset;
    vec3 direction;
    Place place;
};

#define RAY_STATE(CARRY, it) \
    CARRY##_VEC3(it.anchor) CARRY##_VEC3(it.offset) CARRY##_VEC3(it.direction) PLACE_STATE(CARRY, it.place)

vec3 position_of(Ray ray) { return camera_origin() + ray.anchor + ray.offset; }

// A little more than the error in a ray's position.
float rounding_of(Ray ray) { return 2e-6 * (largest(abs(camera_origin())) + largest(abs(ray.anchor)) + largest(abs(ray.offset))); }

// Of unit length, and facing the ray.
vec3 facing(vec3 normal, vec3 direction) {
    float size = largest(abs(normal));
    normal = is_finite(normal * 1e-7) && size > 1e-30 ? normalize(normal / size) : -direction;
    return dot(normal, direction) > 0.0 ? -normal : normal;
}

// Moving the anchor rounds the position, so it is moved only while the ray is in no fill.
void move_anchor(inout Ray ray) {
    if (ray.place.deciding != 0u) return;
    ray.anchor += ray.offset;
    ray.offset = vec3(0);
}

// Keeps a part's hit, or the point where its search paused, if that is nearer than `limit`. A search
// that gave up becomes a pause that has used all its steps, which ends the path.
void keep_nearer_crossing(inout Hit hit, inout float limit, Hit found, float pause, uint cost) {
    hit.steps += found.steps;
    hit.evaluations += found.evaluations;
    work += whole(found.evaluations) * cost;
    if (found.t > limit && found.steps >= float(MAX_STEPS)) pause = 0.0;
    if (min(found.t, pause) >= limit) return;
    if (found.t > pause) found.part = found.shape = -1;
    found.t = limit = min(found.t, pause);
    replace(hit, found);
}

#if RAY_TRACING
// An intersection shader cannot read the payload, so it finds the ray in its lane's words.
struct Query {
    float limit;
    Ray ray;
};

#define QUERY_STATE(CARRY, it) \
    CARRY##_FLOAT(it.limit) RAY_STATE(CARRY, it.ray)

// A stage releases what it has written for the next, which acquires that before it reads.
void release_words() { memoryBarrier(gl_ScopeShaderCallEXT, gl_StorageSemanticsBuffer, gl_SemanticsRelease); }
void acquire_words() { memoryBarrier(gl_ScopeShaderCallEXT, gl_StorageSemanticsBuffer, gl_SemanticsAcquire); }

// Defined by the ray generation shader. It looks among some instances for a hit before `hit.t`.
void trace_instances(Ray ray, float least, uint mask, float limit, inout Hit hit);
#endif
