#!/bin/bash
# The blame on a lock that is too hot to time each release agrees with the program's own books.
# shellcheck disable=SC2016
. "${top_srcdir:?}/tests/profile/common.sh"

for base in glibc lockshim; do
    for kind in mutex rwlock; do
        record hot $kind LOCKSHIM_BASE=$base
        jq -c --slurpfile own stdout '.locks[0].holders as $holders | $own[0] | with_entries(
            .key as $name | .value as $truth | .value = ($holders
            | map(select(any(.stack[]; .function == $name)))
            | {ns: ((map(.wait_ns) | add) / $truth.ns), count: ((map(.count) | add) / $truth.count),
               longest_ns: (map(.longest_wait_ns) | max)}))' report.json | tee ratios.json
        expect 'lock("^hot_").algorithm == "'"${base/lockshim/adaptive}"'"'
        expect 'lock("^hot_") | .sampled and (.holders | through("tiny_hold") | all(.sampled))'
        jq -e '([.[].ns, .tiny_hold.count] | all(. > 0.8 and . < 1.2))
            and .rare_hold.longest_ns > 5000000' ratios.json >/dev/null || fail "the estimates are off"
    done
done
