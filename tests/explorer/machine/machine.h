/* The simulated machine, as a scenario sees it. One thread runs at a time, and is descheduled only
 * in these calls or at an atomic operation or futex call of lib/. So a scenario's own variables
 * need no lock, and order nothing. */
#ifndef TESTS_EXPLORER_MACHINE_MACHINE_H
#define TESTS_EXPLORER_MACHINE_MACHINE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MAX_THREADS 8

/* Threads are numbered in the order of their creation; the scenario starts in thread 0. */
int spawn(void (*body)(void));
int self(void);
void join_all(void);
/* Whatever the other threads are waiting for. */
_Noreturn void end_run(void);

/* Each number below `count` is tried, and none is a deviation. */
unsigned pick(unsigned count);

/* Lets other threads run here. */
void step(void);
/* Until every other thread has finished or is waiting. */
void settle(void);
void sleep_for(uint64_t ns);

/* No other thread runs and nothing goes wrong while this is on. */
void set_quiet(bool quiet);

/* From now on the caller may be cancelled, or may stop for ever, where it waits. */
void allow_cancellation(void);
void allow_stop(void);
bool somebody_stopped(void);

/* Like allow_stop(), and lib/ is told that the caller's cancellation is asynchronous. */
void allow_asynchronous_cancellation(void);
void become_real_time(void);
/* Each run starts with 2. */
void set_cpu_count(unsigned count);
/* Threads start on NUMA nodes 0 and 1 in turn. */
void move_to_node(unsigned node);
unsigned yield_count(void);

/* The other threads stand for thread 0's signal handlers: lib/ is told that it is alone, and a
 * signal fence orders as a thread fence does. */
void treat_threads_as_handlers(void);

/* The run goes on as the child of a fork: the other threads vanish where they are. */
void become_child(void);

/* Otherwise it is a lost wake-up when only one of lib/'s own timers can move things on. */
void allow_rescue_by_timer(void);

/* Whether the thread has parked or spun in vain since it last called forget_waiting(). */
bool has_waited(int thread);
void forget_waiting(void);
/* 0 unless the thread is parked under one of lib/'s own timers. */
uint64_t timer_left_ns(int thread);
void wake_for_no_reason(int thread);
/* Ends its sleep as if the word had changed just before. */
void send_back(int thread);
unsigned futex_call_count(void);

/* Counts what voids a promise of order: expired timers of lib/, stale loads, refused memory,
 * sleeps cut short, and futex wake-ups out of turn. */
unsigned upsets(void);

bool memory_was_refused(void);
unsigned mapping_count(void);
/* Whether lib/ is told that other processes may reach its objects. */
void set_memory_shared(bool shared);

/* Zeroed. After object_free(), any access is a failure, as is an earlier one not ordered before. */
void *object_new(const char *name, size_t size);
void object_free(void *object);
/* Nobody will write this atomic, so its loads need not be scheduling points. */
void declare_constant(const void *atomic);
/* Each store to this atomic has to happen before the next write, or C11 could let it land later. */
void declare_stores_ordered(const void *atomic);
/* Whoever sets one of these bits needs a full fence before its next atomic operation. */
void declare_fenced_bits(const void *atomic, uint64_t bits);

/* Accesses to protected data, checked for races. */
int data_read(const int *data);
void data_write(int *data, int value);

/* Once named in any schedule of a case, a goal has to be reached in at least one. */
void goal(const char *name, bool reached);
/* A goal reached by storing any of `bits` in the atomic. */
void goal_bits(const char *name, const void *atomic, uint64_t bits);

_Noreturn void fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

#define REQUIRE(condition, ...) ((condition) ? (void)0 : fail(__VA_ARGS__))
#define EXPECT(condition) REQUIRE(condition, "wrong result: expected %s", #condition)

#endif
