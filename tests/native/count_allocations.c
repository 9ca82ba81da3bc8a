// Preloaded by test_allocation.py. Counts the allocations that one thread makes without the GIL,
// which is when a native step runs.
#include <errno.h>
#include <pthread.h>
#include <stddef.h>

extern void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void*, size_t),
    *__libc_memalign(size_t, size_t);

static int (*holds_gil)(void);
static pthread_t watched;
static long count;

void start_counting(int (*check)(void)) {
    watched = pthread_self();
    count = 0;
    holds_gil = check;
}

long stop_counting(void) {
    holds_gil = NULL;
    return count;
}

static void* counted(void* memory) {
    if (holds_gil && pthread_equal(watched, pthread_self()) && !holds_gil()) ++count;
    return memory;
}

void* malloc(size_t size) { return counted(__libc_malloc(size)); }
void* calloc(size_t n, size_t size) { return counted(__libc_calloc(n, size)); }
void* realloc(void* old, size_t size) { return counted(__libc_realloc(old, size)); }
void* aligned_alloc(size_t align, size_t size) { return counted(__libc_memalign(align, size)); }
void* memalign(size_t align, size_t size) { return aligned_alloc(align, size); }
int posix_memalign(void** memory, size_t align, size_t size) {
    return (*memory = aligned_alloc(align, size)) ? 0 : ENOMEM;
}
