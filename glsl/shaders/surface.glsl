// Scatters a path at a surface. Its next ray may be a shadow ray, in which case the bounce is saved.

void pass_through(inout Path path, Hit hit, Place beyond) {
    path.ray.offset -= hit.normal * hit.nudge;
    path.ray.place = beyond;
}

// A shading normal can send a ray to the wrong side of the true surface. This mirrors it back, which
// loses no light.
vec3 on_side_of(vec3 side, vec3 direction) {
#if HAS_SMOOTH_MESH
    direction -= side * (2.0 * min(dot(direction, side), 0.0));
#endif
    return normalize(direction);
}

// Goes on from a clear surface in a new direction.
void leave_surface(inout Path path, Hit hit, Place beyond, bool crosses, vec3 direction) {
    if (crosses) pass_through(path, hit, beyond);
    else path.ray.offset += hit.normal * hit.nudge;
    path.ray.direction = on_side_of(crosses ? -hit.normal : hit.normal, direction);
}

// This and the next function return whether the path crossed.
bool scatter_smooth_dielectric(inout Path path, Hit hit, vec3 normal, Place beyond, float ratio) {
    vec3 direction;
    float is_refracted, is_total_reflection, choice = is_guide() ? 0.999 : next_number(random);
    sample_smooth_dielectric(path.ray.direction, normal, ratio, choice, direction, is_refracted, is_total_reflection);
    path.total_reflections = is_total_reflection != 0.0 ? path.total_reflections + 1u : 0u;
    path.angular_variance += 0.5 * (1.02 - dot(direction, path.ray.direction));
    leave_surface(path, hit, beyond, is_refracted != 0.0, direction);
    return is_refracted != 0.0;
}

#if HAS_ROUGH_DIELECTRIC
bool scatter_rough_dielectric(inout Path path, Hit hit, vec3 normal, Place beyond, float ratio, float alpha) {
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

    path.needs_light_sample = false;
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

void scatter_opaque(inout Path path, Hit hit, vec3 normal, Bsdf bsdf) {
    path.ray.offset += hit.normal * hit.nudge;
    path.total_reflections = 0u;
    vec3 reflected;
    if (is_mirror(bsdf, -dot(path.ray.direction, normal), reflected)) {
        path.throughput *= reflected;
        path.ray.direction = on_side_of(hit.normal, reflect(path.ray.direction, normal));
        return;
    }
    mat3 frame = frame_around(normal);
    vec3 view = -path.ray.direction * frame, position = path.ray.anchor + path.ray.offset, arriving = path.throughput;

    float pdf, spread = path.spread, added_spread;
    vec3 local = sample_bsdf(bsdf, view, next_pair(random), added_spread);
    reflected = evaluate_bsdf(bsdf, view, local, pdf);
    pdf = max(pdf, 1e-20);
    path.ray.direction = on_side_of(hit.normal, frame * local);
    path.throughput *= reflected / pdf;
    path.spread = min(spread + added_spread, WIDEST_SPREAD);
    path.needs_light_sample = false;
    if (LIGHT_CHOICES == 0) return;
    path.mis_weight = power_heuristic(pdf, light_pdf(position, path.ray.direction));

    vec3 to_light = normalize(sample_light(position, random));
    float chosen = light_pdf(position, to_light);
    reflected = evaluate_bsdf(bsdf, view, to_light * frame, pdf);
    if (chosen > 0.0 && largest(reflected) > 0.0) {
        cast_shadow_ray(path, to_light, arriving * reflected / chosen, power_heuristic(chosen, pdf));
        // A shadow is as sharp as the surface that it falls on.
        path.spread = spread;
    }
}
