#include "tests/explorer/timed/agenda.h"

#include "tests/explorer/timed/scheduler.h"

#include <math.h>

/* Places count from 1, so that 0 in `place_of` is none. */
static struct entry {
    double time;
    int id;
} heap[MOST_THREADS + 1];
static int count, place_of[MOST_THREADS];

double agenda_first_time = INFINITY;

static void put(int place, struct entry entry)
{
    heap[place] = entry;
    place_of[entry.id] = place;
}

static void sift(int place, struct entry entry)
{
    for (; place > 1 && entry.time < heap[place / 2].time; place /= 2)
        put(place, heap[place / 2]);
    for (int child = 2 * place; child <= count; place = child, child *= 2) {
        child += child < count && heap[child + 1].time < heap[child].time;
        if (entry.time <= heap[child].time)
            break;
        put(place, heap[child]);
    }
    put(place, entry);
    agenda_first_time = heap[1].time;
}

void agenda_add(int id, double time)
{
    count++;
    sift(count, (struct entry){time, id});
}

void agenda_remove(int id)
{
    const int place = place_of[id];
    if (place == 0)
        return;
    place_of[id] = 0;
    const struct entry last = heap[count--];
    if (place <= count)
        sift(place, last);
    else if (count == 0)
        agenda_first_time = INFINITY;
}

int agenda_take_first(void)
{
    const int id = count > 0 ? heap[1].id : -1;
    if (id >= 0)
        agenda_remove(id);
    return id;
}
