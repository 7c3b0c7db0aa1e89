/* What foreign.c and the unshimmed process that it starts agree on. */
#ifndef CONTRACT_PEER_H
#define CONTRACT_PEER_H

/* Values of stage.handshake, in order. */
enum {
    PEER_ABOUT_TO_PASS = 1,
    PEER_HAS_CLOSED,
    PEER_MAY_OPEN
};

/* In place of a scene: post the semaphore that is named after the parent. */
enum {
    PEER_POST_NAMED = -1
};
#define PEER_SEM_NAME "/lockshim-contract-%d"

#endif
