#!/bin/bash
# Totals stay exact, and the file bounded, when there is more of everything than fits.
. "${top_srcdir:?}/tests/profile/common.sh"

record crowds churn
expect '(.locks | only | .name == "busy_lock" and .contended == 1) and .warnings == []'
expect_bytes_at_most 32768
record crowds churn LOCKSHIM_DETAIL=full
expect 'lock("churn").acquisitions == 1000000 and lock("^busy_lock$").contended == 1'
expect_bytes_at_most $((1 << 20))

record crowds many-locks
expect '(.locks | total(.contended)) == 200000 and warns("did not fit")'
expect_bytes_at_most $((1 << 20))

record crowds many-stacks LOCKSHIM_DETAIL=trace
expect '(.locks | total(.contended)) == 65536 and warns("did not fit")'
expect_bytes_at_most $((64 << 20))

record crowds many-threads
expect 'lock("^busy_lock$") | .contended == 3000 and (.waiters | total(.count)) == 3000'
expect_bytes_at_most $((128 << 10))

record crowds racing
expect '.locks | total(.contended) == 12000 and total(.instances) == 3000'

for base in glibc lockshim; do
    record crowds signals LOCKSHIM_BASE=$base
    expect 'lock("^busy_lock$").contended == 300'
    expect 'lock("^posted$").holders | through("post_from_handler") | length > 0'
done
