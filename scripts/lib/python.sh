# Makes an environment with the tools that check, build and test the Python.

readonly VENV=$PWD/target/python-tools

install_python_tools() {
    # The copy of the list is made last, so that an interrupted install starts again.
    cmp --silent .ci/requirements.txt "$VENV/requirements.txt" && "$VENV/bin/python" -c '' && return 0
    if ! python3 -c 'import ensurepip' 2>/dev/null; then
        is_debian_12 || die "install Python 3.11 or later, with its venv module."
        install_missing python3-venv
    fi
    python3 -m venv --clear "$VENV"
    "$VENV/bin/pip" install --quiet --disable-pip-version-check --requirement .ci/requirements.txt
    cp .ci/requirements.txt "$VENV/"
}
