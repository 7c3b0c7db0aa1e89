#!/bin/bash
# usage: tests/report/fuzz.sh [SECONDS], in a built tree (`make fuzz-report`)
# Fuzzes the profile reader and every output format with libFuzzer, ASan and UBSan. Needs clang.
set -euo pipefail

top=$(realpath "$(dirname "$0")/../..")
work=fuzz-report.work
mkdir -p $work/corpus
python3 -B "$top/tests/report/synthetic.py" 3 $work/corpus/seed
cat "$top"/tests/report/version-2.{samples,lockshim} >$work/corpus/sampled

read -ra libraries <<<"$(pkg-config --cflags --libs libdw libelf jansson zlib)"
clang -g -O1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all -D_GNU_SOURCE \
    -DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION -I. -I"$top" -o $work/fuzz \
    "$top"/tests/report/fuzz.c "$top"/tools/report/{classes,formats,load,symbols}/*.c \
    "$top"/tools/report/*.c "$top"/tools/support/{files,map,memory,message,words}.c \
    "${libraries[@]}" -lstdc++
$work/fuzz -max_total_time="${1:-60}" -timeout=10 -malloc_limit_mb=64 -artifact_prefix=$work/ \
    $work/corpus
