#!/bin/bash
# usage: build.sh DIRECTORY
# Builds glibc's synchronization tests against the installed glibc, into DIRECTORY/bin. They come
# from Debian's glibc-source, or from the tarball that $GLIBC_TARBALL names. Exits 77 without one.
set -euo pipefail

out=$(realpath -m "${1:?usage: build.sh DIRECTORY}")
tarballs=(/usr/src/glibc/glibc-*.tar.xz)
tarball=${GLIBC_TARBALL:-${tarballs[-1]}}
if [[ ! -f $tarball ]]; then
    echo "there is no $tarball: install glibc-source, or set GLIBC_TARBALL" >&2
    exit 77
fi

export CC=${GLIBC_TEST_CC:-gcc}
recipe=$(cat "$0" "$tarball" | cksum)
[[ $(cat "$out/recipe" 2>/dev/null) != "$recipe" ]] || exit 0

echo "Building the tests of $tarball"
rm -rf "${out:?}"/{recipe,source,headers,objects,bin,errors}
mkdir -p "$out"/{source,headers,objects,bin,errors}
cd "$out"
tar --extract --file="$tarball" --directory=source --strip-components=1 --wildcards \
    --no-wildcards-match-slash '*/'{support,nptl,sysdeps/pthread,include,test-skeleton.c}

# glibc's private headers would hide the installed ones, so only these parts of it are visible.
for part in support nptl sysdeps test-skeleton.c \
    include/{array_length,intprops,libc-diag,libc-pointer-arith}.h; do
    [[ ! -e source/$part ]] || ln -s "../source/$part" headers/
done
# Tests include these two, but need nothing from them.
mkdir headers/elf
touch headers/config.h headers/elf/dl-tunables.h
cat >headers/prelude.h <<'END'
#define _GNU_SOURCE 1
#define IS_IN(library) 0
#define TIMEOUTFACTOR 1
#define attribute_hidden
#include <limits.h>
END

compile() {
    $CC -w -O1 -pthread -include headers/prelude.h -Iheaders -Isource/support \
        -iquote source/sysdeps/pthread -iquote source/nptl "$@"
}

# What needs glibc's own build does not compile, and is left out; errors/ keeps the reasons.
build_support() {
    compile -O0 -c "$1" -o "objects/${1##*/}.o" 2>"errors/${1##*/}" || true
}

build_test() {
    local name=${1##*/}
    compile "$1" objects/support.a -ldl -lrt -o "bin/${name%.c}" 2>"errors/$name" ||
        echo "${name%.c}"
}

# usage: NAMES | in_parallel FUNCTION
in_parallel() {
    export -f compile "${1?}"
    grep -Ev 'time64|static|container' | xargs -n 1 -P "$(nproc)" bash -c "$1 \"\$0\""
}

echo 'const char support_objdir_root[] = ".";' >source/support/objdir.c
printf '%s\n' source/support/*.c | grep -v /tst- | in_parallel build_support
ar rc objects/support.a objects/*.o
printf '%s\n' source/{nptl,sysdeps/pthread}/tst-*.c |
    grep -E '/tst-(barrier|cnd|cond|mtx|mutex|robust|rwlock|sem|spin)' |
    in_parallel build_test | sort >left-out

built=$(find bin -type f | wc -l)
if ((built < 4 * $(wc -l <left-out) || built == 0)); then
    echo "only $built of glibc's tests could be built: see $out/errors" >&2
    exit 1
fi
echo "Built $built; left out, since they need glibc's own build: $(xargs <left-out)"
echo "$recipe" >"$out/recipe"
