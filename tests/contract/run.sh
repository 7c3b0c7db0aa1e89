#!/bin/bash
# Runs the contract suites under every algorithm and setting that ./plan lists.
# Run it in the build directory, after `make check TESTS=` has built them.
#
#   run.sh                              the whole plan
#   run.sh LOCKSHIM_MUTEX=mcs mutex     one line of it, or any line like it
#
# A line holds variables, suites, and the words `log` and `profile` (switch that observer on) and
# `quick` (leave out the slow tests). CONTRACT_SHIM=absent runs on plain glibc.
#
#   CONTRACT_ONLY      an extended regular expression that picks lines of the plan
#   CONTRACT_WITH      words to add to every line: 'LOCKSHIM_WAIT=spin quick'
#   CONTRACT_JOBS      how many lines run at once (2)
#   CONTRACT_WRAPPER   a command to run under: 'valgrind -q --error-exitcode=1', qemu-aarch64
#   CK_RUN_CASE        the name of a single test
set -uo pipefail

export top_builddir=${top_builddir:-$PWD}
programs=$top_builddir/tests/contract
library=$top_builddir/.libs/liblockshim.so
read -ra wrapper <<<"${CONTRACT_WRAPPER:-}"

if [ $# -eq 0 ]; then
    plan=$("${wrapper[@]}" "$programs/plan" | grep -E -e "${CONTRACT_ONLY:-}") || {
        echo "the plan has no line to run" >&2
        exit 1
    }
    read -ra extra <<<"${CONTRACT_WITH:-}"
    xargs -L 1 -P "${CONTRACT_JOBS:-2}" "$BASH" "$0" "${extra[@]}" <<<"$plan" || exit 1
    exit 0
fi

scratch=$(mktemp -d) || exit 1
trap 'rm -rf "$scratch"' EXIT
unset "${!LOCKSHIM_@}"

preload=LD_PRELOAD=$library
excluded=${wrapper[0]:+native}
if [[ ${wrapper[0]:-} == *qemu* ]]; then
    # The emulator itself must not load the guest's library.
    preload=QEMU_SET_ENV=$preload
    excluded+=" unemulated"
fi
observed=
variables=()
suites=()
for word; do
    case $word in
    defaults) ;;
    quick) excluded+=" slow" ;;
    log) observed=yes variables+=("LOCKSHIM_LOG=$scratch/log" LOCKSHIM_LOG_THRESHOLD=0) ;;
    profile) observed=yes variables+=("LOCKSHIM_PROFILE=$scratch") ;;
    CONTRACT_SHIM=absent) preload=$word ;;
    *=*) variables+=("$word") ;;
    *) suites+=("$word") ;;
    esac
done

output=$(env "$preload" "${variables[@]}" CK_EXCLUDE_TAGS="$excluded${observed:+ unobserved}" \
    "${wrapper[@]}" "$programs/contract" "${suites[@]}" 2>&1)
status=$?

if [ $status -eq 0 ] && [ ${#wrapper[@]} -eq 0 ] && grep -qv '^contract: ' <<<"$output"; then
    output+=$'\nthe library was not silent'
    status=1
fi
if [ -n "$observed" ] && [ -z "$(find "$scratch" -type f -size +0)" ]; then
    output+=$'\nthe observer wrote nothing'
    status=1
fi
[ $status -eq 0 ] && verdict=ok || verdict=FAILED
printf '%s (%d s): %s\n    %s\n' "$verdict" "$SECONDS" "$*" "${output//$'\n'/$'\n    '}"
[ $status -eq 0 ]
