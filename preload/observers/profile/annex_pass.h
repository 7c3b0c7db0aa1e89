/* The pass that a command gives the programs of its run: ANNEX_VARIABLE. */
#ifndef PRELOAD_OBSERVERS_PROFILE_ANNEX_PASS_H
#define PRELOAD_OBSERVERS_PROFILE_ANNEX_PASS_H

#include "preload/formats/annex.h"

/* False if there is none for that directory. */
bool annex_pass_read(const char *directory, uint64_t pass[ANNEX_PASS_NUMBERS]);

/* Asks the command for a descriptor of the annex, which the caller must check. Negative if there is
 * no answer. */
long annex_pass_present(const uint64_t pass[ANNEX_PASS_NUMBERS]);

#endif
