#include "bench/drivers/driver.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

struct share {
    pthread_t thread;
    int index, operations;
    void (*body)(int thread, int operations);
};

static void *run_share(void *argument)
{
    const struct share *share = argument;
    share->body(share->index, share->operations);
    return NULL;
}

void share_out(int threads, int operations, void (*body)(int thread, int operations))
{
    struct share *shares = allocate_zeroed((size_t)threads, sizeof *shares);
    for (int i = 0; i < threads; i++) {
        int own = operations / threads + (i < operations % threads);
        shares[i] = (struct share){.index = i, .operations = own, .body = body};
        require(pthread_create(&shares[i].thread, NULL, run_share, &shares[i]) == 0,
                "cannot start that many threads");
    }
    for (int i = 0; i < threads; i++)
        pthread_join(shares[i].thread, NULL);
    free(shares);
}

static int positive(const char *text)
{
    char *end;
    long value = strtol(text, &end, 10);
    require(!*end && value > 0 && value <= INT_MAX, "expected a positive number");
    return (int)value;
}

int main(int argc, char **argv)
{
    require(argc == 3, "usage: DRIVER THREADS OPERATIONS");
    drive(positive(argv[1]), positive(argv[2]));
    puts(argv[2]);
    return 0;
}
