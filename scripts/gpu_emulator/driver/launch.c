// Running a kernel: every thread in turn, in a shuffled order.
#include "emulator.h"

// The limits of the CUDA C++ Programming Guide's table of technical specifications.
CUresult check_launch(const QueuedLaunch *queued, unsigned shared_bytes) {
    const u32 *grid = queued->grid, *group = queued->group;
    u64 threads = (u64)group[0] * group[1] * group[2], parameter_bytes = 0;
    for (int n = 0; n < queued->kernel->parameter_count; n++) parameter_bytes += queued->kernel->parameter_bytes[n];
    if (!threads || threads > 1024 || group[2] > 64)
        return complain(CUDA_ERROR_INVALID_VALUE, "a launch past the limit of threads in a block");
    if (!grid[0] || !grid[1] || !grid[2] || grid[0] > INT32_MAX || grid[1] > 65535 || grid[2] > 65535)
        return complain(CUDA_ERROR_INVALID_VALUE, "a launch past the limit of the grid");
    if (parameter_bytes > 4096 || shared_bytes > 48 << 10)
        return complain(CUDA_ERROR_INVALID_VALUE, "a launch past the limit of parameters or shared memory");
    return CUDA_SUCCESS;
}

__attribute__((noreturn)) static void trap(Launch *launch, const char *what, u64 address) {
    CUresult status = strstr(what, "misaligned") ? CUDA_ERROR_MISALIGNED_ADDRESS : CUDA_ERROR_ILLEGAL_ADDRESS;
    complain(status, "%s at %#llx, by thread %u of block %u", what, address, launch->tid[0], launch->ctaid[0]);
    longjmp(launch->abort, status);
}

static u64 split(u64 number, const u32 *extents, u32 *indices) {
    for (int axis = 0; axis < 3; number /= extents[axis++]) indices[axis] = number % extents[axis];
    return number;
}

static CUresult run_threads(Launch *launch, const Kernel *kernel, u64 *order, u64 threads, u64 seed) {
    CUresult status = setjmp(launch->abort);
    if (status) return status;
    for (u64 n = 0; n < threads; n++) order[n] = n;
    for (u64 left = threads; left; left--) {  // Fisher-Yates
        seed = seed * 6364136223846793005 + 1442695040888963407;
        u64 pick = (seed >> 32) % left;
        split(split(order[pick], launch->ntid, launch->tid), launch->nctaid, launch->ctaid);
        order[pick] = order[left - 1];
        kernel->run(launch);
    }
    for (int slot = 0; slot < SLOTS; slot++)
        if (launch->accesses[slot] == (WRITTEN | CACHED))
            return complain(CUDA_ERROR_ILLEGAL_ADDRESS, "%s wrote memory that it reads as constant", kernel->name);
    return CUDA_SUCCESS;
}

// Called with the lock held, which it gives up while the threads run.
CUresult run_launch(const QueuedLaunch *queued, CUcontext context, Traffic *traffic) {
    u64 seed = ++context->launches;
    if (is_last_device(context) && context->launches > setting("LOSE_DEVICE_AFTER", INT64_MAX))
        return CUDA_ERROR_LAUNCH_FAILED;
    Launch launch = {.first_address = first_device_address, .trap = trap};
    launch.rounds_twice = setting("FAULTY_DEVICE", -1) == context->number;
    memcpy(launch.nctaid, queued->grid, sizeof launch.nctaid);
    memcpy(launch.ntid, queued->group, sizeof launch.ntid);
    memcpy(launch.parameters, queued->parameters, sizeof launch.parameters);
    for (int slot = 0; slot < SLOTS; slot++)
        if (device_memory[slot].context == context) launch.visible[slot] = device_memory[slot].allocation;
    u64 threads = 1;
    for (int axis = 0; axis < 3; axis++) threads *= (u64)queued->grid[axis] * queued->group[axis];
    u64 *order = calloc(threads, sizeof *order);
    if (!order) return CUDA_ERROR_LAUNCH_OUT_OF_RESOURCES;
    pthread_mutex_unlock(&state_lock);
    CUresult status = run_threads(&launch, queued->kernel, order, threads, seed);
    pthread_mutex_lock(&state_lock);
    free(order);
    *traffic = launch.traffic;
    return status;
}
