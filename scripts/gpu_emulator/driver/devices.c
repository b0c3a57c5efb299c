// Devices, contexts and the names of errors.
#include <stdarg.h>
#include <time.h>

#include "emulator.h"

#define MAX_DEPTH 16

pthread_mutex_t state_lock = PTHREAD_MUTEX_INITIALIZER;
static struct CUctx_st devices[MAX_DEVICES];
static int device_count, is_initialised;
static __thread CUcontext stack[MAX_DEPTH];
static __thread int depth;

void unlock(int *unused) { pthread_mutex_unlock(&state_lock); }

double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

long setting(const char *name, long otherwise) {
    char variable[64];
    snprintf(variable, sizeof variable, "EMULATED_GPU_%s", name);
    return getenv(variable) ? atol(getenv(variable)) : otherwise;
}

CUresult complain(CUresult status, const char *format, ...) {
    char text[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    fprintf(stderr, "emulated GPU: %s\n", text);
    return status;
}

CUresult current_context(CUcontext *context) {
    if (!is_initialised) return complain(CUDA_ERROR_NOT_INITIALIZED, "cuInit has not been called");
    if (!depth) return complain(CUDA_ERROR_INVALID_CONTEXT, "this thread has no current context");
    *context = stack[depth - 1];
    return (*context)->failure;
}

int is_last_device(CUcontext context) { return context == &devices[device_count - 1]; }

static CUresult check_device(CUdevice device) {
    if (!is_initialised) return CUDA_ERROR_NOT_INITIALIZED;
    return device >= 0 && device < device_count ? CUDA_SUCCESS : CUDA_ERROR_INVALID_DEVICE;
}

CUresult cuDriverGetVersion(int *version) {
    *version = setting("DRIVER_VERSION", 12040);
    return CUDA_SUCCESS;
}

// CUDA_VISIBLE_DEVICES counts up to its first entry that names no device.
CUresult cuInit(unsigned flags) {
    LOCK;
    if (flags) return CUDA_ERROR_INVALID_VALUE;
    TRY(setting("INIT_STATUS", CUDA_SUCCESS));
    if (is_initialised) return CUDA_SUCCESS;
    char *next = getenv("CUDA_VISIBLE_DEVICES") ?: "0,1,2,3,4,5,6,7", *end;
    for (device_count = 0; device_count < MAX_DEVICES; next = end + (*end == ',')) {
        long number = strtol(next, &end, 10);
        if (end == next || number < 0 || number >= setting("DEVICES", 2)) break;
        devices[device_count++].number = number;
    }
    if (!device_count) return CUDA_ERROR_NO_DEVICE;
    TRY(start_driver());
    is_initialised = 1;
    return CUDA_SUCCESS;
}

CUresult cuDeviceGetCount(int *count) {
    *count = device_count;
    return check_device(0);
}

CUresult cuDeviceGet(CUdevice *device, int ordinal) { return check_device(*device = ordinal); }

CUresult cuDeviceGetName(char *name, int length, CUdevice device) {
    snprintf(name, length, "emulated");
    return check_device(device);
}

CUresult cuDeviceGetAttribute(int *value, CUdevice_attribute attribute, CUdevice device) {
    switch (attribute) {
        case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR: *value = setting("CAPABILITY", 80) / 10; break;
        case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR: *value = setting("CAPABILITY", 80) % 10; break;
        case CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT: *value = setting("MULTIPROCESSORS", 1); break;
        default: return CUDA_ERROR_NOT_SUPPORTED;
    }
    return check_device(device);
}

CUresult cuDevicePrimaryCtxRetain(CUcontext *context, CUdevice device) {
    TRY(check_device(device));
    *context = &devices[device];
    devices[device].is_retained = 1;
    return CUDA_SUCCESS;
}

CUresult cuCtxPushCurrent(CUcontext context) {
    if (context < devices || context >= devices + device_count || !context->is_retained || depth == MAX_DEPTH)
        return complain(CUDA_ERROR_INVALID_CONTEXT, "this context cannot be made current");
    stack[depth++] = context;
    return CUDA_SUCCESS;
}

CUresult cuCtxPopCurrent(CUcontext *context) {
    if (!depth) return complain(CUDA_ERROR_INVALID_CONTEXT, "there is no context to pop");
    depth--;
    if (context) *context = stack[depth];
    return CUDA_SUCCESS;
}

#define NAMED(status) {status, #status}
static const struct {
    CUresult status;
    const char *name;
} names[] = {
    NAMED(CUDA_ERROR_INVALID_VALUE),      NAMED(CUDA_ERROR_OUT_OF_MEMORY),   NAMED(CUDA_ERROR_NOT_INITIALIZED),
    NAMED(CUDA_ERROR_NO_DEVICE),          NAMED(CUDA_ERROR_INVALID_DEVICE),  NAMED(CUDA_ERROR_INVALID_IMAGE),
    NAMED(CUDA_ERROR_INVALID_CONTEXT),    NAMED(CUDA_ERROR_INVALID_PTX),     NAMED(CUDA_ERROR_NO_BINARY_FOR_GPU),
    NAMED(CUDA_ERROR_OPERATING_SYSTEM),   NAMED(CUDA_ERROR_INVALID_HANDLE),  NAMED(CUDA_ERROR_ILLEGAL_STATE),
    NAMED(CUDA_ERROR_NOT_FOUND),          NAMED(CUDA_ERROR_NOT_READY),       NAMED(CUDA_ERROR_ILLEGAL_ADDRESS),
    NAMED(CUDA_ERROR_MISALIGNED_ADDRESS), NAMED(CUDA_ERROR_LAUNCH_FAILED),   NAMED(CUDA_ERROR_NOT_SUPPORTED),
    NAMED(CUDA_ERROR_UNKNOWN),            NAMED(CUDA_ERROR_LAUNCH_OUT_OF_RESOURCES),
    NAMED(CUDA_ERROR_SYSTEM_DRIVER_MISMATCH),
};

// As in the real driver, a status that is not known has no name and no description.
CUresult cuGetErrorName(CUresult status, const char **text) {
    *text = NULL;
    for (size_t n = 0; n < sizeof names / sizeof *names; n++)
        if (names[n].status == status) *text = names[n].name;
    return *text ? CUDA_SUCCESS : CUDA_ERROR_INVALID_VALUE;
}

CUresult cuGetErrorString(CUresult status, const char **text) {
    if (cuGetErrorName(status, text)) return CUDA_ERROR_INVALID_VALUE;
    *text = status == CUDA_ERROR_OUT_OF_MEMORY ? "out of memory" : "from the emulated driver";
    return CUDA_SUCCESS;
}
