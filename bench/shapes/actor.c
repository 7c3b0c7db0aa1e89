#include "bench/shapes/shape.h"

void start_thread(struct actor *actor, void *(*body)(void *))
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, 256 * 1024);
    require(pthread_create(&actor->thread, &attributes, body, actor) == 0,
            "cannot start that many threads");
    pthread_attr_destroy(&attributes);
}

void add_actor(struct actor *sum, const struct actor *actor)
{
    count_operations(sum, actor->operations);
    sum->steps += actor->steps;
    sum->tally += actor->tally;
    if (spec.timed)
        histogram_merge(&sum->waits, &actor->waits);
}
