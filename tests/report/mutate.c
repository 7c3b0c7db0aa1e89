/* Feeds the reader the same damaged copies of the sample profiles on every run. */
#include "tests/report/fuzz.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    ROUNDS = 1000,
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

/* Returns the new number of words in `sample`. */
static size_t append_file(size_t words, const char *name)
{
    char path[4096];
    const char *top = getenv("top_srcdir");
    snprintf(path, sizeof path, "%s/tests/report/%s", top ? top : ".", name);
    FILE *file = fopen(path, "rb");
    if (!file) {
        perror(path);
        exit(EXIT_FAILURE);
    }
    words += fread(sample + words, sizeof *sample, MOST_WORDS - words, file);
    fclose(file);
    return words;
}

static bool survives_damage(size_t words, bool is_pair)
{
    inputs_reported = 0;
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
    return inputs_reported > ROUNDS / 2 && (inputs_reported < ROUNDS || is_pair);
}

int main(void)
{
    alarm(TIME_OUT_SECONDS);
    return survives_damage(append_file(0, "version-1.lockshim"), false) &&
                   survives_damage(append_file(0, "version-2.samples"), false) &&
                   survives_damage(
                       append_file(append_file(0, "version-2.samples"), "version-2.lockshim"), true)
               ? EXIT_SUCCESS
               : EXIT_FAILURE;
}
