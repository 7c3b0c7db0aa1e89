/* Programs that care how much address space and memory they have, for footprint.sh. */
#include "lockshim.h"
#include "tests/profile/plant.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    MIB = 1 << 20,
    NOBODY = 65534,
    MANY = 50000
};

pthread_mutex_t busy_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t many[MANY];

static size_t address_space(void)
{
    char pages[64] = "";
    const int statm = open("/proc/self/statm", O_RDONLY);
    REQUIRE(read(statm, pages, sizeof pages - 1) > 0);
    close(statm);
    return strtoul(pages, NULL, 10) * getpagesize();
}

static void limit(int resource, size_t bytes)
{
    struct rlimit limits;
    REQUIRE(getrlimit(resource, &limits) == 0);
    limits.rlim_cur = bytes;
    REQUIRE(setrlimit(resource, &limits) == 0);
}

static void wait_once_for(pthread_mutex_t *mutex)
{
    pthread_mutex_lock(mutex);
    time_out_on(mutex);
    pthread_mutex_unlock(mutex);
}

static void use_locks(int count)
{
    pthread_mutex_lock(&busy_lock);
    for (int i = 0; i < count; i++) {
        pthread_mutex_init(&many[i], NULL);
        wait_once_for(&many[i]);
    }
    pthread_mutex_unlock(&busy_lock);
}

static void small_work(void)
{
    use_locks(10);
    contend(&busy_lock, 1);
}

static void print_size(void)
{
    printf("{\"kib\": %zu, \"shimmed\": %s}\n", address_space() >> 10,
           dlsym(RTLD_DEFAULT, "lockshim_set_name") ? "true" : "false");
    exit(0);
}

static void small(void)
{
    small_work();
    print_size();
}

static void medium(void)
{
    use_locks(2000);
    small();
}

static void locked(void)
{
    limit(RLIMIT_MEMLOCK, 8 * MIB);
    REQUIRE(getuid() != 0 || setuid(NOBODY) == 0);
    REQUIRE(mlockall(MCL_CURRENT | MCL_FUTURE) == 0);
    small();
}

static void *work(void *unused)
{
    pass_through(&busy_lock);
    return unused;
}

static void confined(void)
{
    limit(RLIMIT_AS, 64 * MIB);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, 8 * MIB);
    pthread_t threads[6];
    small_work();
    for (int i = 0; i < 6; i++)
        REQUIRE(pthread_create(&threads[i], &attributes, work, NULL) == 0);
    for (int i = 0; i < 6; i++)
        pthread_join(threads[i], NULL);
    print_size();
}

/* The stack grows first, while it can. */
FRAME static void leave_no_memory(void)
{
    volatile char room[1 << 16];
    room[0] = 0;
    limit(RLIMIT_AS, room[0]);
}

static void starved_at_once(void)
{
    leave_no_memory();
    use_locks(MANY);
    _exit(0);
}

static void starved_later(void)
{
    use_locks(10);
    starved_at_once();
}

static void starved_at_exit(void)
{
    leave_no_memory();
    use_locks(10);
    exit(0);
}

static void fed_again(void)
{
    leave_no_memory();
    use_locks(10);
    limit(RLIMIT_AS, 1024 * MIB);
    use_locks(1000);
    wait_once_for(&busy_lock);
}

static void named(void)
{
    leave_no_memory();
    REQUIRE(lockshim_name(&many[0], "too early") == ENOMEM);
    limit(RLIMIT_AS, (size_t)1024 * MIB);
    for (int i = 0; i < MANY; i++) {
        char name[32];
        snprintf(name, sizeof name, "shard %d", i % 10000);
        REQUIRE(lockshim_name(&many[i], name) == 0);
    }
    for (int i = 9999; i < MANY; i += 10000)
        wait_once_for(&many[i]);
}

static void forked(void)
{
    use_locks(5000);
    const pid_t child = fork();
    use_locks(child == 0 ? 3000 : 0);
    int status = 0;
    REQUIRE(child == 0 || (waitpid(child, &status, 0) == child && status == 0));
    exit(0);
}

/* The library asks for the loader's address each time that it sets up its view of the modules. */
static int setups;

unsigned long getauxval(unsigned long type)
{
    unsigned long __getauxval(unsigned long); /* NOLINT(bugprone-reserved-identifier,cert-dcl*) */
    setups += type == AT_BASE;
    return __getauxval(type);
}

static void set_up_once(void)
{
    wait_once_for(&busy_lock);
    REQUIRE(setups == 1);
}

int main(int argc, char **argv)
{
    (void)argc;
    static const struct scenario scenarios[] = {
        {"small", small},
        {"medium", medium},
        {"locked", locked},
        {"confined", confined},
        {"starved-at-once", starved_at_once},
        {"starved-later", starved_later},
        {"starved-at-exit", starved_at_exit},
        {"fed-again", fed_again},
        {"named", named},
        {"forked", forked},
        {"set-up-once", set_up_once},
        {NULL, NULL},
    };
    return run_scenario(scenarios, argv);
}
