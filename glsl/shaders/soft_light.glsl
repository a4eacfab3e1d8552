// Light sampling for paths that leave a clear material. Its smooth surfaces cannot sample a light.
//
// As a path leaves, its direction is blurred by its ray cone, and a shadow ray is traced within the
// blur (path-space regularisation; Kaplanyan and Dachsbacher, 2013). Only small lights are blurred,
// and the blur narrows as samples are added, so that a picture converges to the sharp one.

// Takes a cosine-weighted direction to a uniform one, so that blurring keeps diffuse light diffuse.
vec3 to_uniform(vec3 local) { return vec3(local.xy * sqrt(1.0 + local.z * local.z), local.z * local.z); }

// Epanechnikov's kernel on the sphere, folded at the horizon. `opening` is one minus a cosine.
float blur_pdf(vec3 from, vec3 to, float opening) {
    vec3 a = to_uniform(from), b = to_uniform(to);
    vec2 gaps = 0.5 * dot(a - b, a - b) + vec2(0, 2.0 * a.z * b.z);
    vec2 kernel = max(1.0 - gaps / opening, 0.0);
    return (kernel.x + kernel.y) / (PI * opening) * 2.0 * max(to.z, 0.0);
}

// `normal` points out of what the path has just left, and `ratio` is the index here over that one's.
void soften_lights(inout Path path, vec3 normal, float ratio) {
    // A path that has hardly turned is blurred less, or a cloud's bright fringe would spread.
    float opening = min(path.spread * path.spread, path.angular_variance) * min(pow(64.0 / float(random.index + 1u), 1.0 / 3.0), 1.0);
    float ior = material_of(path.ray.place.material).ior;
    bool is_in_the_open = path.ray.place.deciding == 0u && path.ray.place.medium < 0 && ior < 1.01;
    if (!path.needs_light_sample || is_shadow_ray || !is_in_the_open || opening < 1e-5) return;
    path.needs_light_sample = false;

    // The weights depend on the light's direction alone, so they sum to one whatever the blur.
    vec3 position = path.ray.anchor + path.ray.offset;
    float typical = 1.0 / (PI * opening);
    path.mis_weight = power_heuristic(typical, light_pdf(position, path.ray.direction));
    vec3 to_light = normalize(sample_light(position, random));
    mat3 frame = frame_around(normal);
    vec3 from = path.ray.direction * frame, to = to_light * frame;
    float chosen = light_pdf(position, to_light), blurred = blur_pdf(from, to, opening);
    if (chosen <= 0.0 || blurred <= 0.0) return;
    if (ratio != 1.0) blurred *= transmittance(to.z, ratio) / max(transmittance(abs(from.z), ratio), 0.25);
    cast_shadow_ray(path, to_light, path.throughput * (blurred / chosen), power_heuristic(chosen, typical));
}
