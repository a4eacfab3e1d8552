// Fills the film. Lanes take tasks from one queue, each a run of one pixel's samples, and stop when
// the dispatch's budget is spent, even within a path. The next dispatch resumes them.
//
// It needs `own_lane`, `start_sample`, `advance_sample`, `SAMPLE_STATE`, `radiance` and the counts.

layout(set = 0, binding = BINDING_FILM) buffer Film { float sums[]; } film;
layout(set = 0, binding = BINDING_COUNTERS) buffer Counters { uint counts[]; } counters;

// Pixels are taken in strips of this many rows, column by column, and so in compact patches.
const uint STRIP = 8u;

struct Task {
    uint pixel;  // its column and, in the upper half, its row in the band
    uint next;   // samples, counted from the launch's first
    uint end;
    vec3 sum;
};

Task task;
// Whether its next sample has been started.
bool is_started;

uint pixel_count() { return launch.width * launch.rows; }

// If a pixel's samples are shared among tasks, each goes to a layer of its own after the sums.
bool is_layered() { return launch.run < launch.samples; }

uint start_in_film(uint pixel, uint layer) {
    return 3u * (layer * pixel_count() + (pixel >> 16) * launch.width + (pixel & 0xffffu));
}

// These two and `count` use loops for the reason that `transfer_staged` gives.
vec3 read_film(uint at) {
    vec3 value = vec3(0);
    for (uint channel = launch.zero; channel < 3u; channel++) value = vec3(value.yz, film.sums[at + channel]);
    return value;
}

void write_film(uint at, vec3 value) {
    for (uint channel = launch.zero; channel < 3u; channel++, value = value.yzx) film.sums[at + channel] = value.x;
}

// Samples are added one by one, so that a sum does not depend on how they were shared out.
void add_layers(uint first) {
    uint size = 3u * pixel_count();
    for (uint at = first; at < size; at += launch.lanes) {
        PRECISE float sum = 0.0;
        for (uint layer = 0u; layer <= launch.samples; layer++) sum = ROUNDED(sum + film.sums[layer * size + at]);
        film.sums[at] = sum;
    }
}

// The task has no samples if the queue is empty.
Task take_task() {
    uint number = launch.first_task + atomicAdd(counters.counts[COUNTER_TASKS], 1u);
    uint run = number / pixel_count(), index = number - run * pixel_count();
    // Patches are spread over the band, so that one dispatch is much like the next.
    uint group = index / PATCH, groups = pixel_count() / PATCH;
    if (group < groups) index = group * launch.patch_stride % groups * PATCH + index % PATCH;
    uint strip = index / (STRIP * launch.width), height = min(launch.rows - strip * STRIP, STRIP);
    index -= strip * STRIP * launch.width;
    uint column = index / height, pixel = column | (strip * STRIP + index - column * height) << 16;
    uint next = min(run * launch.run, launch.samples);
    return Task(pixel, next, min(next + launch.run, launch.samples), read_film(start_in_film(pixel, 0u)));
}

void finish_sample() {
    vec3 found = is_finite(radiance) ? radiance : vec3(0);
    task.sum = is_layered() ? found : task.sum + found;
    task.next++;
    if (is_layered() || task.next == task.end) write_film(start_in_film(task.pixel, is_layered() ? task.next : 0u), task.sum);
}

#define TASK_STATE(CARRY)                                                                            \
    CARRY##_BOOL(is_started) CARRY##_UINT(task.pixel) CARRY##_UINT(task.next) CARRY##_UINT(task.end) \
    CARRY##_VEC3(task.sum) SAMPLE_STATE(CARRY)
#define COUNT_STATE(CARRY) \
    CARRY##_UINT(rays) CARRY##_UINT(truncated_paths) CARRY##_UINT(exhausted_rays) CARRY##_UINT(longest_path)

void stage_state() {
    cursor = 0u;
    TASK_STATE(SAVE)
}

// Leaves garbage in whatever the next load leaves out.
void poison() {
#if POISONS_STATE
    task = Task(BAD_UINT, BAD_UINT, BAD_UINT, BAD_VEC3);
    is_started = BAD_BOOL;
    poison_sample();
#endif
}

// A lane's state is saved between dispatches. Where registers are scarce, it is also spilled around a search.
#if SPARES_REGISTERS
void suspend() {
    stage_state();
    write_staged(LANE_STATE);
}

void resume() {
    poison();
    read_staged(LANE_STATE, LANE_WORDS);
    TASK_STATE(LOAD)
}

void spill_state() {
    stage_state();
    COUNT_STATE(SAVE)
    write_staged(LANE_STATE);
}

void reload_state() {
    resume();
    COUNT_STATE(LOAD)
}
#else
void suspend() {
    stage_state();
    transfer_staged(true);
}

void resume() {
    poison();
    stage_state();
    transfer_staged(false);
    TASK_STATE(LOAD)
}

void spill_state() {}
void reload_state() {}
#endif

void count(bool is_stopped, uint rounds) {
    uvec3 effort = is_stopped ? uvec3(1u, rounds, (work + STEPS_A_COUNT - 1u) / STEPS_A_COUNT) : uvec3(0);
    for (uint counter = launch.zero; counter < COUNTER_LONGESTPATH; counter++) {
        uint amount = counter == COUNTER_RAYS ? rays
                    : counter == COUNTER_TRUNCATEDPATHS ? truncated_paths
                    : counter == COUNTER_EXHAUSTEDRAYS ? exhausted_rays
                    : counter == COUNTER_STOPPEDLANES ? effort.x
                    : counter == COUNTER_ROUNDS ? effort.y : effort.z;
        if (amount > 0u) atomicAdd(counters.counts[counter], amount);
    }
    atomicMax(counters.counts[COUNTER_LONGESTPATH], longest_path);
}

void main() {
    uint lane = own_lane();
    if (launch.rounds == 0u) {
        add_layers(lane);
        return;
    }
    lane_start = lane * (LANE_WORDS / 4u);
    task = Task(0u, 0u, 0u, vec3(0));
    is_started = false;
    bool has_work = true;
    prepare_samples();
    if (lane < launch.resumed_lanes) resume();
    uint rounds = 0u;
    // The limit on rounds stops a wave's lanes together. The limit on steps stops a lane whose rounds cost more.
    for (; rounds < launch.rounds && work < launch.steps; rounds++) {
        if (!is_started) {
            if (task.next == task.end) task = take_task();
            has_work = task.next < task.end;
            if (!has_work) break;
            start_sample(uvec2(task.pixel & 0xffffu, (task.pixel >> 16) + launch.first_row), launch.first_sample + task.next);
        }
        is_started = advance_sample(rounds);
        if (!is_started) finish_sample();
#if POISONS_STATE
        suspend();
        resume();
#endif
    }
    suspend();
    count(has_work, rounds);
}
