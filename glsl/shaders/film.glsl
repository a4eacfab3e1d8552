// Finds an invocation's pixel, and adds its samples to the film.

layout(push_constant) uniform Launch { LAUNCH_FIELDS } launch;
layout(set = 0, binding = BINDING_FILM) buffer Film { float sums[]; } film;
layout(set = 0, binding = BINDING_COUNTERS) buffer Counters { uint counts[]; } counters;

#include "path.glsl"

void count(int counter, uint amount) {
    if (amount > 0u) atomicAdd(counters.counts[counter], amount);
}

void expose(uint lane, uint launched_block) {
    uvec2 blocks = (uvec2(launch.width, launch.rows) + BLOCK - 1u) / BLOCK;
    uint block = (launch.first_block + launched_block * launch.block_stride) % (blocks.x * blocks.y);
    // Eight lanes make a patch of 4 by 2, whose rays are more alike than a row's.
    uvec2 within = uvec2((lane & 3u) | (lane >> 2 & 4u), (lane >> 2 & 3u) | (lane >> 3 & 4u));
    uvec2 pixel = uvec2(block % blocks.x, block / blocks.x) * BLOCK + within;
    if (pixel.x >= launch.width || pixel.y >= launch.rows) return;

    uint at = 3u * (pixel.y * launch.width + pixel.x);
    vec3 sum = add_samples(pixel + uvec2(0, launch.first_row), vec3(film.sums[at], film.sums[at + 1u], film.sums[at + 2u]));
    for (uint channel = 0u; channel < 3u; channel++) film.sums[at + channel] = sum[channel];
    count(COUNTER_RAYS, rays);
    count(COUNTER_TRUNCATEDPATHS, truncated_paths);
    count(COUNTER_EXHAUSTEDRAYS, exhausted_rays);
    atomicMax(counters.counts[COUNTER_LONGESTPATH], longest_path);
}
