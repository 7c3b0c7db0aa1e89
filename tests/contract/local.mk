contract_tests = tests/contract/system_calls.py tests/contract/wrappers.py
EXTRA_DIST += tests/contract/exports.sh tests/contract/run.sh $(contract_tests)
TESTS += tests/contract/exports.sh

if HAVE_CHECK
TESTS += tests/contract/run.sh $(contract_tests)
check_PROGRAMS += tests/contract/contract tests/contract/peer tests/contract/plan \
	tests/contract/startup tests/contract/every_call tests/contract/every_wait
check_LTLIBRARIES += tests/contract/libsupport.la tests/contract/deepbind.la \
	tests/contract/wraps_all.la tests/contract/wraps_lock.la tests/contract/wraps_by_alias.la \
	tests/contract/maps_early.la

tests_contract_libsupport_la_SOURCES = tests/contract/support/expect.h \
	tests/contract/support/rows.c tests/contract/support/rows.h \
	tests/contract/support/scenes.c tests/contract/support/scenes.h \
	tests/contract/support/tasks.c tests/contract/support/tasks.h
tests_contract_libsupport_la_CFLAGS = $(TEST_CFLAGS) -fexceptions
tests_contract_libsupport_la_LIBADD = -ldl

tests_contract_contract_SOURCES = tests/contract/main.c tests/contract/suites.h \
	tests/contract/barrier.c tests/contract/c11.c tests/contract/cancel.c \
	tests/contract/cond.c tests/contract/corners.c \
	tests/contract/deadlines.c tests/contract/fields.c tests/contract/filter.c \
	tests/contract/foreign.c \
	tests/contract/fork.c tests/contract/lifetime.c tests/contract/mutex.c \
	tests/contract/order.c tests/contract/rwlock.c tests/contract/rwlock_corners.c \
	tests/contract/sem.c tests/contract/shared_memory.c \
	tests/contract/size.c tests/contract/stress.c tests/contract/waiting.c \
	tests/contract/cxx.cc tests/contract/cxx.h tests/contract/peer.h
tests_contract_contract_CFLAGS = $(TEST_CFLAGS) $(CHECK_CFLAGS)
tests_contract_contract_CXXFLAGS = -std=gnu++17 -pthread -Wall
# Lazy binding would run the dynamic linker on minimal stacks and between single steps.
tests_contract_contract_LDFLAGS = -Wl,-z,now
tests_contract_contract_LDADD = tests/contract/libsupport.la $(CHECK_LIBS)

tests_contract_peer_SOURCES = tests/contract/peer.c tests/contract/support/standalone.c
tests_contract_peer_CFLAGS = $(TEST_CFLAGS)
tests_contract_peer_LDADD = tests/contract/libsupport.la

tests_contract_plan_SOURCES = tests/contract/plan.c tests/contract/support/standalone.c
tests_contract_plan_CFLAGS = $(TEST_CFLAGS)
tests_contract_plan_LDADD = tests/contract/libsupport.la

tests_contract_startup_SOURCES = tests/contract/startup.c tests/contract/support/standalone.c
tests_contract_startup_CFLAGS = $(TEST_CFLAGS) -fno-builtin
tests_contract_startup_LDADD = tests/contract/libsupport.la

tests_contract_every_call_SOURCES = tests/contract/every_call.c tests/contract/support/standalone.c
tests_contract_every_call_CFLAGS = $(TEST_CFLAGS)
tests_contract_every_call_LDADD = tests/contract/libsupport.la

tests_contract_every_wait_SOURCES = tests/contract/every_wait.c tests/contract/support/standalone.c
tests_contract_every_wait_CFLAGS = $(TEST_CFLAGS)
tests_contract_every_wait_LDADD = tests/contract/libsupport.la

tests_contract_wraps_all_la_SOURCES = tests/contract/wraps_all.c
tests_contract_wraps_all_la_CFLAGS = $(TEST_CFLAGS)
tests_contract_wraps_all_la_LDFLAGS = $(tests_contract_deepbind_la_LDFLAGS)
tests_contract_wraps_all_la_LIBADD = -ldl

tests_contract_wraps_lock_la_SOURCES = tests/contract/wraps_lock.c
tests_contract_wraps_lock_la_CFLAGS = $(TEST_CFLAGS)
tests_contract_wraps_lock_la_LDFLAGS = $(tests_contract_deepbind_la_LDFLAGS)
tests_contract_wraps_lock_la_LIBADD = -ldl

tests_contract_wraps_by_alias_la_SOURCES = tests/contract/wraps_by_alias.c
tests_contract_wraps_by_alias_la_CFLAGS = $(TEST_CFLAGS)
tests_contract_wraps_by_alias_la_LDFLAGS = $(tests_contract_deepbind_la_LDFLAGS)

tests_contract_maps_early_la_SOURCES = tests/contract/maps_early.c
tests_contract_maps_early_la_CFLAGS = $(TEST_CFLAGS)
tests_contract_maps_early_la_LDFLAGS = $(tests_contract_deepbind_la_LDFLAGS) -Wl,-z,now

tests_contract_deepbind_la_SOURCES = tests/contract/deepbind.c
tests_contract_deepbind_la_CFLAGS = $(TEST_CFLAGS)
# Without -rpath, libtool makes no shared object of a library that is not installed.
tests_contract_deepbind_la_LDFLAGS = -module -avoid-version -rpath /nowhere
endif
