// A path's random walk through a medium: free flights by delta tracking, and jumps where it is deep.

// So many collisions use the measured phase function. After that, each is this much broader and
// rarer than the last, at the same transport mean free path, until they are isotropic.
const uint MEASURED_COLLISIONS = 6u;
const float BROADENING = 1.4;
// Rounds before the other lanes get their turn.
const int WALK_ROUNDS = 8;
// Of each, in steps.
const uint WALK_COST = 4u;
// A young path that meets nothing in so many steps has left the dense part of a graded fill.
const uint PATIENT_STEPS = 200u;
// A flight of no length with this majorant ends in a collision wherever there is a medium.
const float SURE_COLLISION = 1e-30;

const int WALK_ENDED = 0, WALK_PAUSED = 1, WALK_NEEDS_RAY = 2;

struct Flight {
    float left;      // of its length
    float whole;
    float majorant;  // of the transport coefficient; 0 if it ends in no collision
    float gap;       // from its start to the nearest surface that is not around it
    float capacity;  // where it was last tested; 0 before that
    vec3 absorption;
} flight;

// The radius within which a graded medium is bounded. It adapts to how fast that varies.
float reach;
// A medium takes over when the ray cone is this many of its spacings wide. It differs from sample
// to sample, so that no picture shows where.
float blurring_width;
// Whether a young path has come to where a graded medium is dense.
bool wants_geometry;

void end_flight() { flight = Flight(0.0, 0.0, 0.0, 0.0, 0.0, vec3(0)); }

void start_walk() {
    end_flight();
    reach = FAR;
    wants_geometry = false;
    blurring_width = mix(1.5, 3.0, next_number(random));
}

#define WALK_STATE(CARRY)                                                               \
    CARRY##_FLOAT(flight.left) CARRY##_FLOAT(flight.majorant) CARRY##_FLOAT(flight.gap) \
    CARRY##_FLOAT(blurring_width)                                                       \
    CARRY_IF(CARRY, ABSORBS != 0, VEC3, flight.absorption, vec3(0))                     \
    CARRY_IF(CARRY, CONTROLS > 0, FLOAT, flight.whole, 0.0)                             \
    CARRY_IF(CARRY, CONTROLS > 0, FLOAT, flight.capacity, 0.0)                          \
    CARRY_IF(CARRY, CONTROLS > 0, FLOAT, reach, FAR)                                    \
    CARRY_IF(CARRY, CONTROLS > 0, BOOL, wants_geometry, false)

// Whether rounding leaves a path any geometry to trace.
bool resolves(Path path, Medium medium) { return medium.spacing > 0.05 * rounding_of(path.ray); }

// Whether a path must still trace the geometry.
bool is_young(Path path, Medium medium) { return float(path.depth) <= medium.patience && resolves(path, medium); }

// Gives up the geometry that the picture can no longer show. A young path still crosses the sparse
// parts of a graded fill in the medium, since walking their cells would take ever longer.
void adopt_media(inout Path path) {
    wants_geometry = wants_geometry && path.steps < PATIENT_STEPS;
    uint media = 0u;
    for (int index = 0; index < MEDIA; index++) {
        Medium medium = shared_medium(index);
        bool waits = is_young(path, medium) && (medium.side == 1.0 || wants_geometry);
        // Within a particle, a path has made only half of that particle's turn.
        bool is_exact = (path.ray.place.media >> index & 1u) == 0u;
        waits = waits || (is_exact && float(path.ray.place.material) == medium.particle && resolves(path, medium));
        if (path.width > blurring_width * medium.spacing && !waits) media |= 1u << index;
    }
    if (media == path.ray.place.media) return;
    path.ray.place = with_media(path.ray, media);
    end_flight();
}

// The mean cosine of a path's next collision.
float anisotropy_for(Medium medium, uint collisions) {
    if (collisions < MEASURED_COLLISIONS) return medium.mean_cosine;
    float stages = float(min(collisions - MEASURED_COLLISIONS, 64u) + 1u);
    float broadened = 1.0 - (1.0 - medium.mean_cosine) * exp2(stages * log2(BROADENING));
    return broadened > 0.25 ? broadened : 0.0;
}

float henyey_greenstein_cosine(float g, float share) {
    float root = (1.0 - g * g) / (1.0 - g + 2.0 * g * share);
    return g == 0.0 ? 2.0 * share - 1.0 : clamp((1.0 + g * g - root * root) / (2.0 * g), -1.0, 1.0);
}

void collide(inout Path path, Medium medium, float g) {
    float share = next_number(random);
    float cosine = path.collisions < MEASURED_COLLISIONS ? measured_cosine(medium, share) : henyey_greenstein_cosine(g, share);
    vec2 aside = on_circle(next_number(random)) * sqrt(max(1.0 - cosine * cosine, 0.0));
    path.ray.direction = normalize(frame_around(path.ray.direction) * vec3(aside, cosine));
    path.spread = min(sqrt(path.spread * path.spread + 1.04 - cosine), WIDEST_SPREAD);
    path.turning += 0.5 * (1.04 - cosine);
    path.collisions++;
    path.total_reflections = 0u;
    path.is_unlit = true;
}

// Walk on spheres. Away from boundaries, the density of isotropic collisions at a point is its mean
// over a sphere, times a factor for absorption. The path's direction is already a random one.
void jump(inout Path path, Medium medium, Coefficients here, float radius) {
    vec3 leap = path.ray.direction * radius;
#if CONTROLS
    // Light drifts up the gradient of its conductance.
    vec3 position = path.ray.anchor + path.ray.offset;
    Coefficients ahead = medium_at(path.ray.place.medium, position + leap), behind = medium_at(path.ray.place.medium, position - leap);
    float odds = sqrt(capacity(medium, ahead) * behind.transport / max(capacity(medium, behind) * ahead.transport, 1e-30));
    if (next_number(random) * (1.0 + odds) < 1.0) leap = -leap;
#endif
    path.ray.offset += leap;
    path.width = length(vec2(path.width, WIDEST_SPREAD * radius));
#if ABSORBS
    vec3 decay = clamp(sqrt(3.0 * here.absorption * radius * (here.transport + 0.2 * here.absorption) * radius), 1e-10, 40.0);
    path.throughput *= mix(decay / sinh(decay), 1.0 / (1.0 + decay * decay / 6.0), lessThan(decay, vec3(0.1)));
#endif
}

// Walks until the path ends, pauses, or may meet a surface within `flight.left`.
int walk(inout Path path) {
    int index = path.ray.place.medium;
    Medium medium = medium_of(index);
    for (int turn = 0; turn < WALK_ROUNDS; turn++) {
        work += WALK_COST;
        vec3 target = path.ray.offset + path.ray.direction * flight.left;
        vec2 bounds;
        reach = min(reach, medium.size);
        Coefficients here = coefficients_near(index, path.ray.anchor + target, reach, bounds);
        // Flights must be longer than rounding errors. A thinner medium with the same albedo looks
        // the same from so far away.
        float densest = 0.5 / rounding_of(path.ray);
        here.absorption *= min(densest / max(here.transport, 1e-30), 1.0);
        here.transport = min(here.transport, densest);
        bounds = min(bounds, densest);

        float free_path = 1.0 / max(here.transport, 1.0 / medium.size);
        vec2 clear = clearance(path.ray, target, 1.5 * (flight.gap + flight.left) + 3.0 * free_path);
        if (flight.left > 0.0 && (clear.x < 0.0 || flight.left > flight.gap + clear.y)) return WALK_NEEDS_RAY;
        // Only a path that rounding has let out of its mesh can be so far from it.
        if (++path.steps >= MAX_STEPS || min(clear.x, clear.y) > 4.0 * medium.size) {
            exhausted_rays++;
            return WALK_ENDED;
        }
        path.ray.offset = target;
        path.throughput *= exp(-min(flight.absorption * flight.left, 80.0));
        widen(path, flight.left);

        bool collides = flight.majorant > 0.0, is_even = true;
        float radius = FAR;
#if CONTROLS
        collides = collides && next_number(random) * flight.majorant < here.transport;
        // Metropolis's rule keeps light in proportion to the capacity. A ray that has not yet
        // scattered still forms an image, so its test waits until it does.
        bool has_scattered = path.collisions > 0u && !is_shadow_ray;
        if ((collides || has_scattered) && next_number(random) * flight.capacity > capacity(medium, here)) {
            path.ray.direction = -path.ray.direction;
            if (has_scattered) {
                path.ray.offset += path.ray.direction * flight.whole;
                end_flight();
                continue;
            }
        }
        if (collides || has_scattered || flight.capacity == 0.0) flight.capacity = capacity(medium, here);
        radius = reach;
        float unevenness = (bounds.y - bounds.x) / max(bounds.x, 1e-30);
        is_even = unevenness < 1.2;
        reach *= clamp(0.8 / max(min(unevenness, (bounds.y - bounds.x) * reach), 1e-3), 0.125, 2.0);
#endif
        flight.left = flight.whole = 0.0;
        flight.gap = clear.y;
        if (collides) {
            if (is_shadow_ray || launch.view != VIEW_LIT) {
                if (launch.view != VIEW_LIT) guide(path.throughput);
                return WALK_ENDED;
            }
            float g = anisotropy_for(medium, path.collisions);
            float leap = min(min(clear.x, clear.y) - free_path, radius), paths = leap * here.transport;
            bool jumps = g == 0.0 && path.collisions >= MEASURED_COLLISIONS && is_even && paths > 1.4;
            // A limit on depth counts the surfaces that an exact path would have met.
            float segments = medium.segments * (jumps ? 0.5 * paths * paths : 1.0 - g) + next_number(random);
            if (!deepen(path, launch.max_depth == NO_DEPTH_LIMIT ? 1u : whole(floor(clamp(segments, 1.0, 1e9))))) return WALK_ENDED;
            collide(path, medium, g);
            if (jumps) {
                jump(path, medium, here, leap);
                flight = Flight(0.0, 0.0, SURE_COLLISION, clear.y, 0.0, vec3(0));
                continue;
            }
        }
#if CONTROLS
        // Near an abrupt edge the radius is small, and what lies beyond the edge counts.
        float nearby = radius < 30.0 * medium.spacing ? bounds.y : here.transport;
        if (medium.side > 1.0 && is_young(path, medium) && nearby > 0.1 * medium.most_transport) {
            wants_geometry = true;
            path.steps = 0u;
            return WALK_PAUSED;
        }
#endif
        float extinction = bounds.y / (1.0 - anisotropy_for(medium, path.collisions));
        float flown = -log(1.0 - next_number(random)) / max(extinction, 1e-30);
        flight.majorant = flown < radius ? bounds.y : 0.0;
        flight.left = flight.whole = min(flown, radius);
        flight.absorption = here.absorption;
    }
    return WALK_PAUSED;
}
