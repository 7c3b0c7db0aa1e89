/* Objects that the kernel, glibc or another process also works on. */
#include "peer.h"
#include "suites.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

enum special {
    ROBUST,
    INHERITING,
    SHARED,
    SPECIALS
};

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;

static void init_special(enum special special)
{
    pthread_mutexattr_t attributes;
    OK(pthread_mutexattr_init(&attributes));
    OK(special == ROBUST       ? pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST)
       : special == INHERITING ? pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT)
                               : pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED));
    OK(pthread_mutex_init(&mutex, &attributes));
}

static void expect_contention_in_glibc(void)
{
    struct task waiter;
    OK(pthread_mutex_lock(&mutex));
    task_block(&waiter, mutex_pass, &mutex);
    expect_in_module(task_parked_at(&waiter), "libc.so");
    OK(pthread_mutex_unlock(&mutex));
    OK(task_finish(&waiter));
}

START_TEST(special_mutex_stays_with_glibc)
{
    init_special(_i);
    expect_contention_in_glibc();
}
END_TEST

START_TEST(ceiling_mutex_raises_its_holder)
{
    if (!use_realtime(1)) {
        note_skip("SCHED_FIFO is not permitted");
        return;
    }
    pthread_mutexattr_t attributes;
    OK(pthread_mutexattr_init(&attributes));
    OK(pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_PROTECT));
    OK(pthread_mutexattr_setprioceiling(&attributes, 3));
    OK(pthread_mutex_init(&mutex, &attributes));
    struct sched_param parameters;
    OK(pthread_mutex_lock(&mutex));
    OK(sched_getparam(0, &parameters));
    EXPECT_EQ(parameters.sched_priority, 3);
    OK(pthread_mutex_unlock(&mutex));
    expect_contention_in_glibc();
}
END_TEST

static int die_holding_the_mutex(void *unused)
{
    (void)unused;
    OK(pthread_mutex_lock(&mutex));
    return pthread_cond_signal(&cond);
}

START_TEST(robust_mutex_reports_a_dead_owner)
{
    init_special(ROBUST);
    OK(elsewhere(die_holding_the_mutex, NULL));
    EXPECT_EQ(pthread_mutex_lock(&mutex), EOWNERDEAD);
    OK(pthread_mutex_consistent(&mutex));

    struct task owner;
    task_start(&owner, die_holding_the_mutex, NULL);
    int error = 0;
    while (!error)
        error = pthread_cond_wait(&cond, &mutex);
    EXPECT_EQ(error, EOWNERDEAD);
    OK(task_finish(&owner));
    OK(pthread_mutex_unlock(&mutex));
    EXPECT_EQ(pthread_mutex_lock(&mutex), ENOTRECOVERABLE);
}
END_TEST

START_TEST(cond_works_with_a_special_mutex)
{
    init_special(_i);
    stress_cond_with(&cond, &mutex);
}
END_TEST

/* glibc's wait then releases and takes the mutex without going through the shim. */
START_TEST(shared_cond_works_with_a_private_mutex)
{
    struct stage stage;
    stage_init(&stage, SCENE_COND, 0, PTHREAD_PROCESS_SHARED);
    stress_cond_with(&stage.cond, &mutex);
}
END_TEST

typedef int mutex_function(pthread_mutex_t *mutex);
static mutex_function *locks[2] = {pthread_mutex_lock};
static mutex_function *unlocks[2] = {pthread_mutex_unlock};

static void count_through_either(void *count, int thread, long round)
{
    OK(locks[thread % 2](&mutex));
    long before = *(long *)count;
    linger(round);
    *(long *)count = before + 1;
    OK(unlocks[(thread + round / 4) % 2](&mutex));
}

START_TEST(deeply_bound_code_shares_a_mutex)
{
    void *module = dlopen(built_file(".libs/deepbind.so"), RTLD_NOW | RTLD_DEEPBIND);
    if (!module)
        FAIL("%s", dlerror());
    locks[1] = *(mutex_function **)dlsym(module, "deep_lock");
    unlocks[1] = *(mutex_function **)dlsym(module, "deep_unlock");
    expect_in_module((const void *)locks[1], "libc.so");
    mutex_init_as(&mutex, mutex_types[_i]);
    long count = 0;
    long steps = crowd_run(count_through_either, &count);
    EXPECT_EQ(count, steps);
    OK(pthread_mutex_destroy(&mutex));
}
END_TEST

START_TEST(shared_object_works_with_an_unshimmed_process)
{
    int file = memfd_create("stage", 0);
    OK(ftruncate(file, sizeof(struct stage)));
    struct stage *stage = mmap(NULL, sizeof *stage, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    EXPECT(stage != MAP_FAILED);
    stage_init(stage, _i, 1, PTHREAD_PROCESS_SHARED);

    stage_close(stage);
    pid_t peer = start_program("peer", _i, file, false);
    await_value(&stage->handshake, PEER_ABOUT_TO_PASS);
    while (!thread_sleeps(peer, peer))
        nap(MICROSECOND);
    EXPECT_EQ(stage->handshake, PEER_ABOUT_TO_PASS);
    stage_open(stage);

    struct task waiter;
    await_value(&stage->handshake, PEER_HAS_CLOSED);
    task_block(&waiter, stage_pass, stage);
    expect_in_module(task_parked_at(&waiter), "libc.so");
    stage->handshake = PEER_MAY_OPEN;
    OK(task_finish(&waiter));
    expect_clean_exit(peer);
    stage_destroy(stage);
}
END_TEST

static int wait_on(void *sem)
{
    return error_of(sem_wait(sem));
}

START_TEST(named_semaphore_works_with_an_unshimmed_process)
{
    char name[64];
    (void)snprintf(name, sizeof name, PEER_SEM_NAME, getpid());
    sem_t *sem = sem_open(name, O_CREAT | O_EXCL, 0600, 1);
    EXPECT(sem != SEM_FAILED);
    OK(sem_trywait(sem));
    struct task waiter;
    task_block(&waiter, wait_on, sem);
    expect_clean_exit(start_program("peer", PEER_POST_NAMED, 0, false));
    OK(task_finish(&waiter));
    OK(sem_close(sem));
}
END_TEST

void add_foreign_tests(enum family family)
{
    add_scenes(shared_object_works_with_an_unshimmed_process, NATIVE, family);
    if (family == MUTEX) {
        add_loop(special_mutex_stays_with_glibc, NATIVE, SPECIALS);
        add_test(ceiling_mutex_raises_its_holder, NATIVE);
        add_loop(deeply_bound_code_shares_a_mutex, ANYWHERE, 2);
    }
    if (family == COND) {
        /* qemu-user has no robust lists. */
        add_test(robust_mutex_reports_a_dead_owner, NATIVE);
        add_loop(cond_works_with_a_special_mutex, NATIVE, SPECIALS);
        add_test(shared_cond_works_with_a_private_mutex, ANYWHERE);
    }
    if (family == SEM)
        add_test(named_semaphore_works_with_an_unshimmed_process, NATIVE);
}
