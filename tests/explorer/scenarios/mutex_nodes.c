/* `cna` on a made-up machine with several NUMA nodes. */
#include "lib/mutex/cna.h"
#include "tests/explorer/cases.h"

#include <string.h>

static struct world {
    struct mutex *mutex;
    int *data;
    const char *nodes; /* a digit for each waiter */
    char book[MAX_THREADS];
    int entries;
    bool stranger_served;
} world;

static void lock(void)
{
    call_mutex_lock(world.mutex, the_case.row->mutex, BLOCKING);
    data_write(world.data, self());
}

static void unlock(void)
{
    call_mutex_unlock(world.mutex);
}

static void set_up(const char *nodes)
{
    world = (struct world){.mutex = mutex_new(PTHREAD_MUTEX_NORMAL),
                           .data = object_new("data", sizeof(int)),
                           .nodes = nodes};
    lock();
}

static void go_to_own_node(void)
{
    move_to_node((unsigned)(world.nodes[self() - 1] - '0'));
}

static void sign(void)
{
    go_to_own_node();
    lock();
    world.book[world.entries++] = (char)('0' + self());
    unlock();
}

static void queue_up(const char *nodes, void (*body)(void))
{
    set_up(nodes);
    for (size_t i = 0; i < strlen(nodes); i++) {
        start(body);
        settle();
    }
}

static void order(void)
{
    static const struct {
        const char *nodes, *book;
    } table[] = {{"000", "123"},     {"012", "123"},       {"010", "132"},      {"0101", "1324"},
                 {"01010", "13524"}, {"011020", "146235"}, {"012010", "146253"}};
    const unsigned row = pick(sizeof table / sizeof *table);
    queue_up(table[row].nodes, sign);
    unlock();
    join_all();
    REQUIRE(strcmp(world.book, table[row].book) == 0, "order: waiters on nodes %s went as %s",
            world.nodes, world.book);
    EXPECT(world.mutex->gate == 0);
}

/* The holder comes back just as the second queue becomes the main one. */
static void newcomer(void)
{
    queue_up("010", sign);
    move_to_node(pick(2));
    unlock();
    sleep_for(MICROSECOND);
    lock();
    unlock();
    join_all();
    EXPECT(world.mutex->gate == 0);
    goal("a waiter passed over", strcmp(world.book, "132") == 0);
}

static void keep_coming(void)
{
    go_to_own_node();
    const bool is_stranger = world.nodes[self() - 1] == '1';
    while (!world.stranger_served) {
        lock();
        world.stranger_served |= is_stranger;
        world.entries += !world.stranger_served;
        REQUIRE(world.entries <= 2 * CNA_MOST_PASSES, "order: a waiter on another node starves");
        sleep_for((uint64_t)self() * MICROSECOND);
        unlock();
        settle();
    }
}

static void busy_node(void)
{
    set_up("0100");
    for (int i = 0; i < 4; i++) {
        start(keep_coming);
        settle();
    }
    unlock();
    join_all();
    EXPECT(world.entries == CNA_MOST_PASSES + 1);
}

static bool for_nodes(void)
{
    return the_case.row->mutex == &mutex_cna && for_parking();
}

const struct scenario mutex_node_scenarios[] = {
    {"nodes-order", order, for_nodes, 0, UNDISTURBED},
    {"nodes-newcomer", newcomer, for_nodes, 0, SMALL},
    {"nodes-busy", busy_node, for_nodes, 0, UNDISTURBED},
    {0},
};
