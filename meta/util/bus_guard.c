#include "meta/util/bus_guard.h"

#include <errno.h>
#include <setjmp.h>
#include <signal.h>

static _Thread_local sigjmp_buf *volatile landing;

static void on_fault(int number, siginfo_t *information, UNUSED void *context)
{
	if (landing && information->si_code > 0 && information->si_code != BUS_MCEERR_AO)
		siglongjmp(*landing, 1);
	signal(number, SIG_DFL);
	raise(number);
}

/* The signal stays unblocked in the handler, so the jump need not restore a mask: no system call.
 */
void bus_guard_install(void)
{
	struct sigaction action = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO | SA_NODEFER};
	sigaction(SIGBUS, &action, NULL);
}

int bus_guard_run(void (*touch)(void *context), void *context)
{
	sigjmp_buf here;
	if (sigsetjmp(here, 0)) {
		landing = NULL;
		return -EIO;
	}
	landing = &here;
	touch(context);
	landing = NULL;
	return 0;
}
