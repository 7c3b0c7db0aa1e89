#!/bin/bash
# Cross-builds for aarch64 with Debian's hardening flags, and runs the contract under qemu-user.
# The CONTRACT_* variables of tests/contract/run.sh pick the runs; by default all are made.
set -euo pipefail

source=$(realpath "$(dirname "$0")/../..")
work=${top_builddir:-$PWD}/tests/install/aarch64
host=aarch64-linux-gnu
export QEMU_LD_PREFIX=/usr/$host

for tool in $host-g++ qemu-aarch64 apt-get; do
    command -v "$tool" >/dev/null || {
        echo "$tool is missing: run ./quickstart install aarch64" >&2
        exit 2
    }
done

# With package lists of its own, so that the system's apt learns of no new architecture.
fetch_check() {
    local apt=(apt-get -qq -o "Dir::State::Lists=$work/apt/lists" -o "Dir::Cache=$work/apt"
        -o Dir::State::status=/dev/null -o APT::Architecture=arm64 -o APT::Architectures=arm64)
    mkdir -p "$work/apt/lists/partial"
    cd "$work/apt"
    "${apt[@]}" update || echo "apt-get update failed; trying with the lists that came" >&2
    "${apt[@]}" download check libsubunit-dev
    for package in *.deb; do
        dpkg-deb --extract "$package" unpacked
    done
    mv unpacked/usr "$work/check"
    cd "$work"
    rm -r apt
}

[[ -d $work/check ]] || fetch_check
mkdir -p "$work/build"
cd "$work/build"
export top_builddir=$PWD

if [[ ! -f Makefile ]]; then
    eval "$(DEB_HOST_ARCH=arm64 DEB_BUILD_MAINT_OPTIONS=hardening=+all dpkg-buildflags --export=sh)"
    libraries=$work/check/lib/$host
    PKG_CONFIG_LIBDIR=/nowhere "$source/configure" --quiet --host=$host --enable-werror \
        CHECK_CFLAGS="-I$work/check/include" \
        CHECK_LIBS="$libraries/libcheck_pic.a $libraries/libsubunit.a -lm"
fi
make --silent -j"$(nproc)" V=0 all tests/contract/{contract,peer,plan,startup,deepbind.la} >/dev/null

qemu-aarch64 ./lockshim list >/dev/null
GLIBC_FILES=$QEMU_LD_PREFIX/lib/libc.so.6 "$source/tests/contract/exports.sh"
CONTRACT_WRAPPER=qemu-aarch64 "$source/tests/contract/run.sh"
