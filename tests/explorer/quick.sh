#!/bin/bash
# Every row of the tables, under every scenario.
exec timeout 900 "${top_builddir:?}/tests/explorer/build/explore"
