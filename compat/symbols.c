#include "compat/symbols.h"

#include "compat/names.h"

#include <dlfcn.h>
#include <link.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define VERSION_IS_HIDDEN 0x8000

struct symbol_table {
    const ElfW(Sym) * symbols;
    const ElfW(Versym) * versions;
    const char *names;
    const uint32_t *gnu_hash;
    const uint32_t *sysv_hash;
};

struct search {
    const char *name;
    enum symbol_version version;
    bool only_glibc;
};

static struct symbol_table symbol_table_of(const struct link_map *object)
{
    struct symbol_table table = {0};
    for (const ElfW(Dyn) *entry = object->l_ld; entry != NULL && entry->d_tag != DT_NULL; entry++) {
        /* The loader relocates these in place, unless the section is read-only. */
        const uintptr_t stored = entry->d_un.d_ptr;
        const uintptr_t address = stored < object->l_addr ? stored + object->l_addr : stored;
        if (entry->d_tag == DT_SYMTAB)
            table.symbols = (const ElfW(Sym) *)address;
        else if (entry->d_tag == DT_VERSYM)
            table.versions = (const ElfW(Versym) *)address;
        else if (entry->d_tag == DT_STRTAB)
            table.names = (const char *)address;
        else if (entry->d_tag == DT_GNU_HASH)
            table.gnu_hash = (const uint32_t *)address;
        else if (entry->d_tag == DT_HASH)
            table.sysv_hash = (const uint32_t *)address;
    }
    return table;
}

static bool matches(const struct symbol_table *table, uint32_t index, const struct search *search)
{
    const ElfW(Sym) *const symbol = &table->symbols[index];
    const char *const rest = after_prefix(table->names + symbol->st_name, search->name);
    if (rest == NULL || *rest != '\0' || symbol->st_shndx == SHN_UNDEF ||
        ELF64_ST_TYPE(symbol->st_info) == STT_GNU_IFUNC)
        return false;
    if (search->version == SYMBOL_ANY)
        return true;
    /* A definition without a version answers for all of them. */
    if (table->versions == NULL || table->versions[index] <= VER_NDX_GLOBAL)
        return true;
    return ((table->versions[index] & VERSION_IS_HIDDEN) != 0) ==
           (search->version == SYMBOL_SUPERSEDED);
}

static uint32_t find_by_gnu_hash(const struct symbol_table *table, const struct search *search)
{
    uint32_t hash = 5381;
    for (const char *letter = search->name; *letter != '\0'; letter++)
        hash = hash * 33 + (unsigned char)*letter;

    const uint32_t bucket_count = table->gnu_hash[0];
    const uint32_t first_hashed = table->gnu_hash[1];
    const size_t filter_words = (size_t)table->gnu_hash[2] * 2;
    const uint32_t *const buckets = table->gnu_hash + 4 + filter_words;
    const uint32_t *const chain = buckets + bucket_count;
    if (bucket_count == 0)
        return STN_UNDEF;
    for (uint32_t index = buckets[hash % bucket_count]; index != STN_UNDEF; index++) {
        if (matches(table, index, search))
            return index;
        const bool ends_chain = (chain[index - first_hashed] & 1) != 0;
        if (ends_chain)
            break;
    }
    return STN_UNDEF;
}

static uint32_t find(const struct symbol_table *table, const struct search *search)
{
    if (table->symbols == NULL || table->names == NULL)
        return STN_UNDEF;
    if (table->gnu_hash != NULL)
        return find_by_gnu_hash(table, search);
    const uint32_t symbol_count = table->sysv_hash != NULL ? table->sysv_hash[1] : 0;
    for (uint32_t index = 1; index < symbol_count; index++)
        if (matches(table, index, search))
            return index;
    return STN_UNDEF;
}

static bool defines(const struct link_map *object, const char *name)
{
    const struct symbol_table table = symbol_table_of(object);
    return find(&table, &(struct search){.name = name, .version = SYMBOL_CURRENT}) != STN_UNDEF;
}

/* A wrapper may well be called libpthread_trace.so, or ld-preload.so. */
static bool is_glibc(const struct link_map *object)
{
    const char *const name = file_name_of(object->l_name);
    return after_prefix(name, "libc.so.") != NULL || after_prefix(name, "libc-2.") != NULL ||
           after_prefix(name, "libpthread.so.") != NULL ||
           after_prefix(name, "libpthread-2.") != NULL ||
           (after_prefix(name, "ld-") != NULL && defines(object, "_r_debug"));
}

const struct link_map *first_object(void)
{
    static const struct link_map *first;
    if (first != NULL)
        return first;
    Dl_info unused;
    struct link_map *object = NULL;
    dladdr1(&first, &unused, (void **)&object, RTLD_DL_LINKMAP);
    for (; object != NULL; object = object->l_prev)
        first = object;
    return first;
}

static void *look_up(struct search search)
{
    bool passed_ourselves = false;
    for (const struct link_map *object = first_object(); object != NULL; object = object->l_next) {
        const bool wanted = search.only_glibc ? is_glibc(object) : passed_ourselves;
        passed_ourselves |= object->l_ld == _DYNAMIC;
        if (!wanted)
            continue;
        const struct symbol_table table = symbol_table_of(object);
        const uint32_t index = find(&table, &search);
        if (index != STN_UNDEF)
            return (void *)(object->l_addr + table.symbols[index].st_value);
    }
    return NULL;
}

void *symbol_next(const char *name, enum symbol_version version)
{
    void *const next = look_up((struct search){.name = name, .version = version});
    /* Nothing follows us if we were loaded after glibc. */
    return next != NULL
               ? next
               : look_up((struct search){.name = name, .version = version, .only_glibc = true});
}

const char *symbol_wrapper_of(const char *name)
{
    const struct link_map *object = first_object();
    while (object != NULL && object->l_ld != _DYNAMIC)
        object = object->l_next;
    for (; object != NULL; object = object->l_next) {
        if (object->l_ld == _DYNAMIC || !defines(object, name))
            continue;
        if (is_glibc(object))
            return NULL;
        if (!defines(object, "__sanitizer_set_report_path") &&
            !defines(object, "lockshim_algorithm"))
            return object->l_name;
    }
    return NULL;
}

void *symbol_in_glibc(const char *name)
{
    return look_up((struct search){.name = name, .version = SYMBOL_CURRENT, .only_glibc = true});
}
