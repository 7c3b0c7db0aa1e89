/* docs/simulation.md says which figures are measured, published, fitted or assumed. */
#include "tests/explorer/timed/machines.h"

#define SERVER_CORE .unit = 1.4, .access = 0.4, .atomic = 6, .pause = 30, .clock = 25
#define BARE_KERNEL \
    .system_call = 250, .sleep = 800, .wake = 1000, .wake_latency = 4000, .time_slice = 3e6

const struct machine machines[] = {
    {"4x32", 128, 32, SERVER_CORE, .near = 51, .far = 108, .copy = 18, BARE_KERNEL},
    {"2x64", 128, 64, SERVER_CORE, .near = 107, .far = 197, .copy = 18, BARE_KERNEL},
    {"xeon-48", 48, 12, SERVER_CORE, .near = 48, .far = 136, .copy = 18, BARE_KERNEL},
    {"graviton2", 16, 16, .unit = 2, .access = 0.8, .atomic = 5.3, .pause = 13, .clock = 25,
     .near = 47, .far = 47, .copy = 18, BARE_KERNEL},
    {"virtual-2", 2, 2, .unit = 1.4, .access = 0.3, .atomic = 3, .pause = 30, .clock = 32,
     .near = 37, .far = 37, .copy = 18, .system_call = 700, .sleep = 1500, .wake = 2000,
     .wake_latency = 2800, .time_slice = 3e6},
    {0},
};

struct machine machine;
