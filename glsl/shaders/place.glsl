// Which material a path is in. It keeps a bit for each shape and for each part of a fill, and
// flips one at each surface, so that no rounding error can put it on the wrong side.

struct Place {
    uint shapes;
    uint parts;
    uint deciding;  // the parts whose surfaces could change the material; other bits are stale
    int material;   // in a medium, one of its two, drawn at random
    uint media;     // the media that replace their parts, for the rest of this path
    int medium;     // the one that is here, or -1
    bool is_new;    // whether the path has met no fill since it came here
};

#define PLACE_STATE(CARRY, it)                                                                        \
    CARRY##_UINT(it.shapes) CARRY##_UINT(it.parts) CARRY##_UINT(it.deciding) CARRY##_INT(it.material) \
    CARRY_IF(CARRY, RAY_TRACING != 0, BOOL, it.is_new, false)                                         \
    CARRY_IF(CARRY, MEDIA > 0, UINT, it.media, 0u) CARRY_IF(CARRY, MEDIA > 0, INT, it.medium, -1)
#define BAD_PLACE Place(BAD_UINT, BAD_UINT, BAD_UINT, BAD_INT, BAD_UINT, BAD_INT, BAD_BOOL)

// Looks a part up only if its bit is not among the known ones. `wanted` is a constant, so that
// the code for any other part is left out.
#define DEFINE_IN_PART(i, siblings, cost)                                                    \
    bool in_part_##i(inout Place place, uint known, uint wanted, vec3 anchor, vec3 offset) { \
        if (has(wanted, i) && !has(known, i)) {                                              \
            float value, safe;                                                               \
            sample_part_##i(anchor, offset, value, safe);                                    \
            place.parts = with_bit(place.parts, i, value < 0.0);                             \
        }                                                                                    \
        place.deciding |= 1u << i;                                                           \
        return has(place.parts, i);                                                          \
    }
EACH_PART(DEFINE_IN_PART)

#define IN_SHAPE(i) has(place.shapes, i)
#define IN_PART(i) in_part_##i(place, known, wanted, anchor, offset)
#define USES_MEDIUM(i) has(place.media, i)
#define IN_MEDIUM(i) in_medium(i, place, anchor + offset)

#if MEDIA
// Light arrives in each material by its share of the volume.
bool in_medium(int medium, inout Place place, vec3 position) {
    place.medium = medium;
    return next_number(random) < medium_at(medium, position).fraction;
}
#endif

#if SHARES_CODE
// Shared code must appear only once in the shader. So this only notes the first part whose bit is
// unknown. The caller evaluates that part, and then looks for the material again.
bool in_shared_part(int part, inout Place place, uint lacking, inout int missing) {
    if (missing < 0 && has(lacking, part)) missing = part;
    if (missing < 0) place.deciding |= 1u << part;
    return has(place.parts, part);
}
#define IN_SHARED_PART(i) in_shared_part(i, place, wanted & ~known, missing)
#define SAMPLE_CODE(number, members, cost) \
    if ((wanted & members) != 0u && has(members, missing)) sample_code_##number(anchor, offset, value, safe);
#endif

int material_in(inout Place place, uint known, uint wanted, vec3 anchor, vec3 offset, inout int missing) {
    RETURN_MATERIAL
}

Place place_of(uint shapes, uint parts, uint known, uint wanted, uint media, vec3 anchor, vec3 offset) {
    for (;;) {
        Place place = Place(shapes, parts, 0u, 0, media, -1, true);
        int missing = -1, material = material_in(place, known, wanted, anchor, offset, missing);
#if SHARES_CODE
        if (wanted != 0u && missing >= 0) {
            float value = 0.0, safe;
            select_part(missing);
            EACH_CODE(SAMPLE_CODE)
            parts = with_bit(place.parts, missing, value < 0.0);
            known |= place.deciding | 1u << missing;
            continue;
        }
#endif
        place.material = material;
        return place;
    }
}

Place place_of_camera() {
    vec3 origin;
    float shapes, cut, parts;
    camera_place(origin, shapes, cut, parts);
    return place_of(whole(shapes) | whole(cut), whole(parts), ~0u, 0u, 0u, vec3(0), vec3(0));
}
