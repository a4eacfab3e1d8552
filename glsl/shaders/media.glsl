// The measured media that stand for fine fills. Each has a header, the quantiles of its phase
// function, and a table over whatever grades it.

struct Medium {
    float spacing;   // of the pattern that it stands for
    float patience;  // segments that a path traces exactly first
    float mean_cosine;
    float segments;  // that an exact path would have in one transport mean free path
    float fill;      // the two materials
    float background;
    float contrast;  // the square of their indices' ratio
    float size;      // of its object
    float most_transport;
    float side;      // nodes along each control
    float quantiles; // where these start
    float nodes;
    float particle;  // the fill, if light flies between its pieces; or else -1
};

// Rates are for each unit of length.
struct Coefficients {
    float transport;  // one over the transport mean free path
    float fraction;   // the fill's share of the volume
    vec3 absorption;
};

#define MEDIUM(WORD) Medium(WORD(0), WORD(1), WORD(2), WORD(3), WORD(4), WORD(5), WORD(6), WORD(7), WORD(8), WORD(9), WORD(10), WORD(11), WORD(12))
#define SHARED_WORD(k) tables.words[index * MEDIUM_WORDS + k]
#define OWN_WORD(k) TABLE_QUAD(index * (MEDIUM_WORDS / 4) + k / 4)[k % 4]

// For an index that is the same in every lane.
Medium shared_medium(int index) { return MEDIUM(SHARED_WORD); }
Medium medium_of(int index) { return MEDIA == 1 ? shared_medium(0) : MEDIUM(OWN_WORD); }

// Every lane reads the same words of a single medium with one node.
#define NODE_WORD(at) (MEDIA == 1 && CONTROLS == 0 ? tables.words[at] : TABLE_WORD(at))

// The table holds roots, which are blended between the nodes around a point.
float blended(Medium medium, vec3 at, int column) {
    vec3 corner = clamp(floor(at), 0.0, max(medium.side - 2.0, 0.0)), within = at - corner;
    vec3 strides = vec3(1, medium.side, medium.side * medium.side);
    float root = 0.0;
    [[unroll]] for (int k = 0; k < 1 << CONTROLS; k++) {
        // An axis that this medium lacks has no weight, and no nodes to read.
        vec3 far = vec3(k & 1, k >> 1 & 1, k >> 2), weights = mix(1.0 - within, within, far);
        float node = dot(corner + far * ceil(within), strides);
        root += weights.x * weights.y * weights.z * NODE_WORD(small_whole(medium.nodes + 5.0 * node) + uint(column));
    }
    return root * root;
}

// `bounds` gets the least and the most scattering within a radius.
Coefficients coefficients_near(int index, vec3 position, float radius, out vec2 bounds) {
    Medium medium = medium_of(index);
    vec3 here = vec3(0), least = here, most = here;
#if CONTROLS
    medium_coordinates(camera_origin() + position, radius, float(index), here, least, most);
#endif
    vec3 absorption = vec3(0);
#if ABSORBS
    absorption = vec3(blended(medium, here, 2), blended(medium, here, 3), blended(medium, here, 4));
#endif
    Coefficients found = Coefficients(blended(medium, here, 0), blended(medium, here, 1), absorption);
    bounds = vec2(found.transport);
#if CONTROLS
    vec3 seen = vec3(found.transport, blended(medium, least, 0), blended(medium, most, 0));
    // Over more nodes, the corners may miss a peak between them.
    bool is_narrow = largest(abs(most - least)) <= 1.5;
    bounds = is_narrow ? vec2(-largest(-seen), 1.03 * largest(seen)) : vec2(0, medium.most_transport);
#endif
    return found;
}

Coefficients medium_at(int index, vec3 position) {
    vec2 bounds;
    return coefficients_near(index, position, 0.0, bounds);
}

// How much more light the mixture holds than its background alone would.
float capacity(Medium medium, Coefficients here) { return mix(1.0, medium.contrast, here.fraction); }

// Light reaches a medium's boundary in each material by its share of that.
int material_leaving(int index, vec3 position) {
    Medium medium = medium_of(index);
    Coefficients here = medium_at(index, position);
    bool is_fill = next_number(random) * capacity(medium, here) < here.fraction * medium.contrast;
    return int(small_whole(is_fill ? medium.fill : medium.background));
}

float measured_cosine(Medium medium, float share) {
    float place = share * (medium.nodes - medium.quantiles - 1.0);
    uint knot = small_whole(medium.quantiles + floor(place));
    return mix(TABLE_WORD(knot), TABLE_WORD(knot + 1u), fract(place));
}
