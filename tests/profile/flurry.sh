#!/bin/bash
# Frequent, brief waits are batched and their blame is sampled, but long ones among them all count.
# shellcheck disable=SC2016
. "${top_srcdir:?}/tests/profile/common.sh"

for base in glibc lockshim; do
    for kind in mutex rwlock; do
        record flurry $kind LOCKSHIM_BASE=$base LOCKSHIM_WAIT=spin
        jq -c --slurpfile own stdout '.locks[0] | .holders as $holders | {
            brisk: $own[0].brisk, waits: (.contended / $own[0].waits), ns: (.wait_ns / $own[0].own_wait_ns),
            blame: ($own[0].blame | with_entries(.key as $name | .value as $truth | .value = ($holders
            | map(select(any(.stack[]; .function == $name)).wait_ns) | add) / $truth))}' report.json |
            tee ratios.json
        expect 'lock("^flurry_").algorithm == "'"${base/lockshim/adaptive}"'"'
        expect '$own[0].brisk < 1000 or lock("^flurry_").totals_sampled'
        # On a busy machine, a few preemptions make up most of the brief holds' blame.
        jq -e '([.waits, .ns] | all(. > 0.9 and . < 1.1))
            and ([if .brisk > 10000 then .blame[] else .blame.rare_hold end] | all(. > 0.5 and . < 1.5))' \
            ratios.json >/dev/null || fail "the estimates are off"
    done
done
