// Modules, streams and events. Work only moves the time at which its stream is ready.
#include <errno.h>
#include <time.h>

#include "modelled.h"

#define OVERHEAD_SECONDS 5e-6  // of each launch, copy and fill

struct CUmod_st {
    CUcontext context;
};

struct CUstream_st {
    CUcontext context;
    double ready;  // when its queued work is done
};

struct CUevent_st {
    CUcontext context;
    double seconds;  // when the stream reaches it, or 0 before it is recorded
};

// Estimates for an A100 and 504 bits x 12 at a BLER of 10 %, by the start of a kernel's name. Memory traffic limits
// the device to 10 million blocks a second, and the kernels share those 100 ns by their traffic. The latencies are
// the cycles of one warp at 1.41 GHz. Decoding takes four launches, and each gets a quarter.
static const struct {
    const char *prefix;
    double thread_seconds, latency_seconds;
} estimates[] = {
    {"start", 1.5e-9, 0.2e-3},
    {"receive", 49e-9, 2.2e-3},
    {"decode", 49.5e-9 / 4, 4.9e-3 / 4},
    {"decide", 49.5e-9, 4.9e-3},
};

static __thread enum { ESTIMATING, EXPECTING, CHARGED } mode;
static __thread Cost expected;

// Give the cost of all the launches that this thread queues until it next waits, or calls this again.
void emulated_gpu_expect(double full_seconds, double latency_seconds) {
    mode = EXPECTING;
    expected = (Cost){full_seconds, latency_seconds};
}

static Cost estimate(const char *name, double threads) {
    for (size_t n = 0; n < sizeof estimates / sizeof *estimates; n++)
        if (!strncmp(name, estimates[n].prefix, strlen(estimates[n].prefix)))
            return (Cost){threads * estimates[n].thread_seconds, estimates[n].latency_seconds};
    return (Cost){0, 0};
}

static CUresult check_stream(CUstream stream, CUcontext context) {
    if ((u64)stream <= (u64)CU_STREAM_PER_THREAD) return complain(CUDA_ERROR_NOT_SUPPORTED, "use of a default stream");
    return stream->context == context ? CUDA_SUCCESS : complain(CUDA_ERROR_INVALID_HANDLE, "a stream of another context");
}

static double next_start(CUstream stream) {
    double time = now();
    return stream->ready > time ? stream->ready : time;
}

static CUresult wait_until(double seconds) {
    mode = ESTIMATING;
    seconds += 1e-8;  // so that rounding cannot wake it early
    struct timespec time = {(time_t)seconds, (seconds - (time_t)seconds) * 1e9};
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, NULL) == EINTR) continue;
    return CUDA_SUCCESS;
}

CUresult cuModuleLoadData(CUmodule *module, const void *image) {
    IN_CONTEXT;
    *module = malloc(sizeof **module);
    (*module)->context = context;
    return CUDA_SUCCESS;
}

CUresult cuModuleGetFunction(CUfunction *function, CUmodule module, const char *name) {
    IN_CONTEXT;
    if (module->context != context) return complain(CUDA_ERROR_INVALID_HANDLE, "a module of another context");
    Kernel *kernel = calloc(1, sizeof *kernel);
    kernel->name = strdup(name);
    *function = malloc(sizeof **function);
    **function = (struct CUfunc_st){context, kernel};
    return CUDA_SUCCESS;
}

CUresult cuStreamCreate(CUstream *stream, unsigned flags) {
    IN_CONTEXT;
    *stream = calloc(1, sizeof **stream);
    (*stream)->context = context;
    return CUDA_SUCCESS;
}

CUresult cuStreamSynchronize(CUstream stream) {
    {
        IN_CONTEXT;
        TRY(check_stream(stream, context));
    }
    return wait_until(stream->ready);
}

CUresult cuEventCreate(CUevent *event, unsigned flags) {
    IN_CONTEXT;
    *event = calloc(1, sizeof **event);
    (*event)->context = context;
    return CUDA_SUCCESS;
}

CUresult cuEventRecord(CUevent event, CUstream stream) {
    IN_CONTEXT;
    TRY(check_stream(stream, context));
    if (event->context != context) return complain(CUDA_ERROR_INVALID_HANDLE, "an event of another context");
    event->seconds = next_start(stream);
    return CUDA_SUCCESS;
}

CUresult cuEventSynchronize(CUevent event) { return wait_until(event->seconds); }

CUresult cuEventElapsedTime(float *milliseconds, CUevent start, CUevent end) {
    IN_CONTEXT;
    if (!start->seconds || !end->seconds)
        return complain(CUDA_ERROR_INVALID_HANDLE, "the time of an event that was not recorded");
    if (start->seconds > now() || end->seconds > now()) return CUDA_ERROR_NOT_READY;
    *milliseconds = 1000 * (end->seconds - start->seconds);
    return CUDA_SUCCESS;
}

static CUresult queue_transfer(CUdeviceptr address, size_t size, CUstream stream) {
    IN_CONTEXT;
    TRY(check_stream(stream, context));
    TRY(check_device_bytes(address, size, context));
    stream->ready = next_start(stream) + OVERHEAD_SECONDS;
    return CUDA_SUCCESS;
}

CUresult cuMemcpyHtoDAsync(CUdeviceptr target, const void *source, size_t size, CUstream stream) {
    return queue_transfer(target, size, stream);
}

CUresult cuMemcpyDtoHAsync(void *target, CUdeviceptr source, size_t size, CUstream stream) {
    TRY(queue_transfer(source, size, stream));
    memset(target, 0, size);
    return CUDA_SUCCESS;
}

CUresult cuMemsetD8Async(CUdeviceptr target, unsigned char value, size_t size, CUstream stream) {
    return queue_transfer(target, size, stream);
}

// The first launch of an expected set bears its whole cost. Otherwise each launch is a set of its own.
CUresult cuLaunchKernel(CUfunction function, unsigned grid_x, unsigned grid_y, unsigned grid_z, unsigned group_x,
                        unsigned group_y, unsigned group_z, unsigned shared_bytes, CUstream stream, void **parameters,
                        void **extra) {
    IN_CONTEXT;
    TRY(check_stream(stream, context));
    if (function->context != context) return complain(CUDA_ERROR_INVALID_HANDLE, "a kernel of another context");
    double threads = (double)grid_x * grid_y * grid_z * group_x * group_y * group_z;
    if (!threads) return complain(CUDA_ERROR_INVALID_VALUE, "a launch of no threads");
    if (mode == ESTIMATING) {
        stream->ready = schedule(context->number, estimate(function->kernel->name, threads), stream->ready);
    } else if (mode == EXPECTING) {
        stream->ready = schedule(context->number, expected, stream->ready);
        mode = CHARGED;
    } else {
        stream->ready = next_start(stream);
    }
    stream->ready += OVERHEAD_SECONDS;
    hold_device(context->number, stream->ready);
    return CUDA_SUCCESS;
}
