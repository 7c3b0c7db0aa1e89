/* For either runtime: gcc's libgomp or LLVM's libomp. */
#include "scenes.h"

#ifdef _OPENMP
#include <omp.h>

SCENE_OF(1, in_critical)
{
#pragma omp parallel num_threads(THREADS)
    for (int turn = 0; turn < TURNS; turn++) {
        const long long began_ns = now_ns();
#pragma omp critical
        {
            waited_since(began_ns);
            usleep(TURN_US);
        }
    }
}

SCENE_OF(1, in_lock)
{
    omp_lock_t lock;
    omp_init_lock(&lock);
#pragma omp parallel num_threads(THREADS)
    TAKE_TURNS(omp_set_lock(&lock), omp_unset_lock(&lock))
}

SCENE_OF(1, in_barrier)
{
#pragma omp parallel num_threads(THREADS)
    {
        if (omp_get_thread_num() == 0)
            hold_long();
        const long long began_ns = now_ns();
#pragma omp barrier
        waited_since(began_ns);
    }
}

SCENE_OF(1, in_pool)
{
#pragma omp parallel num_threads(THREADS)
    (void)now_ns();
    TIMED(usleep(2 * LONG_HOLD_US));
    waited_ns *= THREADS - 1;
}
#endif

int main(int argc, char **argv)
{
    return play(argc, argv);
}
