// The measured media that replace fine fills. Each has a record, the quantiles of its phase function,
// and a table of coefficients with an axis for each formula that grades it. See `records.rs`.

// Rates are for each unit of length.
struct Coefficients {
    float transport;  // one over the transport mean free path
    float fraction;   // the fill's share of the volume
    vec3 absorption;
};

#define MEDIUM_WORD(k, word) tables.words[4u * (uint(index) * MEDIUM_QUADS + k) + word]
#define UNIFORM_MEDIUM_QUAD(k) uvec4(MEDIUM_WORD(k, 0u), MEDIUM_WORD(k, 1u), MEDIUM_WORD(k, 2u), MEDIUM_WORD(k, 3u))
#define MEDIUM_QUAD(k) QUAD(table_quads, uint(index) * MEDIUM_QUADS + k)

// For an index that is the same in every lane.
Medium shared_medium(int index) { RETURN_MEDIUM(UNIFORM_MEDIUM_QUAD) }

#if MEDIA == 1
#define medium_of(index) shared_medium(0)
#else
Medium medium_of(int index) { RETURN_MEDIUM(MEDIUM_QUAD) }
#endif

// Every lane reads the same words of a single medium with one node.
#define NODE_WORD(at) (MEDIA == 1 && GRADING_AXES == 0 ? uintBitsToFloat(tables.words[at]) : TABLE_WORD(at))

// One coefficient at a position in the table. The nodes hold square roots, which are interpolated.
float interpolated(Medium medium, vec3 at, uint column) {
    vec3 corner = clamp(floor(at), 0.0, max(medium.side - 2.0, 0.0)), within = at - corner;
    vec3 strides = vec3(1, medium.side, medium.side * medium.side);
    float root = 0.0;
    [[unroll]] for (int k = 0; k < 1 << GRADING_AXES; k++) {
        // An axis that this medium lacks has no weight, and no nodes to read.
        vec3 far = vec3(k & 1, k >> 1 & 1, k >> 2), weights = mix(1.0 - within, within, far);
        float node = dot(corner + far * ceil(within), strides);
        root += weights.x * weights.y * weights.z * NODE_WORD(medium.first_node + small_whole(float(MEDIUM_NODE_WORDS) * node) + column);
    }
    return root * root;
}

// `bounds` gets the least and the most scattering within a radius.
Coefficients coefficients_near(int index, vec3 position, float radius, out vec2 bounds) {
    Medium medium = medium_of(index);
    vec3 here = vec3(0), least = here, most = here;
#if GRADING_AXES
    medium_coordinates(camera_origin() + position, radius, float(index), here, least, most);
#endif
    vec3 absorption = vec3(0);
#if ABSORBS
    const uint red = MEDIUM_NODE_AT_ABSORPTION;
    absorption = vec3(interpolated(medium, here, red), interpolated(medium, here, red + 1u), interpolated(medium, here, red + 2u));
#endif
    const uint transport = MEDIUM_NODE_AT_TRANSPORT;
    Coefficients found = Coefficients(interpolated(medium, here, transport), interpolated(medium, here, MEDIUM_NODE_AT_FRACTION), absorption);
    bounds = vec2(found.transport);
#if GRADING_AXES
    vec3 seen = vec3(found.transport, interpolated(medium, least, transport), interpolated(medium, most, transport));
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

// The density of light in the mixture at equilibrium, over that in its background alone.
float capacity(Medium medium, Coefficients here) { return mix(1.0, medium.contrast, here.fraction); }

// Picks the material in which a path leaves a medium, by each one's share of that light.
int material_leaving(int index, vec3 position) {
    Medium medium = medium_of(index);
    Coefficients here = medium_at(index, position);
    bool is_fill = next_number(random) * capacity(medium, here) < here.fraction * medium.contrast;
    return is_fill ? medium.fill : medium.background;
}

// Samples the measured phase function, by its quantiles.
float measured_cosine(Medium medium, float share) {
    float place = share * medium.quantile_steps;
    uint knot = medium.first_quantile + small_whole(floor(place));
    return mix(TABLE_WORD(knot), TABLE_WORD(knot + 1u), fract(place));
}

// Samples the Henyey-Greenstein phase function.
float henyey_greenstein_cosine(float g, float share) {
    float root = (1.0 - g * g) / (1.0 - g + 2.0 * g * share);
    return g == 0.0 ? 2.0 * share - 1.0 : clamp((1.0 + g * g - root * root) / (2.0 * g), -1.0, 1.0);
}
