/* Gives a seat to every thread and process, and waits for their ends. */
#include "clock.h"

#include <fcntl.h>
#include <pthread.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <sys/wait.h>

#define NONE (-1)

static __thread int seat = NONE;
static __thread int inbox = NONE;
static pthread_key_t farewell;
static pthread_t threads[SEATS]; /* Those that this process has started, by seat. */

static void attach(void);

/* The controller finds that the turn does not end, and reports the complaint. */
_Noreturn void refuse(const char *deed) {
    attach();
    snprintf(shared->complaint, sizeof shared->complaint, "%s", deed);
    for (;;)
        doze();
}

static int find_seat(void) {
    pid_t thread = gettid();
    for (int each = 0; each < shared->seats_used; each++)
        if (shared->seats[each].thread == thread)
            return each;
    return NONE;
}

/* Whoever starts a process gives it a seat before its own turn ends. */
static void sit_down(void) {
    uint64_t first_turn = shared->turns;
    for (bool is_late = false; (seat = find_seat()) == NONE; doze()) {
        if (is_late)
            refuse("starts a thread or a process in a way that the clock cannot follow");
        is_late = shared->turns != first_turn;
    }
    /* After `exec`, the thread has the turn already. */
    if (!shared->seats[seat].has_begun || shared->running_thread != gettid())
        await_turn(seat);
    shared->seats[seat].has_begun = true;
}

static void end_thread(void *unused UNUSED) {
    threads[seat] = 0;
    wake_key((void *)pthread_self());
    if (inbox != NONE)
        REAL(close)(inbox);
    leave_seat(seat);
    pass_turn();
}

/* Other libraries may call us before this runs as a constructor. */
__attribute__((constructor)) static void attach(void) {
    const char *path = getenv("LOADMESH_CLOCK");
    if (path && !shared) {
        map_shared(path);
        pthread_key_create(&farewell, end_thread);
        sit_down();
    }
}

int my_seat(void) {
    if (seat == NONE) {
        attach();
        if (!shared)
            abort();
        if (seat == NONE)
            refuse("starts a thread in a way that the clock cannot follow");
    }
    return seat;
}

/* Return the epoll descriptor that holds all that this thread has waited for. */
int my_inbox(void) {
    if (inbox == NONE) {
        int low = epoll_create1(0);
        inbox = fcntl(low, F_DUPFD_CLOEXEC, FIRST_OWN_FILE);
        REAL(close)(low);
        struct epoll_event event = {.events = EPOLLIN | EPOLLET, .data.u32 = my_seat()};
        if (epoll_ctl(shared->arrivals, EPOLL_CTL_ADD, inbox, &event))
            refuse("leaves the clock no room for a descriptor");
    }
    return inbox;
}

bool is_own_file(int file) {
    my_seat();
    return file == shared->arrivals || file == shared->echo || (file == inbox && file != NONE);
}

struct birth {
    void *(*work)(void *);
    void *argument;
    sigset_t mask;
    int seat;
};

static void *begin_thread(void *given) {
    struct birth birth = *(struct birth *)given;
    seat = birth.seat;
    shared->seats[seat].thread = gettid();
    await_turn(seat);
    free(given);
    pthread_setspecific(farewell, &farewell);
    pthread_sigmask(SIG_SETMASK, &birth.mask, NULL);
    return birth.work(birth.argument);
}

EXPORTED int pthread_create(pthread_t *thread, const pthread_attr_t *attributes,
                            void *(*work)(void *), void *argument) {
    my_seat();
    struct birth *birth = malloc(sizeof *birth);
    if (!birth)
        return EAGAIN;
    int new_seat = take_seat(getpid(), 0, spend(0));
    shared->seats[new_seat].thread = 0;
    *birth = (struct birth){work, argument, block_signals(), new_seat};
    int error = REAL(pthread_create)(thread, attributes, begin_thread, birth);
    pthread_sigmask(SIG_SETMASK, &birth->mask, NULL);
    if (error) {
        leave_seat(new_seat);
        free(birth);
        return error;
    }
    threads[new_seat] = *thread;
    shared->is_excused = true;
    while (!__atomic_load_n(&shared->seats[new_seat].thread, __ATOMIC_ACQUIRE))
        doze();
    shared->is_excused = false;
    return 0;
}

EXPORTED int pthread_join(pthread_t thread, void **result) {
    my_seat();
    for (int each = 0; each < shared->seats_used; each++)
        while (threads[each] == thread)
            await_key((void *)thread, NEVER);
    shared->is_excused = true;
    int error = REAL(pthread_join)(thread, result);
    shared->is_excused = false;
    return error;
}

EXPORTED pid_t fork(void) {
    my_seat();
    sigset_t mask = block_signals();
    pid_t child = REAL(fork)();
    if (child > 0)
        take_seat(child, getpid(), spend(0));
    if (child == 0) {
        if (inbox != NONE)
            REAL(close)(inbox);
        inbox = NONE;
        forget_waiters();
        forget_timers();
        sit_down();
    }
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    return child;
}

/* A real `vfork` would stop the parent while it has the turn. */
EXPORTED pid_t vfork(void) { return fork(); }

#define SPAWNING(name)                                                                             \
    EXPORTED int name(pid_t *child, const char *path, const posix_spawn_file_actions_t *actions,   \
                      const posix_spawnattr_t *attributes, char *const words[],                    \
                      char *const environment[]) {                                                 \
        pid_t unwanted;                                                                            \
        child = child ? child : &unwanted;                                                         \
        Nanos now = spend(0);                                                                      \
        int error = REAL(name)(child, path, actions, attributes, words, environment);              \
        if (!error)                                                                                \
            take_seat(*child, getpid(), now);                                                      \
        return error;                                                                              \
    }
SPAWNING(posix_spawn)
SPAWNING(posix_spawnp)

/* The C library's own would spawn and wait without passing through this library. */
EXPORTED int system(const char *command) {
    char *words[] = {"sh", "-c", command ? (char *)command : "exit 1", NULL};
    pid_t child;
    int status;
    if (posix_spawn(&child, "/bin/sh", NULL, NULL, words, environ))
        return -1;
    while (waitpid(child, &status, 0) < 0)
        if (errno != EINTR)
            return -1;
    return status;
}

/* The controller rouses a process when one of its children dies. */
static bool may_wait_on(void) {
    await_news(NULL, 0, NEVER, NULL);
    return !was_interrupted();
}

EXPORTED pid_t wait4(pid_t whom, int *status, int options, struct rusage *usage) {
    pid_t found;
    while (!(found = REAL(wait4)(whom, status, options | WNOHANG, usage)) && !(options & WNOHANG))
        if (!may_wait_on())
            return fail(EINTR);
    return found;
}

EXPORTED int waitid(idtype_t kind, id_t whom, siginfo_t *found, int options) {
    int result;
    found->si_pid = 0;
    while (!(result = REAL(waitid)(kind, whom, found, options | WNOHANG)) && !found->si_pid &&
           !(options & WNOHANG))
        if (!may_wait_on())
            return fail(EINTR);
    return result;
}

EXPORTED pid_t wait3(int *status, int options, struct rusage *usage) {
    return wait4(-1, status, options, usage);
}

EXPORTED pid_t waitpid(pid_t whom, int *status, int options) {
    return wait4(whom, status, options, NULL);
}

EXPORTED pid_t wait(int *status) { return wait4(-1, status, 0, NULL); }
