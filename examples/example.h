/* What the examples share. They are plain pthread programs that check their own results. */
#ifndef EXAMPLES_EXAMPLE_H
#define EXAMPLES_EXAMPLE_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define MOST_THREADS 16

struct team_member {
    pthread_t thread;
    void (*work)(int index);
    int index;
};

static inline void *run_member(void *argument)
{
    const struct team_member *const member = argument;
    member->work(member->index);
    return NULL;
}

/* Runs work(0) to work(count - 1), each in a thread, and waits for them all. */
static inline void run_team(int count, void (*work)(int index))
{
    struct team_member team[MOST_THREADS];
    for (int i = 0; i < count; i++) {
        team[i] = (struct team_member){.work = work, .index = i};
        if (pthread_create(&team[i].thread, NULL, run_member, &team[i]) != 0) {
            fputs("cannot create a thread\n", stderr);
            exit(EXIT_FAILURE);
        }
    }
    for (int i = 0; i < count; i++)
        pthread_join(team[i].thread, NULL);
}

static inline int verdict(bool correct)
{
    puts(correct ? "correct" : "WRONG");
    return correct ? EXIT_SUCCESS : EXIT_FAILURE;
}

#endif
