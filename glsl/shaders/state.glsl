// A path's state, and the rules for what it adds and when it ends.

// The widest that a path's ray cone opens, in radians.
const float WIDEST_SPREAD = 0.55;

struct Path {
    Ray ray;
    vec3 throughput;
    float mis_weight;  // the multiple importance sampling (MIS) weight of the light that this ray finds
    uint depth;
    uint steps;        // since the last bounce
    uint total_reflections;  // in a row
    // The ray cone: what is narrower than this is blurred in the picture.
    float width;
    float spread;
    float angular_variance;  // about the squared angle over which its deflections so far could vary
    uint collisions;   // in media
    bool needs_light_sample;  // whether it has been deflected since lights were last sampled
};

#define HAS_CONE (MEDIA > 0 || SOFTENS_LIGHTS)
#define PATH_STATE(CARRY, it)                                                                                     \
    RAY_STATE(CARRY, it.ray) CARRY##_VEC3(it.throughput) CARRY##_UINT(it.depth) CARRY##_UINT(it.steps)            \
    CARRY_IF(CARRY, SAMPLES_LIGHTS, FLOAT, it.mis_weight, 1.0)                                                    \
    CARRY_IF(CARRY, HAS_DIELECTRIC != 0, UINT, it.total_reflections, 0u)                                          \
    CARRY_IF(CARRY, HAS_CONE, FLOAT, it.width, 0.0) CARRY_IF(CARRY, HAS_CONE, FLOAT, it.spread, 0.0)              \
    CARRY_IF(CARRY, HAS_CONE, FLOAT, it.angular_variance, 0.0) CARRY_IF(CARRY, HAS_CONE, UINT, it.collisions, 0u) \
    CARRY_IF(CARRY, HAS_CONE, BOOL, it.needs_light_sample, false)
#define BAD_PATH                                                                                          \
    Path(Ray(BAD_VEC3, BAD_VEC3, BAD_VEC3, BAD_PLACE), BAD_VEC3, BAD_FLOAT, BAD_UINT, BAD_UINT, BAD_UINT, \
         BAD_FLOAT, BAD_FLOAT, BAD_FLOAT, BAD_UINT, BAD_BOOL)

bool is_shadow_ray = false;

// While a shadow ray is traced, the bounce from the same vertex is saved.
#if SPARES_REGISTERS
void save_bounce(Path path) {
    cursor = 0u;
    PATH_STATE(SAVE, path)
    write_staged(LANE_WAITING);
}

void restore_bounce(inout Path path) {
    read_staged(LANE_WAITING, LANE_STATE);
    PATH_STATE(LOAD, path)
}

#define WAITING_STATE(CARRY)
#else
Path saved_bounce;

void save_bounce(Path path) { saved_bounce = path; }
void restore_bounce(inout Path path) { path = saved_bounce; }

#define WAITING_STATE(CARRY) PATH_STATE(CARRY, saved_bounce)
#endif

vec3 radiance;
uint rays = 0u, truncated_paths = 0u, exhausted_rays = 0u, longest_path = 0u;

struct Material {
    int index;
    int kind;  // KIND_DIELECTRIC, KIND_EMITTER, or the number of an opaque surface's BSDF
    float ior;
};

Material material_of(int index) {
    float kind, ior;
    material_kind(float(index), kind, ior);
    return Material(index, int(small_whole(kind)), ior);
}

// Adds the light that a path has found. Refraction conserves radiance over the square of the index.
void add_radiance(Path path, vec3 light, float ior, float camera_ior) {
    vec3 added = path.throughput * light * ((SAMPLES_LIGHTS ? path.mis_weight : 1.0) * camera_ior * camera_ior / (ior * ior));
    float most;
    path_clamp(most);
    radiance += path.depth > 1u && largest(added) > most ? added * (most / largest(added)) : added;
}

float power_heuristic(float own, float other) {
    float ratio = other / own;
    return 1.0 / (1.0 + ratio * ratio);
}

// Saves the path, and turns it into a shadow ray.
void cast_shadow_ray(inout Path path, vec3 direction, vec3 throughput, float mis_weight) {
    save_bounce(path);
    is_shadow_ray = true;
    path.ray.direction = direction;
    path.throughput = throughput;
    path.mis_weight = mis_weight;
}

// A path in a medium wanders, so its cone widens as a random walk does.
void widen_cone(inout Path path, float travelled) {
    float more = path.spread * travelled;
    path.width = path.collisions == 0u ? path.width + more : length(vec2(path.width, more));
}

// Russian roulette: ends dim paths at random, and brightens the survivors.
bool survives_russian_roulette(inout Path path) {
    float chance = min(largest(path.throughput) * (path.depth > 3u ? 2.0 : 16.0), 1.0);
    if (chance >= 1.0) return true;
    path.throughput /= max(chance, 1e-20);
    return next_number(random) < chance;
}

// Starts a path's next segment, which may count as several. Returns false if the path ends here.
//
// With no depth limit, a path in a material that absorbs nothing must still end. So a very long path
// plays Russian roulette at each doubling of its depth, and one with only total internal reflections
// is taken to be in a closed orbit.
bool extend_path(inout Path path, uint segments) {
    float roulette;
    roulette_depth(roulette);
    bool is_unlimited = launch.max_depth == NO_DEPTH_LIMIT;
    bool is_trapped = is_unlimited && (float(path.depth) > 64.0 * roulette || path.total_reflections > 1000u);
    if (segments > launch.max_depth - path.depth || is_trapped) {
        truncated_paths++;
        return false;
    }
    path.depth += segments;
    path.mis_weight = 1.0;
    path.steps = 0u;
    if (is_unlimited && float(path.depth) > roulette && (path.depth & (path.depth - 1u)) == 0u) {
        path.throughput *= 2.0;
        if (next_number(random) < 0.5) return false;
    }
    return !ATTENUATES || survives_russian_roulette(path);
}
