#ifndef TESTS_REPORT_FUZZ_H
#define TESTS_REPORT_FUZZ_H

#include <stddef.h>
#include <stdint.h>

/* How many inputs got as far as a report. */
extern size_t inputs_reported;

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

#endif
