#include "tests/explorer/machine/memory.h"

#include "compat/cpu.h"
#include "compat/memory.h"
#include "tests/explorer/machine/ordering.h"
#include "tests/explorer/machine/scheduler.h"
#include "tests/explorer/trace.h"

#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PAGE 4096
#define HEAP_BYTES ((size_t)64 << 20)
#define MOST_OBJECTS 64

struct object {
    const char *name;
    char *start;
    size_t size;
    bool freed;
};

static _Alignas(PAGE) char stacks[MAX_THREADS][STACK_BYTES];
static _Alignas(PAGE) char heap[HEAP_BYTES];
static size_t heap_used;
static struct object objects[MOST_OBJECTS];
static size_t object_count;
static unsigned mappings;
static bool any_freed, any_refused;
static char *initial_data;

void memory_start(void)
{
    initial_data = malloc(SECTION_SIZE(explored_data) + 1);
    if (initial_data == NULL)
        err(2, "malloc");
    memcpy(initial_data, __start_explored_data, SECTION_SIZE(explored_data));
}

void memory_reset(void)
{
    memcpy(__start_explored_data, initial_data, SECTION_SIZE(explored_data));
    memset(__start_explored_bss, 0, SECTION_SIZE(explored_bss));
    memset(heap, 0, heap_used);
    heap_used = 0;
    object_count = 0;
    mappings = 0;
    any_freed = false;
    any_refused = false;
}

void *memory_stack(int thread)
{
    return stacks[thread];
}

static void *allocate(const char *name, size_t size, size_t alignment)
{
    const size_t offset = (heap_used + alignment - 1) / alignment * alignment;
    REQUIRE(object_count < MOST_OBJECTS && offset + size <= HEAP_BYTES,
            "the simulated heap is full");
    heap_used = offset + size;
    objects[object_count++] = (struct object){name, heap + offset, size, false};
    return heap + offset;
}

static struct object *object_at(const void *address)
{
    for (struct object *object = objects; object < objects + object_count; object++)
        if ((uintptr_t)address - (uintptr_t)object->start < object->size)
            return object;
    return NULL;
}

static const struct thread *stack_owner(const void *address)
{
    const uintptr_t offset = (uintptr_t)address - (uintptr_t)stacks;
    return offset < sizeof stacks ? &threads[offset / STACK_BYTES] : NULL;
}

void *object_new(const char *name, size_t size)
{
    return allocate(name, size, CACHE_LINE);
}

void object_free(void *object)
{
    struct object *const found = object_at(object);
    TRACE("frees %s", found->name);
    ordering_access(object, found->size, ACCESS_WRITE);
    found->freed = true;
    any_freed = true;
    ordering_end_era();
}

void *memory_map(size_t size)
{
    if (scheduler_deviate(2) == 0) {
        mappings++;
        return allocate("mapping", size, PAGE);
    }
    TRACE("is refused memory");
    scheduler_note_upset();
    any_refused = true;
    return NULL;
}

unsigned mapping_count(void)
{
    return mappings;
}

bool memory_was_refused(void)
{
    return any_refused;
}

void memory_unmap(void *memory, size_t size)
{
    REQUIRE(object_at(memory) != NULL && object_at(memory)->size == size, "a bad unmapping");
    object_free(memory);
}

void memory_require_live(const void *address)
{
    const struct thread *const owner = stack_owner(address);
    if (owner == current)
        return;
    const struct object *const object = any_freed ? object_at(address) : NULL;
    const bool dead = owner != NULL
                          ? owner->state == FINISHED || (uintptr_t)address < (uintptr_t)owner->floor
                          : object != NULL && object->freed;
    REQUIRE(!dead, "access after release: thread %d touches %s", self(), trace_name(address));
}

void memory_describe(const void *address, char *text, size_t size)
{
    const struct object *const object = object_at(address);
    const struct thread *const owner = stack_owner(address);
    if (object != NULL)
        snprintf(text, size, "%s+%td", object->name, (const char *)address - object->start);
    else if (owner != NULL)
        snprintf(text, size, "stack%d-%td", owner->id,
                 stacks[owner->id] + STACK_BYTES - (const char *)address);
    else
        snprintf(text, size, "static@%p", address);
}

int data_read(const int *data)
{
    ordering_access(data, sizeof *data, ACCESS_READ);
    return *data;
}

void data_write(int *data, int value)
{
    ordering_access(data, sizeof *data, ACCESS_WRITE);
    *data = value;
}
