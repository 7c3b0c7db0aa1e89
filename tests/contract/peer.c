/* Usage: peer SCENE DESCRIPTOR
 * A process without the shim that first passes a shared stage, then closes and opens it. */
#include "peer.h"
#include "support/expect.h"
#include "support/scenes.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

static int post_named(void)
{
    char name[64];
    (void)snprintf(name, sizeof name, PEER_SEM_NAME, getppid());
    sem_t *sem = sem_open(name, 0);
    EXPECT(sem != SEM_FAILED);
    OK(sem_unlink(name));
    return error_of(sem_post(sem));
}

int main(int argc, char **argv)
{
    EXPECT_EQ(argc, 3);
    expect_shim_as_asked();
    long number = strtol(argv[1], NULL, 10);
    if (number == PEER_POST_NAMED)
        return post_named();

    const struct scene *scene = &scenes[number];
    struct stage *stage = mmap(NULL, sizeof *stage, PROT_READ | PROT_WRITE, MAP_SHARED,
                               (int)strtol(argv[2], NULL, 10), 0);
    EXPECT(stage != MAP_FAILED);
    stage->handshake = PEER_ABOUT_TO_PASS;
    OK(scene->pass(stage, CLOCK_REALTIME, NULL));
    OK(scene->close(stage));
    stage->handshake = PEER_HAS_CLOSED;
    await_value(&stage->handshake, PEER_MAY_OPEN);
    return scene->open(stage);
}
