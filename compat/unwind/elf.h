/* Reads the headers of a loaded ELF file, which may be damaged or unreadable. */
#ifndef COMPAT_UNWIND_ELF_H
#define COMPAT_UNWIND_ELF_H

#include "compat/unwind/image.h"

/* From the image's start and bias, adds what it can of the segments, the build id and the witness.
 * The build id still points into the file. */
void unwind_read_elf(struct unwind_image *image);

#endif
