# LOCKSHIM_OPTIONAL_MODULE(VARIABLE, option, pkg-config modules, what is left out without it)
# Adds --without-option, and sets the conditional and the macro HAVE_VARIABLE.
AC_DEFUN([LOCKSHIM_OPTIONAL_MODULE], [
    AC_ARG_WITH([$2], [AS_HELP_STRING([--without-$2], [leave out $4])])
    have_$2=no
    AS_IF([test "x$with_$2" != xno], [PKG_CHECK_MODULES([$1], [$3], [have_$2=yes], [:])])
    LOCKSHIM_OPTIONAL_RESULT([$1], [$2], [$4])
])

AC_DEFUN([LOCKSHIM_OPTIONAL_RESULT], [
    AS_IF([test "$have_$2" = yes], [AC_DEFINE([HAVE_$1], [1], [Define if $2 is used.])],
        [test "x$with_$2" = xyes], [AC_MSG_ERROR([--with-$2 was given, but $2 is missing])],
        [AC_MSG_WARN([building without $2, which leaves out $3])])
    AM_CONDITIONAL([HAVE_$1], [test "$have_$2" = yes])
])

# The libraries of the commands that read profiles. The shim itself needs none of them.
AC_DEFUN([LOCKSHIM_REPORT_LIBRARIES], [
    LOCKSHIM_OPTIONAL_MODULE([LIBDW], [libdw], [libdw >= 0.173 libelf],
        [the commands profile and report and top and check])
    LOCKSHIM_OPTIONAL_MODULE([JANSSON], [jansson], [jansson >= 2.11],
        [the report formats json and html and trace])
    LOCKSHIM_OPTIONAL_MODULE([ZLIB], [zlib], [zlib >= 1.2.9], [the report format pprof])
    LOCKSHIM_OPTIONAL_MODULE([NCURSES], [ncurses], [ncursesw], [the command top])

    # Only the header is used here: the library is loaded when DEBUGINFOD_URLS asks for it.
    AC_ARG_WITH([debuginfod],
        [AS_HELP_STRING([--without-debuginfod], [never fetch debug files from servers])])
    have_debuginfod=no
    AS_IF([test "x$with_debuginfod" != xno],
        [AC_CHECK_HEADER([elfutils/debuginfod.h], [have_debuginfod=yes; DEBUGINFOD_LIBS=-ldl])])
    AC_SUBST([DEBUGINFOD_LIBS])
    LOCKSHIM_OPTIONAL_RESULT([DEBUGINFOD], [debuginfod], [fetching debug files from servers])

    AC_ARG_WITH([demangler], [AS_HELP_STRING([--without-demangler], [leave C++ names mangled])])
    have_demangler=no
    AS_IF([test "x$with_demangler" != xno],
        [AC_CHECK_LIB([stdc++], [__cxa_demangle], [have_demangler=yes; DEMANGLER_LIBS=-lstdc++])])
    AC_SUBST([DEMANGLER_LIBS])
    LOCKSHIM_OPTIONAL_RESULT([DEMANGLER], [demangler], [readable C++ names (it is in libstdc++)])
])
