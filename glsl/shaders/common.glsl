// What every stage starts with: the scene's numbers, and the maths that its functions call.
#extension GL_EXT_control_flow_attributes : require
#include "interface.glsl"

const float FAR = 1e18;
const float PI = 3.14159265;

layout(set = 0, binding = BINDING_UNIFORMS) uniform Uniforms { uvec4 words[UNIFORM_QUADS]; } uniforms;
layout(set = 0, binding = BINDING_TABLES) readonly buffer Tables { float words[]; } tables;

// Devices promise sin and cos only to 2^-11, and only on [-pi, pi]. This is good to 2e-7.
float quarter_sine(float turns) {
    float square = turns * turns;
    float tail = fma(fma(39.536706, square, -76.549782), square, 81.601004);
    return turns * fma(fma(tail, square, -41.341655), square, 6.2831852);
}

float cosine_of_turns(float turns) { return quarter_sine(0.25 - abs(turns - roundEven(turns))); }
float cosine(float angle) { return cosine_of_turns(angle * (0.5 / PI)); }
float sine(float angle) { return cosine_of_turns(angle * (0.5 / PI) - 0.25); }
vec2 on_circle(float turns) { return vec2(cosine_of_turns(turns), cosine_of_turns(turns - 0.25)); }

// Signed division, rounded down. GLSL leaves % undefined for negative numbers.
uint quotient(uint number, uint divisor) {
    uint negative = uint(int(number) >> 31);
    return ((number ^ negative) / uint(max(int(divisor), 1))) ^ negative;
}

uint modulo(uint number, uint divisor) {
    return number - quotient(number, divisor) * uint(max(int(divisor), 1));
}

float largest(vec3 v) { return max(v.x, max(v.y, v.z)); }
bool has(uint bits, int index) { return (bits & (1u << index)) != 0u; }
uint with_bit(uint bits, int index, bool set) { return (bits & ~(1u << index)) | (uint(set) << index); }

// One over each component, even of zero.
vec3 pace_along(vec3 direction) { return 1.0 / mix(direction, vec3(1e-20), lessThan(abs(direction), vec3(1e-20))); }

// Where a line enters a box and leaves it; it misses unless they are in order.
vec2 span_in_box(vec3 low, vec3 high, vec3 origin, vec3 pace) {
    vec3 a = (low - origin) * pace, b = (high - origin) * pace;
    return vec2(largest(min(a, b)), -largest(-max(a, b)));
}

// Axes whose third is a unit vector (Duff and others, 2017).
mat3 frame_around(vec3 z) {
    float side = z.z < 0.0 ? -1.0 : 1.0;
    float k = -1.0 / (side + z.z);
    float shear = z.x * z.y * k;
    return mat3(1.0 + side * z.x * z.x * k, side * shear, -side * z.x, shear, side + z.y * z.y * k, -z.y, z);
}

#include "scene.glsl"

vec3 camera_origin() {
    vec3 origin;
    float shapes, cut, parts;
    camera_place(origin, shapes, cut, parts);
    return origin;
}
