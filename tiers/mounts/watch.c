#include "tiers/mounts/watch.h"

#include <fcntl.h>
#include <libmount.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "tiers/mounts/mounts.h"

struct mount_watch {
	dev_t device;
	pthread_mutex_t lock; /* all below */
	int table_fd;	      /* signals once for each change to the table */
	bool is_read_only;
};

/* A mount that is no longer listed stays as it was. */
static void read_table(struct mount_watch *watch)
{
	struct libmnt_table *table = mnt_new_table_from_file(MOUNT_TABLE);
	struct libmnt_iter *cursor = mnt_new_iter(MNT_ITER_FORWARD);
	struct libmnt_fs *entry = NULL;
	while (mnt_table_next_fs(table, cursor, &entry) == 0) {
		if (mnt_fs_get_devno(entry) != watch->device)
			continue;
		watch->is_read_only = mnt_fs_get_option(entry, "ro", NULL, NULL) == 0;
		if (!watch->is_read_only)
			break;
	}
	mnt_free_iter(cursor);
	mnt_unref_table(table);
}

struct mount_watch *mount_watch_create(dev_t device)
{
	struct mount_watch *watch = must_calloc(1, sizeof *watch);
	watch->device = device;
	watch->table_fd = open(MOUNT_TABLE, O_RDONLY | O_CLOEXEC);
	pthread_mutex_init(&watch->lock, NULL);
	read_table(watch);
	return watch;
}

void mount_watch_destroy(struct mount_watch *watch)
{
	if (!watch)
		return;
	if (watch->table_fd >= 0)
		close(watch->table_fd);
	pthread_mutex_destroy(&watch->lock);
	free(watch);
}

bool mount_watch_is_read_only(struct mount_watch *watch)
{
	pthread_mutex_lock(&watch->lock);
	if (poll(&(struct pollfd){.fd = watch->table_fd, .events = POLLPRI}, 1, 0) > 0)
		read_table(watch);
	bool is_read_only = watch->is_read_only;
	pthread_mutex_unlock(&watch->lock);
	return is_read_only;
}
