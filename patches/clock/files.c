/* Calls on descriptors: those that may block, and those that could close the clock's own. */
#include "clock.h"

#include <fcntl.h>
#include <linux/close_range.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/uio.h>

static Nanos deadline_for_input(int file) {
    struct timeval timeout = {0};
    getsockopt(file, SOL_SOCKET, SO_RCVTIMEO, &timeout, &(socklen_t){sizeof timeout});
    return nanos_of_timeval(&timeout) ? spend(0) + nanos_of_timeval(&timeout) : NEVER;
}

/* Wait until reading cannot block. Return false, with `errno` set, if that is cut short. */
static bool await_input(int file, int flags) {
    my_seat();
    if (flags & (MSG_DONTWAIT | MSG_ERRQUEUE) || fcntl(file, F_GETFL) & O_NONBLOCK)
        return true;
    struct pollfd input = {file, POLLIN, 0};
    if (REAL(poll)(&input, 1, 0))
        return true;
    Nanos deadline = deadline_for_input(file);
    int ready;
    while ((ready = await_files(&input, 1, deadline, NULL)) < 0 && !was_interrupted())
        continue;
    if (ready == 0)
        errno = EAGAIN;
    return ready > 0;
}

EXPORTED ssize_t read(int file, void *buffer, size_t size) {
    if (is_random_device(file))
        return fill_randomly(buffer, size);
    return await_input(file, 0) ? REAL(read)(file, buffer, size) : -1;
}

EXPORTED ssize_t readv(int file, const struct iovec *parts, int count) {
    return await_input(file, 0) ? REAL(readv)(file, parts, count) : -1;
}

EXPORTED ssize_t recv(int file, void *buffer, size_t size, int flags) {
    return await_input(file, flags) ? REAL(recv)(file, buffer, size, flags) : -1;
}

EXPORTED ssize_t recvfrom(int file, void *buffer, size_t size, int flags, __SOCKADDR_ARG sender,
                          socklen_t *length) {
    return await_input(file, flags) ? REAL(recvfrom)(file, buffer, size, flags, sender, length)
                                    : -1;
}

EXPORTED ssize_t recvmsg(int file, struct msghdr *message, int flags) {
    return await_input(file, flags) ? REAL(recvmsg)(file, message, flags) : -1;
}

EXPORTED int recvmmsg(int file, struct mmsghdr *messages, unsigned most, int flags,
                      struct timespec *timeout) {
    flags |= MSG_WAITFORONE;
    return await_input(file, flags) ? REAL(recvmmsg)(file, messages, most, flags, timeout) : -1;
}

EXPORTED int accept4(int file, __SOCKADDR_ARG peer, socklen_t *length, int flags) {
    return await_input(file, 0) ? REAL(accept4)(file, peer, length, flags) : -1;
}

EXPORTED int accept(int file, __SOCKADDR_ARG peer, socklen_t *length) {
    return accept4(file, peer, length, 0);
}

/* A program that was built with _FORTIFY_SOURCE calls these three instead. */
EXPORTED ssize_t __read_chk(int file, void *buffer, size_t size, size_t room UNUSED) {
    return read(file, buffer, size);
}

EXPORTED ssize_t __recv_chk(int file, void *buffer, size_t size, size_t room UNUSED, int flags) {
    return recv(file, buffer, size, flags);
}

EXPORTED ssize_t __recvfrom_chk(int file, void *buffer, size_t size, size_t room UNUSED, int flags,
                                __SOCKADDR_ARG sender, socklen_t *length) {
    return recvfrom(file, buffer, size, flags, sender, length);
}

/* Many daemons close every descriptor that they do not know. */
EXPORTED int close(int file) {
    if (is_own_file(file))
        return 0;
    forget_timer_of(file);
    return REAL(close)(file);
}

EXPORTED int close_range(unsigned first, unsigned last, int flags) {
    for (; first <= last && first < 2 * FIRST_OWN_FILE; first++)
        if (!is_own_file(first))
            flags & CLOSE_RANGE_CLOEXEC ? fcntl(first, F_SETFD, FD_CLOEXEC) : close(first);
    return first > last ? 0 : REAL(syscall)(SYS_close_range, first, last, flags);
}

EXPORTED void closefrom(int first) { close_range(first, ~0U, 0); }
