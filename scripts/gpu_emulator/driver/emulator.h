// What the files of the stand-in driver share. One lock guards all state, but kernels run outside it.
#include <cuda.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kernel.h"

// Driver 525 has only the first version of this function.
#undef cuEventElapsedTime
CUresult cuEventElapsedTime(float *milliseconds, CUevent start, CUevent end);

#define MAX_DEVICES 8
#define HIDDEN __attribute__((visibility("hidden")))

// A device is its primary context.
struct CUctx_st {
    int number, is_retained;  // the number is that before CUDA_VISIBLE_DEVICES
    long launches;
    u64 used_bytes;
    CUresult failure;  // once set, every call in the context returns it
};

struct CUfunc_st {
    CUcontext context;
    const Kernel *kernel;
};

// Device memory, or page-locked host memory.
typedef struct {
    Allocation allocation;
    CUcontext context;
    int queued_uses;
    CUstream user;  // of those
} Memory;

HIDDEN extern pthread_mutex_t state_lock;
HIDDEN void unlock(int *);
#define LOCK __attribute__((cleanup(unlock), unused)) int locked = pthread_mutex_lock(&state_lock)

// Take the lock, and define `context` as the thread's current one, or return what is wrong with it.
#define IN_CONTEXT \
    LOCK;          \
    CUcontext context = NULL; \
    TRY(current_context(&context))
#define TRY(call) \
    do { CUresult status = (call); if (status) return status; } while (0)

// What cuInit does once. The strict driver and the modelled one each have their own.
HIDDEN CUresult start_driver(void);

// devices.c
HIDDEN double now(void);
HIDDEN long setting(const char *name, long otherwise);
HIDDEN CUresult complain(CUresult status, const char *format, ...);
HIDDEN CUresult current_context(CUcontext *context);
HIDDEN int is_last_device(CUcontext context);

// memory.c
HIDDEN extern Memory device_memory[SLOTS];
HIDDEN extern u64 first_device_address;
HIDDEN Memory *device_memory_at(u64 address, u64 size);
HIDDEN Memory *host_memory_at(const void *address, u64 size);
HIDDEN void set_readable(Memory *host, int is_readable);

// launch.c
typedef struct {
    const Kernel *kernel;
    u32 grid[3], group[3];
    u8 *parameters[MAX_PARAMETERS];
} QueuedLaunch;

HIDDEN CUresult check_launch(const QueuedLaunch *queued, unsigned shared_bytes);
HIDDEN CUresult run_launch(const QueuedLaunch *queued, CUcontext context, Traffic *traffic);
