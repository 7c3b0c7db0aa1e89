bench_binaries = bench/run-workload bench/run-shape
check_PROGRAMS += $(bench_binaries)
bench_run_workload_SOURCES = \
    bench/workload/arguments.c \
    bench/workload/barrier.c \
    bench/workload/broadcast.c \
    bench/workload/calls.c \
    bench/workload/counter.c \
    bench/workload/histogram.c \
    bench/workload/histogram.h \
    bench/workload/main.c \
    bench/workload/memory.c \
    bench/workload/mutex.c \
    bench/workload/on-nsync.h \
    bench/workload/jobs.c bench/workload/permits.c \
    bench/workload/ping-pong.c \
    bench/workload/queue.c \
    bench/workload/rwlock.c \
    bench/workload/semaphore.c \
    bench/workload/support.c \
    bench/workload/support.h \
    bench/workload/workload.h

bench_run_shape_SOURCES = \
    bench/shapes/actor.c \
    bench/shapes/locks.c \
    bench/shapes/main.c \
    bench/shapes/phases.c \
    bench/shapes/queues.c \
    bench/shapes/shape.h \
    bench/shapes/spec.c \
    bench/shapes/spec.h \
    bench/workload/histogram.c \
    bench/workload/support.c

if HAVE_NSYNC
bench_binaries += bench/run-workload-nsync
bench_run_workload_nsync_SOURCES = $(bench_run_workload_SOURCES)
bench_run_workload_nsync_CPPFLAGS = $(AM_CPPFLAGS) -DWITH_NSYNC
bench_run_workload_nsync_LDADD = -lnsync
endif

# Without -rpath, libtool would make no shared object of a library that is never installed.
check_LTLIBRARIES += bench/witness.la
bench_witness_la_SOURCES = bench/witness.c
bench_witness_la_LDFLAGS = -module -avoid-version -rpath /nowhere
bench_witness_la_LIBADD = -ldl

EXTRA_DIST += \
    bench/charts.py \
    bench/combine.py \
    bench/conditions.py \
    bench/contenders.py \
    bench/cores/panels.py \
    bench/cores/references.py \
    bench/cores/simulate.py \
    bench/cores/simulator.py \
    bench/cores/two-cores.json \
    bench/cores/validation.py \
    bench/drivers/blosc.c \
    bench/drivers/driver.c \
    bench/drivers/driver.h \
    bench/drivers/fftw.c \
    bench/drivers/leveldb.c \
    bench/drivers/openssl.c \
    bench/drivers/sqlite.c \
    bench/generator.py \
    bench/launch.py \
    bench/libraries.py \
    bench/loss_map.py \
    bench/losses.py \
    bench/mariadb.py \
    bench/measure.py \
    bench/memcached.py \
    bench/options.py \
    bench/programs.py \
    bench/python_threads.py \
    bench/run.py \
    bench/search.py \
    bench/sections.py \
    bench/tables.py \
    bench/workloads.py

CLEANFILES += bench/drive-*

# Runs a Python script that imports from bench/.
run_python = top_builddir='$(abs_top_builddir)' PYTHONPATH='$(abs_top_srcdir)/bench' python3 -B

# make bench BENCH='--help'
.PHONY: bench
bench: liblockshim.la $(bench_binaries) bench/witness.la
	@$(run_python) $(srcdir)/bench/run.py $(BENCH)

TESTS += tests/programs/search.py
EXTRA_DIST += tests/programs/search.py
