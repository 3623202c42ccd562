/* The ways to wait for descriptors, for signals and for time to pass. All end in `await_news`. */
#include "clock.h"

#include <pthread.h>
#include <sched.h>
#include <sys/epoll.h>
#include <sys/select.h>

#define A_LOOK (10 * MICROSECOND) /* It lets time pass for a program that polls and never waits. */

static const struct timespec at_once;

/* End the turn. The caller must block all signals, or a handler would run out of turn. */
void park(Nanos deadline) {
    int seat = my_seat();
    int error = errno;
    if (deadline < NEVER)
        wake_soon(seat, later(deadline, shared->now));
    pass_turn();
    await_turn(seat);
    shared->seats[seat].awaits_input = false;
    errno = error;
}

static void watch(const struct pollfd *files, nfds_t count) {
    for (nfds_t each = 0; each < count; each++) {
        int file = files[each].fd;
        struct epoll_event event = {0};
        for (nfds_t same = 0; same <= each; same++)
            event.events |= files[same].fd == file ? files[same].events : 0;
        /* EPERM is for a plain file, which never becomes ready later. */
        if (file >= 0 && epoll_ctl(my_inbox(), EPOLL_CTL_MOD, file, &event) &&
            epoll_ctl(my_inbox(), EPOLL_CTL_ADD, file, &event) && errno != EPERM)
            refuse("waits for a descriptor that epoll cannot watch");
    }
    shared->seats[my_seat()].awaits_input = count > 0;
}

/* Wait for the next turn, whatever its cause. Then do as `ppoll` does without a time-out. */
int await_news(struct pollfd *files, nfds_t count, Nanos deadline, const sigset_t *mask) {
    sigset_t usual = block_signals();
    watch(files, count);
    park(deadline);
    note_signals(mask ? mask : &usual);
    int ready = REAL(ppoll)(files, count, &at_once, mask ? mask : &usual);
    pthread_sigmask(SIG_SETMASK, &usual, NULL);
    return ready;
}

/* Do as `ppoll` does, with a deadline in place of its time-out. */
int await_files(struct pollfd *files, nfds_t count, Nanos deadline, const sigset_t *mask) {
    spend(A_LOOK);
    int ready = REAL(ppoll)(files, count, &at_once, mask);
    while (!ready && spend(0) < deadline)
        ready = await_news(files, count, deadline, mask);
    return ready;
}

static Nanos after_milliseconds(int timeout) {
    return timeout < 0 ? NEVER : spend(0) + timeout * MILLISECOND;
}

EXPORTED int ppoll(struct pollfd *files, nfds_t count, const struct timespec *timeout,
                   const sigset_t *mask) {
    return await_files(files, count, after(timeout), mask);
}

EXPORTED int poll(struct pollfd *files, nfds_t count, int timeout) {
    return await_files(files, count, after_milliseconds(timeout), NULL);
}

static int await_sets(int limit, fd_set *sets[3], Nanos deadline, const sigset_t *mask) {
    static const short wanted[] = {POLLIN, POLLOUT, POLLPRI};
    struct pollfd files[later(limit, 1)];
    nfds_t count = 0;
    for (int file = 0; file < limit; file++) {
        files[count] = (struct pollfd){.fd = file};
        for (int kind = 0; kind < 3; kind++)
            files[count].events |= sets[kind] && FD_ISSET(file, sets[kind]) ? wanted[kind] : 0;
        count += files[count].events != 0;
    }
    if (await_files(files, count, deadline, mask) < 0)
        return -1;
    return REAL(pselect)(limit, sets[0], sets[1], sets[2], &at_once, NULL);
}

EXPORTED int pselect(int limit, fd_set *reading, fd_set *writing, fd_set *urgent,
                     const struct timespec *timeout, const sigset_t *mask) {
    return await_sets(limit, (fd_set *[]){reading, writing, urgent}, after(timeout), mask);
}

EXPORTED int select(int limit, fd_set *reading, fd_set *writing, fd_set *urgent,
                    struct timeval *timeout) {
    Nanos deadline = timeout ? earlier(spend(0) + nanos_of_timeval(timeout), NEVER) : NEVER;
    int ready = await_sets(limit, (fd_set *[]){reading, writing, urgent}, deadline, NULL);
    if (timeout)
        *timeout = as_timeval(until(deadline));
    return ready;
}

static int await_epoll(int file, struct epoll_event *events, int most, Nanos deadline,
                       const sigset_t *mask) {
    int ready;
    while ((ready = await_files(&(struct pollfd){file, POLLIN, 0}, 1, deadline, mask)) > 0)
        if ((ready = REAL(epoll_wait)(file, events, most, 0)))
            break;
    return ready;
}

EXPORTED int epoll_wait(int file, struct epoll_event *events, int most, int timeout) {
    return await_epoll(file, events, most, after_milliseconds(timeout), NULL);
}

EXPORTED int epoll_pwait(int file, struct epoll_event *events, int most, int timeout,
                         const sigset_t *mask) {
    return await_epoll(file, events, most, after_milliseconds(timeout), mask);
}

EXPORTED int epoll_pwait2(int file, struct epoll_event *events, int most,
                          const struct timespec *timeout, const sigset_t *mask) {
    return await_epoll(file, events, most, after(timeout), mask);
}

EXPORTED int clock_nanosleep(clockid_t clock UNUSED, int flags, const struct timespec *time,
                             struct timespec *left) {
    Nanos deadline = flags & TIMER_ABSTIME ? moment(time) : after(time);
    if (await_files(NULL, 0, deadline, NULL) == 0)
        return 0;
    if (left && !(flags & TIMER_ABSTIME))
        *left = until(deadline);
    return EINTR;
}

EXPORTED int nanosleep(const struct timespec *time, struct timespec *left) {
    return clock_nanosleep(CLOCK_MONOTONIC, 0, time, left) ? fail(EINTR) : 0;
}

EXPORTED int usleep(useconds_t microseconds) {
    return await_files(NULL, 0, spend(0) + microseconds * MICROSECOND, NULL);
}

EXPORTED unsigned sleep(unsigned seconds) {
    struct timespec time = {.tv_sec = seconds};
    return nanosleep(&time, &time) ? time.tv_sec : 0;
}

EXPORTED int sched_yield(void) {
    await_key(&at_once, spend(0));
    return 0;
}

EXPORTED int pause(void) { return await_files(NULL, 0, NEVER, NULL); }

EXPORTED int sigsuspend(const sigset_t *mask) { return await_files(NULL, 0, NEVER, mask); }

EXPORTED int sigtimedwait(const sigset_t *wanted, siginfo_t *found,
                          const struct timespec *timeout) {
    Nanos deadline = after(timeout);
    int number;
    while ((number = REAL(sigtimedwait)(wanted, found, &at_once)) < 0 && spend(A_LOOK) < deadline)
        if (await_news(NULL, 0, deadline, NULL) < 0)
            break;
    return number;
}

EXPORTED int sigwaitinfo(const sigset_t *wanted, siginfo_t *found) {
    return sigtimedwait(wanted, found, NULL);
}

EXPORTED int sigwait(const sigset_t *wanted, int *number) {
    while ((*number = sigtimedwait(wanted, NULL, NULL)) < 0)
        continue;
    return 0;
}

/* A program that was built with _FORTIFY_SOURCE calls these instead. */
EXPORTED int __poll_chk(struct pollfd *files, nfds_t count, int timeout, size_t room UNUSED) {
    return poll(files, count, timeout);
}

EXPORTED int __ppoll_chk(struct pollfd *files, nfds_t count, const struct timespec *timeout,
                         const sigset_t *mask, size_t room UNUSED) {
    return ppoll(files, count, timeout, mask);
}
