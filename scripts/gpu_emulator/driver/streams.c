// Streams are as late as CUDA allows: queued work is done only when the host waits for it.
#include "emulator.h"

#define MAX_USES 16

typedef struct Work {
    struct Work *next;
    const char *name;
    QueuedLaunch launch;  // if it has a kernel. Otherwise it is a copy, or with no source a fill.
    u8 *target, *source, *staged;
    u64 size;
    u8 fill;
    Memory *uses[MAX_USES], *host;
    int use_count;
    CUevent event;  // if it only records this event
} Work;

struct CUstream_st {
    CUcontext context;
    Work *first;
    long number, queued, done;
    pthread_mutex_t running;
};

struct CUevent_st {
    CUcontext context;
    CUstream stream;
    long position;
    int is_timed;
    double seconds;  // when the stream reached it
};

static CUresult check_stream(CUstream stream, CUcontext context) {
    if ((u64)stream <= (u64)CU_STREAM_PER_THREAD) return complain(CUDA_ERROR_NOT_SUPPORTED, "use of a default stream");
    return stream->context == context ? CUDA_SUCCESS : complain(CUDA_ERROR_INVALID_HANDLE, "a stream of another context");
}

static CUresult use(Work *work, Memory *memory, CUstream stream) {
    if (memory->queued_uses && memory->user != stream)
        return complain(CUDA_ERROR_ILLEGAL_STATE, "use of memory before another stream that uses it was synchronised");
    for (int n = 0; n < work->use_count; n++)
        if (work->uses[n] == memory) return CUDA_SUCCESS;
    if (work->use_count == MAX_USES) return complain(CUDA_ERROR_NOT_SUPPORTED, "too many allocations in one launch");
    work->uses[work->use_count++] = memory;
    return CUDA_SUCCESS;
}

static CUresult use_device_bytes(Work *work, CUdeviceptr address, CUstream stream, u8 **bytes) {
    Memory *memory = device_memory_at(address, work->size);
    if (!memory) return complain(CUDA_ERROR_INVALID_VALUE, "%s outside an allocation", work->name);
    if (memory->context != stream->context) return complain(CUDA_ERROR_INVALID_VALUE, "memory of another context");
    *bytes = memory->allocation.bytes + address % (1ull << SLOT_BITS);
    return use(work, memory, stream);
}

static CUresult enqueue(CUstream stream, const Work *work) {
    Work **end = &stream->first;
    while (*end) end = &(*end)->next;
    *end = memcpy(malloc(sizeof *work), work, sizeof *work);
    stream->queued++;
    for (int n = 0; n < work->use_count; n++) work->uses[n]->queued_uses++, work->uses[n]->user = stream;
    if (work->host) set_readable(work->host, 0);
    return CUDA_SUCCESS;
}

static void log_work(const Work *work, CUstream stream, Traffic traffic) {
    FILE *file = getenv("EMULATED_GPU_LOG") ? fopen(getenv("EMULATED_GPU_LOG"), "a") : NULL;
    if (!file) return;
    fprintf(file,
            "{\"work\": \"%s\", \"device\": %d, \"stream\": %ld, \"instructions\": %lu, \"read_bytes\": %lu, "
            "\"written_bytes\": %lu, \"cached_bytes\": %lu}\n",
            work->name, stream->context->number, stream->number, traffic.instructions, traffic.read_bytes,
            traffic.written_bytes, traffic.cached_bytes);
    fclose(file);
}

static void perform(Work *work, CUstream stream) {
    Traffic traffic = {0};
    if (work->launch.kernel) {
        CUresult status = run_launch(&work->launch, stream->context, &traffic);
        if (status) stream->context->failure = status;
    } else {
        if (work->host) set_readable(work->host, 1);
        if (work->source) memcpy(work->target, work->source, work->size);
        else memset(work->target, work->fill, work->size);
        if (work->host) set_readable(work->host, 0);
        *(strcmp(work->name, "download") ? &traffic.written_bytes : &traffic.read_bytes) = work->size;
    }
    log_work(work, stream, traffic);
}

static void retire(Work *work) {
    for (int n = 0; n < work->use_count; n++) work->uses[n]->queued_uses--;
    if (work->host && !work->host->queued_uses) set_readable(work->host, 1);
    for (int n = 0; n < MAX_PARAMETERS; n++) free(work->launch.parameters[n]);
    free(work->staged);
    free(work);
}

static CUresult run_until(CUstream stream, long position) {
    pthread_mutex_lock(&stream->running);
    LOCK;
    for (; stream->done < position; stream->done++) {
        Work *work = stream->first;
        if (work->event) work->event->seconds = now();
        else if (!stream->context->failure) perform(work, stream);
        stream->first = work->next;
        retire(work);
    }
    pthread_mutex_unlock(&stream->running);
    return stream->context->failure;
}

CUresult cuStreamCreate(CUstream *stream, unsigned flags) {
    IN_CONTEXT;
    static long count;
    if (flags > CU_STREAM_NON_BLOCKING) return CUDA_ERROR_INVALID_VALUE;
    *stream = malloc(sizeof **stream);
    **stream = (struct CUstream_st){.context = context, .number = count++, .running = PTHREAD_MUTEX_INITIALIZER};
    return CUDA_SUCCESS;
}

CUresult cuStreamSynchronize(CUstream stream) {
    {
        IN_CONTEXT;
        TRY(check_stream(stream, context));
    }
    return run_until(stream, stream->queued);
}

CUresult cuEventCreate(CUevent *event, unsigned flags) {
    IN_CONTEXT;
    if (flags & ~(CU_EVENT_BLOCKING_SYNC | CU_EVENT_DISABLE_TIMING)) return CUDA_ERROR_INVALID_VALUE;
    *event = calloc(1, sizeof **event);
    (*event)->context = context;
    (*event)->is_timed = !(flags & CU_EVENT_DISABLE_TIMING);
    return CUDA_SUCCESS;
}

CUresult cuEventRecord(CUevent event, CUstream stream) {
    IN_CONTEXT;
    TRY(check_stream(stream, context));
    if (event->context != context) return complain(CUDA_ERROR_INVALID_HANDLE, "an event of another context");
    event->stream = stream;
    event->position = stream->queued + 1;
    return enqueue(stream, &(Work){.event = event});
}

CUresult cuEventSynchronize(CUevent event) {
    return event->stream ? run_until(event->stream, event->position) : CUDA_SUCCESS;
}

CUresult cuEventElapsedTime(float *milliseconds, CUevent start, CUevent end) {
    IN_CONTEXT;
    if (!start->stream || !end->stream || !start->is_timed || !end->is_timed)
        return complain(CUDA_ERROR_INVALID_HANDLE, "the time of an event that was not recorded, or is not timed");
    if (start->stream->done < start->position || end->stream->done < end->position) return CUDA_ERROR_NOT_READY;
    *milliseconds = 1000 * (end->seconds - start->seconds);
    return CUDA_SUCCESS;
}

// Pageable memory is staged at once. Page-locked memory is read when the copy runs.
CUresult cuMemcpyHtoDAsync(CUdeviceptr target, const void *source, size_t size, CUstream stream) {
    IN_CONTEXT;
    TRY(check_stream(stream, context));
    Work work = {.name = "upload", .size = size, .source = (u8 *)source, .host = host_memory_at(source, size)};
    TRY(use_device_bytes(&work, target, stream, &work.target));
    if (work.host) TRY(use(&work, work.host, stream));
    else work.source = work.staged = memcpy(malloc(size), source, size);
    return enqueue(stream, &work);
}

CUresult cuMemcpyDtoHAsync(void *target, CUdeviceptr source, size_t size, CUstream stream) {
    IN_CONTEXT;
    TRY(check_stream(stream, context));
    Work work = {.name = "download", .size = size, .target = target, .host = host_memory_at(target, size)};
    if (!work.host) return complain(CUDA_ERROR_INVALID_VALUE, "a download to memory that is not page-locked");
    TRY(use_device_bytes(&work, source, stream, &work.source));
    TRY(use(&work, work.host, stream));
    return enqueue(stream, &work);
}

CUresult cuMemsetD8Async(CUdeviceptr target, unsigned char value, size_t size, CUstream stream) {
    IN_CONTEXT;
    TRY(check_stream(stream, context));
    Work work = {.name = "fill", .size = size, .fill = value};
    TRY(use_device_bytes(&work, target, stream, &work.target));
    return enqueue(stream, &work);
}

// A kernel is taken to use every allocation that a word of its parameters points into.
CUresult cuLaunchKernel(CUfunction function, unsigned grid_x, unsigned grid_y, unsigned grid_z, unsigned group_x,
                        unsigned group_y, unsigned group_z, unsigned shared_bytes, CUstream stream, void **parameters,
                        void **extra) {
    IN_CONTEXT;
    TRY(check_stream(stream, context));
    if (function->context != context) return complain(CUDA_ERROR_INVALID_HANDLE, "a kernel of another context");
    const Kernel *kernel = function->kernel;
    if (extra || (kernel->parameter_count && !parameters)) return CUDA_ERROR_INVALID_VALUE;
    Work work = {.name = kernel->name, .launch = {kernel, {grid_x, grid_y, grid_z}, {group_x, group_y, group_z}}};
    TRY(check_launch(&work.launch, shared_bytes));
    for (int n = 0; n < kernel->parameter_count; n++) {
        u32 size = kernel->parameter_bytes[n];
        u64 *words = memcpy(work.launch.parameters[n] = malloc(size), parameters[n], size);
        for (u32 word = 0; word < size / 8; word++) {
            Memory *memory = device_memory_at(words[word], 1);
            if (memory && memory->context == context) TRY(use(&work, memory, stream));
        }
    }
    return enqueue(stream, &work);
}
