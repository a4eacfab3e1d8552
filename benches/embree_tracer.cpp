// The least that a path tracer on Embree must do for bubbles in a clear box, under a plain sky and
// a round lamp. Only the bubbles are Embree's, as sphere points. versus_renderers.py runs it:
//
//     embree_tracer SPHERES.csv "NUMBERS" --size WxH --spp N [--seed N] -o OUT.npy

#include <embree3/rtcore.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <fstream>
#include <map>
#include <sstream>
#include <string>
#include <thread>
#include <vector>

struct Vector {
    float x, y, z;
    Vector operator+(Vector b) const { return {x + b.x, y + b.y, z + b.z}; }
    Vector operator-(Vector b) const { return {x - b.x, y - b.y, z - b.z}; }
    Vector operator*(float k) const { return {x * k, y * k, z * k}; }
    float operator[](int axis) const { return axis == 0 ? x : axis == 1 ? y : z; }
};

float dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
Vector cross(Vector a, Vector b) { return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x}; }
Vector unit(Vector v) { return v * (1 / std::sqrt(dot(v, v))); }
std::istream &operator>>(std::istream &from, Vector &v) { return from >> v.x >> v.y >> v.z; }

struct Random {
    uint64_t state;
    float next() {
        uint64_t mixed = state += 0x9e3779b97f4a7c15;
        mixed = (mixed ^ mixed >> 31) * 0xd6e8feb86659fd93;
        return float(((mixed ^ mixed >> 32) * 0xd6e8feb86659fd93) >> 40) * 0x1p-24f;
    }
};

struct World {
    Vector eye, target, size, lamp;
    float fov, host_ior, bubble_ior, lamp_radius, lamp_radiance, sky;
    int max_depth;
    RTCScene bubbles;
};

// Where a ray enters the box from outside, or leaves it from inside; infinite for a miss.
float cross_box(const World &world, Vector from, Vector along, bool is_inside, Vector &normal) {
    float enter = -INFINITY, leave = INFINITY;
    int entering_axis = 0, leaving_axis = 0;
    for (int axis = 0; axis < 3; axis++) {
        float pace = 1 / along[axis], middle = -from[axis] * pace, half = 0.5f * world.size[axis] * std::abs(pace);
        if (middle - half > enter) enter = middle - half, entering_axis = axis;
        if (middle + half < leave) leave = middle + half, leaving_axis = axis;
    }
    int axis = is_inside ? leaving_axis : entering_axis;
    normal = {float(axis == 0), float(axis == 1), float(axis == 2)};
    return is_inside ? leave : enter > 0 && enter < leave ? enter : INFINITY;
}

float enter_lamp(const World &world, Vector from, Vector along) {
    Vector towards = world.lamp - from;
    float middle = dot(towards, along);
    float square = world.lamp_radius * world.lamp_radius - dot(towards, towards) + middle * middle;
    return middle > 0 && square > 0 ? middle - std::sqrt(square) : INFINITY;
}

float trace(const World &world, Vector along, Random &random) {
    const float nudge = 1e-5f * world.size.x / 2;
    Vector from = world.eye, normal;
    bool in_box = false, in_bubble = false;
    RTCIntersectContext context;
    rtcInitIntersectContext(&context);
    for (int depth = 1;; depth++) {
        float t = cross_box(world, from, along, in_box, normal);
        bool at_bubble = false;
        if (in_box) {
            RTCRayHit query{};
            query.ray = {from.x, from.y, from.z, 0, along.x, along.y, along.z, 0, t, ~0u, 0, 0};
            query.hit.geomID = RTC_INVALID_GEOMETRY_ID;
            rtcIntersect1(world.bubbles, &context, &query);
            at_bubble = query.hit.geomID != RTC_INVALID_GEOMETRY_ID;
            if (at_bubble) t = query.ray.tfar, normal = unit({query.hit.Ng_x, query.hit.Ng_y, query.hit.Ng_z});
        } else if (enter_lamp(world, from, along) < t) {
            return world.lamp_radiance;
        } else if (t == INFINITY) {
            return world.sky;
        }
        if (depth >= world.max_depth) return 0;

        float incoming = -dot(along, normal);
        if (at_bubble) in_bubble = incoming < 0;
        if (incoming < 0) incoming = -incoming, normal = normal * -1;
        float inward = at_bubble ? world.host_ior / world.bubble_ior : 1 / world.host_ior;
        float ratio = (at_bubble ? in_bubble : in_box) ? 1 / inward : inward;
        float refracted = std::sqrt(std::max(1 - ratio * ratio * (1 - incoming * incoming), 0.0f));
        float across = (ratio * incoming - refracted) / (ratio * incoming + refracted);
        float within = (incoming - ratio * refracted) / (incoming + ratio * refracted);
        bool reflects = refracted == 0 || random.next() < 0.5f * (across * across + within * within);
        from = from + along * t + normal * (reflects ? nudge : -nudge);
        along = unit(reflects ? along + normal * (2 * incoming) : along * ratio + normal * (ratio * incoming - refracted));
        if (!reflects && !at_bubble) in_box = !in_box;
    }
}

RTCScene load_spheres(const char *path) {
    std::ifstream file(path);
    std::vector<std::array<float, 4>> spheres;
    for (std::string line; std::getline(file, line);) {
        std::array<float, 4> row;
        if (std::sscanf(line.c_str(), "%f,%f,%f,%f", &row[0], &row[1], &row[2], &row[3]) == 4) spheres.push_back(row);
    }
    RTCDevice device = rtcNewDevice(nullptr);
    RTCGeometry points = rtcNewGeometry(device, RTC_GEOMETRY_TYPE_SPHERE_POINT);
    void *vertices = rtcSetNewGeometryBuffer(points, RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT4, 16, spheres.size());
    std::memcpy(vertices, spheres.data(), 16 * spheres.size());
    rtcCommitGeometry(points);
    RTCScene scene = rtcNewScene(device);
    rtcSetSceneBuildQuality(scene, RTC_BUILD_QUALITY_HIGH);
    rtcAttachGeometry(scene, points);
    rtcCommitScene(scene);
    return scene;
}

void write_npy(const std::string &path, int width, int height, const std::vector<float> &values) {
    std::string header = "{'descr': '<f4', 'fortran_order': False, 'shape': (" + std::to_string(height) + ", " +
                         std::to_string(width) + ", 3)}";
    header.resize(117, ' ');
    std::ofstream file(path, std::ios::binary);
    file.write("\x93NUMPY\1\0\x76\0", 10) << header << '\n';
    file.write(reinterpret_cast<const char *>(values.data()), 4 * values.size());
}

int main(int count, char **arguments) {
    std::map<std::string, std::string> flags{{"--seed", "0"}};
    for (int at = 3; at + 1 < count; at += 2) flags[arguments[at]] = arguments[at + 1];
    int width, height, spp = std::stoi(flags.at("--spp"));
    std::sscanf(flags.at("--size").c_str(), "%dx%d", &width, &height);
    uint64_t seed = std::stoull(flags["--seed"]);
    World world;
    std::istringstream(arguments[2]) >> world.eye >> world.target >> world.fov >> world.size >> world.host_ior >>
        world.bubble_ior >> world.lamp >> world.lamp_radius >> world.lamp_radiance >> world.sky >> world.max_depth;
    world.bubbles = load_spheres(arguments[1]);

    Vector ahead = unit(world.target - world.eye), right = unit(cross(ahead, {0, 1, 0})), up = cross(right, ahead);
    float pitch = 2 * std::tan(world.fov * float(M_PI) / 360) / height;
    std::vector<float> picture(3 * width * height);
    std::atomic<int> next_row{0};
    auto work = [&] {
        for (int y; (y = next_row++) < height;) {
            Random random{(seed << 20 | y) * 0xd1342543de82ef95};
            for (int x = 0; x < width; x++) {
                float sum = 0;
                for (int sample = 0; sample < spp; sample++) {
                    float u = x + random.next() - 0.5f * width, v = y + random.next() - 0.5f * height;
                    sum += trace(world, unit(ahead + right * (u * pitch) - up * (v * pitch)), random);
                }
                std::fill_n(&picture[3 * (y * width + x)], 3, sum / spp);
            }
        }
    };
    auto began = std::chrono::steady_clock::now();
    std::vector<std::thread> threads(std::max(std::thread::hardware_concurrency(), 1u));
    for (auto &thread : threads) thread = std::thread(work);
    for (auto &thread : threads) thread.join();
    std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - began;
    write_npy(flags.at("-o"), width, height, picture);
    std::printf("{\"trace_seconds\": %f, \"version\": \"%s\"}\n", seconds.count(), RTC_VERSION_STRING);
}
