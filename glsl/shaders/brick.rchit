#version 460
#extension GL_EXT_ray_tracing : require

#include "hit.glsl"

layout(location = 0) rayPayloadInEXT Hit found;
hitAttributeEXT Attributes met;

void main() { found = Hit(gl_HitTEXT, met.part, met.shape, -1, met.known, met.normal, met.nudge, met.steps, 0.0); }
