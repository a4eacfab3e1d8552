// A rough, clear surface: GGX facets, among which a ray goes on bouncing until it is free, so that
// no light is lost (Wang and others, 2022). Directions point away from it, and its normal is z.

const int MOST_FACETS = 16;

// Smith's G1.
float unshadowed(float alpha, float upward) { return 2.0 * max(upward, 0.0) / (abs(upward) + masking(alpha, upward)); }

// The pdf with which the next facet sends a ray out towards a light, which may be on the far side.
float facet_lobe(float alpha, float ratio, vec3 view, vec3 light) {
    bool crosses = light.z < 0.0;
    vec3 between = crosses ? view * ratio + light : view + light;
    float squared_length = max(dot(between, between), 1e-12), refracted;
    vec3 facet = between * ((between.z < 0.0 ? -1.0 : 1.0) * inversesqrt(squared_length));
    float incoming = dot(view, facet), outgoing = dot(light, facet);
    if (incoming <= 0.0 || (outgoing < 0.0) != crosses) return 0.0;
    float spread = dot(facet.xy, facet.xy) + alpha * alpha * facet.z * facet.z;
    float visible = incoming * alpha * alpha / (PI * spread * spread) * 2.0 / max(view.z + masking(alpha, view.z), 1e-6);
    float reflected = fresnel(incoming, ratio, refracted);
    return visible * (crosses ? 1.0 - reflected : reflected) * abs(outgoing) / squared_length * unshadowed(alpha, abs(light.z));
}

// Stands for the whole pdf in MIS weights, which need not be exact.
float rough_dielectric_pdf(float alpha, float ratio, vec3 view, vec3 light) {
    return facet_lobe(alpha, ratio, view, light) + alpha * 0.05;
}

// A new direction. `towards_light` gets an unbiased estimate of the BSDF times the cosine for `light`.
vec3 sample_rough_dielectric(float alpha, float ratio, vec3 view, vec3 light, out float towards_light) {
    // After each refraction the world is mirrored, so that the ray stays above the surface.
    vec3 direction = -view, mirror = vec3(1);
    towards_light = 0.0;
    for (int bounce = 0; bounce < MOST_FACETS; bounce++) {
        towards_light += facet_lobe(alpha, ratio, -direction, light * mirror);
        vec3 facet = visible_facet(alpha, -direction, vec2(next_number(random), next_number(random)));
        float incoming = -dot(direction, facet), refracted;
        if (next_number(random) < fresnel(incoming, ratio, refracted)) {
            direction += facet * (2.0 * incoming);
        } else {
            direction = (direction * ratio + facet * (ratio * incoming - refracted)) * vec3(1, 1, -1);
            mirror.z = -mirror.z;
            ratio = 1.0 / ratio;
        }
        if (next_number(random) < unshadowed(alpha, direction.z)) break;
    }
    return vec3(direction.xy, max(abs(direction.z), 1e-6)) * mirror;
}
