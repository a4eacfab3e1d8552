// What happens to a path at a surface. Its next ray may be a shadow ray, with the bounce waiting.

// Smoother than this is a mirror.
const float LEAST_ROUGHNESS = 0.03;

void pass_through(inout Path path, Hit hit, Place beyond) {
    path.ray.offset -= hit.normal * hit.nudge;
    path.ray.place = beyond;
}

// A shading normal can send a ray to the wrong side of the true surface. Mirroring loses no light.
vec3 kept_to(vec3 side, vec3 direction) {
#if HAS_SMOOTH_MESH
    direction -= side * (2.0 * min(dot(direction, side), 0.0));
#endif
    return normalize(direction);
}

// Goes on from a clear surface in a new direction.
void leave_surface(inout Path path, Hit hit, Place beyond, bool crosses, vec3 direction) {
    if (crosses) pass_through(path, hit, beyond);
    else path.ray.offset += hit.normal * hit.nudge;
    path.ray.direction = kept_to(crosses ? -hit.normal : hit.normal, direction);
}

// These two say whether the path crossed.
bool refract_or_reflect(inout Path path, Hit hit, vec3 normal, Place beyond, float ratio) {
    vec3 direction = path.ray.direction;
    float incoming = -dot(direction, normal), refracted, reflected = fresnel(incoming, ratio, refracted);
    bool crosses = !((is_guide() ? 0.999 : next_number(random)) < reflected);
    path.total_reflections = refracted > 0.0 ? 0u : path.total_reflections + 1u;
    direction = crosses ? direction * ratio + normal * (ratio * incoming - refracted) : direction + normal * (2.0 * incoming);
    path.turning += 0.5 * (1.02 - dot(direction, path.ray.direction));
    leave_surface(path, hit, beyond, crosses, direction);
    return crosses;
}

#if HAS_ROUGH_DIELECTRIC
bool scatter_clear(inout Path path, Hit hit, vec3 normal, Place beyond, float ratio, float alpha) {
    mat3 frame = frame_around(normal);
    // A path that is already blurred by more is left to `soften_lights`.
    bool samples_lights = LIGHT_CHOICES > 0 && !(SOFTENS_LIGHTS && path.spread > alpha);
    vec3 position = path.ray.anchor + path.ray.offset, view = -path.ray.direction * frame;
    vec3 to_light = samples_lights ? normalize(sample_light(position, random)) : normal, light = to_light * frame;
    float towards_light;
    vec3 local = sample_rough_dielectric(alpha, ratio, view, light, towards_light);
    Ray arriving = path.ray;
    leave_surface(path, hit, beyond, local.z < 0.0, frame * local);
    path.total_reflections = 0u;
    path.spread = min(path.spread + alpha, WIDEST_SPREAD);
    if (!samples_lights) return local.z < 0.0;

    path.is_unlit = false;
    path.mis_weight = power_heuristic(rough_dielectric_pdf(alpha, ratio, view, local), light_pdf(position, path.ray.direction));
    float chosen = light_pdf(position, to_light);
    if (chosen > 0.0 && towards_light > 0.0) {
        float weight = power_heuristic(chosen, rough_dielectric_pdf(alpha, ratio, view, light));
        cast_shadow_ray(path, to_light, path.throughput * (towards_light / chosen), weight);
        path.ray = arriving;
        leave_surface(path, hit, beyond, light.z < 0.0, to_light);
    }
    return local.z < 0.0;
}
#endif

void scatter_opaque(inout Path path, Hit hit, vec3 normal, int kind, vec3 color, float roughness) {
    path.ray.offset += hit.normal * hit.nudge;
    path.total_reflections = 0u;
    if (kind == CLASS_CONDUCTOR && roughness < LEAST_ROUGHNESS) {
        path.throughput *= schlick(color, -dot(path.ray.direction, normal));
        path.ray.direction = kept_to(hit.normal, reflect(path.ray.direction, normal));
        return;
    }
    mat3 frame = frame_around(normal);
    Rough surface = Rough(color, kind == CLASS_CONDUCTOR ? roughness * roughness : -1.0, -path.ray.direction * frame);
    vec3 position = path.ray.anchor + path.ray.offset, arriving = path.throughput;

    float pdf, spread = path.spread;
    vec3 local = sample_rough(surface, next_pair(random));
    vec3 reflected = evaluate_rough(surface, local, pdf);
    pdf = max(pdf, 1e-20);
    path.ray.direction = kept_to(hit.normal, frame * local);
    path.throughput *= reflected / pdf;
    path.spread = min(spread + abs(surface.alpha), WIDEST_SPREAD);
    path.is_unlit = false;
    if (LIGHT_CHOICES == 0) return;
    path.mis_weight = power_heuristic(pdf, light_pdf(position, path.ray.direction));

    vec3 to_light = normalize(sample_light(position, random));
    float chosen = light_pdf(position, to_light);
    reflected = evaluate_rough(surface, to_light * frame, pdf);
    if (chosen > 0.0 && largest(reflected) > 0.0) {
        cast_shadow_ray(path, to_light, arriving * reflected / chosen, power_heuristic(chosen, pdf));
        // A shadow is as sharp as the surface that it falls on.
        path.spread = spread;
    }
}
