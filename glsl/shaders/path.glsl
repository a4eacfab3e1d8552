// The path tracer. One loop traces every ray, be it a camera ray, a bounce or a look at a light,
// so that the geometry's code appears once and no lane waits for another's path to end.

#include "sampler.glsl"
#include "medium.glsl"
#include "nearest.glsl"
#include "bsdf.glsl"
#include "sky.glsl"
#include "light.glsl"

struct Path {
    Ray ray;
    vec3 throughput;
    float share;  // of the light that this ray finds; light sampling has the rest
    uint depth;
    uint steps;  // since the last bounce
};

// A path that waits while its vertex looks at a light.
Path waiting;
bool looking_at_light = false;

Sampler random;
vec3 radiance;
uint rays = 0u, truncated_paths = 0u, exhausted_rays = 0u;

Path start_path(uvec2 pixel, Place place) {
    vec3 right, up, ahead;
    float aperture, focus;
    camera_lens(right, up, ahead, aperture, focus);
    bool lit = launch.view == VIEW_LIT;
    vec2 size = vec2(launch.width, launch.height);
    vec2 film = (2.0 * (vec2(pixel) + (lit ? next_pair(random) : vec2(0.5))) - size) / size.y;
    vec3 direction = ahead + right * film.x - up * film.y, lens = vec3(0);
    if (lit && aperture > 0.0) {
        vec2 pair = next_pair(random);
        lens = mat2x3(right, up) * on_circle(pair.x) * (aperture * sqrt(pair.y));
        direction -= lens / focus;
    }
    return Path(Ray(vec3(0), lens, normalize(direction), place), vec3(1), 1.0, 1u, 0u);
}

int class_of(int material, out float ior) {
    float kind;
    material_class(float(material), kind, ior);
    return int(kind);
}

// Radiance over the square of the index is what refraction keeps.
void gather(Path path, vec3 light, float ior, float camera_ior) {
    vec3 added = path.throughput * light * (path.share * camera_ior * camera_ior / (ior * ior));
    float most;
    path_clamp(most);
    radiance += path.depth > 1u && largest(added) > most ? added * (most / largest(added)) : added;
}

float power_heuristic(float own, float other) {
    float ratio = other / own;
    return 1.0 / (1.0 + ratio * ratio);
}

void pass_through(inout Path path, Hit hit, Place beyond) {
    path.ray.offset -= hit.normal * hit.nudge;
    path.ray.place = beyond;
}

void refract_or_reflect(inout Path path, Hit hit, Place beyond, float ratio) {
    float incoming = -dot(path.ray.direction, hit.normal), refracted;
    if (next_number(random) < fresnel(incoming, ratio, refracted)) {
        path.ray.direction += hit.normal * (2.0 * incoming);
        path.ray.offset += hit.normal * hit.nudge;
    } else {
        path.ray.direction = path.ray.direction * ratio + hit.normal * (ratio * incoming - refracted);
        pass_through(path, hit, beyond);
    }
    path.ray.direction = normalize(path.ray.direction);
}

// Ends dim paths at random, and brightens the survivors. Clear media never dim a path.
bool survives(inout Path path) {
    float chance = min(largest(path.throughput) * (path.depth > 3u ? 2.0 : 16.0), 1.0);
    if (chance >= 1.0) return true;
    path.throughput /= max(chance, 1e-20);
    return next_number(random) < chance;
}

// Scatters off an opaque surface. The next ray may be a look at a light, with the bounce waiting.
void scatter(inout Path path, Hit hit, int kind, vec3 color, float roughness) {
    path.ray.offset += hit.normal * hit.nudge;
    if (kind == CLASS_CONDUCTOR && roughness < 0.03) {
        path.throughput *= schlick(color, -dot(path.ray.direction, hit.normal));
        path.ray.direction = normalize(reflect(path.ray.direction, hit.normal));
        return;
    }
    mat3 frame = frame_around(hit.normal);
    Rough surface = Rough(color, kind == CLASS_CONDUCTOR ? roughness * roughness : -1.0, -path.ray.direction * frame);
    vec3 position = path.ray.anchor + path.ray.offset, arriving = path.throughput;

    float density;
    vec3 local = sample_rough(surface, next_pair(random));
    vec3 reflected = evaluate_rough(surface, local, density);
    density = max(density, 1e-20);
    path.ray.direction = normalize(frame * local);
    path.throughput *= reflected / density;
    if (LIGHT_CHOICES == 0) return;
    path.share = power_heuristic(density, light_density(position, path.ray.direction));

    vec3 to_light = normalize(sample_light(position, random));
    float chosen = light_density(position, to_light);
    reflected = evaluate_rough(surface, to_light * frame, density);
    if (chosen > 0.0 && largest(reflected) > 0.0) {
        waiting = path;
        looking_at_light = true;
        path.ray.direction = to_light;
        path.throughput = arriving * reflected / chosen;
        path.share = power_heuristic(chosen, density);
    }
}

// Follows the ray to its next surface, and says whether there is more to follow.
bool advance(inout Path path, float camera_ior) {
    Hit hit = nearest(path.ray);
    if (hit.exhausted || path.steps >= MAX_STEPS) {
        exhausted_rays++;
        return false;
    }
    bool lit = launch.view == VIEW_LIT;
    if (launch.view == VIEW_STEPS) radiance += vec3(hit.steps, hit.evaluations, 0);

    float ior, ior_beyond;
    int material = path.ray.place.material, kind = class_of(material, ior);
#if ABSORBS
    vec3 absorption;
    material_absorption(float(material), absorption);
    path.throughput *= exp(-min(absorption * hit.t, 80.0));
#endif
    if (hit.t >= FAR) {
        rays++;
        if (lit && kind == CLASS_DIELECTRIC) gather(path, sky(path.ray.direction), ior, camera_ior);
        if (launch.view == VIEW_DEPTH) radiance = vec3(0);
        return false;
    }

    if (launch.view == VIEW_DEPTH) radiance += hit.t;
    path.ray.offset += path.ray.direction * hit.t;
    path.steps += uint(hit.steps) + 1u;
    if (is_pause(hit)) return true;

    rays++;
    Place beyond = arrive(path.ray, hit);
    int kind_beyond = class_of(beyond.material, ior_beyond);
    if (beyond.material == material || (kind == CLASS_DIELECTRIC && kind_beyond == kind && ior_beyond == ior)) {
        pass_through(path, hit, beyond);
        return true;
    }
    if (launch.view == VIEW_NORMAL) radiance = hit.normal;
    // Only a camera can be inside something opaque.
    if (!lit || kind != CLASS_DIELECTRIC) return false;

    vec3 color;
    float roughness;
    material_surface(float(beyond.material), path.ray.anchor, path.ray.offset, color, roughness);
    if (kind_beyond == CLASS_EMITTER) gather(path, color, ior, camera_ior);
    if (kind_beyond == CLASS_EMITTER || looking_at_light) return false;
    if (path.depth >= launch.max_depth) {
        truncated_paths++;
        return false;
    }
    path = Path(path.ray, path.throughput, 1.0, path.depth + 1u, 0u);
    if (DIMS && !survives(path)) return false;
    if (HAS_DIELECTRIC != 0 && kind_beyond == CLASS_DIELECTRIC) {
        refract_or_reflect(path, hit, beyond, ior / ior_beyond);
    } else if (SCATTERS) {
        scatter(path, hit, kind_beyond, color, roughness);
    }
    return true;
}

// Adds the launch's samples to a pixel's sum, one by one, so that the result does not depend
// on how they are split into launches.
vec3 add_samples(uvec2 pixel, vec3 sum) {
    uint key = mix_bits(mix_bits(launch.seed) + pixel.y * 65536u + pixel.x);
    Place at_camera = place_of_camera();
    float camera_ior;
    class_of(at_camera.material, camera_ior);

    Path path;
    bool fresh = true;
    for (uint done = 0u; done < launch.samples;) {
        if (fresh) {
            random = sampler_for(key, launch.first_sample + done);
            radiance = vec3(0);
            path = start_path(pixel, at_camera);
        }
        fresh = !advance(path, camera_ior);
        if (SCATTERS && fresh && looking_at_light) {
            path = waiting;
            looking_at_light = false;
            fresh = largest(path.throughput) <= 0.0;
        }
        if (fresh) {
            sum += all(lessThan(abs(radiance), vec3(1e30))) ? radiance : vec3(0);
            done++;
        }
    }
    return sum;
}
