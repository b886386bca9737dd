# Sourced by the other scripts: installs what they need, and builds the Python module in place.

cd "$(dirname "${BASH_SOURCE[0]}")/.."

# The module needs no particular Python to build, and links to none.
export PYO3_BUILD_EXTENSION_MODULE=1 PYO3_NO_PYTHON=1

# Mesa complains where this is unset.
export XDG_RUNTIME_DIR="${XDG_RUNTIME_DIR:-/nonexistent}"

# Installs Debian packages that are missing. Elsewhere it only names them.
need_packages() {
    if ! command -v dpkg >/dev/null; then
        echo "note: this needs your system's equivalents of: $*" >&2
    elif [ "$(dpkg-query -W -f '${Status}\n' "$@" 2>/dev/null | grep -c 'ok installed')" -lt $# ]; then
        local sudo=; [ "$(id -u)" = 0 ] || sudo=sudo
        # Scripts may run side by side, and apt cannot.
        {
            flock 9
            $sudo apt-get update -qq
            $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
        } 9< scripts/setup.sh
    fi
}

# Mesa's software adapters run the shaders where there is no GPU.
need_adapters() {
    need_packages mesa-vulkan-drivers libvulkan1 libegl1 libegl-mesa0 libgl1-mesa-dri
}

# Activates a Python environment under target/ with a dependency group of pyproject.toml.
need_python() {
    python3 -c 'import ensurepip' 2>/dev/null || need_packages python3 python3-venv
    [ -x target/venv/bin/pip ] || python3 -m venv target/venv
    source target/venv/bin/activate
    if [ ! "target/venv/$1.installed" -nt pyproject.toml ]; then
        pip install --quiet 'pip>=25.1'
        pip install --quiet --group "$1"
        touch "target/venv/$1.installed"
    fi
    export PYTHONPATH="$PWD/python"
}

# Puts cargo-deny on the PATH, from under target/. conda-forge's build saves minutes of compiling.
need_cargo_deny() {
    export PATH="$PATH:$PWD/target/deny/bin"
    if command -v cargo-deny >/dev/null; then
        return
    elif command -v micromamba >/dev/null; then
        micromamba create --quiet --yes --prefix "$PWD/target/deny" --channel conda-forge cargo-deny
    else
        cargo install --locked --debug --root target/deny cargo-deny
    fi
}

# Puts the module that cargo built with this profile where Python finds it.
use_module() {
    local built; built="$(ls "${CARGO_TARGET_DIR:-target}/$1"/libquadwarp_native.{so,dylib} 2>/dev/null || true)"
    rm -f python/quadwarp/_native.abi3.so
    cp "$built" python/quadwarp/_native.abi3.so
}

# Runs `cargo COMMAND --target TARGET ...` as `cargo_for TARGET COMMAND ...`. Where rustup has the target or can
# add it, that is all. Elsewhere Debian's compiler builds the standard library from its source.
cargo_for() {
    local target="$1" command="$2"; shift 2
    if rustup target list --installed 2>/dev/null | grep -qx "$target" ||
        { [ ! -d /usr/lib/rustlib/src ] && timeout 120 rustup target add "$target" >/dev/null 2>&1; }; then
        cargo "$command" --locked --target "$target" "$@"
        return
    fi
    need_packages rustc-web cargo-web rust-web-src rust-web-clippy
    local linker; linker="$(echo "$(rustc --print sysroot)"/lib/rustlib/*/bin/rust-lld)"
    # A folder of its own, since two compilers would rebuild each other's macros.
    env -u RUSTUP_TOOLCHAIN PATH="/usr/bin:$PATH" RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 CARGO=/usr/bin/cargo \
        CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER="$linker" CARGO_BUILD_BUILD_DIR="${CARGO_TARGET_DIR:-target}/debian" \
        $([ "$command" = clippy ] && echo /usr/bin/cargo-clippy || echo /usr/bin/cargo) "$command" \
        --locked --target "$target" -Zbuild-std=std,panic_abort "$@"
}
