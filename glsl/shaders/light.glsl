// Picks directions towards lights. The pdf is over directions alone, so a ray may count
// whatever light it reaches, and lamps may hide each other.

const int LIGHT_CHOICES = LIGHT_CONES + HAS_MAP;

float light_pdf(vec3 position, vec3 direction) {
    float sum = 0.0;
    for (int light = 0; light < LIGHT_CONES; light++) {
        vec3 axis;
        float opening;
        light_cone(float(light), position, axis, opening);
        if (in_cone(direction, axis, opening)) sum += 1.0 / (2.0 * PI * opening);
    }
#if HAS_MAP
    sum += map_pdf(direction);
#endif
    return sum / float(max(LIGHT_CHOICES, 1));
}

vec3 sample_light(vec3 position, inout Sampler from) {
    vec2 pair = next_pair(from);
    float light = floor(pair.x * float(LIGHT_CHOICES));
    pair.x = pair.x * float(LIGHT_CHOICES) - light;
#if HAS_MAP
    if (light >= float(LIGHT_CONES)) return sample_map(pair);
#endif
    vec3 axis;
    float opening;
    light_cone(light, position, axis, opening);
    float drop = opening * pair.y;
    return frame_around(axis) * vec3(on_circle(pair.x) * sqrt(drop * (2.0 - drop)), 1.0 - drop);
}
