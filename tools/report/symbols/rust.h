#ifndef TOOLS_REPORT_SYMBOLS_RUST_H
#define TOOLS_REPORT_SYMBOLS_RUST_H

/* "std::sync::Barrier::wait" for a symbol in either of rustc's manglings, without hashes, generic
 * arguments and traits. Null for any other symbol. The caller frees it. */
char *rust_demangled(const char *symbol);

#endif
