/* A service that does what each line of its input says, and answers with the time before and after.
 *   early N, late N   N waits for that lock      hold, release   a wait for held_lock, in two steps
 *   again             its waiter waits for late_lock too, which moves the first wait to the tables
 *   child N           a child process with N waits for child_lock */
#include "crowd.h"

#include <sys/wait.h>
#include <time.h>

static pthread_mutex_t early_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t late_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t held_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t child_lock = PTHREAD_MUTEX_INITIALIZER;
static atomic_int has_passed;

TAKER(take_early, &early_lock)
TAKER(take_late, &late_lock)
TAKER(take_child, &child_lock)

static void take_held(void)
{
    pthread_mutex_lock(&held_lock);
    pthread_mutex_unlock(&held_lock);
    has_passed = 1;
    take_late();
}

static void release(struct waiter *waiter, int waits_again)
{
    if (waits_again) {
        pthread_mutex_lock(&late_lock);
        pthread_mutex_unlock(&held_lock);
        for (int looks = 0; looks < 3; usleep(1000))
            looks = has_passed && is_asleep(waiter->tid) ? looks + 1 : 0;
        pthread_mutex_unlock(&late_lock);
    } else {
        pthread_mutex_unlock(&held_lock);
    }
    pthread_join(waiter->thread, NULL);
}

static void run_child(int waits)
{
    if (fork() == 0) {
        contend(&child_lock, take_child, waits);
        exit(0);
    }
    wait(NULL);
}

static long long now_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000LL + now.tv_nsec;
}

int main(void)
{
    struct waiter waiter = {0};
    for (char line[64]; fgets(line, sizeof line, stdin); fflush(stdout)) {
        const long long began_ns = now_ns();
        const int count = (int)strtol(line + strcspn(line, " "), NULL, 10);
        if (line[0] == 'e') {
            contend(&early_lock, take_early, count);
        } else if (line[0] == 'l') {
            contend(&late_lock, take_late, count);
        } else if (line[0] == 'c') {
            run_child(count);
        } else if (line[0] == 'h') {
            pthread_mutex_lock(&held_lock);
            start_waiter(&waiter, take_held);
        } else {
            release(&waiter, line[0] == 'a');
        }
        printf("%lld %lld\n", began_ns, now_ns());
    }
    return 0;
}
