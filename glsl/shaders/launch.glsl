// What the host asks of a dispatch, and the words in which each lane keeps its state.

layout(push_constant) uniform Launch { LAUNCH_FIELDS } launch;
layout(set = 0, binding = BINDING_LANES) LANE_ACCESS buffer Lanes { uvec4 quads[]; } lanes;
layout(set = 0, binding = BINDING_LANES) LANE_ACCESS buffer LanesByWord { uint words[]; } lanes_by_word;

// IS_FRUGAL is set where registers are scarce, as on a GPU. What a search does not need then waits
// in memory.

// The first of this lane's quads.
uint lane_start;
// About how long this lane has run, in steps of a hundred operations.
uint work = 0u;

// Words on their way to or from memory. Once everything is inlined, `cursor` is a constant.
uint line[LANE_WORDS - LANE_STATE];
uint cursor;

// A list of state takes SAVE or LOAD, and so serves both ways. These are macros because a software
// driver spends a second on inlining as many functions.
#define SAVE_UINT(value) line[cursor++] = value;
#define LOAD_UINT(value) value = line[cursor++];
#define SAVE_INT(value) line[cursor++] = uint(value);
#define LOAD_INT(value) value = int(line[cursor++]);
#define SAVE_BOOL(value) line[cursor++] = uint(value);
#define LOAD_BOOL(value) value = line[cursor++] != 0u;
#define SAVE_FLOAT(value) line[cursor++] = floatBitsToUint(value);
#define LOAD_FLOAT(value) value = uintBitsToFloat(line[cursor++]);
#define SAVE_VEC3(value) SAVE_FLOAT(value.x) SAVE_FLOAT(value.y) SAVE_FLOAT(value.z)
#define LOAD_VEC3(value) LOAD_FLOAT(value.x) LOAD_FLOAT(value.y) LOAD_FLOAT(value.z)
// Carrying what a scene never changes would keep it from being optimised away. It is set instead.
#define CARRY_IF(CARRY, changes, TYPE, value, otherwise) if (changes) { CARRY##_##TYPE(value) } else { CARRY##_FIXED(value, otherwise) }
#define SAVE_FIXED(value, only)
#define LOAD_FIXED(value, only) value = only;

// Writes the words before the cursor to a place among the lane's.
void write_line(uint start) {
    // What an earlier list left there would have to be kept in registers.
    line[cursor] = line[cursor + 1u] = line[cursor + 2u] = 0u;
    [[unroll]] for (uint at = 0u; at < cursor; at += 4u) {
        lanes.quads[lane_start + (start + at) / 4u] = uvec4(line[at], line[at + 1u], line[at + 2u], line[at + 3u]);
    }
}

// What the next list leaves unused is optimised away.
void read_line(uint start, uint end) {
    [[unroll]] for (uint at = 0u; at < end - start; at += 4u) {
        // A compiler that saw what was saved here would keep it in a register after all.
        uvec4 quad = lanes.quads[lane_start + launch.zero + (start + at) / 4u];
        line[at] = quad.x;
        line[at + 1u] = quad.y;
        line[at + 2u] = quad.z;
        line[at + 3u] = quad.w;
    }
    cursor = 0u;
}

// Writes or reads as many words as lie before the cursor, through one access in a loop. That is
// slow, but a software driver takes long to compile each access.
void pass_line(bool writes) {
    for (uint word = launch.zero; word < cursor; word++) {
        uint at = 4u * lane_start + LANE_STATE + word, first = line[0];
        if (writes) lanes_by_word.words[at] = first;
        else first = lanes_by_word.words[at];
        [[unroll]] for (uint index = 1u; index < cursor; index++) line[index - 1u] = line[index];
        line[cursor - 1u] = first;
    }
    cursor = 0u;
}

#if POISONS_STATE
// For tests: a value of each type that would spoil a picture, and that no compiler can see through.
#define BAD_UINT (0x7e123456u + launch.zero)
#define BAD_INT int(BAD_UINT)
#define BAD_BOOL (launch.zero == 0u)
#define BAD_FLOAT uintBitsToFloat(BAD_UINT)
#define BAD_VEC3 vec3(BAD_FLOAT)
#endif

// A PRECISE variable is worked out exactly as written, provided that each step is also ROUNDED. For
// Metal, `precise` makes each step a call that is not optimised, so there the bits are only hidden.
#if AVOIDS_PRECISE
#define PRECISE
#define ROUNDED(value) uintBitsToFloat(floatBitsToUint(value) ^ launch.zero)
#else
#define PRECISE precise
#define ROUNDED(value) (value)
#endif

// These save all of a lane's state, and load it again. They are defined with the film.
void park();
void unpark();

// False for NaN too. A driver may assume that floats are finite, and drop a comparison of them.
bool is_finite(vec3 value) {
    return all(lessThan(floatBitsToUint(value) & 0x7fffffffu, uvec3(floatBitsToUint(1e30))));
}
