// When each device is busy. The timelines are in a file that all the command's processes map.
#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "modelled.h"

#define SPELLS 1024

typedef struct {
    double start, end;
} Spell;

// All zeros is an idle device.
typedef struct {
    pid_t owner;            // the process that queued the last set
    double owner_from;      // when the sets of the other processes are done
    double done;            // when all sets are done
    double queued_seconds;  // the sum of every set's full_seconds
    u64 last;               // the index of the latest spell
    Spell spells[SPELLS];   // a ring of the latest unbroken times of service
} Timeline;

static Timeline *timelines;
static int file;

static double later(double first, double second) { return first > second ? first : second; }

static CUresult map_timelines(void) {
    if (timelines) return CUDA_SUCCESS;
    const char *path = getenv("EMULATED_GPU_TIMELINES") ?: "";
    size_t size = MAX_DEVICES * sizeof(Timeline);
    void *mapped = MAP_FAILED;
    file = open(path, O_RDWR | O_CLOEXEC);
    if (file >= 0 && !ftruncate(file, size)) mapped = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (mapped == MAP_FAILED)
        return complain(CUDA_ERROR_OPERATING_SYSTEM, "cannot map the timelines at %s: %s", path, strerror(errno));
    timelines = mapped;
    return CUDA_SUCCESS;
}

CUresult start_driver(void) { return map_timelines(); }

// The system releases a record lock when its process dies. `state_lock` keeps this process's other threads out.
static void set_lock(int device, short type) {
    struct flock range = {.l_type = type, .l_whence = SEEK_SET, .l_start = device, .l_len = 1};
    while (fcntl(file, F_SETLKW, &range) && errno == EINTR) continue;
}

// Give the device's whole capacity for so long, first come first served, and return when that ends.
static double serve(Timeline *timeline, double arrival, double seconds) {
    Spell *spell = &timeline->spells[timeline->last];
    if (arrival > spell->end) {
        timeline->last = (timeline->last + 1) % SPELLS;
        spell = &timeline->spells[timeline->last];
        *spell = (Spell){arrival, arrival};
    }
    spell->end += seconds;
    timeline->queued_seconds += seconds;
    return spell->end;
}

// Queue a set of launches behind its stream's earlier work, and return when it ends.
double schedule(int device, Cost cost, double stream_ready) {
    Timeline *timeline = &timelines[device];
    pid_t process = getpid();
    set_lock(device, F_WRLCK);
    if (timeline->owner != process) {
        timeline->owner = process;
        timeline->owner_from = timeline->done;
    }
    double arrival = later(now(), timeline->owner_from);
    double served = serve(timeline, arrival, cost.full_seconds);
    double start = later(arrival, stream_ready);
    double end = later(served, start + later(cost.latency_seconds, cost.full_seconds));
    timeline->done = later(timeline->done, end);
    set_lock(device, F_UNLCK);
    return end;
}

// Keep other processes off the device until then, unless one has already queued a set.
void hold_device(int device, double until) {
    Timeline *timeline = &timelines[device];
    set_lock(device, F_WRLCK);
    if (timeline->owner == getpid()) timeline->done = later(timeline->done, until);
    set_lock(device, F_UNLCK);
}

// The full_seconds that a device has served so far, for all processes. The number is that before
// CUDA_VISIBLE_DEVICES. It gives -1 if there is no such device.
double emulated_gpu_busy_seconds(int device) {
    LOCK;
    if (device < 0 || device >= setting("DEVICES", 2) || map_timelines()) return -1;
    const Timeline *timeline = &timelines[device];
    set_lock(device, F_WRLCK);
    double time = now(), seconds = timeline->queued_seconds;
    for (const Spell *spell = timeline->spells; spell < timeline->spells + SPELLS; spell++)
        if (spell->end > time) seconds -= spell->end - later(spell->start, time);
    set_lock(device, F_UNLCK);
    return later(seconds, 0);
}
