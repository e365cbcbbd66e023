/*
 * Preloaded into a guest's vtysh, which then starts a third sooner. A page fault is very slow in
 * user-mode Linux, and this has the heap mapped a megabyte at a time instead.
 */

#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>

__attribute__((constructor)) static void prefault(void) {
    /* Any other user would run into the limit on locked memory. */
    if (geteuid() == 0) {
        mallopt(M_TOP_PAD, 1 << 20);
        mlockall(MCL_FUTURE);
    }
}
