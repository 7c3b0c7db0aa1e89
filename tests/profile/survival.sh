#!/bin/bash
# The profile outlives any ending, and the program outlives any trouble with the profile.
. "${top_srcdir:?}/tests/profile/common.sh"

once='lock("^first_lock$") | .contended == 1 and .wait_ns >= (10 | ms)
    and (.waiters | through("pass_through") | length) == 1
    and (.holders | through("contend_with") | length) == 1'
all_shards='[.locks[] | select(.name | test("^shards"))] | total(.contended) == 500'

record endings once
expect "($once) and (.processes | only.state) == \"exited\""
expect_bytes_at_most 32768

status=137 record endings killed
expect "$once"
status=3 record endings quits
expect "$once"
status=139 record endings crashes
expect "$once"

status=137 record endings hangs
expect 'lock("^second_lock$") | .still_waiting == 1 and .wait_ns >= (30 | ms)
    and (.waiters | through("pass_through") | length) == 1'

record endings execs LOCKSHIM_PROFILE="$work/data"
expect_files 2
expect "($once) and lock(\"^second_lock$\").contended == 1"

# The child that does nothing leaves no file.
record endings forks
expect_files 2
counts=$(for file in data/*; do
    report "$file"
    jq '.locks | map(.contended) | add' report.json
done | sort | xargs)
[[ $counts == "2 4" ]] || fail "parent and child counted $counts"

record endings reuses-descriptors
expect "($all_shards) and .warnings == []"
record endings loses-path
expect "($all_shards) and .warnings == []"

scenario="names that are taken"
rm -rf data
mkdir data
echo precious >target
# shellcheck disable=SC2016
timeout 60 bash -c 'echo precious >"data/$$-0.lockshim" && ln -s ../target "data/$$-1.lockshim" &&
    LOCKSHIM_PROFILE=data LD_PRELOAD=$1 exec "$2" once' - "$library" "$programs/endings" >stdout
[[ $(cat data/*-[01].lockshim | xargs) == "precious precious" ]] || fail "a file was overwritten"
report data/*-2.lockshim
expect "$once"

run endings once LOCKSHIM_PROFILE=made/on/demand
report made/on/demand
expect "$once"

run endings once LOCKSHIM_PROFILE=target/below-a-file
expect_one_warning "target/below-a-file.*Not a directory"
# Not even root can write here.
run endings forks LOCKSHIM_PROFILE=/proc/self
expect_one_warning "cannot write a profile"

rm -rf data
(ulimit -f 8 && run endings grows)
expect_one_warning "File too large"
[[ -z $(ls data) ]] || fail "a stump was left"

(ulimit -f 64 && run endings grows)
expect_one_warning "cannot enlarge.*File too large"
report
expect '(.locks | total(.contended)) == 500 and warns("could not grow")'
