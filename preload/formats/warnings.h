/* Words of the library's warnings by which the command recognises them. */
#ifndef PRELOAD_FORMATS_WARNINGS_H
#define PRELOAD_FORMATS_WARNINGS_H

#define WARNING_PREFIX "lockshim: "
#define WARNING_UNMATCHED_RULE "the rule for '"

#endif
