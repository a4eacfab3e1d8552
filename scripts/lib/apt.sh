# Sourced after common.sh: installs Debian packages, touching apt only when one is missing.

package_lists_are_fresh=false

is_debian_12() {
    has apt-get && grep -qsx 'ID=debian' /etc/os-release &&
        grep -qsx 'VERSION_CODENAME=bookworm' /etc/os-release
}

# Prints nothing for a package that is absent, or removed with its configuration left behind.
installed_version() {
    { dpkg-query --show --showformat='${db:Status-Status} ${Version}\n' "$1" 2>/dev/null || true; } |
        awk '$1 == "installed" && !found++ { print $2 }'
}

require_root() {
    ((EUID == 0)) || has sudo || die "installing packages needs root, and there is no sudo. Run scripts/setup as root."
}

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

update_package_lists() {
    # One dead source fails the whole update, though the lists that matter may have arrived.
    as_root apt-get update -qq >&2 || say "Some apt sources failed; going on with the others."
    package_lists_are_fresh=true
}

apt_install() {
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes --no-remove \
        --no-install-recommends -o DPkg::Lock::Timeout=120 "$@" >&2
}

install_missing() {
    local package missing=()
    for package in "$@"; do
        [[ -n $(installed_version "$package") ]] || missing+=("$package")
    done
    ((${#missing[@]} > 0)) || return 0

    say "Installing ${missing[*]}"
    require_root
    $package_lists_are_fresh || update_package_lists
    apt_install "${missing[@]}" || die "apt could not install ${missing[*]}. Fix what it reports above, and run this again."
}
