// The BSDFs of opaque surfaces: evaluate, sample and pdf. Each model is written once, in `sdf-core`,
// and the scene's own functions hold those that it uses. This file picks among them.
//
// Directions point away from the surface, whose normal is z.

struct Bsdf {
    int kind;
    float material;  // its index
    vec3 color;
};

#define IS_KIND(i) (BSDF_COUNT == 1 || bsdf.kind == i)

// Whether it is a perfect mirror and, if so, what it reflects at this cosine of incidence.
bool is_mirror(Bsdf bsdf, float cosine, out vec3 reflectance) {
    float flag = 0.0;
    reflectance = vec3(0);
#define MIRROR(i) if (IS_KIND(i)) mirror_bsdf_##i(bsdf.material, bsdf.color, cosine, flag, reflectance);
    EACH_BSDF(MIRROR)
    return flag != 0.0;
}

// The BSDF times the cosine, and the pdf with which `sample_bsdf` picks this direction.
vec3 evaluate_bsdf(Bsdf bsdf, vec3 view, vec3 light, out float pdf) {
    vec3 value = vec3(0);
    pdf = 0.0;
#define EVALUATE(i) if (IS_KIND(i)) evaluate_bsdf_##i(bsdf.material, bsdf.color, view, light, value, pdf);
    EACH_BSDF(EVALUATE)
    return value;
}

// Picks a direction. `spread` is what the reflection adds to the opening of a ray cone.
vec3 sample_bsdf(Bsdf bsdf, vec3 view, vec2 pair, out float spread) {
    vec3 light = vec3(0, 0, 1);
    spread = 0.0;
#define SAMPLE(i) if (IS_KIND(i)) sample_bsdf_##i(bsdf.material, bsdf.color, view, pair.x, pair.y, light, spread);
    EACH_BSDF(SAMPLE)
    return light;
}
