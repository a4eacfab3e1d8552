// What every stage starts with: the scene's numbers, and the maths that its functions call.
#extension GL_EXT_control_flow_attributes : require
#include "interface.glsl"
#include "records.glsl"
#include "launch.glsl"

const float FAR = 1e18;
const float PI = 3.14159265;

layout(set = 0, binding = BINDING_UNIFORMS) uniform Uniforms { uvec4 words[UNIFORM_QUADS]; } uniforms;
layout(set = 0, binding = BINDING_TABLES) readonly buffer Tables { uint words[]; } tables;

uint uniform_word(uint slot) { return uniforms.words[slot >> 2][slot & 3u]; }

// A quad is four words, and a lane is one shader invocation. QUADS declares a buffer of quads, and
// QUAD reads one whose index differs from lane to lane. A software driver reads a storage buffer one
// lane and one word at a time, but it reads texels in vectors.
#if READS_TEXELS
#define QUADS(index, name) layout(set = 0, binding = BINDING_TEXELS + index) uniform usamplerBuffer name;
#define QUAD(name, at) texelFetch(name, int(at))
#define TABLE_WORD(at) word_of(TABLE_QUAD((at) >> 2), at)
#else
#define QUADS(index, name) layout(set = 0, binding = index) readonly buffer name##_block { uvec4 quads[]; } name;
#define QUAD(name, at) name.quads[at]
#define TABLE_WORD(at) uintBitsToFloat(tables.words[at])
#endif

// A loop whose last statement decides whether it runs again. SwiftShader keeps running a lane that has
// left by `break`, and loads zeros for it. So there the condition is tested at the loop's top.
#if TESTS_LOOPS_FIRST
#define REPEAT for (bool again = true; again;)
#define AGAIN_IF(condition) again = condition;
#else
#define REPEAT for (;;)
#define AGAIN_IF(condition) if (!(condition)) break;
#endif

float word_of(vec4 quad, uint at) {
    vec2 pair = (at & 2u) != 0u ? quad.zw : quad.xy;
    return (at & 1u) != 0u ? pair.y : pair.x;
}

QUADS(BINDING_TABLES, table_quads)
#define TABLE_QUAD(at) uintBitsToFloat(QUAD(table_quads, at))

// `whole` converts a whole-numbered float to an integer, and `small_whole` one under 2^22.
// A software driver converts lane by lane, and checks min and max for NaN, so it gets plain arithmetic.
#if IS_SOFTWARE
// Adding this leaves a small whole number in the low bits.
const float ROUNDER = 12582912.0;

uint small_whole(float number) {
    precise float shifted = number + ROUNDER;
    return floatBitsToUint(shifted) - floatBitsToUint(ROUNDER);
}

uint whole(float number) {
    float high = floor(number * (1.0 / 65536.0));
    return (small_whole(high) << 16) + small_whole(number - high * 65536.0);
}

#define LESSER(a, b) mix(b, a, (a) < (b))
#define GREATER(a, b) mix(b, a, (b) < (a))
#else
#define small_whole(number) uint(int(number))
#define whole(number) uint(int(number))
#define LESSER(a, b) min(a, b)
#define GREATER(a, b) max(a, b)
#endif

// For two numbers that are not both negative.
#define LESSER_BY_BITS(a, b) intBitsToFloat(min(floatBitsToInt(a), floatBitsToInt(b)))
#define GREATER_BY_BITS(a, b) intBitsToFloat(max(floatBitsToInt(a), floatBitsToInt(b)))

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
vec3 inverse_of(vec3 direction) { return 1.0 / mix(direction, vec3(1e-20), lessThan(abs(direction), vec3(1e-20))); }

// Where a line enters a box and leaves it; it misses unless they are in order.
vec2 span_in_box(vec3 low, vec3 high, vec3 origin, vec3 inverse_direction) {
    vec3 a = (low - origin) * inverse_direction, b = (high - origin) * inverse_direction;
    return vec2(largest(min(a, b)), -largest(-max(a, b)));
}

// Axes whose third is a unit vector (Duff and others, 2017).
mat3 frame_around(vec3 z) {
    float side = z.z < 0.0 ? -1.0 : 1.0;
    float k = -1.0 / (side + z.z);
    float shear = z.x * z.y * k;
    return mat3(1.0 + side * z.x * z.x * k, side * shear, -side * z.x, shear, side + z.y * z.y * k, -z.y, z);
}

#if SHARES_CODE
// Parts that differ only in their numbers have the same functions, which read those from this row.
uint row;

#define PART_ENTRY_QUAD(k) QUAD(table_quads, PART_DIRECTORY + uint(part) * PART_ENTRY_QUADS + k)
PartEntry part_entry(int part) { RETURN_PART_ENTRY(PART_ENTRY_QUAD) }

// Sets the row, and gives the number of the part's code, or -1 if it has its own.
int select_part(int part) {
    PartEntry entry = part_entry(part);
    row = entry.row;
    return entry.code;
}
#endif

#include "scene.glsl"

vec3 camera_origin() {
    vec3 origin;
    float shapes, cut, parts;
    camera_place(origin, shapes, cut, parts);
    return origin;
}
