#include "fs/fuse/channel.h"

#include <errno.h>
#include <linux/fuse.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "fs/fuse/adapter.h"

#define LONGEST_POLL (100 * MICROSECOND)

enum {
	WRITE_HEADER_BYTES = sizeof(struct fuse_in_header) + sizeof(struct fuse_write_in),
	REQUEST_BYTES = WRITE_HEADER_BYTES + REQUEST_DATA_BYTES + PAGE_BYTES,
};

void channel_init(struct channel *channel, int fd, int stop_fd, bool may_poll)
{
	uint8_t *memory = must_alloc_aligned(PAGE_BYTES, REQUEST_DATA_BYTES + 2 * PAGE_BYTES);
	*channel = (struct channel){.fd = fd,
				    .stop_fd = stop_fd,
				    .may_poll = may_poll,
				    .memory = memory,
				    .request = memory + PAGE_BYTES - WRITE_HEADER_BYTES,
				    .room = memory + 2 * PAGE_BYTES};
	cores_init(&channel->cores);
}

void channel_destroy(struct channel *channel)
{
	cores_destroy(&channel->cores);
	free(channel->memory);
}

bool channel_has_request(const struct channel *channel)
{
	return poll(&(struct pollfd){.fd = channel->fd, .events = POLLIN}, 1, 0) > 0;
}

static ssize_t try_receive(const struct channel *channel)
{
	ssize_t length = read(channel->fd, channel->request, REQUEST_BYTES);
	/* ENOENT: the request was interrupted before it could be read. */
	return length >= 0					      ? length
	       : errno == EAGAIN || errno == EINTR || errno == ENOENT ? 0
								      : -ENODEV;
}

static ssize_t sleep_for_request(const struct channel *channel)
{
	ssize_t length = 0;
	while (length == 0) {
		struct pollfd waits[] = {{.fd = channel->fd, .events = POLLIN},
					 {.fd = channel->stop_fd, .events = POLLIN}};
		poll(waits, COUNT_OF(waits), -1);
		length = waits[1].revents ? -ENODEV : try_receive(channel);
	}
	return length;
}

ssize_t channel_receive(struct channel *channel, bool may_sleep)
{
	ssize_t length = try_receive(channel);
	channel->streak = length ? channel->streak + 1 : 0;
	if (length)
		return length;

	uint64_t began = monotonic_ns();
	bool polls = channel->may_poll && channel->gap_ns < LONGEST_POLL;
	polls = polls && cores_have_spare(&channel->cores, began);
	while (polls && !length && monotonic_ns() - began < LONGEST_POLL)
		length = try_receive(channel);
	if (!length && may_sleep)
		length = sleep_for_request(channel);
	/* One long pause does not stop the polling; several in a row do. */
	uint64_t gap = MIN(monotonic_ns() - began, 2 * LONGEST_POLL);
	channel->gap_ns = (3 * channel->gap_ns + gap) / 4;
	return length;
}
