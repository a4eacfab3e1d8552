// Interfaces between clear materials. What one facet does is written once, in `sdf-core`.
//
// Directions point away from the surface, whose normal is z. `ratio` is this side's index of
// refraction over the other's.

// The share of light that crosses a smooth interface.
float transmittance(float cosine, float ratio) {
    float reflectance;
    fresnel_dielectric(cosine, ratio, reflectance);
    return 1.0 - reflectance;
}

#if HAS_ROUGH_DIELECTRIC
// An approximation, which is enough for MIS weights.
float rough_dielectric_pdf(float alpha, float ratio, vec3 view, vec3 light) {
    float pdf;
    approximate_rough_pdf(alpha, ratio, view, light, pdf);
    return pdf;
}

// Picks a direction, by following a ray from facet to facet until it escapes. The same walk evaluates
// the BSDF: `towards_light` gets an unbiased estimate of it, times the cosine, for `light`.
vec3 sample_rough_dielectric(float alpha, float ratio, vec3 view, vec3 light, out float towards_light) {
    // After each refraction the world is mirrored, so that the ray stays above the surface.
    vec3 direction = -view, mirror = vec3(1);
    towards_light = 0.0;
    for (int bounce = 0; bounce < MOST_BOUNCES; bounce++) {
        float value, is_refracted, escape_probability;
        evaluate_rough_bounce(alpha, ratio, -direction, light * mirror, value);
        towards_light += value;
        vec3 numbers = vec3(next_number(random), next_number(random), next_number(random));
        sample_rough_bounce(alpha, ratio, -direction, numbers, direction, is_refracted, escape_probability);
        if (is_refracted != 0.0) {
            mirror.z = -mirror.z;
            ratio = 1.0 / ratio;
        }
        if (next_number(random) < escape_probability) break;
    }
    return vec3(direction.xy, max(abs(direction.z), 1e-6)) * mirror;
}
#endif
