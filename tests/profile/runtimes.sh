#!/bin/bash
# Unwinding is right, and harmless, amid exceptions, dlopen and dlclose, and inside an allocator.
. "${top_srcdir:?}/tests/profile/common.sh"

record runtimes replaced
expect '.warnings == []'
expect 'lock("^red_lock$") | .contended == 1
    and (.waiters | through("red_wait") | through("run_plugin") | total(.count)) == 1'
expect 'lock("^tan_lock$") | .contended == 2
    and (.waiters | through("tan_wait") | through("run_plugin") | total(.count)) == 2'

record runtimes orphans
expect 'lock("created in plugin_make").contended == 200000'

record runtimes throwing
expect 'lock("^ledger_lock$").waiters | through("~Entry") | through("lock_while_throwing")
    | total(.count) == 1'

everything() {
    for detail in waits trace; do
        record runtimes everything-at-once LOCKSHIM_DETAIL=$detail "$@"
        expect '[.locks[] | select(.name | test("^(red|tan)_lock$"))] | total(.timeouts) == 1200'
    done
}
everything

[[ -z $(LD_PRELOAD=libjemalloc.so.2 env true 2>&1) ]] || skip "the rest needs libjemalloc.so.2"
for preload in "$library libjemalloc.so.2" "libjemalloc.so.2 $library"; do
    everything LD_PRELOAD="$preload" MALLOC_CONF=narenas:1,tcache:false
    expect 'any(.locks[]; tostring | test("libjemalloc"))'
done
