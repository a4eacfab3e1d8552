# Sourced by every script: moves to the project's root, and defines what they share.

cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/../.."

say() { printf '%s\n' "$@" >&2; }

die() {
    say "error: $*"
    exit 1
}

has() { command -v "$1" >/dev/null; }

# rustup's folder is not on the PATH until the next login, nor under sudo.
require_cargo() {
    has cargo || PATH="$PATH:${CARGO_HOME:-$HOME/.cargo}/bin"
    has cargo || die "cargo is not on the PATH. Install Rust with rustup, and run this as the user who has it."
}
