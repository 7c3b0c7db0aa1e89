/* Transforms a 64 by 64 grid there and back. FFTW's pool forks and joins for each dimension. */
#include "bench/drivers/driver.h"

#include <fftw3.h>
#include <math.h>

enum {
    SIDE = 64,
    POINTS = SIDE * SIDE
};

void drive(int threads, int operations)
{
    require(fftw_init_threads(), "FFTW has no threads");
    fftw_plan_with_nthreads(threads);
    fftw_complex *grid = fftw_alloc_complex(POINTS);
    fftw_plan there = fftw_plan_dft_2d(SIDE, SIDE, grid, grid, FFTW_FORWARD, FFTW_ESTIMATE);
    fftw_plan back = fftw_plan_dft_2d(SIDE, SIDE, grid, grid, FFTW_BACKWARD, FFTW_ESTIMATE);
    for (int i = 0; i < POINTS; i++)
        grid[i][0] = grid[i][1] = i;
    for (int round = 0; round < operations; round++) {
        fftw_execute(there);
        fftw_execute(back);
        for (int i = 0; i < POINTS; i++) {
            grid[i][0] /= POINTS;
            grid[i][1] /= POINTS;
        }
    }
    for (int i = 0; i < POINTS; i++)
        require(fabs(grid[i][0] - i) + fabs(grid[i][1] - i) < 0.01, "the grid changed");
    fftw_destroy_plan(there);
    fftw_destroy_plan(back);
    fftw_free(grid);
    fftw_cleanup_threads();
}
