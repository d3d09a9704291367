/* Decides how each call goes, and keeps the descriptor's offset as the kernel would. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <string.h>

#include "tools/client/private.h"

enum {
	MOST_ATTEMPTS = 4,
	MOST_ARMINGS = 3,
	NOAPPEND_FLAG = 0x20, /* RWF_NOAPPEND, from Linux 6.9 */
	PLACING_FLAGS = RWF_APPEND | NOAPPEND_FLAG,
};

/* Seen set by a signal handler, which must not wait for the call that it interrupted. */
static _Thread_local bool is_inside __attribute__((tls_model("initial-exec")));

/* One call on an attached descriptor. */
struct transfer {
	const struct call *call;
	struct target target;
	struct wire_request request;
	size_t length;
};

static void tally(const struct descriptor *descriptor, enum fallback why)
{
	if (descriptor->kind == DESCRIPTOR_ATTACHED && why < FALLBACKS)
		process_peek()->mounts[descriptor->mount].tally[why]++;
}

/* 0 for a call that does nothing, or that the kernel will refuse. */
static size_t length_of(const struct call *call)
{
	size_t length = 0;
	if (!call->parts || call->count > IOV_MAX || call->offset < OWN_OFFSET)
		return 0;
	for (int i = 0; i < call->count; i++) {
		const struct iovec *part = &call->parts[i];
		if (part->iov_len > SSIZE_MAX - length || (part->iov_len && !part->iov_base))
			return 0;
		length += part->iov_len;
	}
	return length;
}

static void copy_parts(const struct call *call, uint8_t *data, size_t length)
{
	for (const struct iovec *part = call->parts; length; part++) {
		size_t size = MIN(part->iov_len, length);
		if (size)
			memcpy(call->writes ? data : part->iov_base,
			       call->writes ? part->iov_base : data, size);
		data += size;
		length -= size;
	}
}

static uint16_t flags_of(const struct call *call, int status_flags)
{
	unsigned flags = status_flags & O_DIRECT ? WIRE_DIRECT : 0;
	if (status_flags & O_DSYNC || call->flags & (RWF_DSYNC | RWF_SYNC))
		flags |= WIRE_SYNCS;
	if (call->writes && (status_flags & O_APPEND || call->flags & RWF_APPEND))
		flags |= WIRE_APPENDS;
	return (uint16_t)flags;
}

static bool is_unusual(const struct transfer *transfer)
{
	const struct call *call = transfer->call;
	return transfer->length > transfer->target.mount->most_bytes ||
	       call->offset > INT64_MAX - WIRE_DATA_BYTES ||
	       call->flags & ~(RWF_DSYNC | RWF_SYNC | RWF_APPEND) ||
	       (call->writes && process_peek()->has_size_limit);
}

/* Returns as a system call does, from a length or a negative errno. */
static ssize_t conclude(const struct transfer *transfer, ssize_t result)
{
	const struct wire_request *request = &transfer->request;
	if (request->flags & WIRE_OWN_OFFSET)
		offset_give_back(transfer->call->fd, (off_t)request->offset + MAX(result, 0),
				 (off_t)request->offset + request->length);
	if (result >= 0)
		return result;
	errno = (int)-result;
	return -1;
}

static ssize_t through_kernel(const struct transfer *transfer)
{
	const struct call *call = transfer->call;
	if (!(transfer->request.flags & WIRE_OWN_OFFSET))
		return call->real(call);
	ssize_t length = syscall(call->writes ? SYS_pwritev2 : SYS_preadv2, call->fd, call->parts,
				 call->count, transfer->request.offset, 0, call->flags);
	return conclude(transfer, length < 0 ? -errno : length);
}

/* The daemon lets no client extend the file until it hears that this write is over. */
static ssize_t detour(const struct transfer *transfer, struct slot *slot)
{
	ssize_t length = through_kernel(transfer);
	int error = errno;
	struct wire_answer answer;
	(void)slot_exchange(slot, &transfer->target,
			    (struct wire_request){.operation = WIRE_NOTHING}, &answer);
	slot_return(slot);
	errno = error;
	return length;
}

static ssize_t obey_refusal(const struct transfer *transfer, struct slot *slot,
			    const struct wire_answer *answer)
{
	if (transfer->request.flags & WIRE_APPENDS)
		return detour(transfer, slot);
	slot_return(slot);
	struct descriptor *descriptor = transfer->target.descriptor;
	bool writes = transfer->call->writes;
	descriptor->quiet_cause[writes] = answer->fallback;
	descriptor->quiet_until_ns[writes] =
		answer->quiet_ns ? monotonic_ns() + answer->quiet_ns : 0;
	return through_kernel(transfer);
}

static ssize_t take_answer(const struct transfer *transfer, struct slot *slot,
			   const struct wire_answer *answer)
{
	const struct call *call = transfer->call;
	ssize_t result = MIN((ssize_t)answer->result, (ssize_t)transfer->request.length);
	if (!call->writes && result > 0)
		copy_parts(call, slot->mailbox->data, (size_t)result);
	slot_return(slot);
	/* The file is armed, and a read through the kernel would undo that. */
	if (call->writes && transfer->target.descriptor->quiet_until_ns[false])
		transfer->target.descriptor->quiet_until_ns[false] = 0;
	if (result > 0 && transfer->request.flags & WIRE_APPENDS && call->offset == OWN_OFFSET)
		syscall(SYS_lseek, call->fd, (off_t)answer->offset + result, SEEK_SET);
	return conclude(transfer, result);
}

/* Its fsync may be the one to hear of lost data, which the call must then report. */
static int arm(int fd, bool syncs)
{
	syscall(SYS_lseek, fd, WIRE_ARMING_OFFSET, SEEK_DATA);
	return syncs && syscall(SYS_fdatasync, fd) ? -errno : 0;
}

/* As slot_exchange. Arming keeps the slot, whose thread in the daemon remembers it. */
static bool exchange(struct slot *slot, const struct target *target, struct wire_request request,
		     struct wire_answer *answer)
{
	for (int attempt = 1; slot_exchange(slot, target, request, answer); attempt++) {
		if (answer->outcome != OUTCOME_ARM_FIRST &&
		    answer->outcome != OUTCOME_ARM_AND_SYNC_FIRST)
			return true;
		int result = arm(target->fd, answer->outcome == OUTCOME_ARM_AND_SYNC_FIRST);
		if (result) {
			*answer = (struct wire_answer){.result = result};
			return true;
		}
		request.flags &= (uint16_t)~WIRE_HAS_ARMED;
		request.flags |=
			(answer->outcome == OUTCOME_ARM_AND_SYNC_FIRST ? WIRE_HAS_ARMED : 0) |
			(attempt >= MOST_ARMINGS ? WIRE_WILL_NOT_ARM : 0);
	}
	return false;
}

/* Returns the slot that holds the answer, or NULL if the request has had no effect. */
static struct slot *ask(struct target *target, const struct wire_request *request,
			const struct call *call, struct wire_answer *answer)
{
	for (int attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
		struct slot *slot = slot_take(target);
		if (!slot)
			break;
		if (request->operation == WIRE_WRITE)
			copy_parts(call, slot->mailbox->data, request->length);
		bool is_answered = exchange(slot, target, *request, answer);
		if (is_answered && answer->is_tight)
			mount_note_tightness(target->mount, true);
		if (is_answered && answer->outcome != OUTCOME_STALE_TOKEN)
			return slot;
		slot_return(slot);
		struct wire_attachment attachment;
		if (is_answered && target_attach(target, &attachment))
			break;
	}
	tally(target->descriptor, FALLBACK_BUSY);
	return NULL;
}

static bool hides_its_place(const struct call *call)
{
	return call->writes && call->flags & PLACING_FLAGS;
}

static bool is_open_for(const struct call *call, int status_flags)
{
	int access = status_flags & O_ACCMODE;
	return access == O_RDWR || access == (call->writes ? O_WRONLY : O_RDONLY);
}

static ssize_t carry_out(struct transfer *transfer)
{
	const struct call *call = transfer->call;
	struct wire_request *request = &transfer->request;
	*request = (struct wire_request){.operation = call->writes ? WIRE_WRITE : WIRE_READ,
					 .flags = flags_of(call, transfer->target.flags),
					 .length = (uint32_t)transfer->length,
					 .offset = (uint64_t)MAX(call->offset, 0)};
	if (!is_open_for(call, transfer->target.flags))
		return call->real(call);
	if (is_unusual(transfer) && !call->writes) {
		tally(transfer->target.descriptor, FALLBACK_UNUSUAL);
		return call->real(call);
	}
	if (is_unusual(transfer)) {
		request->operation = WIRE_DETOUR;
	} else if (call->offset == OWN_OFFSET && !(request->flags & WIRE_APPENDS)) {
		if (!offset_reserve(&transfer->target, call->writes, request->length,
				    &request->offset)) {
			tally(transfer->target.descriptor, FALLBACK_UNUSUAL);
			return call->real(call);
		}
		request->flags |= WIRE_OWN_OFFSET;
	}

	struct wire_answer answer;
	struct slot *slot = ask(&transfer->target, request, call, &answer);
	if (!slot && hides_its_place(call))
		target_give_up(&transfer->target);
	if (!slot)
		return through_kernel(transfer);
	return answer.outcome == OUTCOME_USE_KERNEL ? obey_refusal(transfer, slot, &answer)
						    : take_answer(transfer, slot, &answer);
}

static bool is_quiet(struct descriptor *descriptor, bool writes)
{
	uint64_t until = descriptor->quiet_until_ns[writes];
	if (descriptor->kind != DESCRIPTOR_ATTACHED || !until)
		return false;
	if (monotonic_ns() >= until) {
		descriptor->quiet_until_ns[writes] = 0;
		return false;
	}
	tally(descriptor, descriptor->quiet_cause[writes]);
	return true;
}

/* A thread that was cancelled inside would never return its slot. */
static int enter(void)
{
	int cancellation;
	pthread_testcancel();
	pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellation);
	is_inside = true;
	return cancellation;
}

static void leave(int cancellation)
{
	is_inside = false;
	pthread_setcancelstate(cancellation, NULL);
}

static bool is_reentered(const struct descriptor *descriptor)
{
	if (is_inside)
		tally(descriptor, FALLBACK_BUSY);
	return is_inside;
}

ssize_t client_transfer(const struct call *call)
{
	struct descriptor *descriptor = descriptor_find(call->fd);
	if (!descriptor || (!hides_its_place(call) &&
			    (is_reentered(descriptor) || is_quiet(descriptor, call->writes))))
		return call->real(call);
	int error = errno;
	struct transfer transfer = {.call = call};
	bool is_served = target_identify(&transfer.target, call->fd, descriptor) == 0 &&
			 (transfer.length = length_of(call));
	if (is_served && hides_its_place(call) && (is_inside || call->flags & NOAPPEND_FLAG)) {
		tally(descriptor, FALLBACK_UNUSUAL);
		target_give_up(&transfer.target);
		is_served = false;
	}
	errno = error;
	if (!is_served)
		return call->real(call);
	int cancellation = enter();
	ssize_t length = carry_out(&transfer);
	leave(cancellation);
	if (length >= 0)
		errno = error;
	return length;
}

/* Positive if the kernel must do it. */
static int sync_through_mailbox(int fd, struct descriptor *descriptor)
{
	struct target target;
	struct wire_answer answer;
	if (target_identify(&target, fd, descriptor))
		return 1;
	int cancellation = enter();
	struct slot *slot =
		ask(&target, &(struct wire_request){.operation = WIRE_SYNC}, NULL, &answer);
	if (slot)
		slot_return(slot);
	leave(cancellation);
	return slot && answer.outcome == OUTCOME_DONE ? answer.result : 1;
}

/* Under durability=write the kernel asks the daemon nothing, so nothing could be faster. */
int client_sync(int fd, int (*real)(int fd))
{
	struct descriptor *descriptor = descriptor_find(fd);
	if (!descriptor || descriptor->kind != DESCRIPTOR_ATTACHED ||
	    process_peek()->mounts[descriptor->mount].is_synchronous || is_reentered(descriptor) ||
	    is_quiet(descriptor, true))
		return real(fd);
	int error = errno;
	int result = sync_through_mailbox(fd, descriptor);
	errno = result < 0 ? -result : error;
	if (result > 0)
		return real(fd);
	return result ? -1 : 0;
}
