#!/bin/bash
# usage: routes.sh TARBALL [ROUTE...]
# Installs lockshim by each route (by default all) into a scratch directory, deletes the source,
# and tries every subcommand. Warnings are errors throughout.
set -euo pipefail

here=$(realpath "$(dirname "$0")")
tarball=$(realpath "$1")
shift
all_routes=(tarball clone debian minimal refusals)

die() {
    echo "$*" >&2
    exit 1
}

need() {
    for tool; do
        command -v "$tool" >/dev/null || die "$tool is missing: run ./quickstart install packaging"
    done
}

unpack() {
    mkdir source
    tar -xf "$tarball" -C source --strip-components=1
}

# usage: install_from_source DESTDIR CONFIGURE-OPTION...
install_from_source() {
    local destdir=$1 left
    shift
    (cd source && ./configure --enable-werror "$@") 2>&1 | tee configure.log
    make -C source -j"$(nproc)" install DESTDIR="$PWD/undone"
    make -C source uninstall DESTDIR="$PWD/undone"
    left=$(find undone -mindepth 1 ! -type d -o -name '*lockshim*')
    [[ ! $left ]] || die "make uninstall left: $left"
    make -C source install DESTDIR="$destdir"
    rm -rf source
}

try_installed() {
    python3 -B "$here/installed.py" "$@"
}

# Staged under DESTDIR, and used from there.
route_tarball() {
    unpack
    install_from_source "$PWD/stage" --prefix=/opt/locks --libdir="\${prefix}/lib/deeper"
    try_installed stage/opt/locks
}

# What is committed, built by clang with Debian's hardening flags.
route_clone() {
    need git clang dpkg-buildflags
    git clone "file://$(git -C "$here" rev-parse --show-toplevel)" source
    autoreconf --install --warnings=error source
    eval "$(DEB_BUILD_MAINT_OPTIONS=hardening=+all dpkg-buildflags --export=sh)"
    install_from_source '' --prefix="$PWD/prefix" CC=clang CXX=clang++
    try_installed prefix
}

# The package is unpacked, since installing it would change the system.
route_debian() {
    need dpkg-buildpackage dh
    unpack
    (cd source && DEB_BUILD_OPTIONS="nocheck noautodbgsym parallel=$(nproc)" \
        DEB_CFLAGS_APPEND=-Werror dpkg-buildpackage --build=binary --no-sign)
    dpkg-deb --extract lockshim_*.deb root
    rm -rf source
    try_installed root/usr
}

# pkg-config finds nothing, as on a machine without the optional libraries.
route_minimal() {
    unpack
    install_from_source '' --prefix="$PWD/a prefix" PKG_CONFIG_LIBDIR=/nowhere CFLAGS=-O0 \
        ac_cv_header_valgrind_helgrind_h=no --without-demangler --without-debuginfod
    for missing in libdw jansson zlib ncurses demangler valgrind Check; do
        grep "WARNING: .*$missing" configure.log || die "configure is silent about $missing"
    done
    try_installed 'a prefix' minimal
}

# usage: refuses MESSAGE CONFIGURE-OPTION...
refuses() {
    ! (cd source && ./configure "${@:2}") >configure.log 2>&1 || die "configure took ${*:2}"
    grep "error: .*$1" configure.log || die "for ${*:2}, configure said: $(tail -n 3 configure.log)"
}

route_refusals() {
    need musl-gcc
    unpack
    refuses 'x86-64 or aarch64' --host=riscv64-linux-gnu
    refuses 'Linux with glibc' --host=x86_64-freebsd
    refuses 'glibc' CC=musl-gcc
    refuses 'libdw is missing' --with-libdw PKG_CONFIG_LIBDIR=/nowhere
}

if [[ ${1-} == --only ]]; then
    "route_$2"
    exit
fi

(($#)) || set -- "${all_routes[@]}"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
failed=0
for route; do
    [[ " ${all_routes[*]} " == *" $route "* ]] || die "$route is not one of ${all_routes[*]}"
    mkdir "$scratch/$route"
    SECONDS=0
    if (cd "$scratch/$route" &&
        timeout 1800 "$here/routes.sh" "$tarball" --only "$route") >"$scratch/log" 2>&1; then
        echo "PASS: $route ($SECONDS s)"
    else
        tail -n 50 "$scratch/log"
        echo "FAIL: $route"
        failed=$((failed + 1))
    fi
done
printf '# PASS: %d\n# FAIL: %d\n' $(($# - failed)) $failed
((failed == 0))
