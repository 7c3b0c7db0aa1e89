#!/bin/bash
# Beats make up no delay, no long hold and no releases, and they end with their lock.
# shellcheck disable=SC2016
. "${top_srcdir:?}/tests/profile/common.sh"

for base in glibc lockshim; do
    record beats wandering LOCKSHIM_BASE=$base
    expect 'all(.locks[]; .wait_ns as $all | all(.holders[]; .longest_wait_ns < $all + (1 | ms)))'
    expect '(.locks | total(.holders[].wait_ns)) > 0.4 * (.locks | total(.wait_ns))'

    record beats relay LOCKSHIM_BASE=$base
    expect '(lock("^hot_") | .holders | map(.longest_wait_ns) | max) < $own[0].longest_ns + (1 | ms)'

    record beats unnested LOCKSHIM_BASE=$base LOCKSHIM_CHECK=all
    expect '(lock("^hot_") | .holders | total(.count)) < 1.2 * $own[0].releases'

    record beats reborn LOCKSHIM_BASE=$base
    expect '[.locks[].holders[]] | through("contend_with") | only | .sampled | not'
done
