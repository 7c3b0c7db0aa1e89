/* The mapped profile file: its creation, its growth, and room for records in it. */
#ifndef PRELOAD_OBSERVERS_PROFILE_FILE_H
#define PRELOAD_OBSERVERS_PROFILE_FILE_H

#include "compat/cpu.h"
#include "preload/formats/profile.h"

#include <stdbool.h>
#include <stddef.h>

/* Fields of the file have plain types, for the reader's sake. These make the accesses atomic. */
#define FILE_LOAD(field) __atomic_load_n(&(field), __ATOMIC_RELAXED)
#define FILE_STORE(field, value) __atomic_store_n(&(field), value, __ATOMIC_RELAXED)
#define FILE_ADD(field, value) __atomic_fetch_add(&(field), value, __ATOMIC_RELAXED)
/* Makes what was stored before visible with it, to other threads and to a live reader. */
#define FILE_PUBLISH(field, value) __atomic_store_n(&(field), value, __ATOMIC_RELEASE)

/* Upper bounds on ids, for the private tables that run parallel to sections. */
enum {
    FILE_MAX_STACKS = 1 << 16,
    FILE_MAX_OBJECTS = 1 << 15,
    FILE_MAX_THREADS = 1 << 15
};
enum {
    FILE_MAX_EVENTS = 1 << 19
};

/* It moves only when a forked child opens a profile of its own. */
extern INTERNAL struct profile_header *file_header;

/* Creates this process's file, in place of a parent's, or warns. Under the set-up lock. */
bool file_create(void);

/* The first id of `count` adjacent, zeroed records, or 0 after counting the loss. */
uint32_t file_allocate(enum profile_section_type type, uint32_t count);
uint32_t file_add_string(const char *words);
void file_count_dropped(enum profile_section_type type);

static inline struct profile_section *file_section(enum profile_section_type type)
{
    return (struct profile_section *)(file_header + 1) + (type - 1);
}

static inline uint32_t file_count(enum profile_section_type type)
{
    /* Pairs with the exchange in file_allocate(): the extents of these records exist. */
    return __atomic_load_n(&file_section(type)->count, __ATOMIC_ACQUIRE);
}

/* For an id that file_allocate() gave. */
void *file_record(enum profile_section_type type, uint32_t id);

static inline void file_raise(uint64_t *field, uint64_t value)
{
    uint64_t seen = FILE_LOAD(*field);
    while (seen < value && !__atomic_compare_exchange_n(field, &seen, value, true, __ATOMIC_RELAXED,
                                                        __ATOMIC_RELAXED))
        continue;
}

static inline void file_set_flag(uint32_t *flags, uint32_t flag)
{
    if (!(FILE_LOAD(*flags) & flag))
        __atomic_fetch_or(flags, flag, __ATOMIC_RELAXED);
}

#endif
