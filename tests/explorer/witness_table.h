/* Comes before preload/observers/observers.c, and makes the witness its only observer. */
#ifndef PRELOAD_OBSERVERS_TABLE_H
#define PRELOAD_OBSERVERS_TABLE_H

#include "tests/explorer/witness.h"

#define observers witness

#endif
