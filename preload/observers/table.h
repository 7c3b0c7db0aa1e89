/* The observers. Only observers.c includes this, so that each call of a hook is a direct one. */
#ifndef PRELOAD_OBSERVERS_TABLE_H
#define PRELOAD_OBSERVERS_TABLE_H

#include "preload/observers/avoidance/avoidance.h"
#include "preload/observers/checks/checks.h"
#include "preload/observers/log/log.h"
#include "preload/observers/observer.h"
#include "preload/observers/profile/absences.h"
#include "preload/observers/profile/recorder.h"

/* A row may build on those above it. */
static const struct observer observers[] = {
    {
        .start = log_start,
        .loaded = log_loaded,
        .exiting = log_exiting,
        .wait_end = log_wait_end,
        .loop = log_loop,
    },
    {
        .start = recorder_start,
        .exiting = recorder_finish,
        .wait_begin = recorder_wait_begin,
        .wait_lasts = recorder_wait_lasts,
        .wait_end = recorder_wait_end,
        .loop = recorder_loop,
        .try_failed = recorder_try_failed,
        .acquired = recorder_acquired,
        .release_begin = recorder_release_begin,
        .release_end = recorder_release_end,
        .initialised = recorder_initialised,
        .destroyed = recorder_destroyed,
        .renamed = recorder_renamed,
        .launch_begin = absences_launch_begin,
        .launch_end = absences_launch_end,
        .set_paused = recorder_set_paused,
    },
    {
        .start = checks_start,
        .loaded = checks_loaded,
        .wait_blocks = checks_wait_blocks,
        .wait_unblocks = checks_wait_unblocks,
        .cond_wait = checks_cond_wait,
        .acquired = checks_acquired,
        .release_begin = checks_release_begin,
        .release_end = checks_release_end,
        .initialised = checks_initialised,
        .destroying = checks_destroying,
        .destroyed = checks_destroyed,
    },
    {
        .start = avoidance_start,
        .loaded = claimed_sites_warn_of_stale,
        .exiting = claimed_sites_warn_of_stale,
        .wait_begin = avoidance_wait_begin,
        .wait_end = avoidance_wait_end,
        .release_begin = avoidance_release_begin,
        .initialised = avoidance_life_ends,
        .destroyed = avoidance_life_ends,
    },
};

#endif
