/* Signals reach a thread only in its turn. This finds out what they mean for the call it is in. */
#include "clock.h"

#include <pthread.h>

static __thread bool is_interrupted;

/* Block all signals, and return those that were blocked before. */
sigset_t block_signals(void) {
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    return before;
}

/* Look at the signals that have come during a wait, before this mask lets them in. */
void note_signals(const sigset_t *mask) {
    sigset_t pending = {0};
    is_interrupted = false;
    sigpending(&pending);
    for (int number = 1; number < NSIG && !sigisemptyset(&pending); number++) {
        struct sigaction action;
        if (!sigismember(&pending, number) || sigismember(mask, number) ||
            sigaction(number, NULL, &action))
            continue;
        if (action.sa_handler != SIG_IGN && action.sa_handler != SIG_DFL)
            is_interrupted |= !(action.sa_flags & SA_RESTART);
    }
}

/* Say whether the latest wait met a signal whose handler does not let a call restart. */
bool was_interrupted(void) { return is_interrupted; }

/* A thread that waits has all signals blocked, so it must be given a turn to take one. */
EXPORTED int kill(pid_t target, int number) {
    my_seat();
    if (number)
        clock_rouse(target ? target : -getpgrp());
    return REAL(kill)(target, number);
}

EXPORTED int killpg(pid_t group, int number) { return kill(-group, number); }

EXPORTED int pthread_kill(pthread_t thread, int number) {
    my_seat();
    clock_rouse(getpid());
    return REAL(pthread_kill)(thread, number);
}
