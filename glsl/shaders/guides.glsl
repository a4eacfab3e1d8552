// What a denoiser is told about a pixel: the albedo and the normal of the first thing seen in it,
// through any smooth, clear container.

const uint MOST_GUIDE_DEPTH = 6u;

bool is_guide() { return launch.view == VIEW_ALBEDO || launch.view == VIEW_MEANNORMAL; }

void set_albedo(vec3 albedo) {
    if (launch.view == VIEW_ALBEDO) radiance = min(albedo, 1.0);
}
