/* The ways in which the threads of one process wait for each other. */
#include "clock.h"

#include <linux/futex.h>
#include <pthread.h>
#include <semaphore.h>

struct waiter {
    const void *key; /* It becomes NULL when the waiter is woken. */
    int seat;
    struct waiter *next;
};

static struct waiter *waiters;

void forget_waiters(void) { waiters = NULL; }

/* Wait for `wake_key` or a signal. Return false if the deadline has passed instead. */
bool await_key(const void *key, Nanos deadline) {
    struct waiter me = {key, my_seat(), waiters};
    sigset_t mask = block_signals();
    waiters = &me;
    park(deadline);
    struct waiter **place = &waiters;
    while (*place != &me)
        place = &(*place)->next;
    *place = me.next;
    note_signals(&mask);
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    return !me.key || spend(0) < deadline;
}

/* Wake all who wait for the key. Each of them must check again what it waits for. */
int wake_key(const void *key) {
    int count = 0;
    for (struct waiter *each = waiters; each; each = each->next)
        if (each->key == key) {
            each->key = NULL;
            wake_soon(each->seat, shared->now);
            count++;
        }
    return count;
}

/* A lock is seldom held across a wait, so trying again is cheaper than noting every release. */
#define LOCKING(name, attempt, Lock)                                                               \
    EXPORTED int name(Lock *lock) {                                                                \
        int error;                                                                                 \
        while ((error = attempt(lock)) == EBUSY)                                                   \
            sched_yield();                                                                         \
        return error;                                                                              \
    }
LOCKING(pthread_mutex_lock, pthread_mutex_trylock, pthread_mutex_t)
LOCKING(pthread_rwlock_rdlock, pthread_rwlock_tryrdlock, pthread_rwlock_t)
LOCKING(pthread_rwlock_wrlock, pthread_rwlock_trywrlock, pthread_rwlock_t)

static int await_condition(pthread_cond_t *condition, pthread_mutex_t *mutex, Nanos deadline) {
    pthread_mutex_unlock(mutex);
    bool is_in_time = await_key(condition, deadline);
    pthread_mutex_lock(mutex);
    return is_in_time ? 0 : ETIMEDOUT;
}

EXPORTED int pthread_cond_wait(pthread_cond_t *condition, pthread_mutex_t *mutex) {
    return await_condition(condition, mutex, NEVER);
}

EXPORTED int pthread_cond_timedwait(pthread_cond_t *condition, pthread_mutex_t *mutex,
                                    const struct timespec *time) {
    return await_condition(condition, mutex, moment(time));
}

EXPORTED int pthread_cond_clockwait(pthread_cond_t *condition, pthread_mutex_t *mutex,
                                    clockid_t clock UNUSED, const struct timespec *time) {
    return await_condition(condition, mutex, moment(time));
}

EXPORTED int pthread_cond_broadcast(pthread_cond_t *condition) {
    wake_key(condition);
    return 0;
}

EXPORTED int pthread_cond_signal(pthread_cond_t *condition) {
    return pthread_cond_broadcast(condition);
}

/* Python waits for its locks here, and runs its signal handlers only if that is interrupted. */
static int await_semaphore(sem_t *semaphore, Nanos deadline) {
    while (sem_trywait(semaphore)) {
        if (!await_key(semaphore, deadline))
            return fail(ETIMEDOUT);
        if (was_interrupted())
            return fail(EINTR);
    }
    return 0;
}

EXPORTED int sem_wait(sem_t *semaphore) { return await_semaphore(semaphore, NEVER); }

EXPORTED int sem_timedwait(sem_t *semaphore, const struct timespec *time) {
    return await_semaphore(semaphore, moment(time));
}

EXPORTED int sem_clockwait(sem_t *semaphore, clockid_t clock UNUSED, const struct timespec *time) {
    return await_semaphore(semaphore, moment(time));
}

EXPORTED int sem_post(sem_t *semaphore) {
    wake_key(semaphore);
    return REAL(sem_post)(semaphore);
}

/* FRR, Rust and C++ build their own locks on this system call. */
long futex(uint32_t *word, int operation, uint32_t value, const struct timespec *time) {
    int command = operation & FUTEX_CMD_MASK;
    if (command == FUTEX_WAKE || command == FUTEX_WAKE_BITSET)
        return earlier(wake_key(word), value);
    if (command != FUTEX_WAIT && command != FUTEX_WAIT_BITSET)
        refuse("uses a rare operation on a futex");
    if (*word != value)
        return fail(EAGAIN);
    Nanos deadline = command == FUTEX_WAIT ? after(time) : moment(time);
    return await_key(word, deadline) ? 0 : fail(ETIMEDOUT);
}
