#!/bin/sh
# The preview's time to its first picture and its frame rate while dragging, at the default size.
#
#   benches/preview.sh [SCENE...]
#
# Each scene is opened once to fill the shader caches, and then RUNS times (3) for a drag of
# about five seconds. Each run prints a line of JSON. It needs xvfb-run and xdotool, and a release
# build, or another binary in MSGEO_VK.
set -eu

root=$(cd "$(dirname "$0")/.." && pwd)
binary=${MSGEO_VK:-$root/target/release/msgeo-vk}
[ $# -gt 0 ] || set -- "$root/tests/scenes/lattice.toml" "$root/tests/scenes/ice.toml"

if [ -z "${MSGEO_BENCH_HAS_DISPLAY:-}" ]; then
    unset WAYLAND_DISPLAY WAYLAND_SOCKET
    export MSGEO_BENCH_HAS_DISPLAY=1 WINIT_X11_SCALE_FACTOR=1
    exec xvfb-run --auto-servernum --server-args='-screen 0 1280x1024x24 -noreset' "$0" "$@"
fi

# xdotool's commands for a pointer that sweeps to and fro, $1 times, at 100 moves a second.
sweeps() {
    for _ in $(seq "$1"); do
        for step in 3 -3; do
            for _ in $(seq 50); do printf 'mousemove_relative -- %s 0 sleep 0.01 ' "$step"; done
        done
    done
}

measure() {
    "$binary" preview "$1" --json &
    preview=$!
    until window=$(xdotool search --name '(Tracing|Converged) - msgeo'); do
        kill -0 "$preview"
        sleep 0.2
    done
    # shellcheck disable=SC2046 # each word is an argument
    xdotool windowfocus --sync "$window" mousemove --window "$window" 300 300 sleep 0.5 \
        mousedown 1 $(sweeps "$2") mouseup 1 key q
    wait "$preview"
}

for scene; do
    measure "$scene" 1 >/dev/null
    for _ in $(seq "${RUNS:-3}"); do
        printf '%s ' "$(basename "$scene")"
        measure "$scene" 5
    done
done
