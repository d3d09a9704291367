#include "fs/fuse/channel.h"

#include <errno.h>
#include <poll.h>
#include <unistd.h>

#define LONGEST_POLL (100 * MICROSECOND)

enum { REQUEST_BYTES = WRITE_HEADER_BYTES + REQUEST_DATA_BYTES + PAGE_BYTES };

void channel_init(struct channel *channel, struct desk *desk, int fd, int stop_fd, bool may_poll)
{
	*channel =
		(struct channel){.fd = fd, .stop_fd = stop_fd, .may_poll = may_poll, .desk = desk};
	/* The kernel fails a request if copying it takes a page fault in a process being killed. */
	for (size_t at = 0; at < sizeof desk->pages; at += PAGE_BYTES)
		((volatile uint8_t *)desk->pages)[at] = 0;
	cores_init(&channel->cores);
}

void channel_destroy(struct channel *channel)
{
	cores_destroy(&channel->cores);
}

bool channel_has_request(const struct channel *channel)
{
	return poll(&(struct pollfd){.fd = channel->fd, .events = POLLIN}, 1, 0) > 0;
}

static ssize_t try_receive(const struct channel *channel)
{
	ssize_t length = read(channel->fd, desk_request(channel->desk), REQUEST_BYTES);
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
