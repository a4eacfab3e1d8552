#version 460
#extension GL_EXT_ray_tracing : require

#include "hit.glsl"

layout(location = 0) rayPayloadInEXT Hit found;

void main() { found = Hit(gl_HitTEXT, -1, gl_InstanceCustomIndexEXT, gl_PrimitiveID, ~0u, vec3(0), 0.0, 0.0, 0.0); }
