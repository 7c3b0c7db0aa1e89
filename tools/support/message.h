#ifndef TOOLS_SUPPORT_MESSAGE_H
#define TOOLS_SUPPORT_MESSAGE_H

/* Prints "lockshim: ..." as one line on stderr. The result is made printable(). */
__attribute__((format(printf, 1, 2))) void complain(const char *format, ...);

/* asprintf() that ends the command when memory runs out. */
__attribute__((format(printf, 1, 2))) char *formatted(const char *format, ...);

#endif
