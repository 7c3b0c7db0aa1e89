/* Packs and unpacks 1 MiB of numbers, as HDF5 and Zarr do with a chunk of an array. Blosc's threads
 * meet at two barriers in each call. */
#include "bench/drivers/driver.h"

#include <blosc.h>
#include <string.h>

enum {
    NUMBERS = 1 << 18
};

static int32_t numbers[NUMBERS], unpacked[NUMBERS];
static char packed[sizeof numbers + BLOSC_MAX_OVERHEAD];

void drive(int threads, int operations)
{
    blosc_init();
    blosc_set_nthreads(threads);
    require(blosc_set_compressor("lz4") >= 0, "Blosc has no LZ4");
    for (int i = 0; i < NUMBERS; i++)
        numbers[i] = i;
    for (int round = 0; round < operations; round++) {
        numbers[round % NUMBERS]++;
        require(blosc_compress(1, BLOSC_SHUFFLE, sizeof *numbers, sizeof numbers, numbers, packed,
                               sizeof packed) > 0,
                "cannot pack");
        require(blosc_decompress(packed, unpacked, sizeof unpacked) == (int)sizeof unpacked &&
                    memcmp(numbers, unpacked, sizeof numbers) == 0,
                "the numbers changed");
    }
    blosc_destroy();
}
