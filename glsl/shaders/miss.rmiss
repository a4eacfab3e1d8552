#version 460
#extension GL_EXT_ray_tracing : require

#include "hit.glsl"

layout(location = 0) rayPayloadInEXT Hit found;

void main() { found = pause_at(1e30); }
