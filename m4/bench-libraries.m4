# nsync runs beside the shim in `make bench`, when it is installed.
AC_DEFUN([LOCKSHIM_BENCH_LIBRARIES], [
    have_nsync=no
    AC_CHECK_HEADER([nsync.h], [AC_CHECK_LIB([nsync], [nsync_mu_lock], [have_nsync=yes], [], [-pthread])])
    AM_CONDITIONAL([HAVE_NSYNC], [test "$have_nsync" = yes])
])
