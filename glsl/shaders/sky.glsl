// What a ray sees when it leaves the scene.

// Whether a direction lies in a cone whose cosine is 1 - opening; precise for narrow cones too.
bool in_cone(vec3 direction, vec3 axis, float opening) {
    vec3 chord = direction - axis;
    return dot(chord, chord) <= 2.0 * opening * 1.00001;
}

#if HAS_MAP
// The buffer's records are declared in `records.rs`.
QUADS(BINDING_ENVIRONMENT, map_quads)
layout(set = 0, binding = BINDING_ENVIRONMENT) readonly buffer Map { MapHeader map; };

#define MAP_TEXEL_QUAD(k) QUAD(map_quads, MAP_HEADER_QUADS + MAP_TEXEL_QUADS * uint(index) + k)
MapTexel map_texel(int index) { RETURN_MAP_TEXEL(MAP_TEXEL_QUAD) }

// The texel to which a slot of the sampling table leads.
int texel_of_slot(int slot) {
    uint first = MAP_HEADER_QUADS + MAP_TEXEL_QUADS * uint(map.width * map.height);
    return int(word_of(uintBitsToFloat(QUAD(map_quads, first + uint(slot >> 2))), uint(slot)));
}

// In texels from the map's top left corner.
vec2 map_position(vec3 direction) {
    float turn;
    sky_turn(turn);
    float heading = direction.x == 0.0 && direction.z == 0.0 ? 0.0 : atan(direction.x, -direction.z);
    return vec2(fract(heading / (2.0 * PI) + 0.5 + turn), acos(clamp(direction.y, -1.0, 1.0)) / PI) * vec2(map.width, map.height);
}

// The column is at most one beyond either edge.
int texel_index(ivec2 at) {
    int column = at.x < 0 ? map.width - 1 : at.x < map.width ? at.x : 0;
    return clamp(at.y, 0, map.height - 1) * map.width + column;
}

vec4 texel_at(ivec2 at) {
    MapTexel texel = map_texel(texel_index(at));
    return vec4(texel.color, texel.slots);
}

// The colour and the count of slots, both interpolated bilinearly, so that the pdf follows the light.
vec4 map_at(vec3 direction) {
    vec2 position = map_position(direction) - 0.5, weight = fract(position);
    ivec2 at = ivec2(small_whole(floor(position.x)), small_whole(floor(position.y)));
    return mix(mix(texel_at(at), texel_at(at + ivec2(1, 0)), weight.x),
               mix(texel_at(at + ivec2(0, 1)), texel_at(at + 1), weight.x), weight.y);
}

float map_pdf(vec3 direction) {
    return map_at(direction).w / (2.0 * PI * PI * max(length(direction.xz), 1e-6));
}

vec3 sample_map(vec2 pair) {
    vec2 slot = pair * vec2(map.width, map.height), within = fract(slot);
    int index = texel_of_slot(texel_index(ivec2(slot)));
    // A tent about the texel's centre, folded at the poles.
    vec2 tent = mix(1.0 - sqrt(2.0 - 2.0 * within), sqrt(2.0 * within) - 1.0, lessThan(within, vec2(0.5)));
    vec2 at = (vec2(index % map.width, index / map.width) + 0.5 + tent) / vec2(map.width, map.height);
    at.y = 1.0 - abs(1.0 - abs(at.y));
    float turn;
    sky_turn(turn);
    vec2 heading = on_circle(at.x - 0.5 - turn), tilt = on_circle(at.y * 0.5);
    return vec3(tilt.y * heading.y, tilt.x, -tilt.y * heading.x);
}
#endif

vec3 sky(vec3 direction) {
    vec3 color;
    sky_color(direction, color);
#if HAS_MAP
    color *= map_at(direction).rgb;
#endif
#if HAS_SUN
    vec3 axis, radiance;
    float opening;
    sun_disc(axis, opening, radiance);
    if (in_cone(direction, axis, opening)) color += radiance;
#endif
    return color;
}
