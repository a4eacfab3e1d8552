// How surfaces scatter light. Directions point away from the surface, whose normal is z.

// The share of unpolarised light that is reflected. `ratio` is this side's index over the other's.
float fresnel(float incoming, float ratio, out float refracted) {
    refracted = sqrt(max(1.0 - ratio * ratio * (1.0 - incoming * incoming), 0.0));
    vec2 near = vec2(ratio * incoming, incoming), far = vec2(refracted, ratio * refracted);
    vec2 amplitudes = (near - far) / (near + far);
    return refracted > 0.0 ? 0.5 * dot(amplitudes, amplitudes) : 1.0;
}

vec3 schlick(vec3 head_on, float incoming) {
    float grazing = 1.0 - incoming, square = grazing * grazing;
    return mix(head_on, vec3(1), square * square * grazing);
}

// A surface that scatters into many directions.
struct Rough {
    vec3 color;
    float alpha;  // of GGX; negative if diffuse
    vec3 view;
};

// For Smith's masking: (1 + 2 Lambda) times the cosine.
float masking(float alpha, float upward) { return sqrt(mix(upward * upward, 1.0, alpha * alpha)); }

// The BSDF times the cosine, and the pdf with which `sample_rough` picks this direction.
vec3 evaluate_rough(Rough surface, vec3 light, out float pdf) {
    pdf = max(light.z, 0.0) / PI;
#if HAS_CONDUCTOR
    if (surface.alpha >= 0.0) {
        vec3 facet = normalize(light + surface.view);
        float squared = surface.alpha * surface.alpha;
        float spread = dot(facet.xy, facet.xy) + squared * facet.z * facet.z;
        float facets = light.z > 0.0 ? squared / (PI * spread * spread) : 0.0;
        float seen = masking(surface.alpha, surface.view.z), lit = masking(surface.alpha, light.z);
        pdf = facets / (2.0 * (surface.view.z + seen));
        float unshadowed = light.z / max(2.0 * (light.z * seen + surface.view.z * lit), 1e-12);
        return schlick(surface.color, dot(facet, light)) * (facets * unshadowed);
    }
#endif
    return surface.color * pdf;
}

// The visible facets, as a spherical cap (Dupuy and Benyoub, 2023). The view may be from below.
vec3 visible_facet(float alpha, vec3 view, vec2 pair) {
    vec3 stretch = vec3(alpha, alpha, 1.0);
    view = normalize(view * stretch);
    float height = mix(1.0, -view.z, pair.y);
    vec3 facet = (view + vec3(on_circle(pair.x) * sqrt(max(1.0 - height * height, 0.0)), height)) * stretch;
    return normalize(facet + vec3(0, 0, 1e-12));
}

vec3 sample_rough(Rough surface, vec2 pair) {
#if HAS_CONDUCTOR
    if (surface.alpha >= 0.0) return reflect(-surface.view, visible_facet(surface.alpha, surface.view, pair));
#endif
    return vec3(on_circle(pair.x) * sqrt(pair.y), sqrt(1.0 - pair.y));
}
