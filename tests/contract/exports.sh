#!/bin/bash
# Compares the library's dynamic symbols with those of the glibc that it runs on.
# For a cross build, GLIBC_FILES names that glibc's libraries.
set -euo pipefail
export LC_ALL=C

library=${top_builddir:-$PWD}/.libs/liblockshim.so
status=0

complain() {
    [ -z "$2" ] && return
    printf '%s:\n%s\n' "$1" "$2"
    status=1
}

# Prints NAME@VERSION, or NAME alone for a symbol without a version.
exports() {
    readelf -W --dyn-syms "$@" |
        awk '$1 ~ /^[0-9]+:$/ && $5 != "LOCAL" && $7 != "UND" && $7 != "ABS" { print $8 }' |
        sed 's/@@/@/' | sort -u
}

read -ra glibc_files <<<"${GLIBC_FILES:-$(ldd "$library" |
    awk '$1 ~ /^lib(c|pthread)\.so/ { printf "%s ", $3 }')}"
if [ ${#glibc_files[@]} -eq 0 ]; then
    echo "skipped: ldd cannot load $library, as in a cross build"
    [ -e "$library" ] && exit 77
    exit 1
fi
ours=$(exports "$library")
theirs=$(exports "${glibc_files[@]}")

# Everything that takes, releases, waits or wakes. The first x86-64 condvar ABI may stay glibc's.
required=$(grep -E '^(__)?(pthread_(mutex|cond|rwlock|barrier)|sem|mtx|cnd)_[a-z]*(lock|wait|post|signal|broadcast)@' <<<"$theirs" |
    grep -Ev '^pthread_cond_.*@GLIBC_2\.2\.5$|@GLIBC_PRIVATE$')
[ "$(wc -l <<<"$required")" -ge 30 ] || complain "too few of glibc's symbols found" "$required."

required+=$'\n'$(grep -E '^(syscall|pthread_once|call_once|(pthread|thrd)_(timed|clock)?join(_np)?|(sched|thrd)_yield)@' <<<"$theirs")

missing=$(while read -r symbol; do
    grep -qxF -e "$symbol" -e "${symbol%@*}" <<<"$ours" || echo "$symbol"
done <<<"$required")
complain "not interposed" "$missing"

# A symbol without a version would capture the callers of both condvar ABIs.
if grep -qxF pthread_cond_wait@GLIBC_2.3.2 <<<"$theirs"; then
    complain "exported without a version" \
        "$(grep -Ex 'pthread_cond_(init|destroy|wait|timedwait|signal|broadcast)' <<<"$ours" || true)"
fi

complain "exported, but neither glibc's nor lockshim_*" \
    "$(comm -23 <(cut -d@ -f1 <<<"$ours" | sort -u) <(cut -d@ -f1 <<<"$theirs" | sort -u) | grep -v '^lockshim_' || true)"

# libpthread and libdl were separate parts of glibc before 2.34.
complain "needs a library other than glibc and libgcc_s" \
    "$(readelf -d "$library" | grep NEEDED | grep -Ev '\[(lib(c|pthread|dl|gcc_s)\.so|ld-linux)' || true)"

complain "uses TLS that is not initial-exec" \
    "$(readelf -Wr "$library" | grep -E 'DTPMOD|TLSDESC' || true)"
tls_size=$(readelf -Wl "$library" | awk '$1 == "TLS" { print $6 }')
[ $((${tls_size:-0})) -le 512 ] || complain "has more than 512 bytes of TLS" "$((tls_size))"

complain "imports the heap, stdio, thread creation or a name that programs use" \
    "$(readelf -W --dyn-syms "$library" | awk '$7 == "UND" { print $8 }' |
        grep -E '^(__)?(malloc|calloc|realloc|strdup|v?f?printf|f?puts|fopen|fwrite|pthread_create|getcpu)(_chk)?(@|$)' || true)"

exit $status
