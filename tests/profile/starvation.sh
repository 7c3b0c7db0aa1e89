#!/bin/bash
# Tables that cannot grow lose detail, and say so. Those that have grown start afresh in a child.
. "${top_srcdir:?}/tests/profile/common.sh"

starve() {
    rm -rf data
    run footprint "$@"
    [[ $(grep -c "no memory for the profile's tables" stderr) == 1 ]] || fail "not warned once"
    report
}

for detail in waits trace; do
    starve starved-at-once LOCKSHIM_DETAIL=$detail
    expect '(.locks | total(.contended)) == 50000 and warns("did not fit")'
    starve starved-later LOCKSHIM_DETAIL=$detail
    expect '(.locks | total(.contended)) == 50010 and warns("did not fit")'
done

starve fed-again
expect '(.locks | total(.contended)) == 1011 and lock("^busy_lock$").contended == 1'

run footprint starved-at-exit LOCKSHIM_PROFILE= LOCKSHIM_LOG=log
grep -q 'waits are left out' log || fail "the log hides its loss"
! grep -q 'no contention' log || fail "the log gives an all-clear"

record footprint named
expect '.locks | only | .name == "shard 9999" and .instances == 5'

record footprint forked
expect_files 2
expect '(.locks | total(.contended)) == 8000 and lock("^many$").contended == 2
    and (.locks | map(select(.name | test("^created in"))) | total(.instances)) == 8000 - 2 * 1024'

record footprint set-up-once LOCKSHIM_RULE=footprint=mcs LOCKSHIM_LOG=log
