/* Feeds the reader the same damaged copies of the sample profile on every run. */
#include "tests/report/fuzz.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    ROUNDS = 1500,
    MOST_WORDS = 1 << 18,
    TIME_OUT_SECONDS = 240
};

static uint32_t sample[MOST_WORDS];
static uint32_t damaged[MOST_WORDS];
static size_t used[MOST_WORDS];

static uint32_t next_random(void)
{
    static uint64_t state = 1;
    state = state * 6364136223846793005 + 1442695040888963407;
    return (uint32_t)(state >> 32);
}

static uint32_t damage(uint32_t word)
{
    const uint32_t values[] = {0,         1,          word + 1,           word - 1,     INT32_MAX,
                               1U << 31U, UINT32_MAX, next_random() % 64, next_random()};
    return values[next_random() % (sizeof values / sizeof *values)];
}

int main(void)
{
    alarm(TIME_OUT_SECONDS);
    char path[4096];
    const char *top = getenv("top_srcdir");
    snprintf(path, sizeof path, "%s/tests/report/version-1.lockshim", top ? top : ".");
    FILE *file = fopen(path, "rb");
    if (!file) {
        perror(path);
        return EXIT_FAILURE;
    }
    const size_t words = fread(sample, sizeof *sample, MOST_WORDS, file);
    fclose(file);

    /* Most of a profile is unused, so damage goes on or just before words that are not zero. */
    size_t used_count = 0;
    for (size_t i = 0; i + 1 < words; i++)
        if (sample[i] || sample[i + 1])
            used[used_count++] = i;

    for (int round = 0; round < ROUNDS && used_count; round++) {
        memcpy(damaged, sample, words * sizeof *sample);
        for (uint32_t hits = 1U << (next_random() % 7); hits; hits--) {
            const size_t at = used[next_random() % used_count];
            damaged[at] = damage(damaged[at]);
        }
        size_t size = words * sizeof *sample;
        if (round % 8 == 0)
            size = used[next_random() % used_count] * sizeof *sample + next_random() % 4;
        LLVMFuzzerTestOneInput((const uint8_t *)damaged, size);
    }
    printf("%zu of %d inputs got as far as a report\n", inputs_reported, ROUNDS);
    return inputs_reported > ROUNDS / 2 && inputs_reported < ROUNDS ? EXIT_SUCCESS : EXIT_FAILURE;
}
