/* Decides whose turn is next, and hands the turn over. Only the thread that has the turn changes
 * the shared memory, so nothing here needs a lock. Python calls the functions named `clock_`. */
#include "clock.h"

#include <fcntl.h>
#include <linux/futex.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>

/* A thread reacts to its timer or its input after a time between these two. */
#define QUICKEST_REACTION (500 * MICROSECOND)
#define SLOWEST_REACTION (1000 * MICROSECOND)
#define ARRIVALS_AT_ONCE 256

struct shared *shared;

/* This is the last step of SplitMix64. */
uint64_t scramble(uint64_t value) {
    value = (value ^ value >> 30) * 0xBF58476D1CE4E5B9;
    value = (value ^ value >> 27) * 0x94D049BB133111EB;
    return value ^ value >> 31;
}

void map_shared(const char *path) {
    int file = open(path, O_RDWR | O_CREAT, 0600);
    if (file < 0 || ftruncate(file, sizeof *shared))
        abort();
    shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (shared == MAP_FAILED)
        abort();
    REAL(close)(file);
}

static void set_wake(int seat, Nanos time) {
    shared->wake_at[seat] = time;
    for (int node = (SEATS + seat) / 2; node; node /= 2) {
        int left = shared->soonest[2 * node];
        int right = shared->soonest[2 * node + 1];
        shared->soonest[node] = shared->wake_at[left] <= shared->wake_at[right] ? left : right;
    }
}

static void wake_by(int seat, Nanos time) {
    if (time < shared->wake_at[seat] && !shared->seats[seat].is_frozen)
        set_wake(seat, time);
}

/* The reaction time is a hash and not a draw, so that watching a run cannot change it. */
void wake_soon(int seat, Nanos cause) {
    uint64_t luck = scramble(scramble(shared->seed + seat) + cause);
    Nanos reaction = QUICKEST_REACTION + luck % (SLOWEST_REACTION - QUICKEST_REACTION);
    wake_by(seat, seat == CONTROLLER ? cause : cause + reaction);
}

int take_seat(pid_t process, pid_t parent, Nanos start) {
    int seat = 0;
    while (shared->seats[seat].process)
        seat++;
    if (seat == CONTROLLER)
        refuse("starts more threads than the clock has room for");
    shared->seats[seat] = (struct seat){.process = process, .thread = process, .parent = parent};
    shared->seats_used = later(shared->seats_used, seat + 1);
    wake_soon(seat, start);
    return seat;
}

void leave_seat(int seat) {
    shared->seats[seat] = (struct seat){0};
    set_wake(seat, NEVER);
}

static void wait_on(_Atomic uint32_t *word, const struct timespec *timeout) {
    REAL(syscall)(SYS_futex, word, FUTEX_WAIT, 0, timeout);
}

/* Give the processor away for a moment of real time. */
void doze(void) {
    _Atomic uint32_t unchanging = 0;
    wait_on(&unchanging, &(struct timespec){.tv_nsec = 100 * MICROSECOND});
}

/* A busy kernel leaves packets in its backlog for later. All our threads share one core, and so
 * one backlog. If a packet to ourselves is back at once, then no other is left in there. */
static void await_deliveries(void) {
    char octet = 0;
    for (;;) {
        if (send(shared->echo, &octet, 1, 0) != 1)
            refuse("has closed a descriptor of the clock");
        if (REAL(recv)(shared->echo, &octet, 1, MSG_DONTWAIT) == 1)
            return;
        while (REAL(recv)(shared->echo, &octet, 1, MSG_DONTWAIT) != 1)
            doze();
    }
}

static void wake_those_with_input(void) {
    struct epoll_event events[ARRIVALS_AT_ONCE];
    int count;
    do {
        count = REAL(epoll_wait)(shared->arrivals, events, ARRIVALS_AT_ONCE, 0);
        for (int each = 0; each < count; each++)
            if (shared->seats[events[each].data.u32].awaits_input)
                wake_soon(events[each].data.u32, shared->now);
    } while (count == ARRIVALS_AT_ONCE);
}

void pass_turn(void) {
    shared->is_excused = true;
    await_deliveries();
    wake_those_with_input();
    int next = shared->soonest[1];
    struct seat *seat = &shared->seats[next];
    shared->now = later(shared->now, shared->wake_at[next]);
    set_wake(next, NEVER);
    shared->running_process = seat->process;
    shared->running_thread = seat->thread;
    shared->turns++;
    seat->has_turn = 1;
    REAL(syscall)(SYS_futex, &seat->has_turn, FUTEX_WAKE, 1);
    shared->is_excused = false;
}

void await_turn(int seat) {
    while (!atomic_exchange(&shared->seats[seat].has_turn, 0))
        wait_on(&shared->seats[seat].has_turn, NULL);
}

/* Make the shared memory. The caller becomes the controller, and has the turn. */
EXPORTED struct shared *clock_open(const char *path, uint64_t seed, int arrivals, int echo) {
    map_shared(path);
    shared->seed = seed;
    shared->arrivals = arrivals;
    shared->echo = echo;
    for (int seat = 0; seat < SEATS; seat++) {
        shared->wake_at[seat] = NEVER;
        shared->soonest[SEATS + seat] = seat;
    }
    for (int node = SEATS - 1; node; node--)
        shared->soonest[node] = shared->soonest[2 * node];
    shared->seats[CONTROLLER].awaits_input = true;
    return shared;
}

/* Let input on this descriptor give the controller the turn at once. */
EXPORTED int clock_watch(int file) {
    struct epoll_event event = {.events = EPOLLIN | EPOLLET, .data.u32 = CONTROLLER};
    return epoll_ctl(shared->arrivals, EPOLL_CTL_ADD, file, &event);
}

/* Wait for the controller's turn. Return false if another has kept it for so long in real time. */
EXPORTED bool clock_await(Nanos patience) {
    _Atomic uint32_t *has_turn = &shared->seats[CONTROLLER].has_turn;
    while (!atomic_exchange(has_turn, 0)) {
        uint64_t turns = shared->turns;
        wait_on(has_turn, &(struct timespec){.tv_nsec = patience});
        if (!*has_turn && shared->turns == turns)
            return false;
    }
    return true;
}

/* Let the others run until this time or the controller's next input, and do as `clock_await`. */
EXPORTED bool clock_run(Nanos time, Nanos patience) {
    set_wake(CONTROLLER, time);
    pass_turn();
    return clock_await(patience);
}

/* Give a seat to a process that the controller has started. */
EXPORTED void clock_enrol(pid_t process, Nanos start) { take_seat(process, 0, start); }

/* The target is a process or a negated process group, as for `kill`. A process that is gone may
 * have been in the group, and its seat is only freed once it has had a turn. */
static bool is_among(const struct seat *seat, pid_t target) {
    if (target >= 0 || !seat->process)
        return seat->process && seat->process == target;
    pid_t group = getpgid(seat->process);
    return group == -target || group < 0;
}

/* Give the target a turn without any reaction time, since it has got a signal or a question. */
EXPORTED void clock_rouse(pid_t target) {
    for (int seat = 0; seat < shared->seats_used; seat++)
        if (is_among(&shared->seats[seat], target))
            wake_by(seat, shared->now);
}

/* Give the target no turns, or let it go on. It then finds out by itself what it has missed. */
EXPORTED void clock_freeze(pid_t target, bool is_frozen) {
    for (int seat = 0; seat < shared->seats_used; seat++) {
        struct seat *each = &shared->seats[seat];
        /* The seat of a process that is gone must still have its turn, which frees it. */
        if (is_among(each, target) && (!is_frozen || getpgid(each->process) >= 0)) {
            each->is_frozen = is_frozen;
            set_wake(seat, is_frozen ? NEVER : shared->now);
        }
    }
}

/* The thread that had the turn has died, perhaps with its whole process. Pass the turn on. */
EXPORTED void clock_bury(bool with_process) {
    pid_t process = shared->running_process;
    for (int seat = 0; seat < shared->seats_used; seat++) {
        struct seat dead = shared->seats[seat];
        if (dead.process == process && (with_process || dead.thread == shared->running_thread)) {
            leave_seat(seat);
            clock_rouse(dead.parent);
        }
    }
    clock_rouse(process);
    pass_turn();
}
