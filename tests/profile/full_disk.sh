#!/bin/bash
# A full disk costs one warning and no SIGBUS. The disk is a small tmpfs in a private namespace.
if [[ ${1:-} != inside ]]; then
    if ! unshare --map-root-user --mount mount -t tmpfs tmpfs /tmp; then
        echo "skipped: no mount namespaces"
        exit 77
    fi
    exec unshare --map-root-user --mount bash "$0" inside
fi
. "${top_srcdir:?}/tests/profile/common.sh"

mkdir data
mount -t tmpfs -o size=128k tmpfs data
trap 'umount "$work/data"; rm -rf "$work"' EXIT

run endings grows LOCKSHIM_DETAIL=trace
expect_one_warning "cannot enlarge.*No space left"
report
expect '(.locks | total(.contended)) == 500 and warns("could not grow")'

head -c 128k /dev/zero >data/filler 2>/dev/null || true
run endings grows
expect_one_warning "cannot write.*No space left"
expect_files 1
