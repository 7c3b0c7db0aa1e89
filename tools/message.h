#ifndef TOOLS_MESSAGE_H
#define TOOLS_MESSAGE_H

/* Prints "lockshim: ..." as one line on stderr. Control characters in the result are escaped. */
__attribute__((format(printf, 1, 2))) void complain(const char *format, ...);

/* asprintf() that ends the command when memory runs out. */
__attribute__((format(printf, 1, 2))) char *formatted(const char *format, ...);

#endif
