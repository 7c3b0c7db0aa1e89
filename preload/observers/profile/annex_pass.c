#include "preload/observers/profile/annex_pass.h"

#include "compat/environment.h"
#include "compat/hash.h"
#include "compat/names.h"
#include "compat/syscall.h"
#include "preload/support/span.h"
#include "preload/support/text.h"

#include <errno.h>

#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>

/* The command answers at once, unless it has been stopped. */
#define PATIENCE_S 5

bool annex_pass_read(const char *directory, uint64_t pass[ANNEX_PASS_NUMBERS])
{
    const char *digit = NULL;
    for (char *const *entry = trusted_environment(); *entry != NULL && !digit; entry++)
        digit = after_prefix(*entry, ANNEX_VARIABLE "=");
    for (unsigned i = 0; digit && i < ANNEX_PASS_NUMBERS; i++) {
        for (pass[i] = 0; *digit >= '0' && *digit <= '9'; digit++)
            pass[i] = pass[i] * 10 + (uint64_t)(*digit - '0');
        digit = after_prefix(digit, ".");
    }
    return digit && pass[ANNEX_PASS_DIRECTORY] ==
                        hash_bytes(0, directory, span_until(directory, '\0').length);
}

static bool ask(long channel, const uint64_t pass[ANNEX_PASS_NUMBERS])
{
    static struct sockaddr_un address = {.sun_family = AF_UNIX};
    struct text name = text_in(address.sun_path + 1, sizeof address.sun_path - 1);
    text_add(&name, ANNEX_SOCKET_PREFIX);
    text_add_number(&name, pass[ANNEX_PASS_DEVICE], 1);
    text_add(&name, "-");
    text_add_number(&name, pass[ANNEX_PASS_INODE], 1);
    static const struct timeval patience = {.tv_sec = PATIENCE_S};
    RAW_SYSCALL(SYS_setsockopt, channel, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    RAW_SYSCALL(SYS_setsockopt, channel, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    /* With the family alone, the kernel picks a name for the answer to go to. */
    return RAW_SYSCALL(SYS_bind, channel, &address, sizeof address.sun_family) == 0 &&
           RAW_SYSCALL(SYS_connect, channel, &address,
                       sizeof address.sun_family + 1 + name.length) == 0 &&
           RAW_SYSCALL(SYS_sendto, channel, &pass[ANNEX_PASS_SECRET], sizeof *pass, MSG_NOSIGNAL) >
               0;
}

static long receive(long channel)
{
    static union annex_answer control;
    static struct msghdr message = {.msg_control = &control, .msg_controllen = sizeof control};
    long result = -EINTR;
    while (result == -EINTR)
        result = RAW_SYSCALL(SYS_recvmsg, channel, &message, MSG_CMSG_CLOEXEC);
    return result >= 0 && control.header.cmsg_type == SCM_RIGHTS ? control.descriptor : -1;
}

long annex_pass_present(const uint64_t pass[ANNEX_PASS_NUMBERS])
{
    const long channel = RAW_SYSCALL(SYS_socket, AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (channel < 0)
        return channel;
    const long descriptor = ask(channel, pass) ? receive(channel) : -1;
    RAW_SYSCALL(SYS_close, channel);
    return descriptor;
}
