/* The virtual clock. All threads of all daemons take turns, and only one runs at a time.
 * A thread's turn ends when it waits. The clock then jumps to the next moment at which any
 * thread has something to do. docs/virtual-clock.md describes the whole. */
#pragma once
#define _GNU_SOURCE
#undef _FORTIFY_SOURCE /* Its inline functions have the names that this library defines. */

#include <dlfcn.h>
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#define EXPORTED __attribute__((visibility("default")))
#define UNUSED __attribute__((unused))

/* Names the C library's own version of a function that this library replaces. */
#define REAL(name)                                                                                 \
    ({                                                                                             \
        static void *found;                                                                        \
        found = found ? found : dlsym(RTLD_NEXT, #name);                                           \
        (__typeof__(&name))found;                                                                  \
    })

typedef int64_t Nanos;
#define MICROSECOND INT64_C(1000)
#define MILLISECOND INT64_C(1000000)
#define SECOND INT64_C(1000000000)
#define NEVER (INT64_MAX / 2)

#define SEATS 32768
#define CONTROLLER (SEATS - 1) /* The last seat, so it goes after the others of the same moment. */
#define FIRST_OWN_FILE 1000    /* The clock's descriptors keep clear of a program's numbers. */

/* A thread's place in the order of turns. */
struct seat {
    _Atomic uint32_t has_turn;
    pid_t process; /* It is 0 in a free seat. */
    pid_t thread;
    pid_t parent;
    bool has_begun; /* It has had a turn. */
    bool awaits_input;
    bool is_frozen; /* It gets no turn, whatever it waits for. */
};

/* The memory that all processes share. library.py mirrors the fields up to `complaint`. */
struct shared {
    Nanos now;
    _Atomic uint64_t turns;
    pid_t running_process;
    pid_t running_thread;
    _Atomic bool is_excused; /* That thread sleeps only until the host runs another of ours. */
    bool has_tcp;            /* The controller stands in for the kernel's timers of TCP. */
    char complaint[128];

    uint64_t seed;
    uint64_t random_draws;
    int arrivals; /* An epoll descriptor that says which seats have got input. */
    int echo;     /* A socket on the loopback that sends to itself. */
    int seats_used;
    struct seat seats[SEATS];
    Nanos wake_at[SEATS];
    uint16_t soonest[2 * SEATS]; /* A tournament tree over `wake_at`, with the winner at 1. */
};

/* turns.c */
extern struct shared *shared;
uint64_t scramble(uint64_t value);
void map_shared(const char *path);
int take_seat(pid_t process, pid_t parent, Nanos start);
void leave_seat(int seat);
void wake_soon(int seat, Nanos cause);
void pass_turn(void);
void await_turn(int seat);
void doze(void);
void clock_rouse(pid_t target);

/* threads.c */
int my_seat(void);
int my_inbox(void);
bool is_own_file(int file);
_Noreturn void refuse(const char *deed);

/* locks.c */
bool await_key(const void *key, Nanos deadline);
int wake_key(const void *key);
void forget_waiters(void);
long futex(uint32_t *word, int operation, uint32_t value, const struct timespec *time);

/* signals.c */
sigset_t block_signals(void);
void note_signals(const sigset_t *mask);
bool was_interrupted(void);

/* readings.c */
Nanos spend(Nanos work);
Nanos after(const struct timespec *timeout);
Nanos moment(const struct timespec *absolute);
struct timespec until(Nanos deadline);
bool is_random_device(int file);
ssize_t fill_randomly(void *buffer, size_t size);

/* timers.c */
void forget_timer_of(int file);
void forget_timers(void);

/* waits.c */
void park(Nanos deadline);
int await_files(struct pollfd *files, nfds_t count, Nanos deadline, const sigset_t *mask);
int await_news(struct pollfd *files, nfds_t count, Nanos deadline, const sigset_t *mask);

static inline int fail(int error) {
    errno = error;
    return -1;
}

static inline Nanos earlier(Nanos one, Nanos other) { return one < other ? one : other; }
static inline Nanos later(Nanos one, Nanos other) { return one > other ? one : other; }

static inline Nanos nanos(const struct timespec *time) {
    return time->tv_sec >= NEVER / SECOND ? NEVER : time->tv_sec * SECOND + time->tv_nsec;
}

static inline Nanos nanos_of_timeval(const struct timeval *time) {
    return nanos(&(struct timespec){time->tv_sec, time->tv_usec * MICROSECOND});
}

static inline struct timespec as_timespec(Nanos time) {
    return (struct timespec){time / SECOND, time % SECOND};
}

static inline struct timeval as_timeval(struct timespec time) {
    return (struct timeval){time.tv_sec, time.tv_nsec / MICROSECOND};
}
