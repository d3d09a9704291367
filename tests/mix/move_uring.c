/* io_uring, with all the extents of a transfer in flight together. The rings are empty between. */
#include <linux/io_uring.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/mix/movers.h"
#include "tests/mix/report.h"

static struct io_uring_params layout;
static int ring = -1;
static unsigned char *submissions, *completions;
static struct io_uring_sqe *requests;

bool uring_is_available(void)
{
	struct io_uring_params probe = {0};
	int fd = (int)syscall(SYS_io_uring_setup, 1, &probe);

	/* This feature is as old as IORING_OP_READ, which has no flag of its own. */
	return fd >= 0 && close(fd) == 0 && probe.features & IORING_FEAT_RW_CUR_POS;
}

static void *map_part(size_t length, off_t part)
{
	void *address = mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_SHARED, ring, part);

	must(address == MAP_FAILED ? -1 : 0, "mmap of a ring");
	return address;
}

static void set_up_ring(void)
{
	ring = (int)must(syscall(SYS_io_uring_setup, DEPTH, &layout), "io_uring_setup");
	submissions = map_part(layout.sq_off.array + layout.sq_entries * sizeof(uint32_t),
			       IORING_OFF_SQ_RING);
	completions = map_part(layout.cq_off.cqes + layout.cq_entries * sizeof(struct io_uring_cqe),
			       IORING_OFF_CQ_RING);
	requests = map_part(layout.sq_entries * sizeof(*requests), IORING_OFF_SQES);
}

static void submit(const struct transfer *transfer)
{
	_Atomic uint32_t *tail = (_Atomic uint32_t *)(submissions + layout.sq_off.tail);
	uint32_t *order = (uint32_t *)(submissions + layout.sq_off.array);

	for (uint32_t i = 0; i < transfer->count; i++) {
		requests[i] = (struct io_uring_sqe){
			.user_data = i,
			.opcode = transfer->writes ? IORING_OP_WRITE : IORING_OP_READ,
			.rw_flags = transfer->way == BY_RWF_DSYNC ? RWF_DSYNC : 0,
			.fd = transfer->handle->fd,
			.addr = (uintptr_t)transfer->extents[i].bytes,
			.len = (uint32_t)transfer->extents[i].length,
			.off = (uint64_t)transfer->extents[i].offset,
		};
		order[*tail % layout.sq_entries] = i;
		++*tail;
	}
	for (size_t left = transfer->count; left;)
		left -= (size_t)must(syscall(SYS_io_uring_enter, ring, left, 0, 0, NULL, 0L),
				     "io_uring_enter");
}

static void complete_one(struct transfer *transfer)
{
	_Atomic uint32_t *head = (_Atomic uint32_t *)(completions + layout.cq_off.head);
	_Atomic uint32_t *tail = (_Atomic uint32_t *)(completions + layout.cq_off.tail);
	const struct io_uring_cqe *entries =
		(struct io_uring_cqe *)(completions + layout.cq_off.cqes);

	while (*head == *tail)
		must(syscall(SYS_io_uring_enter, ring, 0, 1, IORING_ENTER_GETEVENTS, NULL, 0L),
		     "io_uring_enter");
	const struct io_uring_cqe *completion = &entries[*head % layout.cq_entries];

	if (completion->res < 0)
		fail(CALL_FAILED, "io_uring: %s", strerror(-completion->res));
	transfer->extents[completion->user_data].moved = (size_t)completion->res;
	++*head;
}

void move_by_uring(struct transfer *transfer)
{
	if (ring < 0)
		set_up_ring();
	submit(transfer);
	for (size_t done = 0; done < transfer->count; done++)
		complete_one(transfer);
}
