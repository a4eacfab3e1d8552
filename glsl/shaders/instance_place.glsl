// Which material a point is in, among instances: the latest object that has one there decides.

// What is known of one object's fill at a point. A part's bit is its number, modulo PART_BITS.
struct Fill {
    uint parts;
    uint deciding;
    int medium;
};

#define DEFINE_IN_PART(i, field, cost)                                     \
    bool in_part_##i(inout Fill fill, uint known, Local at) {              \
        if (!has(known, i % PART_BITS)) {                                  \
            float value, safe;                                             \
            sample_part_##i(at.origin, at.anchor, at.offset, value, safe); \
            fill.parts = with_bit(fill.parts, i % PART_BITS, value < 0.0); \
            work += cost;                                                  \
        }                                                                  \
        fill.deciding |= 1u << i % PART_BITS;                              \
        return has(fill.parts, i % PART_BITS);                             \
    }
EACH_PART(DEFINE_IN_PART)

#define IN_PART(i) in_part_##i(fill, known, at)
#define USES_MEDIUM(i) has(media, i)
#define IN_MEDIUM(i) ((fill.medium = i) < 0)

#if SHARES_CODE
// Shared code must appear only once in the shader. So this only notes the first part whose bit is
// unknown. The caller evaluates that part, and then tries the variant again.
bool in_shared_part(int part, inout Fill fill, uint known, inout int missing) {
    if (missing < 0 && !has(known, part % PART_BITS)) missing = part;
    if (missing < 0) fill.deciding |= 1u << part % PART_BITS;
    return has(fill.parts, part % PART_BITS);
}
#define IN_SHARED_PART(i) in_shared_part(i, fill, known, missing)
#define SAMPLE_CODE(number, is_coarse, cost)                                \
    if (code == number) {                                                   \
        sample_code_##number(at.origin, at.anchor, at.offset, value, safe); \
        work += cost;                                                       \
    }
#endif

bool try_variant(int variant, inout Fill fill, uint known, uint media, Local at, inout int missing) {
    RETURN_IN_FILL
}

// Looks up the parts that are not `known`. If that leads to a medium, the result means nothing.
bool is_in_fill(int variant, inout Fill fill, uint known, uint media, Local at) {
    for (;;) {
        int missing = -1;
        Fill tried = fill;
        bool holds = try_variant(variant, tried, known, media, at, missing);
#if SHARES_CODE
        if (missing >= 0) {
            float value = 0.0, safe;
            int code = select_part(missing);
            EACH_CODE(SAMPLE_CODE)
            fill.parts = with_bit(tried.parts, missing % PART_BITS, value < 0.0);
            known |= tried.deciding | 1u << missing % PART_BITS;
            continue;
        }
#endif
        fill = tried;
        return holds;
    }
}

// How a path came to a point, and so what need not be looked up there.
struct Arrival {
    int object;        // -1 for none
    bool is_inside;    // whether it is inside that object
    bool keeps_shapes; // whether it crossed no shape
    bool decides;      // whether no later object can hold the point
    uint parts, known; // of the object's fill
};

// The latest object before `below` that holds a point. Any that has a host becomes the place's `host_object`.
int latest_around(inout Place place, int below, Arrival arrival, vec3 anchor, vec3 offset) {
    int latest = place.host_object < below ? place.host_object : -1;
    vec3 position = camera_origin() + anchor + offset;
    Search search = search_along(vec3(1));
    for (int object; (object = next_object(search, position, vec3(1), 0.0)) >= 0;) {
        if (object >= below || object <= place.host_object) continue;
        Instance it = instance(object);
        if ((it.field >= 0 && CUTS != 0 && place.is_cut) || (it.host >= 0 && arrival.keeps_shapes)) continue;
        if (object == arrival.object ? !arrival.is_inside : !contains(it, point_of(localise(it, anchor, offset)))) continue;
        latest = max(latest, object);
        if (it.host >= 0) place.host_object = object;
    }
    return latest;
}

// Shapes are looked up at `just_past`, and fills at `offset`.
Place locate(Place before, Arrival arrival, vec3 anchor, vec3 just_past, vec3 offset) {
    Place place = Place(-1, arrival.keeps_shapes ? before.host_object : -1, -1, arrival.is_inside ? -1 : arrival.object,
                        0u, 0u, 0, before.media, -1, before.is_cut, !arrival.keeps_shapes);
    bool is_alone = false;
    if (arrival.object >= 0) {
        Instance it = instance(arrival.object);
        is_alone = it.is_alone && !(CUTS != 0 && place.is_cut);
        if (is_alone && !arrival.is_inside) return place;
        if (is_alone && it.host >= 0) place.host_object = arrival.object;
    }
    bool searches = !is_alone && !arrival.decides;
    for (int object = searches ? 1 << 30 : arrival.object;; searches = true) {
        if (searches) object = is_alone ? -1 : latest_around(place, object, arrival, anchor, just_past);
        if (object < 0) return place;
        Instance it = instance(object);
        int material = it.host;
        if (it.field >= 0) {
            bool is_met = object == arrival.object;
            Fill fill = Fill(arrival.parts, 0u, -1);
            uint media = 0u;
#if MEDIA
            // A medium holds only in the material that it was measured in.
            if ((place.host_object < 0 ? 0 : instance(place.host_object).host) == it.background) media = place.media;
#endif
            bool holds = is_in_fill(it.variant, fill, is_met ? arrival.known : 0u, media, localise(it, anchor, offset));
#if MEDIA
            place.medium = fill.medium;
            if (fill.medium >= 0) {
                // Light arrives in each material by its share of the volume.
                holds = next_number(random) < medium_at(fill.medium, anchor + offset).fraction;
                material = it.background;
            }
#endif
            if (holds) material = it.filling;
            if (place.current < 0 || is_met) {
                place.current = object;
                place.parts = fill.parts;
                place.deciding = fill.deciding;
            }
        }
        if (material >= 0) {
            place.owner = object;
            place.material = material;
            return place;
        }
    }
}

Place place_of_camera() {
    vec3 origin;
    float shapes, cut, parts;
    camera_place(origin, shapes, cut, parts);
    Place nowhere = Place(-1, -1, -1, -1, 0u, 0u, 0, 0u, -1, cut != 0.0, true);
    return locate(nowhere, Arrival(-1, false, false, false, 0u, 0u), vec3(0), vec3(0), vec3(0));
}

#if ORTHOGRAPHIC
// The place at an offset from the camera.
Place place_beside(Place camera, vec3 offset) {
#if CUTS
    float value, safe;
    sample_shape_0(vec3(0), offset, value, safe);
    camera.is_cut = value < 0.0;
#endif
    return locate(camera, Arrival(-1, false, false, false, 0u, 0u), vec3(0), offset, offset);
}
#endif

#if MEDIA
Place with_media(Ray ray, uint media) {
    Place before = ray.place;
    before.media = media;
    // Outside every fill, no medium makes a difference.
    if (before.current < 0) return before;
    Place place = locate(before, Arrival(before.current, true, true, false, before.parts, before.deciding), ray.anchor, ray.offset, ray.offset);
    place.is_new = before.is_new;
    return place;
}

#define CLEAR_OF_PART(i, own_field, cost)                              \
    if (it.field == own_field && has(place.deciding, i % PART_BITS)) { \
        float value, safe;                                             \
        sample_part_##i(at.origin, at.anchor, at.offset, value, safe); \
        gap = min(gap, abs(safe) * it.scale);                          \
    }
#define CLEAR_OF_CODE(number, is_coarse, cost)                              \
    if (is_coarse && code == number) {                                      \
        float value, safe;                                                  \
        sample_code_##number(at.origin, at.anchor, at.offset, value, safe); \
        gap = min(gap, abs(safe) * it.scale);                               \
    }

// The depth within the convex shapes around a path, and the distance to all other surfaces, or
// `gap` if that is less. Neither is overstated.
vec2 clearance(Ray ray, vec3 offset, float gap) {
    Place place = ray.place;
    float depth = FAR;
    vec3 position = camera_origin() + ray.anchor + offset;
    Search search = search_along(vec3(1));
    if (instance(place.owner).is_alone) search.end = 0u;
    for (int object = place.owner; object >= 0;) {
        Instance it = instance(object);
        Local at = localise(it, ray.anchor, offset);
        if (object >= place.host_object && (it.host >= 0 || object >= place.owner)) {
            vec3 normal;
            float safe = sample_shape(it, point_of(at), normal) * it.scale;
#if HAS_MESHES
            if (it.shape < 0) gap = distance_to_meshes(it.root, point_of(at), gap / it.scale) * it.scale;
            else
#endif
            if (object == place.owner || object == place.host_object) depth = min(depth, -safe);
            else gap = min(gap, max(safe, 0.0));
        }
        if (object == place.owner) {
            EACH_COARSE_PART(CLEAR_OF_PART)
#if SHARES_CODE
            for (uint remaining = place.deciding; remaining != 0u; remaining &= remaining - 1u) {
                int code = select_part(part_of(it, remaining));
                EACH_CODE(CLEAR_OF_CODE)
            }
#endif
        }
        object = -1;
        for (; object < 0 && search.node < search.end; work++) {
            InstanceNode node = instance_node(search.node);
            bool is_near = distance(position, clamp(position, node.low, node.high)) < gap;
            search.node = is_near ? search.node + 1u : node.skip;
            if (is_near && node.object != place.owner) object = node.object;
        }
    }
#if CUTS
    float value, safe;
    sample_shape_0(ray.anchor, offset, value, safe);
    gap = min(gap, max(safe, 0.0));
#endif
    return vec2(depth, place.current == place.owner ? gap : 0.0);
}
#endif
