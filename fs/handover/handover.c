#include "fs/handover/handover.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static struct handover *map(int fd)
{
	void *memory = mmap(NULL, sizeof(struct handover), PROT_READ | PROT_WRITE,
			    MAP_SHARED | MAP_NORESERVE | (fd < 0 ? MAP_ANONYMOUS : 0), fd, 0);
	if (memory == MAP_FAILED)
		abort();
	/* It holds tokens and users' data, and a dump would fill in all of it. */
	madvise(memory, sizeof(struct handover), MADV_DONTDUMP);
	return memory;
}

struct handover *handover_create(int *fd)
{
	*fd = memfd_create("nvtierfs-handover", MFD_CLOEXEC);
	if (*fd >= 0 && ftruncate(*fd, sizeof(struct handover))) {
		close(*fd);
		*fd = -1;
	}
	struct handover *handover = map(*fd);
	handover->version = HANDOVER_VERSION;
	handover->mount_id = random_u64();
	pthread_mutexattr_t attributes;
	pthread_mutexattr_init(&attributes);
	pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
	pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
	pthread_mutex_init(&handover->lifeline, &attributes);
	pthread_mutexattr_destroy(&attributes);
	return handover;
}

struct handover *handover_map(int fd)
{
	uint32_t version = 0;
	bool fits = pread(fd, &version, sizeof version, 0) == sizeof version &&
		    version == HANDOVER_VERSION &&
		    lseek(fd, 0, SEEK_END) == sizeof(struct handover);
	return fits ? map(fd) : NULL;
}

static void take_lifeline(struct handover *handover)
{
	if (pthread_mutex_lock(&handover->lifeline) == EOWNERDEAD)
		pthread_mutex_consistent(&handover->lifeline);
}

void handover_hold_lifeline(struct handover *handover)
{
	take_lifeline(handover);
	handover->daemon = getpid();
	for (size_t i = 0; i < COUNT_OF(handover->page_waiters); i++)
		if (handover->page_waiters[i].thread)
			handover->page_waiters[i].thread = 0;
}

void handover_await_death(struct handover *handover)
{
	take_lifeline(handover);
	pthread_mutex_unlock(&handover->lifeline);
}

static void remember_one(struct handover *handover, const char *assignment, size_t length)
{
	size_t name_length = strcspn(assignment, "=") + 1;
	for (size_t i = 0; i < SETTINGS && length < sizeof handover->settings[i]; i++) {
		char *setting = handover->settings[i];
		if (!*setting || strncmp(setting, assignment, name_length) == 0) {
			snprintf(setting, sizeof handover->settings[i], "%.*s", (int)length,
				 assignment);
			return;
		}
	}
}

void handover_remember(struct handover *handover, const char *list)
{
	static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
	pthread_mutex_lock(&lock);
	while (*(list += strspn(list, ","))) {
		size_t length = strcspn(list, ",");
		remember_one(handover, list, length);
		list += length;
	}
	pthread_mutex_unlock(&lock);
}

void handover_recall(const struct handover *handover, struct cache_options *options)
{
	struct error ignored;
	for (size_t i = 0; i < SETTINGS && handover->settings[i][0]; i++)
		(void)!options_set_live(options, handover->settings[i], &ignored);
}

void handover_add_verdict(struct handover *handover, struct verdict verdict)
{
	struct verdict *place = &handover->verdicts[handover->verdict_count % VERDICTS];
	if (handover->verdict_count >= VERDICTS)
		handover->forgotten_generations = place->generation + 1;
	*place = verdict;
	handover->verdict_count++;
}

const struct verdict *handover_find_verdict(const struct handover *handover, uint64_t key)
{
	for (size_t i = 0; i < MIN(handover->verdict_count, VERDICTS); i++)
		if (handover->verdicts[i].key == key)
			return &handover->verdicts[i];
	return NULL;
}
