#!/bin/bash
# Shows that the explorer can fail. Each fault is planted in a copy of lib/, and has to be caught by
# the check that is meant for it, with a schedule that replays.
set -euo pipefail

work=$(mktemp -d "${top_builddir:?}/tests/explorer/faults.XXXXXX")
trap 'rm -rf "$work"' EXIT
cp -a "$top_builddir/tests/explorer/build/." "$work"
cd "$work"
status=0

# usage: try_fault FILE EDIT CASES COMPLAINT
try_fault() {
    local file=$1 edit=$2 cases=$3 complaint=$4 found replayed command
    sed -E -i "$edit" "$file"
    if cmp -s "$file" "${top_srcdir:?}/$file"; then
        echo "the edit no longer applies to $file: $edit"
        return 1
    fi
    MAKEFLAGS='' make -s -f "$top_srcdir/tests/explorer/build.mk" || return 1
    found=$(timeout 300 ./explore --first "$cases" | grep -A 1 '^FAIL')
    if ! grep -qE "^FAIL [^ ]+ ($complaint)" <<<"$found"; then
        echo "expected '$complaint' in $cases, but got: ${found:-no failure}"
        return 1
    fi
    read -ra command <<<"${found#*replay: }"
    # Without a PATH it does not spend time in addr2line.
    replayed=$(timeout 60 env PATH=/nowhere "${command[@]}" | grep -A 1 '^FAIL')
    if [[ $replayed != "$found" ]]; then
        echo "'$found' replays as '$replayed'"
        return 1
    fi
    head -n 1 <<<"${found#FAIL }"
}

# usage: plant NAME FILE EDIT CASES COMPLAINT
plant() {
    local outcome file=lib/$2
    [[ $2 != preload/* ]] || file=$2
    if outcome=$(try_fault "$file" "${@:3}"); then
        echo "caught $1: $outcome"
    else
        echo "FAIL $1: $outcome"
        status=1
    fi
    cat "$top_srcdir/$file" >"$file"
}

plant 'a dropped wake' barrier/central.c 's/\bunpark\(/(void)(/' \
    'barrier/central/two/park' deadlock
plant 'a waker that is not waited for' barrier/central.c 's/ && wakers_count\(barrier\) == 0//' \
    'barrier/central/stopped-waker/park' deadlock
plant 'a dropped wake that a timer hides' mutex/adaptive.c 's/\bnotify\(/(void)(/' \
    'mutex/adaptive/hog*/park' 'lost wake-up'
plant 'a grant without the test' preload/observers/avoidance/stakes.c 's/return to;/return NULL;/' \
    'avoidance/*/ring/park' deadlock
plant 'a grant that is not looked at again' preload/entry/claimed.c 's/return !is_safe/return false/' \
    'avoidance/*/drop-and-retake/park' deadlock
plant 'a retake without a grant' preload/entry/cond_wait.c 's/!is_claimed \|\|/true ||/' \
    'avoidance/*/condvar/park' deadlock
plant 'a relaxed release' sem/futex.c 's/_order_release/_order_relaxed/; s/_acq_rel/_acquire/' \
    'sem/futex/lock/*' 'data race'
plant 'a relaxed acquire' mutex/futex.c 's/memory_order_acquire/memory_order_relaxed/' \
    'mutex/futex/two/*' 'data race'
plant 'a missing re-check after a wake-up' mutex/futex.c 's/\bwhile \(/if (/' \
    'mutex/futex/*' 'exclusion|data race|deadlock'
plant 'a missing re-check of the bias' rwlock/bias.h 's/atomic_load\(&lock->state\)/BIASED/' \
    'rwlock/adaptive/*biased/park' 'exclusion|data race'
plant 'a missing fence' wait/until.c '/atomic_thread_fence/d' 'support/*/until/park' deadlock
plant 'a read after the release' sem/futex.c 's/\bunpark\(/atomic_load(\&sem->state), &/' \
    'sem/futex/free/park' 'access after release|data race'
plant 'a destroy that does not wait' wait/visitors.c '/WAIT_UNTIL/d' \
    'barrier/central/free-two/*' 'access after release|data race'
plant 'a write to a dead stack' wait/line.c '/WAIT_UNTIL.*is_served/d' \
    'sem/fifo/timed/park' 'access after release'
plant 'a signal swallowed by cancellation' cond/futex.c 's/^ +signal_one\(/(void)(/' \
    'cond/futex/cancel/park' deadlock
plant 'a claimant that no unlock wakes' mutex/word.c '/^ +notify\(/s/notify/(void)/' \
    'mutex/adaptive/claimant-alone/park' 'lost wake-up'
plant 'a broadcast that relies on our own unlock' cond/morph.c 's/\? 1 :/? 0 :/' \
    'cond/futex/morph-glibc-unlocks/park' deadlock
plant 'a reader that sleeps through a release' rwlock/turns.c 's/ \| READERS_REASONS//' \
    'rwlock/adaptive/t*/park' 'deadlock|lost wake-up|a waiter left'
plant 'a barrier left when its grace ends' barrier/meeting.c 's/\(!is_complete\(meeting\)\)/(false)/' \
    'barrier/tree/late/park' exclusion
plant 'a queue that newcomers jump' mutex/mutex.c 's/gate_bars_newcomers\(mutex\)/false/' \
    'mutex/mcs/three/park' order
plant 'a waiter that never claims' mutex/adaptive.c 's/is_starving\(&waiter\)/false/' \
    'mutex/adaptive/hog/park' order
plant 'a claim that never lapses' mutex/adaptive.c 's/&grace\b/NULL/' \
    'mutex/adaptive/hog-stopped/park' deadlock
plant 'readers that pass a waiting writer' rwlock/writer.c 's/readers = true/readers = false/' \
    'rwlock/writer/order*' order
plant 'an entry point that forgets a wake-up that was put off' preload/entry/cond_wait.c \
    's/word_catch_up\(/(void)(/' 'cond/futex/morph-glibc-unlocks/park' deadlock
plant 'an entry point that reads a lock which it has released' preload/entry/route.c \
    's/= .*release\(request\)/&, gone = atomic_load((atomic_int *)call->object)/' \
    'mutex/adaptive/free/observed' 'access after release|data race'
plant 'a wait that is not seen to end' preload/entry/route.c '/outcome_of\(result\)/d' \
    'sem/futex/lock/watched' events
plant 'a missing re-check of the spell' rwlock/bias.h 's/ && bias_spell\(lock\) == spell//' \
    'rwlock/adaptive/between-spells/park' exclusion
plant 'a pool that does not count its pops' storage/pool.c 's/top \+ 1/top/' \
    'support/*/pool-*' 'exclusion|data race'
plant 'morphing that leaves a timed waiter asleep' cond/morph.c \
    's/^ +\(morphing & FORBIDDEN\) != 0 \|\|//' 'cond/futex/morph-timed/park' 'lost wake-up'
plant "Peterson's two stores swapped" mutex/peterson.c \
    '/playing\[side\], true/{h;d}; /last, side/G' \
    'mutex/peterson/three/park' 'exclusion: two threads are through the gate'
plant 'a bakery that does not wait for a chooser' mutex/bakery.c '/WAIT_UNTIL.*choosing/d' \
    'mutex/bakery/three/park' 'exclusion: two threads are through the gate'
plant 'a lobby that nobody is called from' mutex/word.c '/lobby_call\(/d' \
    'mutex/adaptive/lobby*/park' 'lost wake-up'
plant 'a node that keeps the lock for ever' mutex/cna.c 's/passed->passes < CNA_MOST_PASSES/true/' \
    'mutex/cna/nodes-busy/park' order
plant 'phase-fair writers in no order' rwlock/phase_fair.c 's/writers = true/writers = false/' \
    'rwlock/phase-fair/tickets/park' order

exit "$status"
