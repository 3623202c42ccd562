/* Calls that would let real time into a run without blocking, so that nothing else would notice. */
#include "clock.h"

#include <netinet/in.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/syscall.h>

#define SHARED_LOCKS "shares a condition or a semaphore between processes"

EXPORTED int connect(int file, __CONST_SOCKADDR_ARG peer, socklen_t length) {
    my_seat();
    int protocol = 0;
    getsockopt(file, SOL_SOCKET, SO_PROTOCOL, &protocol, &(socklen_t){sizeof protocol});
    if (protocol == IPPROTO_TCP && peer.__sockaddr__->sa_family != AF_NETLINK && !shared->has_tcp)
        refuse("connects by TCP. For sessions between neighbours, give its table tcp = true");
    return REAL(connect)(file, peer, length);
}

EXPORTED int setsockopt(int file, int level, int name, const void *value, socklen_t length) {
    bool is_stamp = name == SO_TIMESTAMP || name == SO_TIMESTAMPNS || name == SO_TIMESTAMPING;
    if (level == SOL_SOCKET && is_stamp)
        refuse("asks the kernel for the time at which its packets arrive");
    return REAL(setsockopt)(file, level, name, value, length);
}

EXPORTED FILE *popen(const char *command UNUSED, const char *mode UNUSED) {
    refuse("calls popen, which waits inside the C library");
}

EXPORTED int pthread_condattr_setpshared(pthread_condattr_t *attributes UNUSED, int is_shared) {
    if (is_shared)
        refuse(SHARED_LOCKS);
    return 0;
}

EXPORTED int sem_init(sem_t *semaphore, int is_shared, unsigned value) {
    if (is_shared)
        refuse(SHARED_LOCKS);
    return REAL(sem_init)(semaphore, is_shared, value);
}

EXPORTED sem_t *sem_open(const char *name UNUSED, int flags UNUSED, ...) { refuse(SHARED_LOCKS); }

/* Programs make by number those system calls that the C library has, or had, no function for. */
EXPORTED long syscall(long number, ...) {
    long word[6];
    va_list arguments;
    va_start(arguments, number);
    for (int each = 0; each < 6; each++)
        word[each] = va_arg(arguments, long);
    va_end(arguments);
    switch (number) {
    case SYS_futex:
        return futex((void *)word[0], word[1], word[2], (void *)word[3]);
    case SYS_getrandom:
        return fill_randomly((void *)word[0], word[1]);
    case SYS_clock_gettime:
        return clock_gettime(word[0], (void *)word[1]);
    case SYS_close_range:
        return close_range(word[0], word[1], word[2]);
    case SYS_gettimeofday:
    case SYS_io_uring_setup:
    case SYS_setitimer:
    case SYS_timer_create:
    case SYS_timerfd_create:
        refuse("asks the kernel directly for its time, a timer or an io_uring");
    default:
        return REAL(syscall)(number, word[0], word[1], word[2], word[3], word[4], word[5]);
    }
}
