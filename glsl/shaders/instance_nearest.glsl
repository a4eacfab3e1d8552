// The next surface along a ray among instances, and what lies beyond it.

// For a hit on a shape, `known` says whether the ray enters it. For a hit on a part, its low half has
// a bit for each part whose side is known, and its high half says which of those hold the ray.
#define CROSS(i, cost, function)                                                                                     \
    {                                                                                                                \
        Hit found = Hit(0.0, i, object, -1, fill.deciding | fill.parts << PART_BITS, vec3(0), 0.0, 0.0, 0.0);        \
        float pause;                                                                                                 \
        function(at.origin, at.anchor, at.offset, direction, limit * stretch, float(has(fill.parts, i % PART_BITS)), \
                 found.t, found.normal, pause, found.nudge, found.steps, found.evaluations);                         \
        found.t = found.t < limit * stretch ? found.t / stretch : FAR;                                               \
        keep_nearer_crossing(hit, limit, found, pause < limit * stretch ? pause / stretch : FAR, cost);              \
    }
#define CROSS_PART(i, own_field, cost) if (it.field == own_field && has(fill.deciding, i % PART_BITS)) CROSS(i, cost, cross_part_##i)
#define CROSS_CODE(number, is_coarse, cost) if (code == number) CROSS(part, cost, cross_code_##number)

// The parts of an object's fill that a ray must cross, and which of those it starts in.
Fill fill_to_cross(Place place, int object, Instance it, Local at) {
    Fill fill = Fill(place.parts, place.deciding, -1);
    if (object != place.current) {
        fill.deciding = 0u;
        is_in_fill(it.variant, fill, 0u, MEDIA > 0 && object == place.owner && place.medium >= 0 ? place.media : 0u, at);
    }
    fill.parts &= fill.deciding;
    return fill;
}

// Looks in one object for a surface before `hit.t`.
void cross_object(Ray ray, int object, inout Hit hit) {
    Place place = ray.place;
    Instance it = instance(object);
    bool has_fill = it.field >= 0 && object >= place.owner;
    if (object < place.host_object || (it.host < 0 && !has_fill) || (it.field >= 0 && CUTS != 0 && place.is_cut)) return;
    Local at = localise(it, ray.anchor, ray.offset);
    vec3 point = point_of(at), direction = ray.direction * it.to_local;
    float stretch = length(direction);
    direction /= stretch;
    vec2 span = span_in(it, point, direction) / stretch;
    bool is_inside = object == place.owner || object == place.host_object || object == place.current;
    // Between the particles of a fill with no host, a path may be within any number of objects.
    if (!is_inside && it.host < 0 && object != place.left && span.x <= 0.0 && span.y > rounding_of(ray)) {
        is_inside = !(HAS_MESHES != 0 && it.shape < 0) || contains(it, point);
    }
    // A ray that has just left has the span's middle behind it, so no tolerance is needed.
    float t = is_inside ? max(span.y, 0.0) : span.x < span.y && span.x + span.y > 0.0 ? max(span.x, 0.0) : FAR;
    if (it.shape >= 0 && t < min(hit.t, 1e-3 * FAR)) {
        stop_at_shape(hit, t, object, -1);
        hit.known = uint(!is_inside);
    }
    if (is_inside && has_fill) {
        Fill fill = fill_to_cross(place, object, it, at);
        float limit = min(t, hit.t);
        EACH_PART(CROSS_PART)
#if SHARES_CODE
        for (uint remaining = fill.deciding; remaining != 0u; remaining &= remaining - 1u) {
            int part = part_of(it, remaining), code = select_part(part);
            EACH_CODE(CROSS_CODE)
        }
#endif
    }
#if HAS_MESHES && !RAY_TRACING
    t = min(hit.t, 1e-3 * FAR) * stretch;
    int triangle = it.shape < 0 ? nearest_triangle(it.root, point, direction, t) : -1;
    if (triangle >= 0) stop_at_shape(hit, t / stretch, object, triangle - it.first_triangle);
#endif
}

// The object that is crossed first, so that the BVH only has to cover a short ray. On `rt`, the
// intersection shader finds a fill's first surface.
int walked_object(Place place) { return RAY_TRACING != 0 && place.is_new ? -1 : place.current; }

// With no surface before `furthest`, the ray pauses there.
Hit nearest(Ray ray, float furthest) {
    Hit hit = pause_at(furthest);
#if CUTS
    float t;
    cross_shape_0(ray.anchor, ray.offset, ray.direction, FAR, float(ray.place.is_cut), t);
    if (t < min(hit.t, FAR * 0.5)) stop_at_shape(hit, t, CUT, -1);
#endif
    int walked = walked_object(ray.place), object = walked;
    vec3 origin = position_of(ray), inverse_direction = inverse_of(ray.direction);
    Search search = search_along(ray.direction);
    bool is_alone = false;
    if (walked >= 0) {
        Instance it = instance(walked);
        is_alone = it.is_alone && it.shape >= 0;
    }
    if (RAY_TRACING != 0 || is_alone) search.end = is_alone ? 0u : instances_header.plane_count;
    for (;; object = -1) {
        while (object < 0 && search.node < search.end) {
            object = next_object(search, origin, inverse_direction, hit.t);
            if (object == walked) object = -1;
        }
        if (object < 0) break;
        cross_object(ray, object, hit);
    }
#if RAY_TRACING
    trace_instances(ray, 0.0, is_alone ? 0u : MASK_BOUNDARIES | MASK_FILLS, hit.t, hit);
#endif
    // Rounding can leave a path outside the box of a shape that it is in. It leaves at once.
    int lost = max(ray.place.owner, ray.place.host_object);
    if (hit.t >= FAR && lost >= 0 && instance(lost).shape != PLANE_SHAPE) {
        stop_at_shape(hit, 0.0, lost, -1);
        hit.known = 0u;
    }
    return hit;
}

// For a ray that has reached its hit: turns the normal to face it, and gives the place on the far side.
Place arrive(inout Ray ray, inout Hit hit) {
    float rounding = rounding_of(ray) + 2e-6 * hit.t;
    Place before = ray.place;
    Arrival arrival = Arrival(hit.shape, hit.known != 0u, false, false, 0u, 0u);
#if CUTS
    if (hit.shape == CUT) {
        shape_normal_0(ray.anchor, ray.offset, hit.normal);
        before.is_cut = !before.is_cut;
        arrival.object = -1;
    } else
#endif
    {
        Instance it = instance(hit.shape);
        if (hit.part >= 0) {
            uint parts = hit.known >> PART_BITS ^ 1u << hit.part % PART_BITS;
            arrival = Arrival(hit.shape, true, true, true, parts, hit.known & (1u << PART_BITS) - 1u);
            hit.nudge = max(hit.nudge * it.scale, 5e-7 * largest(abs(ray.offset)));
            ray.place.is_new = false;
#if HAS_MESHES
        } else if (hit.triangle >= 0) {
            int unused;
            bool closed;
            hit.triangle += it.first_triangle;
            hit.normal = describe_triangle(hit.triangle, unused, closed);
            arrival.is_inside = !closed || dot(hit.normal, ray.direction * it.to_local) < 0.0;
            hit.nudge = rounding;
#endif
        } else {
            sample_shape(it, point_of(localise(it, ray.anchor, ray.offset)), hit.normal);
        }
        hit.normal = it.to_local * hit.normal;
    }
    hit.normal = facing(hit.normal, ray.direction);
    if (hit.part < 0) move_anchor(ray);
    // Shapes that touch are crossed together, with no sliver of air between them.
    vec3 offset = ray.offset - hit.normal * hit.nudge, just_past = hit.part < 0 ? ray.offset - hit.normal * rounding : offset;
    // A ray that stays on this side goes on with the bits that it met.
    if (hit.part >= 0 && hit.shape != before.current) {
        ray.place.current = hit.shape;
        ray.place.parts = hit.known >> PART_BITS;
        ray.place.deciding = arrival.known;
    }
    hit.known = uint(arrival.is_inside);
    return locate(before, arrival, ray.anchor, just_past, offset);
}

// For a ray that has arrived. It faces the ray, as the true normal does.
vec3 shading_normal(Ray ray, Hit hit) {
#if HAS_SMOOTH_MESH
    if (hit.triangle >= 0) {
        Instance it = instance(hit.shape);
        vec3 across = normalize(inverse(it.to_local) * hit.normal);
        vec3 normal = normalize(it.to_local * smooth_normal(hit.triangle, point_of(localise(it, ray.anchor, ray.offset)), across));
        if (dot(normal, ray.direction) < -1e-3) return normal;
    }
#endif
    return hit.normal;
}

// Whether a ray in a material is inside the surface at which it has arrived.
bool is_leaving(Ray ray, Hit hit, int material) {
    if (hit.shape == CUT) return !ray.place.is_cut;
    return hit.part >= 0 ? instance(hit.shape).filling == material : hit.known == 0u;
}
