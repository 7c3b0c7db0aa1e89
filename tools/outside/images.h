/* The contents of ELF files, each opened once however many processes have loaded it. Addresses are
 * the file's own. */
#ifndef TOOLS_OUTSIDE_IMAGES_H
#define TOOLS_OUTSIDE_IMAGES_H

struct images;
struct image;

struct images *images_new(void);
void images_free(struct images *images);

#endif
