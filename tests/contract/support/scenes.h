/* Every way to block, behind one interface, so that a clause of the contract is written once for
 * all primitives. One thread closes the stage, others try to pass, and the first opens it again. */
#ifndef CONTRACT_SCENES_H
#define CONTRACT_SCENES_H

#include "rows.h"
#include "tasks.h"

#include <semaphore.h>

struct stage {
    pthread_mutex_t mutex;
    pthread_cond_t cond;
    pthread_rwlock_t rwlock;
    pthread_barrier_t barrier;
    sem_t sem;
    const struct scene *scene;
    int waiters;
    bool is_open;         /* the condvar's predicate */
    atomic_int handshake; /* between two processes */
};

struct scene {
    enum family family;
    int (*close)(struct stage *stage);
    int (*open)(struct stage *stage);
    /* Blocks while the stage is closed, and gives back any lock that it took. A null deadline
     * means none; CLOCK_OF_TIMED_CALL picks the timed* function over the clock* one. */
    int (*pass)(struct stage *stage, clockid_t clock, const struct timespec *deadline);
};

enum {
    CLOCK_OF_TIMED_CALL = -100
};

/* Grouped by family. Check reports a failed test's scene by this number. */
enum {
    SCENE_MUTEX,
    SCENE_COND,
    SCENE_READ_AFTER_WRITE,
    SCENE_WRITE_AFTER_READ,
    SCENE_WRITE_AFTER_WRITE,
    SCENE_BARRIER,
    SCENE_SEM,
    SCENES,
};

extern const struct scene scenes[SCENES];

void stage_init(struct stage *stage, int scene, int waiters, int sharing);
/* On a page of its own, so that any access after stage_destroy faults. */
struct stage *stage_create(int scene, int waiters);
void stage_destroy(struct stage *stage);

void stage_close(struct stage *stage);
void stage_open(struct stage *stage);
int stage_pass(void *stage);
/* Closes the stage and parks its waiters, one after the other. */
void stage_fill(struct stage *stage, struct task *waiters);
/* Opens the stage and sees every waiter through. */
void stage_drain(struct stage *stage, struct task *waiters);
/* Both, for a stage of up to FEW waiters. */
enum {
    FEW = 3
};
void stage_play(struct stage *stage);

enum {
    MUTEX_TYPES = 4
};
extern const int mutex_types[MUTEX_TYPES];

void rwlock_init_as(pthread_rwlock_t *rwlock, int kind);
void mutex_init_as(pthread_mutex_t *mutex, int type);
int mutex_pass(void *mutex);
int mutex_try_pass(void *mutex);
int mutex_unlock(void *mutex);

#endif
