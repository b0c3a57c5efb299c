// Device memory is only counted, in each process apart. Host memory is real.
#include "modelled.h"

// An address is the number of its allocation, from 1, and then an offset of this many bits.
#define OFFSET_BITS 40
#define OFFSET_MASK ((1ull << OFFSET_BITS) - 1)

typedef struct {
    CUcontext context;  // none once it is freed
    u64 size;
    u64 next_freed;
} Reservation;

static Reservation *reservations;
static u64 count, last_freed;

static u64 total_bytes(void) { return (u64)setting("MEMORY_MB", 0) << 20; }

CUresult check_device_bytes(CUdeviceptr address, u64 size, CUcontext context) {
    u64 number = address >> OFFSET_BITS;
    if (!number || number > count || reservations[number].context != context ||
        (address & OFFSET_MASK) + size > reservations[number].size)
        return complain(CUDA_ERROR_INVALID_VALUE, "an address outside this device's allocations");
    return CUDA_SUCCESS;
}

CUresult cuMemGetInfo(size_t *free_bytes, size_t *total) {
    IN_CONTEXT;
    *total = total_bytes();
    *free_bytes = *total - context->used_bytes;
    return CUDA_SUCCESS;
}

CUresult cuMemAlloc(CUdeviceptr *address, size_t size) {
    IN_CONTEXT;
    if (!size) return complain(CUDA_ERROR_INVALID_VALUE, "an allocation of no bytes");
    if (size > OFFSET_MASK || context->used_bytes + size > total_bytes() ||
        size > (u64)setting("OUT_OF_MEMORY_ABOVE_KB", 1l << 40) << 10)
        return CUDA_ERROR_OUT_OF_MEMORY;
    u64 number = last_freed;
    if (number) {
        last_freed = reservations[number].next_freed;
    } else {
        number = ++count;
        reservations = realloc(reservations, (count + 1) * sizeof *reservations);
    }
    reservations[number] = (Reservation){context, size};
    context->used_bytes += size;
    *address = number << OFFSET_BITS;
    return CUDA_SUCCESS;
}

CUresult cuMemFree(CUdeviceptr address) {
    IN_CONTEXT;
    TRY(check_device_bytes(address, 1, context));
    if (address & OFFSET_MASK) return complain(CUDA_ERROR_INVALID_VALUE, "freeing what was not allocated");
    u64 number = address >> OFFSET_BITS;
    context->used_bytes -= reservations[number].size;
    reservations[number] = (Reservation){.next_freed = last_freed};
    last_freed = number;
    return CUDA_SUCCESS;
}

CUresult cuMemAllocHost(void **address, size_t size) {
    IN_CONTEXT;
    *address = calloc(size, 1);
    return *address ? CUDA_SUCCESS : CUDA_ERROR_OUT_OF_MEMORY;
}

CUresult cuMemFreeHost(void *address) {
    IN_CONTEXT;
    free(address);
    return CUDA_SUCCESS;
}
