// Memory. Device addresses lead nowhere on the host, and page-locked memory is unreadable while a copy to it is queued.
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

#include "emulator.h"

Memory device_memory[SLOTS];
u64 first_device_address;
static Memory host_memory[SLOTS];
static struct sigaction earlier_handler;

static void explain_fault(int number, siginfo_t *fault, void *unused) {
    const char *text = "";
    if (((u64)fault->si_addr - first_device_address) >> SLOT_BITS < SLOTS)
        text = "emulated GPU: the host used a device pointer\n";
    else if (host_memory_at(fault->si_addr, 1))
        text = "emulated GPU: the host used a result before its stream was synchronised\n";
    write(STDERR_FILENO, text, strlen(text));
    sigaction(SIGSEGV, &earlier_handler, NULL);  // the access is tried again, and ends the process
}

CUresult start_driver(void) {
    void *range = mmap(NULL, (SLOTS + 1ull) << SLOT_BITS, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (range == MAP_FAILED) return complain(CUDA_ERROR_OPERATING_SYSTEM, "cannot reserve device addresses");
    first_device_address = (((u64)range >> SLOT_BITS) + 1) << SLOT_BITS;
    struct sigaction handler = {.sa_sigaction = explain_fault, .sa_flags = SA_SIGINFO};
    sigaction(SIGSEGV, &handler, &earlier_handler);
    return CUDA_SUCCESS;
}

Memory *device_memory_at(u64 address, u64 size) {
    u64 slot = (address - first_device_address) >> SLOT_BITS, offset = address & ((1ull << SLOT_BITS) - 1);
    return slot < SLOTS && size && offset + size <= device_memory[slot].allocation.size ? &device_memory[slot] : NULL;
}

Memory *host_memory_at(const void *address, u64 size) {
    for (Memory *memory = host_memory; memory < host_memory + SLOTS; memory++) {
        u64 offset = (const u8 *)address - memory->allocation.bytes;
        if (offset < memory->allocation.size && offset + size <= memory->allocation.size) return memory;
    }
    return NULL;
}

void set_readable(Memory *host, int is_readable) {
    mprotect(host->allocation.bytes, host->allocation.size, is_readable ? PROT_READ | PROT_WRITE : PROT_NONE);
}

// Slots are taken in turn, so that a stale pointer stays invalid for long.
static CUresult allocate(Memory *table, size_t size, CUcontext context, Memory **taken) {
    static unsigned turn;
    static u32 junk = 1;
    if (!size) return complain(CUDA_ERROR_INVALID_VALUE, "an allocation of no bytes");
    for (int tries = 0; tries < SLOTS && size < 1ull << SLOT_BITS; tries++) {
        Memory *memory = *taken = &table[turn++ % SLOTS];
        if (memory->allocation.size) continue;
        u32 *words = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (words == MAP_FAILED) break;
        for (size_t n = 0; 4 * n < size; n++) words[n] = junk = junk * 1664525 + 1013904223;
        *memory = (Memory){{(u8 *)words, size}, context};
        return CUDA_SUCCESS;
    }
    return CUDA_ERROR_OUT_OF_MEMORY;
}

static CUresult release(Memory *memory, int is_its_start, CUcontext context) {
    if (!memory || !is_its_start) return complain(CUDA_ERROR_INVALID_VALUE, "freeing what was not allocated");
    if (memory->context != context) return complain(CUDA_ERROR_INVALID_CONTEXT, "freeing another context's memory");
    if (memory->queued_uses) return complain(CUDA_ERROR_ILLEGAL_STATE, "freeing memory that a stream has yet to use");
    munmap(memory->allocation.bytes, memory->allocation.size);
    *memory = (Memory){0};
    return CUDA_SUCCESS;
}

static u64 total_bytes(void) { return (u64)setting("MEMORY_MB", 1024) << 20; }

CUresult cuMemGetInfo(size_t *free_bytes, size_t *total) {
    IN_CONTEXT;
    *total = total_bytes();
    *free_bytes = *total - context->used_bytes;
    return CUDA_SUCCESS;
}

CUresult cuMemAlloc(CUdeviceptr *address, size_t size) {
    IN_CONTEXT;
    Memory *memory;
    if (context->used_bytes + size > total_bytes() || size > (u64)setting("OUT_OF_MEMORY_ABOVE_KB", 1l << 40) << 10)
        return CUDA_ERROR_OUT_OF_MEMORY;
    TRY(allocate(device_memory, size, context, &memory));
    context->used_bytes += size;
    *address = first_device_address + ((u64)(memory - device_memory) << SLOT_BITS);
    return CUDA_SUCCESS;
}

CUresult cuMemFree(CUdeviceptr address) {
    IN_CONTEXT;
    Memory *memory = device_memory_at(address, 1);
    u64 size = memory ? memory->allocation.size : 0;
    TRY(release(memory, address % (1ull << SLOT_BITS) == 0, context));
    context->used_bytes -= size;
    return CUDA_SUCCESS;
}

CUresult cuMemAllocHost(void **address, size_t size) {
    IN_CONTEXT;
    Memory *memory;
    TRY(allocate(host_memory, size, context, &memory));
    *address = memory->allocation.bytes;
    return CUDA_SUCCESS;
}

CUresult cuMemFreeHost(void *address) {
    IN_CONTEXT;
    Memory *memory = host_memory_at(address, 1);
    return release(memory, memory && memory->allocation.bytes == address, context);
}
