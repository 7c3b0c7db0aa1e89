/* The annex: one file in a profile's directory that every process maps when it starts. A mapping is
 * the one thing that setuid, chroot, closing descriptors and new namespaces cannot take away. So a
 * process that cannot make or enlarge a file of its own records in pieces of the annex, and what
 * cannot be recorded at all is noted there. docs/profile-format.md is the manual.
 *
 * Every process of a run can write all of it, so no field is trusted to be sound. Each holds a read
 * lock of its open file description on it, which lasts as long as the mapping. */
#ifndef PRELOAD_FORMATS_ANNEX_H
#define PRELOAD_FORMATS_ANNEX_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>

/* The name goes on with the id of the user who owns it. */
#define ANNEX_PREFIX ".annex-"
#define ANNEX_MAGIC UINT64_C(0x58454e4e414b434c) /* "LCKANNEX" */
#define ANNEX_PIECE_MAGIC UINT32_C(0x45434950)   /* "PICE" */

/* How a command leads the programs of its run to the annex, since the path may not. The value is
 * the numbers of enum annex_pass, each ended by a dot. */
#define ANNEX_VARIABLE "_LOCKSHIM_RUN"
/* An abstract datagram socket, whose name goes on with DEVICE-INODE. It answers the secret's eight
 * bytes with a descriptor. */
#define ANNEX_SOCKET_PREFIX "lockshim-"

/* The control message of the answer. */
union annex_answer {
    struct cmsghdr header;
    struct {
        char skipped[CMSG_LEN(0)];
        int descriptor;
    };
};

enum annex_pass {
    ANNEX_PASS_DEVICE,
    ANNEX_PASS_INODE,
    ANNEX_PASS_MADE,       /* `made_unix_ns`, since the number of an inode is used again */
    ANNEX_PASS_USER,       /* in its name; a user namespace gives the owner another number */
    ANNEX_PASS_DESCRIPTOR, /* inherited, unless the program has closed it */
    ANNEX_PASS_DIRECTORY,  /* a hash of the LOCKSHIM_PROFILE that the pass is good for */
    ANNEX_PASS_SECRET,
    ANNEX_PASS_NUMBERS,
};

enum {
    ANNEX_VERSION = 1,
    ANNEX_ABSENCES = 127,
    /* Pieces start at multiples of the page size, which is one of this. */
    ANNEX_GRAIN = 4096,
    /* Whoever can, keeps at least this much free: a hole, which takes no disk. */
    ANNEX_SPARE_BYTES = 32 << 20,
    ANNEX_MAX_BYTES = 0x7c000000,
};

enum annex_absence_kind {
    ANNEX_FREE,
    ANNEX_FILLING,
    ANNEX_EXECUTED, /* `pid` called exec, and the library has not started in it since */
    ANNEX_SPAWNED,  /* the same of a child that is known by the name of its program */
    ANNEX_REFUSED,  /* `pid` had something to record, and no room */
};

/* A process that has no profile. One that is just starting has such a note too, until its library
 * takes it away. */
struct annex_absence {
    uint64_t state; /* enum annex_absence_kind in the low byte; above it, a count of `notes` */
    uint64_t unix_ns;
    uint32_t pid;      /* in its own namespace; 0 if unknown */
    uint16_t error;    /* the errno that refused it */
    uint8_t unshimmed; /* its environment lacked LD_PRELOAD or LOCKSHIM_PROFILE */
    uint8_t reserved;
    char obstacle[40]; /* what the command saw in the program's file: "is statically linked" */
    char program[192];
};

struct annex_header {
    uint64_t magic;
    uint32_t version;
    uint32_t used;         /* where the next piece may start; 0 before the first */
    uint32_t room;         /* the file is at least this long */
    uint32_t keeper;       /* the pid of the command that made it for one run, or 0 */
    uint32_t watcher;      /* a robust futex that `lockshim check` holds while it prints findings */
    uint32_t news;         /* goes up whenever a profile gains or withdraws a finding */
    uint64_t notes;        /* absences ever noted */
    uint64_t made_unix_ns; /* by a command */
    uint32_t unlisted;     /* absences that found no place */
    uint32_t lost_findings; /* that are in no profile */
    /* In a profile or not. The pid, in its own namespace, and the time are the latest one's. */
    uint32_t deadlocks;
    uint32_t deadlocked_pid;
    uint64_t deadlock_stands_from_unix_ns;
    uint64_t lost_finding_unix_ns; /* the latest */
    uint32_t recorded_findings;
    uint32_t disturbed; /* the directory was removed or moved during a command's run */
    uint8_t reserved[168];
    struct annex_absence absences[ANNEX_ABSENCES];
};

_Static_assert(sizeof(struct annex_header) % ANNEX_GRAIN == 0, "pieces follow it");

/* `bytes` of a profile follow, which belong at `offset` in its file. The piece at offset 0 is the
 * first of a process that has no file. */
struct annex_piece {
    uint32_t magic; /* stored last */
    uint32_t offset;
    uint32_t bytes;
    uint32_t next;     /* where the same profile's next piece is in the annex, further on; or 0 */
    uint64_t began_ns; /* that profile's; 0 in the piece at offset 0 */
    uint8_t reserved[40];
};

static inline enum annex_absence_kind annex_kind(uint64_t state)
{
    return (enum annex_absence_kind)(state & UINT8_MAX);
}

/* The size that leaves enough to spare. */
static inline uint32_t annex_room_for(uint32_t used)
{
    const uint64_t room = ((uint64_t)used / ANNEX_SPARE_BYTES + 2) * ANNEX_SPARE_BYTES;
    return room < ANNEX_MAX_BYTES ? (uint32_t)room : ANNEX_MAX_BYTES;
}

#endif
