// What the ray-tracing stages tell each other.

struct Payload {
    float t;
    int primitive;  // -1 for a miss
    bool is_box;
};

// An intersection shader cannot read the payload, so the shapes that a ray is already inside
// travel in the low bits of its least distance, which stays below 1e-27.
const uint LEAST_DISTANCE = 0x10000000u;
