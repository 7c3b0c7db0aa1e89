#!/bin/bash
# Waits outside pthread's locks come back with the right stacks, times and blame.
# shellcheck disable=SC2016
. "${top_srcdir:?}/tests/profile/common.sh"

# usage: expect_of FUNCTION FILTER, of the one row that has waiters there
expect_of() {
    expect '[.locks[] | select(.waiters | through("^'"$1"'") != [])] | only | '"$2"
}

logged() {
    grep -Eq "^lockshim: $1" log || fail "not in the log: $1: $(cat log)"
}

for detail in waits full; do
    rm -f log
    record blocking lock LOCKSHIM_DETAIL=$detail LOCKSHIM_CHECK=all LOCKSHIM_LOG=log
    expect_of take_and_give '.kind == "futex" and (.name | test("lock_word")) and .contended == 3
        and .most_waiters == 3 and .wait_ns >= (120 | ms) and .wait_ns <= own_wait_ns
        and (.holders | through("slow_holder") | only.wait_ns) >= (120 | ms)'
    logged 'wait .* primitive=futex algorithm=kernel .* site=blocking\+'
    logged 'summary .* 3 .* futex '
    ! grep -q 'no contention' log || fail "the log gives an all-clear"
done

record blocking operations
for word in inherited gate second_gate; do
    expect 'lock("\\b'$word'\\b") | .contended == 1 and .wait_ns >= (10 | ms)
        and (.holders | through("operations") | only.wait_ns) >= (10 | ms)'
done

if timeout 60 "$programs/blocking" vector >/dev/null; then
    record blocking vector
    expect '.locks | only | .timeouts == 1 and (.name | test("gate"))'
fi

rm log
record blocking no-waits LOCKSHIM_LOG=log LOCKSHIM_LOG_THRESHOLD=0
expect '.locks == []'
[[ $(<log) == *' no contention' && $(wc -l <log) == 1 ]] || fail "logged: $(cat log)"

record blocking endings
expect 'lock("\\bgate\\b") | .contended == 7 and .interrupted == 4 and .timeouts == 3
    and .still_waiting == 0'

record blocking fleeting LOCKSHIM_LOG=log
expect '.warnings == [] and lock("late_lock").contended == 1'
expect '[.locks[] | .timeouts] | add == 2000'
expect '[.locks[].holders | through("^unpark")[]] | only.wait_ns >= (10 | ms)'
expect_bytes_at_most 200000
logged 'summary .* futex +kernel +many '
logged 'summary .* mutex '

record blocking once LOCKSHIM_LOG=log
for once in tables_once c11_once; do
    expect 'lock("'$once'") | .contended == 1 and .wait_ns >= (40 | ms)
        and .waiters[0].stack[0].function == "need_tables"
        and (.holders | through("^once$") | only.wait_ns) >= (40 | ms)'
done
expect 'own_wait_ns >= lock("tables_once").wait_ns + lock("c11_once").wait_ns'
logged 'wait .* primitive=once '

keep_joins=yes record blocking joins LOCKSHIM_LOG=log
expect '[.locks[] | select(.waiters | through("join_one") != [])]
    | all(.idle) and total(.contended) == 4 and total(.wait_ns) >= (160 | ms)
    and total(.wait_ns) <= own_wait_ns'
expect '[.locks[] | select(.waiters | through("join_in_vain") != [])]
    | [total(.contended), total(.timeouts), total(.interrupted), total(.still_waiting)] == [2, 1, 1, 0]'
logged 'idle .* primitive=join .* holder=[0-9]+ '

record blocking yields LOCKSHIM_LOG=log
expect '(.locks | total(.wait_ns)) / own_wait_ns | . > 0.75 and . < 1.25'
expect '[.locks[].waiters[].stack[0].function] | unique == ["spin_with", "yield_by_number", "yield_in_c11"]'
logged 'wait .* primitive=yield '
logged 'summary .* yield '

record blocking naps
expect '(.locks | total(.wait_ns)) <= own_wait_ns and lock("\\bgate\\b").timeouts == 500'

for algorithms in LOCKSHIM_BASE={glibc,lockshim} 'LOCKSHIM_MUTEX=futex LOCKSHIM_COND=glibc'; do
    # shellcheck disable=SC2086
    record retakes polite $algorithms
    expect '[.locks[] | select(.kind == "mutex")] == []'
    expect 'lock("queue_filled") | .idle and (.holders | through("produce_politely") | only
        | .count == 1 and .wait_ns >= (40 | ms))'
done

for detail in waits full; do
    record retakes retake LOCKSHIM_BASE=glibc LOCKSHIM_DETAIL=$detail
    expect 'lock("queue_lock") | .contended == 3 and .most_waiters == 3
        and .wait_ns >= (299 | ms) and .wait_ns <= own_wait_ns
        and (.waiters | through("consume") | total(.wait_ns)) == .wait_ns
        and (.holders | through("produce_and_linger") | only.wait_ns) >= (299 | ms)'
    expect 'lock("queue_filled").wait_ns + lock("queue_lock").wait_ns <= $own[1].own_wait_ns'
done

record retakes overdue LOCKSHIM_BASE=glibc
expect 'lock("queue_lock") | .contended == 1 and .wait_ns >= (99 | ms)
    and .wait_ns <= own_wait_ns + (1 | ms)
    and (.holders | through("linger_past_deadline") | only.wait_ns) >= (99 | ms)'

for setting in LOCKSHIM_{PROFILE=,DETAIL=trace,LOG=log,CHECK=all}; do
    rm -rf data
    run passage everything "$setting"
done
report
expect '[.locks[] | select(.name | test("stranger"))] == [] and lock("flaky_once").still_waiting == 0'
expect 'lock("thrown_word") | .still_waiting == 0 and .interrupted >= 1'

for scene in held forks cancellations; do
    rm -rf data
    run loader $scene
done

# A wrapper that is loaded after the library sees what it sees alone, and futexes are still recorded.
wrapper=$PLUGINS/wraps_syscall.so
for scene in once endings; do
    alone=$(LD_PRELOAD=$wrapper timeout 60 "$programs/blocking" $scene | tail -1)
    for profile in '' data; do
        rm -rf data
        run blocking $scene LD_PRELOAD="$library:$wrapper" LOCKSHIM_PROFILE=$profile
        [[ $(tail -1 stdout) == "$alone" ]] || fail "the wrapper saw $(tail -1 stdout), not $alone"
    done
done
report
expect 'lock("\\bgate\\b").contended == 7'
run blocking foreign-join LD_PRELOAD="$library:$wrapper"
