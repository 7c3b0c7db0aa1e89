/* Writers move money between two accounts, slowly, while readers audit the total. */
#include "example.h"

#include <stdatomic.h>
#include <unistd.h>

enum {
    WRITERS = 2,
    READERS = 4,
    TURNS = 100,
    TOTAL = 1000,
    PAUSE_US = 100
};

static pthread_rwlock_t ledger_lock = PTHREAD_RWLOCK_INITIALIZER;
static int checking = TOTAL;
static int savings;
static atomic_int failed_audits;

static void transfer(void)
{
    pthread_rwlock_wrlock(&ledger_lock);
    checking--;
    usleep(PAUSE_US);
    savings++;
    pthread_rwlock_unlock(&ledger_lock);
}

static void audit(void)
{
    pthread_rwlock_rdlock(&ledger_lock);
    const int first = checking;
    usleep(PAUSE_US);
    if (first + savings != TOTAL)
        failed_audits++;
    pthread_rwlock_unlock(&ledger_lock);
}

static void work(int index)
{
    for (int turn = 0; turn < TURNS; turn++)
        (index < WRITERS ? transfer : audit)();
}

int main(void)
{
    run_team(WRITERS + READERS, work);
    printf("%d transfers, %d failed audits: ", savings, failed_audits);
    return verdict(savings == WRITERS * TURNS && failed_audits == 0);
}
