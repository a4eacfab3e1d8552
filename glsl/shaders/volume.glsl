// A path's random walk through a medium: free flights by delta tracking and, deep inside, jumps by
// walk on spheres.

// This many collisions use the measured phase function. After that, similarity theory applies: each
// is broader and rarer than the last by this factor, at the same transport mean free path, until
// they are isotropic.
const uint MEASURED_COLLISIONS = 6u;
const float BROADENING = 1.4;
// A walk pauses after this many rounds, so that the other lanes do not wait for it.
const int WALK_ROUNDS = 8;
// The cost of one round, in steps.
const uint WALK_COST = 4u;
// A path that meets nothing in this many steps has left the dense part of a graded fill.
const uint MOST_EMPTY_STEPS = 200u;
// A flight of no length with this majorant ends in a collision wherever there is a medium.
const float SURE_COLLISION = 1e-30;

const int WALK_ENDED = 0, WALK_PAUSED = 1, WALK_NEEDS_RAY = 2;

struct Flight {
    float left;      // the length that remains
    float whole;     // its full length
    float majorant;  // of the transport coefficient; 0 if it ends in no collision
    float gap;       // from its start to the nearest surface that is not around it
    float capacity;  // where it was last tested; 0 before that
    vec3 absorption;
} flight;

// The radius within which a graded medium is bounded. It adapts to how fast that varies.
float bounding_radius;
// A medium takes over when the ray cone is this many of its spacings wide. It differs from sample
// to sample, so that no picture shows where.
float switching_width;
// Whether a path that must still trace exactly has come to where a graded medium is dense.
bool wants_geometry;

void end_flight() { flight = Flight(0.0, 0.0, 0.0, 0.0, 0.0, vec3(0)); }

void start_walk() {
    end_flight();
    bounding_radius = FAR;
    wants_geometry = false;
    switching_width = mix(1.5, 3.0, next_number(random));
}

#define WALK_STATE(CARRY)                                                               \
    CARRY##_FLOAT(flight.left) CARRY##_FLOAT(flight.majorant) CARRY##_FLOAT(flight.gap) \
    CARRY##_FLOAT(switching_width)                                                      \
    CARRY_IF(CARRY, ABSORBS != 0, VEC3, flight.absorption, vec3(0))                     \
    CARRY_IF(CARRY, GRADING_AXES > 0, FLOAT, flight.whole, 0.0)                         \
    CARRY_IF(CARRY, GRADING_AXES > 0, FLOAT, flight.capacity, 0.0)                      \
    CARRY_IF(CARRY, GRADING_AXES > 0, FLOAT, bounding_radius, FAR)                      \
    CARRY_IF(CARRY, GRADING_AXES > 0, BOOL, wants_geometry, false)

// Whether the fill's features are larger than the rounding error of the path's position.
bool is_resolvable(Path path, Medium medium) { return medium.spacing > 0.05 * rounding_of(path.ray); }

// Whether a path must still trace the geometry.
bool must_trace_exactly(Path path, Medium medium) { return float(path.depth) <= medium.exact_segments && is_resolvable(path, medium); }

// Switches to each medium whose features are narrower than the ray cone. Even a path that must still
// trace exactly uses the medium in the sparse parts of a graded fill, where there are too many cells
// to walk.
void switch_to_media(inout Path path) {
    wants_geometry = wants_geometry && path.steps < MOST_EMPTY_STEPS;
    uint media = 0u;
    for (int index = 0; index < MEDIA; index++) {
        Medium medium = shared_medium(index);
        bool waits = must_trace_exactly(path, medium) && (medium.side == 1.0 || wants_geometry);
        // A path inside a particle has been deflected only on its way in, so it must first come out.
        bool is_exact = (path.ray.place.media >> index & 1u) == 0u;
        waits = waits || (is_exact && path.ray.place.material == medium.particle && is_resolvable(path, medium));
        if (path.width > switching_width * medium.spacing && !waits) media |= 1u << index;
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

void collide(inout Path path, Medium medium, float g) {
    float share = next_number(random);
    float cosine = path.collisions < MEASURED_COLLISIONS ? measured_cosine(medium, share) : henyey_greenstein_cosine(g, share);
    vec2 aside = on_circle(next_number(random)) * sqrt(max(1.0 - cosine * cosine, 0.0));
    path.ray.direction = normalize(frame_around(path.ray.direction) * vec3(aside, cosine));
    path.spread = min(sqrt(path.spread * path.spread + 1.04 - cosine), WIDEST_SPREAD);
    path.angular_variance += 0.5 * (1.04 - cosine);
    path.collisions++;
    path.total_reflections = 0u;
    path.needs_light_sample = true;
}

// Walk on spheres. Away from boundaries, the density of isotropic collisions at a point is its mean
// over a sphere, times a factor for absorption. The path's direction is already a random one.
void jump(inout Path path, Medium medium, Coefficients here, float radius) {
    vec3 leap = path.ray.direction * radius;
#if GRADING_AXES
    // Diffusing light drifts towards where its conductance is higher.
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
        bounding_radius = min(bounding_radius, medium.size);
        Coefficients here = coefficients_near(index, path.ray.anchor + target, bounding_radius, bounds);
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
        widen_cone(path, flight.left);

        bool collides = flight.majorant > 0.0, is_even = true;
        float radius = FAR;
#if GRADING_AXES
        collides = collides && next_number(random) * flight.majorant < here.transport;
        // A Metropolis test keeps the light's density in proportion to the capacity. A ray that has not yet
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
        radius = bounding_radius;
        float unevenness = (bounds.y - bounds.x) / max(bounds.x, 1e-30);
        is_even = unevenness < 1.2;
        bounding_radius *= clamp(0.8 / max(min(unevenness, (bounds.y - bounds.x) * bounding_radius), 1e-3), 0.125, 2.0);
#endif
        flight.left = flight.whole = 0.0;
        flight.gap = clear.y;
        if (collides) {
            if (is_shadow_ray || launch.view != VIEW_LIT) {
                if (launch.view != VIEW_LIT) set_albedo(path.throughput);
                return WALK_ENDED;
            }
            float g = anisotropy_for(medium, path.collisions);
            float leap = min(min(clear.x, clear.y) - free_path, radius), paths = leap * here.transport;
            bool jumps = g == 0.0 && path.collisions >= MEASURED_COLLISIONS && is_even && paths > 1.4;
            // Under a depth limit, count the surfaces that an exact path would have met.
            float segments = medium.segments * (jumps ? 0.5 * paths * paths : 1.0 - g) + next_number(random);
            if (!extend_path(path, launch.max_depth == NO_DEPTH_LIMIT ? 1u : whole(floor(clamp(segments, 1.0, 1e9))))) return WALK_ENDED;
            collide(path, medium, g);
            if (jumps) {
                jump(path, medium, here, leap);
                flight = Flight(0.0, 0.0, SURE_COLLISION, clear.y, 0.0, vec3(0));
                continue;
            }
        }
#if GRADING_AXES
        // Near an abrupt edge the radius is small, and what lies beyond the edge counts.
        float nearby = radius < 30.0 * medium.spacing ? bounds.y : here.transport;
        if (medium.side > 1.0 && must_trace_exactly(path, medium) && nearby > 0.1 * medium.most_transport) {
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
