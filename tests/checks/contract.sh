#!/bin/bash
# The contract holds with every check on. Its tests misuse locks on purpose, so findings are let pass.
#
#   contract.sh [SUITE...]
#
# The environment's LOCKSHIM_* settings apply. CK_EXCLUDE_TAGS=unobserved adds the slow tests.
set -uo pipefail

build=${top_builddir:-$PWD}
[ $# -gt 0 ] || set -- mutex cond rwlock
output=$(CK_EXCLUDE_TAGS=${CK_EXCLUDE_TAGS:-slow unobserved} timeout 600 \
    env LD_PRELOAD="$build/.libs/liblockshim.so" LOCKSHIM_CHECK=all \
    "$build/tests/contract/contract" "$@" 2>&1)
status=$?
grep -v '^lockshim:  ' <<<"$output" | sed 's/ (process [0-9]*)$//' | sort | uniq -c
if ! grep -q '^lockshim: misuse: ' <<<"$output"; then
    echo "the checks were not in effect"
    exit 1
fi
exit $status
