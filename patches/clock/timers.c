/* The timers that the kernel would run: timerfd, `alarm`, `setitimer` and `timer_create`.
 * A thread of their own sleeps on the virtual clock, and sets them off. */
#include "clock.h"

#include <pthread.h>
#include <sys/eventfd.h>
#include <sys/time.h>
#include <sys/timerfd.h>

#define TIMERS 256

static struct timer {
    enum { FREE, FOR_A_FILE, FOR_A_SIGNAL } kind;
    int target; /* The descriptor, or the signal's number. */
    union sigval value;
    Nanos due;
    Nanos interval;
} timers[TIMERS];

static struct timer *alarm_timer;
static bool is_ticking;

void forget_timers(void) {
    for (struct timer *timer = timers; timer < timers + TIMERS; timer++)
        timer->kind = FREE;
    alarm_timer = NULL;
    is_ticking = false;
}

static void set_off(struct timer *timer, Nanos now) {
    uint64_t expirations = timer->interval ? (now - timer->due) / timer->interval + 1 : 1;
    timer->due = timer->interval ? timer->due + (Nanos)expirations * timer->interval : NEVER;
    if (timer->kind == FOR_A_FILE) {
        eventfd_write(timer->target, expirations);
    } else {
        sigqueue(getpid(), timer->target, timer->value);
        clock_rouse(getpid());
    }
}

static void *tick(void *unused UNUSED) {
    for (;;) {
        Nanos now = spend(0);
        Nanos next = NEVER;
        for (struct timer *timer = timers; timer < timers + TIMERS; timer++) {
            if (timer->kind && timer->due <= now)
                set_off(timer, now);
            next = timer->kind ? earlier(next, timer->due) : next;
        }
        await_key(timers, next);
    }
    return NULL;
}

static struct timer *new_timer(struct timer wanted) {
    my_seat();
    for (struct timer *timer = timers; timer < timers + TIMERS; timer++)
        if (timer->kind == FREE) {
            *timer = wanted;
            timer->due = NEVER;
            return timer;
        }
    refuse("has more kernel timers than the clock has room for");
}

static int get(const struct timer *timer, struct itimerspec *setting) {
    if (!timer)
        return fail(EINVAL);
    setting->it_interval = as_timespec(timer->interval);
    setting->it_value = as_timespec(timer->due == NEVER ? 0 : later(timer->due - spend(0), 1));
    return 0;
}

static int set(struct timer *timer, bool is_absolute, const struct itimerspec *setting,
               struct itimerspec *before) {
    struct itimerspec unwanted;
    if (get(timer, before ? before : &unwanted))
        return -1;
    const struct timespec *time = nanos(&setting->it_value) ? &setting->it_value : NULL;
    timer->due = is_absolute ? moment(time) : after(time);
    timer->interval = nanos(&setting->it_interval);
    if (time && !is_ticking) {
        sigset_t mask = block_signals();
        is_ticking = !pthread_create(&(pthread_t){0}, NULL, tick, NULL);
        pthread_sigmask(SIG_SETMASK, &mask, NULL);
    }
    wake_key(timers);
    return 0;
}

static struct timer *timer_of(int file) {
    for (struct timer *timer = timers; timer < timers + TIMERS; timer++)
        if (timer->kind == FOR_A_FILE && timer->target == file)
            return timer;
    return NULL;
}

void forget_timer_of(int file) {
    if (timer_of(file))
        timer_of(file)->kind = FREE;
}

/* An eventfd is read and polled just as a timerfd is, and takes the same flags. */
EXPORTED int timerfd_create(int clock UNUSED, int flags) {
    int file = eventfd(0, flags);
    if (file >= 0)
        new_timer((struct timer){.kind = FOR_A_FILE, .target = file});
    return file;
}

EXPORTED int timerfd_settime(int file, int flags, const struct itimerspec *setting,
                             struct itimerspec *before) {
    if (timer_of(file) && REAL(poll)(&(struct pollfd){file, POLLIN, 0}, 1, 0))
        eventfd_read(file, &(eventfd_t){0});
    return set(timer_of(file), flags & TFD_TIMER_ABSTIME, setting, before);
}

EXPORTED int timerfd_gettime(int file, struct itimerspec *setting) {
    return get(timer_of(file), setting);
}

EXPORTED int timer_create(clockid_t clock UNUSED, struct sigevent *event, timer_t *timer) {
    struct sigevent wish = event ? *event : (struct sigevent){.sigev_signo = SIGALRM};
    if (wish.sigev_notify != SIGEV_SIGNAL)
        refuse("asks timer_create for something other than a signal");
    *timer = new_timer((struct timer){FOR_A_SIGNAL, wish.sigev_signo, wish.sigev_value, 0, 0});
    return 0;
}

EXPORTED int timer_settime(timer_t timer, int flags, const struct itimerspec *setting,
                           struct itimerspec *before) {
    return set(timer, flags & TIMER_ABSTIME, setting, before);
}

EXPORTED int timer_gettime(timer_t timer, struct itimerspec *setting) {
    return get(timer, setting);
}

EXPORTED int timer_delete(timer_t timer) {
    ((struct timer *)timer)->kind = FREE;
    return 0;
}

EXPORTED int setitimer(__itimer_which_t which, const struct itimerval *setting,
                       struct itimerval *before) {
    if (which != ITIMER_REAL)
        return REAL(setitimer)(which, setting, before);
    if (!alarm_timer)
        alarm_timer = new_timer((struct timer){.kind = FOR_A_SIGNAL, .target = SIGALRM});
    struct itimerspec wanted = {as_timespec(nanos_of_timeval(&setting->it_interval)),
                                as_timespec(nanos_of_timeval(&setting->it_value))};
    struct itimerspec old;
    set(alarm_timer, false, &wanted, &old);
    if (before)
        *before = (struct itimerval){as_timeval(old.it_interval), as_timeval(old.it_value)};
    return 0;
}

EXPORTED unsigned alarm(unsigned seconds) {
    struct itimerval before;
    setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_sec = seconds}, &before);
    return before.it_value.tv_sec + (before.it_value.tv_usec > 0);
}
