// Random numbers that depend on the seed, the pixel and the sample's index alone.

struct Sampler {
    uint pixel;      // the same for all of a pixel's samples
    uint index;
    uint dimension;
    uint noise;
};

uint mix_bits(uint x) {
    x = (x ^ (x >> 16)) * 0x7feb352du;
    x = (x ^ (x >> 15)) * 0x846ca68bu;
    return x ^ (x >> 16);
}

float to_unit(uint bits) { return float(int(bits >> 8)) * (1.0 / 16777216.0); }

Sampler sampler_for(uint pixel, uint index) {
    return Sampler(pixel, index, 0u, mix_bits(pixel + index * 0x9e3779b9u));
}

// White noise, for choices that stratifying would not help.
float next_number(inout Sampler from) {
    from.noise += 0x9e3779b9u;
    return to_unit(mix_bits(from.noise ^ from.pixel));
}

// Each bit is flipped by a hash of the lower ones (Laine and Karras, 2011).
uint scramble(uint x, uint seed) {
    x += seed;
    x ^= x * 0x6c50b47cu;
    x ^= x * 0xb82f1e52u;
    x ^= x * 0xc7afe638u;
    return x ^ (x * 0x8d22f6e6u);
}

// Sobol's first two dimensions, shuffled and scrambled afresh for each use (Burley, 2020).
vec2 next_pair(inout Sampler from) {
    uint seed = mix_bits(from.pixel + ++from.dimension * 0x632be5abu);
    uint first = bitfieldReverse(scramble(bitfieldReverse(from.index), seed));
    // The second dimension is Pascal's triangle, modulo 2, applied to the index's bits.
    uint second = first ^ (first >> 16);
    second ^= (second & 0xff00ff00u) >> 8;
    second ^= (second & 0xf0f0f0f0u) >> 4;
    second ^= (second & 0xccccccccu) >> 2;
    second ^= (second & 0xaaaaaaaau) >> 1;
    seed = mix_bits(seed);
    return vec2(to_unit(bitfieldReverse(scramble(first, seed))),
                to_unit(bitfieldReverse(scramble(second, mix_bits(seed)))));
}

// The present sample's.
Sampler random;
