/* Whether the machine has a core to spare for polling. */
#pragma once

#include "meta/util/base.h"

/* One thread's. */
struct cores {
	int load_fd;
	unsigned online;
	unsigned slack; /* runnable threads to overlook; 0 at first */
	uint64_t checked_ns;
	bool has_spare;
};

/* Those that this process may run on. */
unsigned cores_usable(void);

void cores_init(struct cores *cores);
void cores_destroy(struct cores *cores);
/* True while every runnable thread, the caller included, can have a core of its own. */
bool cores_have_spare(struct cores *cores, uint64_t now_ns);
