// Which material a path is in. It keeps a bit for each shape and for each part of a fill, and
// flips one at each surface, so that no rounding error can put it on the wrong side.

struct Place {
    uint shapes;
    uint parts;
    uint deciding;  // the parts whose surfaces could change the material; other bits are stale
    int material;
};

// Looks a part up only if its bit is not among the known ones.
#define DEFINE_IN_PART(i, siblings)                                                   \
    bool in_part_##i(inout Place place, uint known, vec3 anchor, vec3 offset) {       \
        if (!has(known, i)) {                                                         \
            float value, safe;                                                        \
            sample_part_##i(anchor, offset, value, safe);                             \
            place.parts = with_bit(place.parts, i, value < 0.0);                      \
        }                                                                             \
        place.deciding |= 1u << i;                                                    \
        return has(place.parts, i);                                                   \
    }
EACH_PART(DEFINE_IN_PART)

#define IN_SHAPE(i) has(place.shapes, i)
#define IN_PART(i) in_part_##i(place, known, anchor, offset)

int material_in(inout Place place, uint known, vec3 anchor, vec3 offset) {
    RETURN_MATERIAL
}

Place place_of(uint shapes, uint parts, uint known, vec3 anchor, vec3 offset) {
    Place place = Place(shapes, parts, 0u, 0);
    int material = material_in(place, known, anchor, offset);
    place.material = material;
    return place;
}

Place place_of_camera() {
    vec3 origin;
    float shapes, cut, parts;
    camera_place(origin, shapes, cut, parts);
    return place_of(uint(shapes) | uint(cut), uint(parts), ~0u, vec3(0), vec3(0));
}
