// Where a path is, and its next surface. A few objects are compiled in, and many are instances.
//
// Either way there are `Place`, `place_of_camera`, `place_beside`, `nearest`, `arrive`,
// `shading_normal` and `is_leaving`, and for media `with_media` and `clearance`.

#include "sampler.glsl"
#if MEDIA
#include "media.glsl"
#endif
#if HAS_MESHES
#include "mesh.glsl"
#endif
#if INSTANCED
#include "instance.glsl"
#include "ray.glsl"
#include "instance_place.glsl"
#include "instance_nearest.glsl"
#else
#include "place.glsl"
#include "ray.glsl"
#include "nearest.glsl"
#endif
