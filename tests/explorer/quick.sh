#!/bin/bash
# Every row of the tables under every scenario, and beside that the defaults one deviation deeper.
explore=${top_builddir:?}/tests/explorer/build/explore
deeper=$top_builddir/tests/explorer/build/deeper.txt

timeout 900 "$explore" --defaults --bound=2 --steps=0 '*/park' >"$deeper" &
timeout 900 "$explore" --bound=1 --steps=25000
status=$?
# This one needs a preemption, a wake-up out of turn and a cancellation together.
timeout 900 "$explore" --bound=3 --steps=0 '*/cancel-latecomer/park' || status=$?
wait $! || status=$?
cat "$deeper"
exit "$status"
