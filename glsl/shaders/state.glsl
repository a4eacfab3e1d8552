// A path's state, and the rules for what it adds and when it ends.

// The widest that a path's ray cone opens, in radians.
const float WIDEST_SPREAD = 0.55;

struct Path {
    Ray ray;
    vec3 throughput;
    float mis_weight;  // multiple importance sampling (MIS): of the light that this ray finds; light sampling has the rest
    uint depth;
    uint steps;        // since the last bounce
    uint total_reflections;  // in a row
    // The ray cone: what is narrower than this is blurred in the picture.
    float width;
    float spread;
    float turning;     // the squared angle within which its turns so far could have gone otherwise
    uint collisions;   // in media
    bool is_unlit;     // whether it has turned since lights were last sampled
};

#define HAS_CONE (MEDIA > 0 || SOFTENS_LIGHTS)
#define PATH_STATE(CARRY, it)                                                                                \
    RAY_STATE(CARRY, it.ray) CARRY##_VEC3(it.throughput) CARRY##_UINT(it.depth) CARRY##_UINT(it.steps)       \
    CARRY_IF(CARRY, SAMPLES_LIGHTS, FLOAT, it.mis_weight, 1.0)                                               \
    CARRY_IF(CARRY, HAS_DIELECTRIC != 0, UINT, it.total_reflections, 0u)                                     \
    CARRY_IF(CARRY, HAS_CONE, FLOAT, it.width, 0.0) CARRY_IF(CARRY, HAS_CONE, FLOAT, it.spread, 0.0)         \
    CARRY_IF(CARRY, HAS_CONE, FLOAT, it.turning, 0.0) CARRY_IF(CARRY, HAS_CONE, UINT, it.collisions, 0u)     \
    CARRY_IF(CARRY, HAS_CONE, BOOL, it.is_unlit, false)
#define BAD_PATH                                                                                            \
    Path(Ray(BAD_VEC3, BAD_VEC3, BAD_VEC3, BAD_PLACE), BAD_VEC3, BAD_FLOAT, BAD_UINT, BAD_UINT, BAD_UINT, \
         BAD_FLOAT, BAD_FLOAT, BAD_FLOAT, BAD_UINT, BAD_BOOL)

bool is_shadow_ray = false;

// A path waits while its vertex traces a shadow ray.
#if IS_FRUGAL
void set_aside(Path path) {
    cursor = 0u;
    PATH_STATE(SAVE, path)
    write_line(LANE_WAITING);
}

void take_up(inout Path path) {
    read_line(LANE_WAITING, LANE_STATE);
    PATH_STATE(LOAD, path)
}

#define WAITING_STATE(CARRY)
#else
Path waiting;

void set_aside(Path path) { waiting = path; }
void take_up(inout Path path) { path = waiting; }

#define WAITING_STATE(CARRY) PATH_STATE(CARRY, waiting)
#endif

vec3 radiance;
uint rays = 0u, truncated_paths = 0u, exhausted_rays = 0u, longest_path = 0u;

int class_of(int material, out float ior) {
    float kind;
    material_class(float(material), kind, ior);
    return int(small_whole(kind));
}

// Radiance over the square of the index is what refraction keeps.
void gather(Path path, vec3 light, float ior, float camera_ior) {
    vec3 added = path.throughput * light * ((SAMPLES_LIGHTS ? path.mis_weight : 1.0) * camera_ior * camera_ior / (ior * ior));
    float most;
    path_clamp(most);
    radiance += path.depth > 1u && largest(added) > most ? added * (most / largest(added)) : added;
}

float power_heuristic(float own, float other) {
    float ratio = other / own;
    return 1.0 / (1.0 + ratio * ratio);
}

// Sets the path aside, and turns it into a shadow ray.
void cast_shadow_ray(inout Path path, vec3 direction, vec3 throughput, float mis_weight) {
    set_aside(path);
    is_shadow_ray = true;
    path.ray.direction = direction;
    path.throughput = throughput;
    path.mis_weight = mis_weight;
}

// A path in a medium wanders, so its cone widens as a random walk does.
void widen(inout Path path, float travelled) {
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

// Starts a path's next segment, which may stand for several, unless the path ends here.
//
// Without a limit, a lossless trap must still end a path. Each doubling of a very long one is a
// round of Russian roulette, and one that only reflects totally is taken to be in a closed orbit.
bool deepen(inout Path path, uint segments) {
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
    return !DIMS || survives_russian_roulette(path);
}
