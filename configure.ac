AC_PREREQ([2.69])
AC_INIT([lockshim], [0.1.0])
AC_CONFIG_SRCDIR([include/lockshim.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([m4])
AC_CANONICAL_HOST
AM_INIT_AUTOMAKE([1.16 foreign subdir-objects tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

# Platform
AS_CASE([$host_cpu-$host_os],
    [x86_64-linux-gnu | aarch64-linux-gnu], [],
    [AC_MSG_ERROR([lockshim needs Linux with glibc on x86-64 or aarch64, not $host])])
AC_PROG_CC
AC_MSG_CHECKING([for 64-bit glibc 2.31 or later])
AC_COMPILE_IFELSE([AC_LANG_SOURCE([[
#include <features.h>
#if !defined __LP64__ || !defined __GLIBC__ || __GLIBC__ * 100 + __GLIBC_MINOR__ < 231
#error
#endif
int supported;
]])], [AC_MSG_RESULT([yes])],
    [AC_MSG_RESULT([no])
     AC_MSG_ERROR([lockshim shares its objects' layout with glibc: it needs 64-bit glibc 2.31 or later])])

# Toolchain
AC_PROG_CXX
AM_PROG_AR
LT_INIT([disable-static])
PKG_PROG_PKG_CONFIG
AC_SEARCH_LIBS([dlopen], [dl])

# Warnings
AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat compiler warnings as errors])])
WARNING_CFLAGS=
for flag in -Wall -Wextra -Wshadow -Wconversion -Wstrict-prototypes -Wmissing-prototypes \
    -Wold-style-definition -Wwrite-strings -Wformat=2 -Wundef -Wvla -Wpointer-arith; do
    saved_CFLAGS=$CFLAGS
    CFLAGS="$CFLAGS -Werror $flag"
    AC_MSG_CHECKING([whether $CC accepts $flag])
    AC_COMPILE_IFELSE([AC_LANG_SOURCE([[extern int probe;]])],
        [AC_MSG_RESULT([yes]); WARNING_CFLAGS="$WARNING_CFLAGS $flag"], [AC_MSG_RESULT([no])])
    CFLAGS=$saved_CFLAGS
done
# gcc 10 wrongly warns of fields that designated initialisers leave out.
AC_COMPILE_IFELSE([AC_LANG_SOURCE([[
#if __GNUC__ < 11 && !defined __clang__
#error
#endif
int new_enough;
]])], [], [WARNING_CFLAGS="$WARNING_CFLAGS -Wno-missing-field-initializers"])
AS_IF([test "x$enable_werror" = xyes], [WARNING_CFLAGS="$WARNING_CFLAGS -Werror"])
AC_SUBST([WARNING_CFLAGS])

# Optional dependencies
PKG_CHECK_MODULES([CHECK], [check], [have_check=yes],
    [have_check=no; AC_MSG_WARN([Check is missing: the Check suites are left out])])
AM_CONDITIONAL([HAVE_CHECK], [test "$have_check" = yes])
LOCKSHIM_REPORT_LIBRARIES
LOCKSHIM_BENCH_LIBRARIES
LOCKSHIM_VALGRIND

AC_CONFIG_HEADERS([config.h])
AC_CONFIG_FILES([Makefile lockshim.pc])
AC_OUTPUT
