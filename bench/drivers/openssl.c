/* Threads hash short messages. OpenSSL 3 looks the algorithm up each time, under rwlocks. */
#include "bench/drivers/driver.h"

#include <openssl/evp.h>
#include <string.h>

static unsigned char expected[EVP_MAX_MD_SIZE];

static void hash(unsigned char *digest)
{
    static const char message[64] = "a token";
    require(EVP_Digest(message, sizeof message, digest, NULL, EVP_sha256(), NULL), "cannot hash");
}

static void keep_hashing(int thread, int operations)
{
    (void)thread;
    for (int i = 0; i < operations; i++) {
        unsigned char digest[EVP_MAX_MD_SIZE] = {0};
        hash(digest);
        require(memcmp(digest, expected, sizeof digest) == 0, "a digest is wrong");
    }
}

void drive(int threads, int operations)
{
    hash(expected);
    share_out(threads, operations, keep_hashing);
}
