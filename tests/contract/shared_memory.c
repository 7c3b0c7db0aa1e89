/* Objects in shared memory that lack the process-shared attribute. On glibc they exclude all the
 * same, so long as nobody has to be woken. */
#include "suites.h"

#include <sched.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    PAGE = 65536,
    /* Many more than it takes for readers to keep their holds outside the lock. */
    READ_STREAK = 20000,
    SCATTERED_MAPPINGS = 200
};

static void *map(int flags, int file, size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, flags, file, 0);
    EXPECT(memory != MAP_FAILED);
    return memory;
}

static void *map_anonymous(void)
{
    return map(MAP_SHARED | MAP_ANONYMOUS, -1, PAGE);
}

static int new_file(size_t size)
{
    int file = memfd_create("locks", 0);
    OK(ftruncate(file, (off_t)size));
    return file;
}

static void *map_file(void)
{
    char *memory = mmap64(NULL, 1, PROT_READ | PROT_WRITE, MAP_SHARED, new_file(PAGE), 0);
    EXPECT(memory != MAP_FAILED);
    return memory + 2048;
}

static void *map_and_move(void)
{
    char *memory = map(MAP_SHARED, new_file(2 * PAGE), PAGE);
    char *place = map(MAP_PRIVATE | MAP_ANONYMOUS, -1, 2 * PAGE);
    EXPECT(mremap(memory, PAGE, 2 * PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, place) == place);
    return place + PAGE;
}

static void *attach_segment(void)
{
    int segment = shmget(IPC_PRIVATE, 2 * PAGE, 0600);
    EXPECT(segment >= 0);
    char *memory = shmat(segment, NULL, 0);
    OK(shmctl(segment, IPC_RMID, NULL));
    EXPECT(memory != MAP_FAILED);
    return memory + PAGE;
}

static void *map_after_many_others(void)
{
    for (int i = 0; i < SCATTERED_MAPPINGS; i++) {
        map_anonymous();
        map(MAP_PRIVATE | MAP_ANONYMOUS, -1, PAGE);
    }
    return map_anonymous();
}

static void *(*const ways_to_share[])(void) = {map_anonymous, map_file, map_and_move,
                                               attach_segment, map_after_many_others};

static void read_for_long_and_hold(pthread_rwlock_t *lock)
{
    for (int i = 0; i < READ_STREAK; i++) {
        OK(pthread_rwlock_rdlock(lock));
        OK(pthread_rwlock_unlock(lock));
    }
    OK(pthread_rwlock_rdlock(lock));
}

static void expect_closed_to_writers(pthread_rwlock_t *lock)
{
    EXPECT_EQ(pthread_rwlock_trywrlock(lock), EBUSY);
    struct timespec soon = deadline_in(CLOCK_REALTIME, MILLISECOND);
    EXPECT_EQ(pthread_rwlock_timedwrlock(lock, &soon), ETIMEDOUT);
}

/* The child is forked before the hold, and so has no copy of any record of it. */
START_TEST(reader_excludes_a_forked_writer)
{
    pthread_rwlock_t *lock = ways_to_share[_i]();
    atomic_int *step = (atomic_int *)(lock + 1);
    pid_t child = fork();
    if (child == 0) {
        await_value(step, 1);
        expect_closed_to_writers(lock);
        *step = 2;
        await_value(step, 3);
        OK(pthread_rwlock_trywrlock(lock));
        _exit(0);
    }
    read_for_long_and_hold(lock);
    *step = 1;
    while (*step < 2 && waitpid(child, NULL, WNOHANG) == 0)
        nap(MILLISECOND);
    OK(pthread_rwlock_unlock(lock));
    *step = 3;
    expect_clean_exit(child);
    EXPECT_EQ(pthread_rwlock_tryrdlock(lock), EBUSY);
}
END_TEST

START_TEST(reader_excludes_a_writer_that_maps_the_file_itself)
{
    int file = new_file(PAGE);
    pid_t child = fork();
    if (child == 0) {
        read_for_long_and_hold(map(MAP_SHARED, file, PAGE));
        _exit(0);
    }
    expect_clean_exit(child);
    expect_closed_to_writers(map(MAP_SHARED, file, PAGE));
}
END_TEST

START_TEST(reader_excludes_a_writer_at_another_address)
{
    int file = new_file(PAGE);
    pthread_rwlock_t *lock = map(MAP_SHARED, file, PAGE);
    read_for_long_and_hold(lock);
    pthread_rwlock_t *same = map(MAP_SHARED, file, PAGE);
    expect_closed_to_writers(same);
    OK(pthread_rwlock_unlock(lock));
    OK(pthread_rwlock_trywrlock(same));
}
END_TEST

START_TEST(readers_stay_off_a_private_lock_between_shared_mappings)
{
    map_anonymous();
    pthread_rwlock_t *lock = map(MAP_PRIVATE | MAP_ANONYMOUS, -1, PAGE);
    map_anonymous();
    read_for_long_and_hold(lock);
    OK(pthread_rwlock_unlock(lock));
    char before[sizeof *lock];
    memcpy(before, lock, sizeof before);
    OK(pthread_rwlock_rdlock(lock));
    OK(memcmp(before, (const char *)lock, sizeof before));
}
END_TEST

static int try_stage(struct stage *stage, enum family family)
{
    if (family == MUTEX)
        return pthread_mutex_trylock(&stage->mutex);
    return family == RWLOCK ? pthread_rwlock_trywrlock(&stage->rwlock)
                            : error_of(sem_trywait(&stage->sem));
}

static int give_back(struct stage *stage, enum family family)
{
    if (family == MUTEX)
        return pthread_mutex_unlock(&stage->mutex);
    return family == RWLOCK ? pthread_rwlock_unlock(&stage->rwlock) : sem_post(&stage->sem);
}

START_TEST(processes_that_poll_exclude_each_other)
{
    const int each = 20000;
    struct stage *stage = map_anonymous();
    OK(sem_init(&stage->sem, 0, 1));
    pid_t child = fork();
    stage->handshake++;
    await_value(&stage->handshake, 2);
    for (int round = 0; round < each; round++) {
        while (try_stage(stage, _i) != 0)
            sched_yield();
        const int before = stage->waiters;
        linger(round % 2048 == 1);
        stage->waiters = before + 1;
        OK(give_back(stage, _i));
    }
    if (child == 0)
        _exit(0);
    expect_clean_exit(child);
    EXPECT_EQ(stage->waiters, 2 * each);
}
END_TEST

void add_shared_memory_tests(enum family family)
{
    if (family != COND && family != BARRIER)
        add_range(processes_that_poll_exclude_each_other, NATIVE, (int)family, (int)family + 1);
    if (family != RWLOCK)
        return;
    add_loop(reader_excludes_a_forked_writer, NATIVE, COUNT(ways_to_share));
    add_test(reader_excludes_a_writer_that_maps_the_file_itself, NATIVE);
    add_test(reader_excludes_a_writer_at_another_address, NATIVE);
    if (on_default(RWLOCK))
        add_test(readers_stay_off_a_private_lock_between_shared_mappings, NATIVE UNOBSERVED);
}
