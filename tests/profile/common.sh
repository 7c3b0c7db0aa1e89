# shellcheck shell=bash
# Sourced by the profile tests: runs a scenario under the recorder and queries its report.
set -euo pipefail

programs=${top_builddir:?}/tests/profile
library=$top_builddir/.libs/liblockshim.so
export PLUGINS=$programs/.libs

skip() {
    echo "skipped: $*"
    exit 77
}

fail() {
    echo "FAILED: ${scenario:-}: $*"
    for file in stderr report.json; do
        [[ ! -s $file ]] || head -c 6000 "$file"
    done
    exit 1
}

command -v jq >/dev/null || skip "jq is missing"
"$top_builddir/lockshim" report --help >/dev/null 2>&1 || skip "lockshim was built without report"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# usage: run PROGRAM SCENARIO [NAME=VALUE...]
# Adds to the directory `data`. The exit status must be $status, or 0.
run() {
    scenario=$*
    local actual=0
    timeout -s KILL 60 env LOCKSHIM_PROFILE=data LD_PRELOAD="$library" "${@:3}" \
        "$programs/$1" "$2" >stdout 2>stderr || actual=$?
    [[ $actual == "${status:-0}" ]] || fail "exit status $actual"
}

# shellcheck disable=SC2120
report() {
    timeout 60 "$top_builddir/lockshim" report --format=json "${1:-data}" >report.json 2>report.err ||
        fail "no report: $(cat report.err)"
    # Whether a join finds its thread still there is a matter of chance.
    [[ -n ${keep_joins:-} ]] ||
        { jq '.locks |= map(select(.what != "thread join"))' report.json >kept.json && mv kept.json report.json; }
}

# The same as run, into an empty directory, in silence, and with a report.
record() {
    rm -rf data
    run "$@"
    [[ ! -s stderr ]] || fail "the library was not silent"
    report
}

# usage: expect FILTER, which must be true of the report. own_wait_ns is the program's own figure.
expect() {
    jq -e --slurpfile own stdout '
        def own_wait_ns: $own[0].own_wait_ns;
        def only: if length == 1 then .[0] else error("\(length) matches") end;
        def lock($name): [.locks[] | select(.name | test($name))] | only;
        def through($function): map(select(any(.stack[]; .function | test($function))));
        def total(f): map(f) | add // 0;
        def warns($words): any(.warnings[]; test($words));
        def ms: . * 1000000;
        '"$1" report.json >/dev/null || fail "$1"
}

expect_files() {
    local files=(data/*.lockshim)
    [[ -e ${files[0]} && ${#files[@]} == "$1" ]] || fail "expected $1 files: ${files[*]}"
}

expect_bytes_at_most() {
    local bytes
    bytes=$(cat data/*.lockshim | wc -c)
    ((bytes <= $1)) || fail "$bytes bytes is more than $1"
}

expect_one_warning() {
    if [[ $(wc -l <stderr) != 1 ]] || ! grep -q "^lockshim: .*$1" stderr; then
        fail "expected one warning: $1"
    fi
}
