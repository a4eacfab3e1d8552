// Picks directions towards lights. The density is over directions alone, so a ray may count
// whatever light it reaches, and lamps may hide each other.

const int LIGHT_CHOICES = LIGHT_CONES + HAS_MAP;

float light_density(vec3 position, vec3 direction) {
    float sum = 0.0;
    for (int light = 0; light < LIGHT_CONES; light++) {
        vec3 axis;
        float opening;
        light_cone(float(light), position, axis, opening);
        if (in_cone(direction, axis, opening)) sum += 1.0 / (2.0 * PI * opening);
    }
#if HAS_MAP
    sum += map_density(direction);
#endif
    return sum / float(max(LIGHT_CHOICES, 1));
}

vec3 sample_light(vec3 position, inout Sampler from) {
    vec2 random = next_pair(from);
    float light = floor(random.x * float(LIGHT_CHOICES));
    random.x = random.x * float(LIGHT_CHOICES) - light;
#if HAS_MAP
    if (light >= float(LIGHT_CONES)) return sample_map(random);
#endif
    vec3 axis;
    float opening;
    light_cone(light, position, axis, opening);
    float drop = opening * random.y;
    return frame_around(axis) * vec3(on_circle(random.x) * sqrt(drop * (2.0 - drop)), 1.0 - drop);
}
