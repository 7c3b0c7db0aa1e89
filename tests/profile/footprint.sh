#!/bin/bash
# The library takes little address space, so programs with limits on it, or that lock it, still run.
. "${top_srcdir:?}/tests/profile/common.sh"

# usage: expect_growth_under KIB SCENARIO, after a run of that scenario
expect_growth_under() {
    local size bare
    size=$(jq -e 'select(.shimmed).kib' stdout) || fail "not shimmed"
    bare=$(timeout -s KILL 60 "$programs/footprint" "$2" | jq -e .kib) || fail "no run on glibc"
    echo "$scenario: $((size - bare)) KiB"
    ((size - bare < $1)) || fail "$((size - bare)) KiB is not under $1"
}

# usage: adds_under KIB SCENARIO FLAG..., where the flags begin with lockshim's subcommand
adds_under() {
    scenario="${*:3} -- footprint $2"
    rm -rf data log
    timeout -s KILL 60 "$top_builddir/lockshim" "${@:3}" -- "$programs/footprint" "$2" \
        >stdout 2>stderr || fail "exit status $?"
    ! grep -qE '^lockshim: .*(no memory|cannot)' stderr || fail "something was refused"
    expect_growth_under "$1" "$2"
}

scenes=(small confined)
if [[ $(ulimit -Hl) == unlimited ]] || (($(ulimit -Hl) >= 8192)); then
    scenes+=(locked)
else
    echo "skipped: mlockall, since the limit on locked memory is under 8 MiB"
fi

for scene in "${scenes[@]}"; do
    adds_under 512 "$scene" run
    adds_under 640 "$scene" run --log=log
    grep -q 'most contention' log || fail "nothing was logged"
    adds_under 1024 "$scene" profile --profile=data
    report
    expect 'lock("^busy_lock$").contended >= 1 and .warnings == []'
    adds_under 1280 "$scene" check --strict
done

adds_under 4096 medium profile --profile=data --detail=full
adds_under 4096 medium check --strict
