// What a ray meets, which is also the payload of the ray-tracing stages.

struct Hit {
    float t;  // FAR for a miss
    int part;
    int shape;
    int triangle;
    uint known;   // which of the path's bits for parts are still valid beyond it
    vec3 normal;
    float nudge;  // how far to step off the surface
    float steps;
    float evaluations;
};

// All that an intersection shader can tell a closest-hit shader is 32 bytes.
struct Attributes {
    vec3 normal;
    float nudge;
    float steps;
    int part;
    int shape;
    uint known;
};

Hit pause_at(float t) { return Hit(t, -1, -1, -1, ~0u, vec3(0), 0.0, 0.0, 0.0); }

// Whether the search only paused here, with no surface found.
bool is_pause(Hit hit) { return max(hit.part, max(hit.shape, hit.triangle)) < 0; }

// Puts a nearer hit in another's place, and keeps the counts.
void replace(inout Hit hit, Hit nearer) {
    nearer.steps = hit.steps;
    nearer.evaluations = hit.evaluations;
    hit = nearer;
}

void stop_at_shape(inout Hit hit, float t, int shape, int triangle) {
    replace(hit, Hit(t, -1, shape, triangle, ~0u, vec3(0), 0.0, 0.0, 0.0));
}
