/* What a program reads as the time, and as random numbers. */
#include "clock.h"

#include <stdlib.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/times.h>

#define A_READING MICROSECOND   /* Some programs spin if the time stands quite still. */
#define LONGEST_LEAD MILLISECOND /* A process that is further ahead waits for the others. */
#define UPTIME (100000 * SECOND)
#define FIRST_DATE (1800000000 * SECOND)
#define DATES 10000000 /* Seconds, among which the seed chooses, as programs seed from the date. */

/* Routers work side by side, so the time that a process spends moves its own clock alone. */
static Nanos reading;
static Nanos spent;

/* Let the process do so much work, and return its time after that. */
Nanos spend(Nanos work) {
    my_seat();
    reading = later(reading, shared->now) + work;
    spent += work;
    if (work && reading > shared->now + LONGEST_LEAD)
        await_key(&reading, reading);
    return reading = later(reading, shared->now);
}

static Nanos date_of_start(void) { return FIRST_DATE + scramble(shared->seed) % DATES * SECOND; }

/* Turn a time-out into a deadline. */
Nanos after(const struct timespec *timeout) {
    return timeout ? earlier(spend(0) + nanos(timeout), NEVER) : NEVER;
}

/* Turn a reading of any clock into a deadline. Its size tells a date from an uptime. */
Nanos moment(const struct timespec *absolute) {
    my_seat();
    if (!absolute || nanos(absolute) == NEVER)
        return NEVER;
    return nanos(absolute) - (nanos(absolute) > FIRST_DATE / 2 ? date_of_start() : UPTIME);
}

struct timespec until(Nanos deadline) { return as_timespec(later(deadline - spend(0), 0)); }

static Nanos read_clock(clockid_t clock) {
    Nanos now = spend(A_READING);
    switch (clock) {
    case CLOCK_REALTIME:
    case CLOCK_REALTIME_COARSE:
    case CLOCK_REALTIME_ALARM:
    case CLOCK_TAI:
        return date_of_start() + now;
    case CLOCK_PROCESS_CPUTIME_ID:
    case CLOCK_THREAD_CPUTIME_ID:
        return spent;
    default:
        return UPTIME + now;
    }
}

EXPORTED int clock_gettime(clockid_t clock, struct timespec *time) {
    *time = as_timespec(read_clock(clock));
    return 0;
}

EXPORTED int timespec_get(struct timespec *time, int base) {
    clock_gettime(CLOCK_REALTIME, time);
    return base;
}

EXPORTED int gettimeofday(struct timeval *time, void *zone UNUSED) {
    *time = as_timeval(as_timespec(read_clock(CLOCK_REALTIME)));
    return 0;
}

EXPORTED time_t time(time_t *copy) {
    time_t seconds = read_clock(CLOCK_REALTIME) / SECOND;
    if (copy)
        *copy = seconds;
    return seconds;
}

EXPORTED clock_t times(struct tms *usage) {
    REAL(times)(usage);
    return read_clock(CLOCK_MONOTONIC) / (SECOND / sysconf(_SC_CLK_TCK));
}

ssize_t fill_randomly(void *buffer, size_t size) {
    my_seat();
    for (size_t each = 0; each < size; each++)
        ((uint8_t *)buffer)[each] = scramble(scramble(shared->seed) + ++shared->random_draws);
    return size;
}

bool is_random_device(int file) {
    struct stat status;
    return !fstat(file, &status) && S_ISCHR(status.st_mode) &&
           (status.st_rdev == makedev(1, 8) || status.st_rdev == makedev(1, 9));
}

EXPORTED ssize_t getrandom(void *buffer, size_t size, unsigned flags UNUSED) {
    return fill_randomly(buffer, size);
}

EXPORTED int getentropy(void *buffer, size_t size) {
    fill_randomly(buffer, size);
    return 0;
}

EXPORTED void arc4random_buf(void *buffer, size_t size) { fill_randomly(buffer, size); }

EXPORTED uint32_t arc4random(void) {
    uint32_t number;
    fill_randomly(&number, sizeof number);
    return number;
}

EXPORTED uint32_t arc4random_uniform(uint32_t limit) {
    return (uint64_t)arc4random() * limit >> 32;
}
