#!/bin/bash
# The library takes little address space, so programs with limits on it, or that lock it, still run.
. "${top_srcdir:?}/tests/profile/common.sh"

# usage: adds_under KIB SCENARIO [NAME=VALUE...]
adds_under() {
    run footprint "$2" LOCKSHIM_PROFILE= LD_PRELOAD=
    local bare added
    bare=$(jq .kib stdout)
    rm -rf data log
    run footprint "$2" LOCKSHIM_PROFILE= "${@:3}"
    [[ ! -s stderr ]] || fail "the library was not silent"
    added=$(($(jq -e 'select(.shimmed).kib' stdout) - bare)) || fail "not shimmed"
    echo "$scenario: $added KiB"
    ((added < $1)) || fail "$added KiB is not under $1"
}

scenes=(small confined)
if [[ $(ulimit -Hl) == unlimited ]] || (($(ulimit -Hl) >= 8192)); then
    scenes+=(locked)
else
    echo "skipped: mlockall, since the limit on locked memory is under 8 MiB"
fi

for scene in "${scenes[@]}"; do
    adds_under 512 "$scene"
    adds_under 640 "$scene" LOCKSHIM_LOG=log
    grep -q 'most contention' log || fail "nothing was logged"
done
