// What the files of the modelled driver share. It has the strict driver's devices.c, but does no work.
#include "emulator.h"

// What a set of launches costs.
typedef struct {
    double full_seconds;     // on a device that they fill
    double latency_seconds;  // the least, however few their threads
} Cost;

// timeline.c. Times are those of `now`. The caller holds the lock.
HIDDEN double schedule(int device, Cost cost, double stream_ready);
HIDDEN void hold_device(int device, double until);

// memory.c
HIDDEN CUresult check_device_bytes(CUdeviceptr address, u64 size, CUcontext context);
