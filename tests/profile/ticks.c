/* Runs the clock for hold times on a simulated counter and a simulated CLOCK_MONOTONIC. */
#include "compat/clock.h"
#include "compat/counter.h"
#include "tests/profile/plant.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static struct {
    long double cycles;
    uint64_t ns;
    long double cycles_per_ns;
    const char *clock_sources;
    unsigned counter_reads;
} machine = {1e12, 5000000000, 2.9, "tsc hpet acpi_pm \n", 0};

static void pass(uint64_t ns)
{
    machine.ns += ns;
    machine.cycles += ns * machine.cycles_per_ns;
}

static uint64_t simulated_counter(void)
{
    machine.counter_reads++;
    pass(5 + random() % 5);
    return (uint64_t)machine.cycles;
}

atomic_bool clock_counter_is_off;

uint64_t clock_read_ns(clockid_t clock)
{
    REQUIRE(clock == CLOCK_MONOTONIC);
    pass(15 + random() % 20);
    return machine.ns;
}

static bool simulated_list(const char *path)
{
    if (!machine.clock_sources)
        return counter_is_listed_in("/dev/null/missing");
    FILE *const file = tmpfile();
    REQUIRE(path[0] == '/' && fputs(machine.clock_sources, file) >= 0 && fflush(file) == 0);
    char name[64];
    snprintf(name, sizeof name, "/proc/self/fd/%d", fileno(file));
    return counter_is_listed_in(name);
}

#define counter_read simulated_counter
#define counter_is_listed_in simulated_list
#define counter_is_steady() true
#include "compat/ticks.c" /* NOLINT(bugprone-suspicious-include): with the three above */

#define HOUR (3600 * SECOND)

static bool is_near(uint64_t measured_ns, uint64_t ns, uint64_t parts)
{
    return (uint64_t)llabs((long long)(measured_ns - ns)) <= ns / parts + 200;
}

static void hold(uint64_t ns, uint64_t parts)
{
    const uint64_t since = ticks_now();
    pass(ns);
    REQUIRE(is_near(ticks_ns_since(since), ns, parts));
}

/* The first is timed by a rate that was measured on the spot. */
static void holds_are_right(void)
{
    hold(10 * MICROSECOND, 200);
    hold(SECOND, 100000);
    for (int round = 0; round < 20; round++)
        for (uint64_t ns = 100; ns < 100 * SECOND; ns *= 7)
            hold(ns, 100000);
}

static void suspend(uint64_t ns)
{
    machine.cycles += ns * machine.cycles_per_ns;
}

static void counter_runs_on_in_suspend(void)
{
    for (uint64_t ns = SECOND; ns < 1000 * HOUR; ns *= 10) {
        suspend(ns);
        holds_are_right();
    }
    REQUIRE(ticks_are_cycles);
}

static void counter_is_reset_in_suspend(void)
{
    const uint64_t since = ticks_now();
    machine.cycles = 1000;
    REQUIRE(ticks_ns_since(since) == 0);
    holds_are_right();
    REQUIRE(ticks_are_cycles);
}

static void holds_span_a_suspend(void)
{
    const uint64_t outer = ticks_now();
    pass(30 * MILLISECOND);
    const uint64_t inner = ticks_now();
    pass(10 * MILLISECOND);
    suspend(HOUR);
    const uint64_t later = ticks_now();
    pass(10 * MILLISECOND);
    REQUIRE(is_near(ticks_ns_since(inner), 20 * MILLISECOND, 100));
    REQUIRE(is_near(ticks_ns_since(outer), 50 * MILLISECOND, 100));
    pass(2 * HOUR);
    REQUIRE(is_near(ticks_ns_since(later), 2 * HOUR + 10 * MILLISECOND, 100000));
}

static void host_changes(void)
{
    for (int move = 0; move < 10; move++) {
        machine.cycles_per_ns = move % 2 ? 3.7 : 2.1;
        pass(SECOND);
        holds_are_right();
    }
    REQUIRE(ticks_are_cycles);
}

static void never_reads_counter(void)
{
    machine.counter_reads = 0;
    holds_are_right();
    REQUIRE(machine.counter_reads == 0);
}

static void processors_differ(void)
{
    const uint64_t outer = ticks_now();
    for (int move = 0; move < 10; move++) {
        machine.cycles += move % 2 ? -1e9 : 1e9;
        pass(200 * MILLISECOND);
        hold(MICROSECOND, 100);
    }
    never_reads_counter();
    REQUIRE(ticks_ns_since(outer) > 2 * SECOND && ticks_ns_since(outer) < HOUR);
}

static void in_new_process(void (*scene)(void), const char *clock_sources)
{
    const pid_t child = fork();
    if (child == 0) {
        alarm(60);
        machine.clock_sources = clock_sources;
        ticks_start();
        holds_are_right();
        scene();
        _exit(0);
    }
    int status = 0;
    REQUIRE(waitpid(child, &status, 0) == child && status == 0);
}

int main(void)
{
    in_new_process(counter_runs_on_in_suspend, "tsc hpet acpi_pm \n");
    in_new_process(counter_is_reset_in_suspend, "kvm-clock tsc \n");
    in_new_process(holds_span_a_suspend, "tsc\n");
    in_new_process(host_changes, "tsc\n");
    in_new_process(processors_differ, "tsc\n");
    in_new_process(never_reads_counter, "hpet acpi_pm \n");
    in_new_process(never_reads_counter, "hyperv_clocksource_tsc_page tsc-early \n");
    in_new_process(never_reads_counter, NULL);
    return 0;
}
