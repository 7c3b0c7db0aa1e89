#!/bin/bash
# Every row of the tables under every scenario, in two halves side by side.
explore=${top_builddir:?}/tests/explorer/build/explore
parked=$top_builddir/tests/explorer/build/parked.txt

timeout 900 "$explore" '*/park' >"$parked" &
timeout 900 "$explore" '!(*/park)'
status=$?
wait $! || status=$?
cat "$parked"
exit "$status"
