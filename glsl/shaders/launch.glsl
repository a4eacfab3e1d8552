// A dispatch's push constants, and the buffer in which each lane keeps its state. A lane is one
// shader invocation, which traces one path at a time.

layout(push_constant) uniform Launch { LAUNCH_FIELDS } launch;
layout(set = 0, binding = BINDING_LANES) LANE_ACCESS buffer Lanes { uvec4 quads[]; } lanes;
layout(set = 0, binding = BINDING_LANES) LANE_ACCESS buffer LanesByWord { uint words[]; } lanes_by_word;

// SPARES_REGISTERS is set where registers are scarce, as on a GPU. State that the search for a surface does
// not need is then spilled to memory.

// The first of this lane's quads.
uint lane_start;
// About how long this lane has run, in steps of a hundred operations.
uint work = 0u;

// Words staged on their way to or from memory. Once everything is inlined, `cursor` is a constant.
uint staged[LANE_WORDS - LANE_STATE];
uint cursor;

// Each list of state variables is a macro that takes SAVE or LOAD, so one list serves both ways. They
// are not functions, since a software driver would spend a second on inlining so many.
#define SAVE_UINT(value) staged[cursor++] = value;
#define LOAD_UINT(value) value = staged[cursor++];
#define SAVE_INT(value) staged[cursor++] = uint(value);
#define LOAD_INT(value) value = int(staged[cursor++]);
#define SAVE_BOOL(value) staged[cursor++] = uint(value);
#define LOAD_BOOL(value) value = staged[cursor++] != 0u;
#define SAVE_FLOAT(value) staged[cursor++] = floatBitsToUint(value);
#define LOAD_FLOAT(value) value = uintBitsToFloat(staged[cursor++]);
#define SAVE_VEC3(value) SAVE_FLOAT(value.x) SAVE_FLOAT(value.y) SAVE_FLOAT(value.z)
#define LOAD_VEC3(value) LOAD_FLOAT(value.x) LOAD_FLOAT(value.y) LOAD_FLOAT(value.z)
// Saving a variable that a scene never changes would stop it from being optimised away. It is reset instead.
#define CARRY_IF(CARRY, changes, TYPE, value, otherwise) if (changes) { CARRY##_##TYPE(value) } else { CARRY##_FIXED(value, otherwise) }
#define SAVE_FIXED(value, only)
#define LOAD_FIXED(value, only) value = only;

// Writes the staged words to the lane's buffer, at an offset.
void write_staged(uint start) {
    // Otherwise the last quad would keep stale words alive in registers.
    staged[cursor] = staged[cursor + 1u] = staged[cursor + 2u] = 0u;
    [[unroll]] for (uint at = 0u; at < cursor; at += 4u) {
        lanes.quads[lane_start + (start + at) / 4u] = uvec4(staged[at], staged[at + 1u], staged[at + 2u], staged[at + 3u]);
    }
}

// Reads words for staging. The compiler drops those that no LOAD uses.
void read_staged(uint start, uint end) {
    [[unroll]] for (uint at = 0u; at < end - start; at += 4u) {
        // A compiler that saw what was saved here would keep it in a register after all.
        uvec4 quad = lanes.quads[lane_start + launch.zero + (start + at) / 4u];
        staged[at] = quad.x;
        staged[at + 1u] = quad.y;
        staged[at + 2u] = quad.z;
        staged[at + 3u] = quad.w;
    }
    cursor = 0u;
}

// Writes or reads as many words as lie before the cursor, through one access in a loop. That is
// slow, but a software driver takes long to compile each access.
void transfer_staged(bool writes) {
    for (uint word = launch.zero; word < cursor; word++) {
        uint at = 4u * lane_start + LANE_STATE + word, first = staged[0];
        if (writes) lanes_by_word.words[at] = first;
        else first = lanes_by_word.words[at];
        [[unroll]] for (uint index = 1u; index < cursor; index++) staged[index - 1u] = staged[index];
        staged[cursor - 1u] = first;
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
void spill_state();
void reload_state();

// False for NaN too. A driver may assume that floats are finite, and drop a comparison of them.
bool is_finite(vec3 value) {
    return all(lessThan(floatBitsToUint(value) & 0x7fffffffu, uvec3(floatBitsToUint(1e30))));
}
