/* The machines that the timed mode can play. All times are in nanoseconds. */
#ifndef TESTS_EXPLORER_TIMED_MACHINES_H
#define TESTS_EXPLORER_TIMED_MACHINES_H

#define MOST_CORES 128

struct machine {
    const char *name;
    int cores, cores_per_socket;

    double unit;   /* of a workload's work() */
    double access; /* to a line in the core's cache, with the instructions around it */
    double atomic; /* a read-modify-write of such a line, or a full fence */
    double pause;
    double clock;

    double near, far; /* a line's transfer, within a socket and between two */
    double copy;      /* between two copies of a line that many cores ask for at once */

    double system_call;
    double sleep;        /* a switch away from a thread, or to one */
    double wake;         /* the waker's work for each thread */
    double wake_latency; /* from then until an idle core runs the thread */
    double time_slice;
};

/* Ends with an entry without a name. */
extern const struct machine machines[];
extern struct machine machine;

static inline int socket_of(int core)
{
    return core / machine.cores_per_socket;
}

#endif
