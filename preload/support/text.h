/* Builds a line in a caller's buffer, where stdio and the heap are out of bounds. What does not fit
 * is cut off; the text is always null-terminated. */
#ifndef PRELOAD_SUPPORT_TEXT_H
#define PRELOAD_SUPPORT_TEXT_H

#include <stddef.h>
#include <stdint.h>

struct text {
    char *bytes;
    size_t capacity;
    size_t length;
};

struct text text_in(char *buffer, size_t capacity);
void text_add(struct text *text, const char *words);
/* For words from outside: bytes that could end a line or steer a terminal become \xNN. */
void text_add_escaped(struct text *text, const char *words, size_t length);
/* The same, with spaces escaped too, so that it stays one field of a line. */
void text_add_field(struct text *text, const char *words);
/* Zero-padded to `digits`. */
void text_add_number(struct text *text, uint64_t number, unsigned digits);
/* With "0x", and without. */
void text_add_hex(struct text *text, uint64_t number);
void text_add_bare_hex(struct text *text, uint64_t number);
/* Milliseconds to the microsecond: "12.345ms". */
void text_add_duration(struct text *text, uint64_t ns);
void text_pad(struct text *text, size_t column);
/* Ends the line, at the cost of the last character if the buffer is full. */
void text_end_line(struct text *text);

#endif
