#include "meta/util/cores.h"

#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <unistd.h>

#define CHECK_INTERVAL (250 * MICROSECOND)

unsigned cores_usable(void)
{
	cpu_set_t usable;
	return sched_getaffinity(0, sizeof usable, &usable) ? 1 : (unsigned)CPU_COUNT(&usable);
}

void cores_init(struct cores *cores)
{
	*cores = (struct cores){
		.load_fd = cores_usable() > 1 ? open("/proc/loadavg", O_RDONLY | O_CLOEXEC) : -1,
		.online = (unsigned)sysconf(_SC_NPROCESSORS_ONLN),
	};
}

void cores_destroy(struct cores *cores)
{
	if (cores->load_fd >= 0)
		close(cores->load_fd);
}

/* sched_yield would tell the same, but only by giving away a whole time slice. */
bool cores_have_spare(struct cores *cores, uint64_t now_ns)
{
	if (cores->load_fd < 0 || now_ns - cores->checked_ns < CHECK_INTERVAL)
		return cores->has_spare;
	char text[128] = "";
	unsigned runnable = 0;
	cores->checked_ns = now_ns;
	cores->has_spare = pread(cores->load_fd, text, sizeof text - 1, 0) > 0 &&
			   sscanf(text, "%*s %*s %*s %u", &runnable) == 1 &&
			   runnable <= cores->online + cores->slack;
	return cores->has_spare;
}
