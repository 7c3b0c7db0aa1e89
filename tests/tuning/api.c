/* Uses all of lockshim.h, and prints what came of it. */
#include "lockshim.h"
#include "tests/tuning/probe.h"

#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static pthread_mutex_t named, chosen, reborn, unseen, seen, renamed;

static void *take(void *mutex)
{
    pthread_mutex_lock(mutex);
    pthread_mutex_unlock(mutex);
    return NULL;
}

static void print_errors(void)
{
    char long_name[300] = "";
    memset(long_name, 'n', sizeof long_name - 1);
    pthread_mutexattr_t attributes;
    pthread_mutex_t robust;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(&robust, &attributes);
    printf("errors=%d,%d,%d,%d\n", lockshim_choose(&chosen, "msc"), lockshim_choose(&robust, "mcs"),
           lockshim_name(&named, long_name), lockshim_name(NULL, "nothing"));
}

int main(void)
{
    char name[] = "session table";
    const char *const algorithm = lockshim_algorithm_of("mutex");
    printf("algorithm=%s\n", algorithm ? algorithm : "unshimmed");
    lockshim_name(&named, name);
    name[0] = '?';
    lockshim_choose(&chosen, "clh");
    print_errors();
    probe("named", &named, take);
    probe("chosen", &chosen, take);
    lockshim_choose(&chosen, NULL);
    probe("unchosen", &chosen, take);

    lockshim_name(&reborn, "session table");
    pthread_mutex_destroy(&reborn);
    pthread_mutex_init(&reborn, NULL);
    probe("reborn", &reborn, take);

    probe("before_name", &renamed, take);
    lockshim_name(&renamed, "late\033name");
    probe("after_name", &renamed, take);

    lockshim_pause();
    lockshim_pause();
    probe("unseen", &unseen, take);
    usleep(50 * 1000);
    lockshim_resume();
    probe("seen", &seen, take);

    if (fork() == 0)
        probe("in_child", &named, take);
    wait(NULL);
    return 0;
}
