# Without valgrind's headers the library cannot describe its locks to Helgrind and DRD.
AC_DEFUN([LOCKSHIM_VALGRIND], [
    AC_CHECK_HEADERS([valgrind/helgrind.h], [],
        [AC_MSG_WARN([valgrind's headers are missing: the shim will step aside under Helgrind and DRD])])
    AM_CONDITIONAL([HAVE_VALGRIND], [test "$ac_cv_header_valgrind_helgrind_h" = yes])
])
