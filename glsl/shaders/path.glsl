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

// The cost of a round apart from its search, in steps.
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
#if ELECTRON
    float glow, blur;
    electron_beam(glow, blur);
    if (averages && blur > 0.0) {
        vec2 pair = next_pair(random);
        film += on_circle(pair.x) * (blur * sqrt(-2.0 * log(max(1.0 - pair.y, 1e-6))) * 2.0 / size.y);
    }
#endif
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

// Continues the path's walk if it is in a medium. Returns whether a ray must now be traced, up to
// `limit`. If not, `goes_on` says whether the path has more to follow.
bool needs_ray(out float limit, out bool is_in_medium, out bool goes_on) {
    limit = FAR;
    is_in_medium = goes_on = false;
#if MEDIA
    if (launch.max_depth > SHALLOW_DEPTH) switch_to_media(path);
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

// Attenuates the path over a distance, by the Beer-Lambert law.
void absorb(float distance, bool is_in_medium) {
#if ABSORBS
    vec3 absorption;
    material_absorption(float(path.ray.place.material), absorption);
#if MEDIA
    if (is_in_medium) absorption = flight.absorption;
#endif
    path.throughput *= exp(-min(absorption * distance, 80.0));
#endif
}

// Ends a path that has left the scene.
void escape(Material here) {
    rays++;
    bool is_lit = launch.view == VIEW_LIT;
    // An electron beam that meets nothing frees no electron.
    if ((is_lit || launch.view == VIEW_ALBEDO) && here.kind == KIND_DIELECTRIC && (ELECTRON == 0 || path.depth > 1u)) {
        vec3 light = sky(path.ray.direction);
        if (is_lit) add_radiance(path, light, here.ior, camera_ior);
        else set_albedo(path.throughput * light);
    }
    if (launch.view == VIEW_DEPTH) radiance = vec3(0);
}

// Moves the path to its hit, or to where the search paused.
void travel(Hit hit) {
    if (launch.view == VIEW_DEPTH) radiance += hit.t;
    path.ray.offset += path.ray.direction * hit.t;
    path.steps += whole(hit.steps) + 1u;
    widen_cone(path, hit.t);
#if MEDIA
    flight.left = max(flight.left - hit.t, 0.0);
    flight.gap = 0.0;
#endif
}

#if MEDIA
// The material in which a path that was in a medium meets a surface.
Material material_at_end_of_flight(Place beyond) {
    int medium = path.ray.place.medium;
    return material_of(beyond.medium == medium ? beyond.material : material_leaving(medium, path.ray.anchor + path.ray.offset));
}
#endif

// Whether light notices a change from one material to the other.
bool is_interface(Material here, Material there) {
    return here.index != there.index && !(here.kind == KIND_DIELECTRIC && there.kind == KIND_DIELECTRIC && here.ior == there.ior);
}

// What a surface looks like where a path meets it.
struct Surface {
    bool is_clear;
    vec3 color;       // its reflectance or radiance
    float roughness;  // if it is clear
};

Surface surface_at(Hit hit, vec3 normal, Material here, Material there) {
    Surface surface;
    surface.is_clear = HAS_DIELECTRIC != 0 && there.kind == KIND_DIELECTRIC;
    material_surface(float(there.index), path.ray.anchor, path.ray.offset, surface.color, surface.roughness);
#if ELECTRON
    float gain;
    electron_yield(dot(normal, path.ray.direction), path.ray.anchor, path.ray.offset, path.ray.direction, gain);
    if (path.depth == 1u) surface.color *= gain;
#endif
#if HAS_ROUGH_DIELECTRIC
    // A clear surface has the roughness of the material that it encloses.
    vec3 unused;
    float own_roughness;
    material_surface(float(here.index), path.ray.anchor, path.ray.offset, unused, own_roughness);
    if (surface.is_clear && is_leaving(path.ray, hit, here.index)) surface.roughness = own_roughness;
#endif
    return surface;
}

// Adds what a surface shows, and returns whether the path goes on from it.
bool shade(Hit hit, Surface surface, Material here, Material there) {
    // An early return would compile to a loop.
    bool goes_on = true;
    if (launch.view != VIEW_LIT) {
        set_albedo(path.throughput * (surface.is_clear ? vec3(1) : surface.color));
        bool is_window = surface.is_clear && hit.part < 0 && surface.roughness < LEAST_ROUGHNESS;
        goes_on = is_window && path.depth < MOST_GUIDE_DEPTH;
    }
    if (goes_on && there.kind == KIND_EMITTER) add_radiance(path, surface.color, here.ior, camera_ior);
    return goes_on && there.kind != KIND_EMITTER && !is_shadow_ray && extend_path(path, 1u);
}

// Picks the path's next direction, and returns whether it crossed the surface.
bool scatter(Hit hit, vec3 normal, Place beyond, Surface surface, Material here, Material there) {
    // A particle spreads the cone as a ball of its size would.
    if (hit.part >= 0) path.spread = min(path.spread + 2.0 * path.width * NUDGE / hit.nudge, WIDEST_SPREAD);
    path.needs_light_sample = true;
    bool is_rough = HAS_ROUGH_DIELECTRIC != 0 && surface.roughness >= LEAST_ROUGHNESS, crosses = false;
    if (!surface.is_clear || is_rough) path.angular_variance = 1.0;
    if (!surface.is_clear) {
        if (BSDF_COUNT > 0) scatter_opaque(path, hit, normal, Bsdf(there.kind, float(there.index), surface.color));
#if HAS_ROUGH_DIELECTRIC
    } else if (is_rough) {
        crosses = scatter_rough_dielectric(path, hit, normal, beyond, here.ior / there.ior, surface.roughness * surface.roughness);
#endif
    } else {
        crosses = scatter_smooth_dielectric(path, hit, normal, beyond, here.ior / there.ior);
    }
    return crosses;
}

// Takes the path to its hit and scatters it there. Returns whether there is more to follow.
bool follow(Hit hit, bool is_in_medium) {
    if (launch.view == VIEW_STEPS) radiance += vec3(hit.steps, hit.evaluations, 0);
    Material here = material_of(path.ray.place.material);
    absorb(hit.t, is_in_medium);
    if (hit.t >= FAR) {
        escape(here);
        return false;
    }
    travel(hit);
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
    if (is_in_medium) here = material_at_end_of_flight(beyond);
#endif
    Material there = material_of(beyond.material);
    bool crosses = true;
    if (is_interface(here, there)) {
        if (launch.view == VIEW_NORMAL) radiance = normal;
        // Only a camera can be inside something opaque.
        if (!(launch.view == VIEW_LIT || is_guide()) || here.kind != KIND_DIELECTRIC) return false;
        Surface surface = surface_at(hit, normal, here, there);
#if ELECTRON
        float glow, blur;
        electron_beam(glow, blur);
        if (launch.view == VIEW_LIT && path.depth == 1u && !is_shadow_ray && !surface.is_clear) {
            radiance += surface.color * glow;
            surface.color *= 1.0 - glow;
        }
#endif
        if (!shade(hit, surface, here, there)) return false;
        crosses = scatter(hit, normal, beyond, surface, here, there);
    } else {
        pass_through(path, hit, beyond);
    }
    if (SOFTENS_LIGHTS && launch.view == VIEW_LIT && hit.part < 0) {
        soften_lights(path, crosses ? -normal : normal, crosses ? there.ior / here.ior : 1.0);
    }
    return true;
}

void prepare_samples() {
    at_camera = place_of_camera();
    camera_ior = material_of(at_camera.material).ior;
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

// One round: traces one ray, or a stretch of one, and returns whether the sample has more.
//
// A costly search takes a wave as long however few of its lanes take part. So fills are searched only
// in some rounds, and the lanes with cheaper work catch up in between.
bool advance_sample(uint round) {
    if (round % SEARCH_PERIOD != 0u && path.ray.place.deciding != 0u) return true;
    work += ROUND_COST;
    float limit;
    bool is_in_medium, goes_on;
    if (needs_ray(limit, is_in_medium, goes_on)) {
        // Mesa keeps a copy of the fields' code for each call between `main` and here.
        spill_state();
        Hit hit = nearest(path.ray, limit);
        reload_state();
        goes_on = follow(hit, is_in_medium);
    }
    if (SAMPLES_LIGHTS && !goes_on && is_shadow_ray) {
        restore_bounce(path);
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
#if !SPARES_REGISTERS
    saved_bounce = BAD_PATH;
#endif
#if MEDIA
    flight = Flight(BAD_FLOAT, BAD_FLOAT, BAD_FLOAT, BAD_FLOAT, BAD_FLOAT, BAD_VEC3);
    bounding_radius = switching_width = BAD_FLOAT;
    wants_geometry = BAD_BOOL;
#endif
}
#endif
