#!/bin/bash
# Planted contention comes back with the right names, counts and times.
# shellcheck disable=SC2016
. "${top_srcdir:?}/tests/profile/common.sh"

for algorithm in glibc adaptive mcs; do
    for detail in waits full; do
        record planted blame LOCKSHIM_MUTEX=$algorithm LOCKSHIM_DETAIL=$detail
        expect 'lock("^cache_lock$") | .algorithm == "'$algorithm'" and .kind == "mutex"
            and .contended == 8 and .most_waiters == 3 and (.sampled | not)
            and .wait_ns >= (250 | ms) and .wait_ns <= own_wait_ns
            and .longest_wait_ns >= (40 | ms) and (.histogram | total(.count)) == 8'
        expect 'lock("^cache_lock$") | .wait_ns as $all | .waiters | only
            | .count == 8 and .wait_ns == $all
            and [.stack[0, 1].function] == ["pass_through", "look_up"]'
        expect 'lock("^cache_lock$") | .wait_ns as $all | .holders
            | (through("slow_holder") | total(.count) == 2 and total(.wait_ns) >= (240 | ms))
            and (through("quick_holder") | total(.count) == 2 and total(.wait_ns) >= (10 | ms))
            and total(.wait_ns) <= $all + 10000'
    done
done

for base in glibc lockshim; do
    record planted give-up LOCKSHIM_BASE=$base
    expect '.locks | total(.contended) == 1'
    expect 'lock("^cache_lock$") | .contended == 1 and .timeouts == 1 and .failed_trylocks == 7
        and (.wait_ns - (.holders | through("give_up") | only.wait_ns) | fabs) < 1000'

    record planted primitives LOCKSHIM_BASE=$base
    expect 'lock("^table_lock$") | .kind == "rwlock"
        and .read.contended == 2 and .read.wait_ns >= (20 | ms)
        and .write.contended == 1 and .write.wait_ns >= (10 | ms)
        and (.holders | through("primitives") | map(.side) | unique | length) == 2'
    expect 'lock("^work_ready$") | .kind == "cond" and .contended == 1 and .wait_ns >= (10 | ms)'
    expect '.notes | any(contains("--cond=futex")) | not'
    expect 'lock("^tickets$") | .kind == "sem" and .contended == 2 and .interrupted == 1
        and .still_waiting == 0 and (.holders | only.wait_ns) >= (10 | ms)'
    expect 'lock("^phase$") | .kind == "barrier" and .wait_ns >= (10 | ms)'

    record planted overlaps LOCKSHIM_BASE=$base
    expect 'lock("^nested_lock$").holders | only.wait_ns >= (20 | ms)
        and through("inner_visit") == []'
    expect 'lock("^table_lock$").holders | total(.wait_ns) >= (20 | ms)
        and (through("brief_read") | total(.wait_ns)) == 0'
done

record planted relay LOCKSHIM_BASE=glibc
expect 'lock("^table_lock$").holders | total(.count) == 101 and total(.wait_ns) >= (200 | ms)
    and (map(.longest_wait_ns) | max) < total(.wait_ns) - (190 | ms)'

record planted cond-storm
expect 'lock("^cache_lock$").holders | through("cond_storm_at") | only.sampled'

record planted reuse
expect 'lock("make_account") | .contended == 5 and .instances == 2'
expect 'lock("make_session") | .contended == 2 and .instances == 1'

record planted holds LOCKSHIM_DETAIL=trace
expect 'lock("^cache_lock$") | .acquisitions == 1000 and .holds == 1000 and .contended == 0'
expect 'lock("^table_lock$") | .read.acquisitions == 1000 and .read.holds == 1000'
expect 'lock("^nested_lock$") | .acquisitions == 2 and .holds == 1
    and .hold_ns >= (19.9 | ms) and .hold_ns <= own_wait_ns * 1.01'
"$top_builddir/lockshim" report --format=trace data >report.json
expect '[.traceEvents[] | select(.ph == "X" and .name == "hold cache_lock")] | length == 1000'

# Thousands of stacks are drawn: the rarer side varies by about 5%, and more on a faster machine.
record planted storm
expect 'lock("^cache_lock$") | .contended == 400000 and .timeouts == 400000 and .sampled
    and (.waiters | through("from_left") | total(.count) / 300000 - 1 | fabs) < 0.3
    and (.waiters | through("from_right") | total(.count) / 100000 - 1 | fabs) < 0.3'
