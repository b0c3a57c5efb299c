// What a translated kernel and the driver share.
#include <setjmp.h>
#include <stdint.h>

typedef uint8_t u8;
typedef uint16_t u16;
typedef uint32_t u32;
typedef uint64_t u64;
typedef unsigned __int128 u128;
typedef int8_t s8;
typedef int16_t s16;
typedef int32_t s32;
typedef int64_t s64;
typedef __int128 s128;
typedef float f32;

#define JUNK 0xA5A5A5A5A5A5A5A5ull
#define MAX_PARAMETERS 16

// Each allocation has a slot of device addresses to itself, so an overrun never lands in another.
#define SLOTS 512
#define SLOT_BITS 30

enum { READ = 0, WRITTEN = 1, CACHED = 2 };

typedef struct {
    u8 *bytes;
    u64 size;
} Allocation;

typedef struct {
    u64 instructions, read_bytes, written_bytes, cached_bytes;
} Traffic;

typedef struct Launch {
    u32 tid[3], ntid[3], ctaid[3], nctaid[3];
    u8 *parameters[MAX_PARAMETERS];
    u64 first_address;
    Allocation visible[SLOTS];  // only those of the launch's own device have a size
    u8 accesses[SLOTS];
    int rounds_twice;
    Traffic traffic;
    void (*trap)(struct Launch *, const char *what, u64 address) __attribute__((noreturn));
    jmp_buf abort;
} Launch;

typedef struct {
    const char *name;
    void (*run)(Launch *);
    int capability, parameter_count;
    u32 parameter_bytes[MAX_PARAMETERS];
} Kernel;

static inline u8 *reach(Launch *launch, u64 address, u64 size, int access) {
    u64 slot = (address - launch->first_address) >> SLOT_BITS, offset = address & ((1ull << SLOT_BITS) - 1);
    if (address & (size - 1)) launch->trap(launch, "misaligned access", address);
    if (slot >= SLOTS || offset + size > launch->visible[slot].size)
        launch->trap(launch, "access outside this device's allocations", address);
    if (access) launch->accesses[slot] |= access;
    return launch->visible[slot].bytes + offset;
}

static inline void add_traffic(Traffic *total, Traffic more) {
    total->instructions += more.instructions;
    total->read_bytes += more.read_bytes;
    total->written_bytes += more.written_bytes;
    total->cached_bytes += more.cached_bytes;
}

static inline f32 as_float(u32 bits) { return (union { u32 bits; f32 value; }){.bits = bits}.value; }
static inline u32 as_bits(f32 value) { return (union { u32 bits; f32 value; }){.value = value}.bits; }

static inline f32 fused(Launch *launch, f32 a, f32 b, f32 c) {
    return __builtin_expect(launch->rounds_twice, 0) ? a * b + c : __builtin_fmaf(a, b, c);
}

// PTX's max passes over a NaN, and puts +0 above -0.
static inline f32 larger(f32 a, f32 b) { return a == b ? as_float(as_bits(a) & as_bits(b)) : a > b || b != b ? a : b; }

static inline s32 saturating_s32(f32 a) { return a != a ? 0 : a >= 0x1p31f ? INT32_MAX : a < -0x1p31f ? INT32_MIN : (s32)a; }
