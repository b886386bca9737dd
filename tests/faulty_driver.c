// A Vulkan loader that passes everything on to the real one, but can lose a dispatch or never finish.
// tests/suite/faults.rs builds it, and sets the two variables below.
#include <dlfcn.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>

// How many dispatches run before one is lost. Negative once that has happened.
volatile int32_t dispatches_before_loss = FIRST_LOSS;

// The next device to be waited for hangs, for good.
volatile int32_t hangs_next = 0;

typedef void *(*Lookup)(void *owner, const char *name);

enum { TIMEOUT = 2 };
static void *hung;
static Lookup device_lookup;
static void (*dispatch)(void *, uint32_t, uint32_t, uint32_t);

static void lossy_dispatch(void *commands, uint32_t x, uint32_t y, uint32_t z) {
    if (dispatches_before_loss-- != 0) dispatch(commands, x, y, z);
}

static int is_hung(void *device) {
    if (hangs_next) hung = device, hangs_next = 0;
    return device == hung;
}

static int stuck_wait(void *device, const void *semaphores, uint64_t limit) {
    int (*wait)(void *, const void *, uint64_t) = device_lookup(device, "vkWaitSemaphores");
    return is_hung(device) ? TIMEOUT : wait(device, semaphores, limit);
}

static int stuck_counter(void *device, void *semaphore, uint64_t *value) {
    int (*read)(void *, void *, uint64_t *) = device_lookup(device, "vkGetSemaphoreCounterValue");
    *value = 0;
    return is_hung(device) ? 0 : read(device, semaphore, value);
}

// Closing a device waits for it, with no limit.
static void *queue_of_hung(void) {
    void *queue = 0;
    if (hung) ((void (*)(void *, uint32_t, uint32_t, void **))device_lookup(hung, "vkGetDeviceQueue"))(hung, 0, 0, &queue);
    return queue;
}

static int (*queue_idle)(void *);
static int stuck_idle(void *queue) {
    while (queue == queue_of_hung()) sleep(1);
    return queue_idle(queue);
}

static void *faulty_device_lookup(void *device, const char *name) {
    void *real = device_lookup(device, name);
    if (strcmp(name, "vkCmdDispatch") == 0) return dispatch = real, lossy_dispatch;
    if (strcmp(name, "vkQueueWaitIdle") == 0) return queue_idle = real, stuck_idle;
    if (strcmp(name, "vkWaitSemaphores") == 0) return stuck_wait;
    return strcmp(name, "vkGetSemaphoreCounterValue") == 0 ? stuck_counter : real;
}

void *vkGetInstanceProcAddr(void *instance, const char *name) {
    // REAL_LOADER is its path, given when this is compiled.
    Lookup lookup = dlsym(dlopen(REAL_LOADER, RTLD_NOW | RTLD_DEEPBIND), "vkGetInstanceProcAddr");
    void *real = lookup(instance, name);
    return real && strcmp(name, "vkGetDeviceProcAddr") == 0 ? (device_lookup = real, faulty_device_lookup) : real;
}
