// The path tracer. One loop traces every ray, be it a camera ray, a bounce or a shadow ray, so that
// the geometry's code appears once and no lane waits for another's path to end.

#include "geometry.glsl"
#include "bsdf.glsl"
#include "sky.glsl"
#include "light.glsl"
#include "state.glsl"
#include "guides.glsl"
#include "dielectric.glsl"
#include "surface.glsl"
#include "soft_light.glsl"
#if MEDIA
#include "volume.glsl"
#else
#define WALK_STATE(CARRY)
#endif

// Under a limit this low, tracing exactly costs little, and obeys it exactly.
const uint SHALLOW_DEPTH = 32u;

// What shading and all else cost, in steps.
const uint ROUND_COST = 4u;

// The present sample's path, and where every path starts.
Path path;
Place at_camera;
float camera_ior;

Path start_path(uvec2 pixel, Place place) {
    vec3 right, up, ahead;
    float aperture, focus;
    camera_lens(right, up, ahead, aperture, focus);
    bool averages = launch.view == VIEW_LIT || is_guide();
    vec2 size = vec2(launch.width, launch.height);
    vec2 film = (2.0 * (vec2(pixel) + (averages ? next_pair(random) : vec2(0.5))) - size) / size.y;
    vec3 direction = ahead + right * film.x - up * film.y, lens = vec3(0);
    if (averages && aperture > 0.0) {
        vec2 pair = next_pair(random);
        lens = mat2x3(right, up) * on_circle(pair.x) * (aperture * sqrt(pair.y));
        direction -= lens / focus;
    }
#if MEDIA
    start_walk();
#endif
    float spread = averages ? 2.0 * length(up) / size.y : 0.0;
#if ORTHOGRAPHIC
    vec3 start = (right * film.x - up * film.y) * focus;
    return Path(Ray(vec3(0), start, ahead, place_beside(place, start)), vec3(1), 1.0, 1u, 0u, 0u, spread * focus, 1e-9, 0.0, 0u, false);
#else
    return Path(Ray(vec3(0), lens, normalize(direction), place), vec3(1), 1.0, 1u, 0u, 0u, 0.0, spread, 0.0, 0u, false);
#endif
}

// The roughness of a clear surface is that of the material which it encloses.
float clear_roughness(Path path, Hit hit, int material, float roughness_beyond) {
    vec3 color;
    float roughness;
    material_surface(float(material), path.ray.anchor, path.ray.offset, color, roughness);
    return is_leaving(path.ray, hit, material) ? roughness : roughness_beyond;
}

// Walks on in a medium, and says whether a ray must now be traced, up to `limit`. If not, `goes_on`
// says whether the path has more to follow.
bool needs_ray(out float limit, out bool is_in_medium, out bool goes_on) {
    limit = FAR;
    is_in_medium = goes_on = false;
#if MEDIA
    if (launch.max_depth > SHALLOW_DEPTH) adopt_media(path);
    is_in_medium = path.ray.place.medium >= 0;
    if (is_in_medium) {
        int outcome = walk(path);
        goes_on = outcome == WALK_PAUSED;
        if (outcome != WALK_NEEDS_RAY) return false;
        limit = flight.left;
    }
#endif
    if (path.steps >= MAX_STEPS) exhausted_rays++;
    return path.steps < MAX_STEPS;
}

// Takes the path to its hit and scatters it there, and says whether there is more to follow.
bool follow(Hit hit, bool is_in_medium) {
    bool lit = launch.view == VIEW_LIT;
    if (launch.view == VIEW_STEPS) radiance += vec3(hit.steps, hit.evaluations, 0);

    float ior, ior_beyond;
    int material = path.ray.place.material, kind = class_of(material, ior);
#if ABSORBS
    vec3 absorption;
    material_absorption(float(material), absorption);
#if MEDIA
    if (is_in_medium) absorption = flight.absorption;
#endif
    path.throughput *= exp(-min(absorption * hit.t, 80.0));
#endif
    if (hit.t >= FAR) {
        rays++;
        // A beam that meets nothing frees no electron.
        if ((lit || launch.view == VIEW_ALBEDO) && kind == CLASS_DIELECTRIC && (ELECTRON == 0 || path.depth > 1u)) {
            vec3 light = sky(path.ray.direction);
            if (lit) gather(path, light, ior, camera_ior);
            else guide(path.throughput * light);
        }
        if (launch.view == VIEW_DEPTH) radiance = vec3(0);
        return false;
    }

    if (launch.view == VIEW_DEPTH) radiance += hit.t;
    path.ray.offset += path.ray.direction * hit.t;
    path.steps += whole(hit.steps) + 1u;
    widen(path, hit.t);
#if MEDIA
    flight.left = max(flight.left - hit.t, 0.0);
    flight.gap = 0.0;
#endif
    if (is_pause(hit)) {
        // The ray is among a fill's bricks by now, so `rt` need not ask the hardware for them again.
        path.ray.place.is_new = false;
        return true;
    }

    rays++;
    Place beyond = arrive(path.ray, hit);
    vec3 normal = shading_normal(path.ray, hit);
    if (launch.view == VIEW_MEANNORMAL) radiance = normal;
#if MEDIA
    end_flight();
    if (is_in_medium) {
        bool goes_on = beyond.medium == path.ray.place.medium;
        material = goes_on ? beyond.material : material_leaving(path.ray.place.medium, path.ray.anchor + path.ray.offset);
        class_of(material, ior);
    }
#endif
    int kind_beyond = class_of(beyond.material, ior_beyond);
    bool crosses = true;
    if (beyond.material == material || (kind == CLASS_DIELECTRIC && kind_beyond == kind && ior_beyond == ior)) {
        pass_through(path, hit, beyond);
    } else {
        if (launch.view == VIEW_NORMAL) radiance = normal;
        // Only a camera can be inside something opaque.
        if (!(lit || is_guide()) || kind != CLASS_DIELECTRIC) return false;

        vec3 color;
        float roughness;
        material_surface(float(beyond.material), path.ray.anchor, path.ray.offset, color, roughness);
#if ELECTRON
        float gain;
        electron_yield(dot(normal, path.ray.direction), gain);
        if (path.depth == 1u) color *= gain;
#endif
        bool is_clear = HAS_DIELECTRIC != 0 && kind_beyond == CLASS_DIELECTRIC;
        if (HAS_ROUGH_DIELECTRIC != 0 && is_clear) roughness = clear_roughness(path, hit, material, roughness);
        if (!lit) {
            guide(path.throughput * (is_clear ? vec3(1) : color));
            if (!is_clear || hit.part >= 0 || roughness >= LEAST_ROUGHNESS || path.depth >= MOST_GUIDE_DEPTH) return false;
        }
        if (kind_beyond == CLASS_EMITTER) gather(path, color, ior, camera_ior);
        if (kind_beyond == CLASS_EMITTER || is_shadow_ray || !deepen(path, 1u)) return false;

        // A particle spreads the cone as a ball of its size would.
        if (hit.part >= 0) path.spread = min(path.spread + 2.0 * path.width * NUDGE / hit.nudge, WIDEST_SPREAD);
        path.is_unlit = true;
        if (!is_clear || roughness >= LEAST_ROUGHNESS) path.turning = 1.0;
        if (!is_clear) {
            if (SCATTERS) scatter_opaque(path, hit, normal, kind_beyond, color, roughness);
            crosses = false;
#if HAS_ROUGH_DIELECTRIC
        } else if (roughness >= LEAST_ROUGHNESS) {
            crosses = scatter_clear(path, hit, normal, beyond, ior / ior_beyond, roughness * roughness);
#endif
        } else {
            crosses = refract_or_reflect(path, hit, normal, beyond, ior / ior_beyond);
        }
    }
    if (SOFTENS_LIGHTS && lit && hit.part < 0) soften_lights(path, crosses ? -normal : normal, crosses ? ior_beyond / ior : 1.0);
    return true;
}

void prepare_samples() {
    at_camera = place_of_camera();
    class_of(at_camera.material, camera_ior);
}

void start_sample(uvec2 pixel, uint index) {
    random = sampler_for(mix_bits(mix_bits(launch.seed) + pixel.y * 65536u + pixel.x), index);
    radiance = vec3(0);
#if INSTANCED
    path = start_path(pixel, at_camera);
#else
    path = start_path(pixel, place_of_camera());
#endif
}

// Traces one ray, or a stretch of one, and says whether the sample has more.
//
// A dear search costs a wave the same however few of its lanes take part. So fills are searched only
// in some rounds, and the lanes with cheaper work catch up in between.
bool advance_sample(uint round) {
    if (round % SEARCH_PERIOD != 0u && path.ray.place.deciding != 0u) return true;
    work += ROUND_COST;
    float limit;
    bool is_in_medium, goes_on;
    if (needs_ray(limit, is_in_medium, goes_on)) {
        // Mesa keeps a copy of the fields' code for each call between `main` and here.
        park();
        Hit hit = nearest(path.ray, limit);
        unpark();
        goes_on = follow(hit, is_in_medium);
    }
    if (SAMPLES_LIGHTS && !goes_on && is_shadow_ray) {
        take_up(path);
        is_shadow_ray = false;
        goes_on = largest(path.throughput) > 0.0;
#if MEDIA
        end_flight();
#endif
    }
    if (!goes_on) longest_path = max(longest_path, path.depth);
    return goes_on;
}

#define SAMPLE_STATE(CARRY)                                                              \
    PATH_STATE(CARRY, path) WALK_STATE(CARRY) CARRY##_VEC3(radiance)                     \
    CARRY##_UINT(random.pixel) CARRY##_UINT(random.index) CARRY##_UINT(random.dimension) \
    CARRY##_UINT(random.noise)                                                           \
    CARRY_IF(CARRY, SAMPLES_LIGHTS, BOOL, is_shadow_ray, false)                          \
    if (SAMPLES_LIGHTS) { WAITING_STATE(CARRY) }

#if POISONS_STATE
void poison_sample() {
    path = BAD_PATH;
    radiance = BAD_VEC3;
    random = Sampler(BAD_UINT, BAD_UINT, BAD_UINT, BAD_UINT);
    is_shadow_ray = BAD_BOOL;
#if !IS_FRUGAL
    waiting = BAD_PATH;
#endif
#if MEDIA
    flight = Flight(BAD_FLOAT, BAD_FLOAT, BAD_FLOAT, BAD_FLOAT, BAD_FLOAT, BAD_VEC3);
    reach = blurring_width = BAD_FLOAT;
    wants_geometry = BAD_BOOL;
#endif
}
#endif
