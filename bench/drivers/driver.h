/* A driver calls one of Debian's libraries as its users do, and takes no lock of its own.
 * usage: DRIVER THREADS OPERATIONS. It checks its results, and prints the operations done. */
#ifndef BENCH_DRIVERS_DRIVER_H
#define BENCH_DRIVERS_DRIVER_H

#include "bench/workload/support.h"

/* Each driver defines this. */
void drive(int threads, int operations);

/* Runs the body on that many threads, and gives each its number. */
void share_out(int threads, int operations, void (*body)(int thread, int operations));

#endif
