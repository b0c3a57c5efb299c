/* Lookup table from C/N0 to a transmission format, written by linksim.
 * C/N0 is per receive antenna, in hundredths of a dBHz, rounded up.
 * One connection has one CE mode, one subcarrier spacing and one list of repetition counts. A table keeps to those if
 * its scenario's terminal has a category. Any other table may mix them, and then suits only planning. */
/* Give it the C/N0 at the transmitter's full power, against noise alone.
 * Each threshold allows for its format's power reduction and a C/I of 9.0 dB. */
#if defined(LINKSIM_CN0_H) && !defined(LINKSIM_CN0_H_1C17AD299E6B)
#error "Another table with the same names is already included. Give each its own with: linksim lut --prefix NAME"
#endif
#ifndef LINKSIM_CN0_H
#define LINKSIM_CN0_H
#define LINKSIM_CN0_H_1C17AD299E6B /* this very table, which may be included twice */

/* What the table holds for. Its thresholds include the margin. Its BLERs and its durations are both of the basis. */
#define LINKSIM_CN0_BASIS "first transmission"
#define LINKSIM_CN0_SYSTEM "lte-m"
#define LINKSIM_CN0_CHANNEL "pusch"
#define LINKSIM_CN0_CONDITIONS "NTN-TDL-D, 1 antenna, average estimator, window_subframes = auto, max_cfo_hz = 200, delay_spread_ns = 2, doppler_hz = 55.59, cfo_drift_hz_per_s = 540, timing_drift_us_per_s = 48, max_timing_us = 1.33, cfo_correction = yes, timing_correction = yes"
#define LINKSIM_CN0_MARGIN "0 dB above the upper end of each 95 % interval"

#include <stdint.h>

#define LINKSIM_NOT_SIGNALLABLE 0 /* no grant can ask for this format */
#define LINKSIM_SIGNALLABLE 1
#define LINKSIM_SIGNALLABLE_WITH_OPTION 2 /* only if the terminal and the cell have an optional feature */
#define LINKSIM_SIGNALLING_UNKNOWN 3      /* the curves' source does not say enough */

typedef struct {
    uint32_t target_bler_ppb; /* parts per billion */
    int16_t min_cn0_cdbhz;
    uint32_t tbs;
    uint16_t prbs;  /* 0 in NB-IoT's uplink */
    uint16_t tones; /* 0 elsewhere */
    uint32_t spacing_hz;
    char ce_mode; /* 'A' or 'B' in LTE-M, or 0 */
    uint16_t hop_interval_subframes;
    uint16_t hop_offset_prbs;
    uint16_t repetitions;
    uint16_t resource_units; /* of one repetition: subframes on the NPDSCH, and 0 in LTE-M */
    uint32_t duration_ms;    /* of all repetitions, gaps included */
    uint8_t bits_per_symbol; /* 0 if unknown */
    int8_t mcs;              /* -1 if unknown; for NB-IoT's 16QAM it is I_TBS, not the grant's field */
    uint8_t signallable;     /* one of the four values above */
} linksim_cn0_format;

#define LINKSIM_CN0_FORMATS 105

/* For each target, by rising C/N0. */
static const linksim_cn0_format linksim_cn0_formats[LINKSIM_CN0_FORMATS] = {
    {100000000u, 3671, 16, 1, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 0, LINKSIM_SIGNALLABLE},
    {100000000u, 3736, 24, 1, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 1, LINKSIM_SIGNALLABLE},
    {100000000u, 3762, 32, 1, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 2, LINKSIM_SIGNALLABLE},
    {100000000u, 3813, 40, 1, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 3, LINKSIM_SIGNALLABLE},
    {100000000u, 3879, 56, 1, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 4, LINKSIM_SIGNALLABLE},
    {100000000u, 3948, 72, 1, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 5, LINKSIM_SIGNALLABLE},
    {100000000u, 3997, 16, 1, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 0, LINKSIM_SIGNALLABLE},
    {100000000u, 4029, 24, 1, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 1, LINKSIM_SIGNALLABLE},
    {100000000u, 4045, 104, 1, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 7, LINKSIM_SIGNALLABLE},
    {100000000u, 4094, 32, 1, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 2, LINKSIM_SIGNALLABLE},
    {100000000u, 4095, 120, 1, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 8, LINKSIM_SIGNALLABLE},
    {100000000u, 4126, 40, 1, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 3, LINKSIM_SIGNALLABLE},
    {100000000u, 4144, 136, 1, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 9, LINKSIM_SIGNALLABLE},
    {100000000u, 4150, 144, 1, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 10, LINKSIM_SIGNALLABLE},
    {100000000u, 4234, 56, 1, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 4, LINKSIM_SIGNALLABLE},
    {100000000u, 4257, 176, 2, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 6, LINKSIM_SIGNALLABLE},
    {100000000u, 4283, 72, 1, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 5, LINKSIM_SIGNALLABLE},
    {100000000u, 4316, 224, 2, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 7, LINKSIM_SIGNALLABLE},
    {100000000u, 4378, 256, 2, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 8, LINKSIM_SIGNALLABLE},
    {100000000u, 4383, 104, 1, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 7, LINKSIM_SIGNALLABLE},
    {100000000u, 4436, 296, 2, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 9, LINKSIM_SIGNALLABLE},
    {100000000u, 4437, 328, 1, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 6, LINKSIM_SIGNALLABLE},
    {100000000u, 4439, 120, 1, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 8, LINKSIM_SIGNALLABLE},
    {100000000u, 4469, 136, 1, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 9, LINKSIM_SIGNALLABLE},
    {100000000u, 4498, 144, 1, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 10, LINKSIM_SIGNALLABLE},
    {100000000u, 4592, 176, 2, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 6, LINKSIM_SIGNALLABLE},
    {100000000u, 4640, 392, 3, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 8, LINKSIM_SIGNALLABLE},
    {100000000u, 4665, 16, 1, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 0, LINKSIM_SIGNALLABLE},
    {100000000u, 4680, 224, 2, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 7, LINKSIM_SIGNALLABLE},
    {100000000u, 4697, 424, 5, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 5, LINKSIM_SIGNALLABLE},
    {100000000u, 4701, 456, 3, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 9, LINKSIM_SIGNALLABLE},
    {100000000u, 4716, 256, 2, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 8, LINKSIM_SIGNALLABLE},
    {100000000u, 4730, 24, 1, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 1, LINKSIM_SIGNALLABLE},
    {100000000u, 4731, 504, 3, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 10, LINKSIM_SIGNALLABLE},
    {100000000u, 4765, 296, 2, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 9, LINKSIM_SIGNALLABLE},
    {100000000u, 4772, 536, 4, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 8, LINKSIM_SIGNALLABLE},
    {100000000u, 4794, 32, 1, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 2, LINKSIM_SIGNALLABLE},
    {100000000u, 4798, 328, 2, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 10, LINKSIM_SIGNALLABLE},
    {100000000u, 4815, 584, 5, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 7, LINKSIM_SIGNALLABLE},
    {100000000u, 4826, 616, 4, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 9, LINKSIM_SIGNALLABLE},
    {100000000u, 4842, 40, 1, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 3, LINKSIM_SIGNALLABLE},
    {100000000u, 4861, 680, 5, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 8, LINKSIM_SIGNALLABLE},
    {100000000u, 4920, 776, 5, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 9, LINKSIM_SIGNALLABLE},
    {100000000u, 4948, 56, 2, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 1, LINKSIM_SIGNALLABLE},
    {100000000u, 4961, 872, 5, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 10, LINKSIM_SIGNALLABLE},
    {100000000u, 4986, 392, 4, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 6, LINKSIM_SIGNALLABLE},
    {100000000u, 5006, 72, 2, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 2, LINKSIM_SIGNALLABLE},
    {100000000u, 5028, 424, 5, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 5, LINKSIM_SIGNALLABLE},
    {100000000u, 5037, 456, 3, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 9, LINKSIM_SIGNALLABLE},
    {100000000u, 5058, 504, 3, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 10, LINKSIM_SIGNALLABLE},
    {100000000u, 5097, 936, 6, 0, 15000, 'A', 0, 0, 32, 0, 32, 2, 9, LINKSIM_SIGNALLABLE},
    {100000000u, 5112, 536, 4, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 8, LINKSIM_SIGNALLABLE},
    {100000000u, 5132, 104, 1, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 7, LINKSIM_SIGNALLABLE},
    {100000000u, 5150, 584, 5, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 7, LINKSIM_SIGNALLABLE},
    {100000000u, 5160, 616, 4, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 9, LINKSIM_SIGNALLABLE},
    {100000000u, 5186, 120, 2, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 4, LINKSIM_SIGNALLABLE},
    {100000000u, 5192, 680, 4, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 10, LINKSIM_SIGNALLABLE},
    {100000000u, 5253, 136, 1, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 9, LINKSIM_SIGNALLABLE},
    {100000000u, 5266, 144, 2, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 5, LINKSIM_SIGNALLABLE},
    {100000000u, 5270, 776, 5, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 9, LINKSIM_SIGNALLABLE},
    {100000000u, 5311, 1000, 5, 0, 15000, 'A', 0, 0, 32, 0, 32, 4, 12, LINKSIM_SIGNALLABLE},
    {100000000u, 5316, 176, 2, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 6, LINKSIM_SIGNALLABLE},
    {100000000u, 5317, 872, 5, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 10, LINKSIM_SIGNALLABLE},
    {100000000u, 5344, 16, 1, 0, 15000, 'A', 0, 0, 1, 0, 1, 2, 0, LINKSIM_SIGNALLABLE},
    {100000000u, 5407, 224, 2, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 7, LINKSIM_SIGNALLABLE},
    {100000000u, 5441, 936, 6, 0, 15000, 'A', 0, 0, 16, 0, 16, 2, 9, LINKSIM_SIGNALLABLE},
    {100000000u, 5469, 24, 1, 0, 15000, 'A', 0, 0, 1, 0, 1, 2, 1, LINKSIM_SIGNALLABLE},
    {100000000u, 5481, 32, 2, 0, 15000, 'A', 0, 0, 1, 0, 1, 2, 0, LINKSIM_SIGNALLABLE},
    {100000000u, 5497, 256, 2, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 8, LINKSIM_SIGNALLABLE},
    {100000000u, 5545, 296, 2, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 9, LINKSIM_SIGNALLABLE},
    {100000000u, 5598, 40, 1, 0, 15000, 'A', 0, 0, 1, 0, 1, 2, 3, LINKSIM_SIGNALLABLE},
    {100000000u, 5605, 1000, 5, 0, 15000, 'A', 0, 0, 16, 0, 16, 4, 12, LINKSIM_SIGNALLABLE},
    {100000000u, 5609, 328, 2, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 10, LINKSIM_SIGNALLABLE},
    {100000000u, 5652, 56, 2, 0, 15000, 'A', 0, 0, 1, 0, 1, 2, 1, LINKSIM_SIGNALLABLE},
    {100000000u, 5714, 72, 2, 0, 15000, 'A', 0, 0, 1, 0, 1, 2, 2, LINKSIM_SIGNALLABLE},
    {100000000u, 5749, 392, 3, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 8, LINKSIM_SIGNALLABLE},
    {100000000u, 5756, 424, 5, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 5, LINKSIM_SIGNALLABLE},
    {100000000u, 5816, 472, 4, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 7, LINKSIM_SIGNALLABLE},
    {100000000u, 5837, 504, 5, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 6, LINKSIM_SIGNALLABLE},
    {100000000u, 5855, 88, 3, 0, 15000, 'A', 0, 0, 1, 0, 1, 2, 1, LINKSIM_SIGNALLABLE},
    {100000000u, 5859, 104, 2, 0, 15000, 'A', 0, 0, 1, 0, 1, 2, 3, LINKSIM_SIGNALLABLE},
    {100000000u, 5866, 536, 4, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 8, LINKSIM_SIGNALLABLE},
    {100000000u, 5910, 584, 5, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 7, LINKSIM_SIGNALLABLE},
    {100000000u, 5925, 120, 2, 0, 15000, 'A', 0, 0, 1, 0, 1, 2, 4, LINKSIM_SIGNALLABLE},
    {100000000u, 5925, 616, 4, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 9, LINKSIM_SIGNALLABLE},
    {100000000u, 5979, 680, 5, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 8, LINKSIM_SIGNALLABLE},
    {100000000u, 6025, 144, 2, 0, 15000, 'A', 0, 0, 1, 0, 1, 2, 5, LINKSIM_SIGNALLABLE},
    {100000000u, 6043, 776, 5, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 9, LINKSIM_SIGNALLABLE},
    {100000000u, 6082, 872, 5, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 10, LINKSIM_SIGNALLABLE},
    {100000000u, 6109, 176, 4, 0, 15000, 'A', 0, 0, 1, 0, 1, 2, 2, LINKSIM_SIGNALLABLE},
    {100000000u, 6184, 208, 5, 0, 15000, 'A', 0, 0, 1, 0, 1, 2, 2, LINKSIM_SIGNALLABLE},
    {100000000u, 6219, 936, 6, 0, 15000, 'A', 0, 0, 4, 0, 4, 2, 9, LINKSIM_SIGNALLABLE},
    {100000000u, 6250, 224, 3, 0, 15000, 'A', 0, 0, 1, 0, 1, 2, 5, LINKSIM_SIGNALLABLE},
    {100000000u, 6288, 256, 5, 0, 15000, 'A', 0, 0, 1, 0, 1, 2, 3, LINKSIM_SIGNALLABLE},
    {100000000u, 6384, 328, 5, 0, 15000, 'A', 0, 0, 1, 0, 1, 2, 4, LINKSIM_SIGNALLABLE},
    {100000000u, 6387, 1000, 5, 0, 15000, 'A', 0, 0, 4, 0, 4, 4, 12, LINKSIM_SIGNALLABLE},
    {100000000u, 6528, 424, 5, 0, 15000, 'A', 0, 0, 1, 0, 1, 2, 5, LINKSIM_SIGNALLABLE},
    {100000000u, 6629, 504, 5, 0, 15000, 'A', 0, 0, 1, 0, 1, 2, 6, LINKSIM_SIGNALLABLE},
    {100000000u, 6753, 584, 5, 0, 15000, 'A', 0, 0, 1, 0, 1, 2, 7, LINKSIM_SIGNALLABLE},
    {100000000u, 6791, 600, 6, 0, 15000, 'A', 0, 0, 1, 0, 1, 2, 6, LINKSIM_SIGNALLABLE},
    {100000000u, 6876, 680, 5, 0, 15000, 'A', 0, 0, 1, 0, 1, 2, 8, LINKSIM_SIGNALLABLE},
    {100000000u, 6940, 712, 6, 0, 15000, 'A', 0, 0, 1, 0, 1, 2, 7, LINKSIM_SIGNALLABLE},
    {100000000u, 7091, 808, 6, 0, 15000, 'A', 0, 0, 1, 0, 1, 2, 8, LINKSIM_SIGNALLABLE},
    {100000000u, 7278, 936, 6, 0, 15000, 'A', 0, 0, 1, 0, 1, 2, 9, LINKSIM_SIGNALLABLE},
    {100000000u, 8144, 1000, 5, 0, 15000, 'A', 0, 0, 1, 0, 1, 4, 12, LINKSIM_SIGNALLABLE},
};

static inline int linksim_cn0_allows(const linksim_cn0_format *format, uint32_t target_bler_ppb, int32_t cn0_cdbhz)
{
    return format->target_bler_ppb == target_bler_ppb && cn0_cdbhz >= format->min_cn0_cdbhz &&
           format->signallable != LINKSIM_NOT_SIGNALLABLE;
}

/* The shortest format that carries this many bits in one block, or a null pointer if none meets the target.
 * With `basic_only`, the formats that need an optional feature are passed over. */
static inline const linksim_cn0_format *linksim_shortest_of(uint32_t bits, uint32_t target_bler_ppb,
                                                            int32_t cn0_cdbhz, int basic_only)
{
    const linksim_cn0_format *best = 0;
    for (uint32_t i = 0; i < LINKSIM_CN0_FORMATS; i++) {
        const linksim_cn0_format *format = &linksim_cn0_formats[i];
        if (basic_only && format->signallable == LINKSIM_SIGNALLABLE_WITH_OPTION)
            continue;
        if (linksim_cn0_allows(format, target_bler_ppb, cn0_cdbhz) && format->tbs >= bits &&
            (!best || format->duration_ms < best->duration_ms))
            best = format;
    }
    return best;
}

/* The format with the most bits for its duration, or a null pointer if none meets the target. */
static inline const linksim_cn0_format *linksim_fastest_of(uint32_t target_bler_ppb, int32_t cn0_cdbhz, int basic_only)
{
    const linksim_cn0_format *best = 0;
    for (uint32_t i = 0; i < LINKSIM_CN0_FORMATS; i++) {
        const linksim_cn0_format *format = &linksim_cn0_formats[i];
        if (basic_only && format->signallable == LINKSIM_SIGNALLABLE_WITH_OPTION)
            continue;
        if (linksim_cn0_allows(format, target_bler_ppb, cn0_cdbhz) &&
            (!best || (uint64_t)format->tbs * best->duration_ms > (uint64_t)best->tbs * format->duration_ms))
            best = format;
    }
    return best;
}

/* The same two, for a terminal that has every optional feature. */
static inline const linksim_cn0_format *linksim_shortest(uint32_t bits, uint32_t target_bler_ppb, int32_t cn0_cdbhz)
{
    return linksim_shortest_of(bits, target_bler_ppb, cn0_cdbhz, 0);
}

static inline const linksim_cn0_format *linksim_fastest(uint32_t target_bler_ppb, int32_t cn0_cdbhz)
{
    return linksim_fastest_of(target_bler_ppb, cn0_cdbhz, 0);
}

#endif
