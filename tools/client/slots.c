/* A process's mailboxes. It keeps no descriptor for them, so a program can close what it likes. */
#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/un.h>

#include "fs/wire/descriptor.h"
#include "tools/client/private.h"

#define FIRST_INQUIRY (10 * MILLISECOND)
#define LONGEST_SLEEP (160 * MILLISECOND)
#define RECONNECTION_PAUSE (100 * MILLISECOND)
#define LONGEST_BLIND_WAIT (60 * SECOND) /* when another thread has closed the descriptor */

static void drop_mailbox(struct slot *slot)
{
	if (slot->mailbox)
		munmap(slot->mailbox, sizeof *slot->mailbox);
	slot->mailbox = NULL;
}

static int fetch_mailbox(const struct wire_attachment *attachment)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	size_t length = strnlen(attachment->socket, sizeof attachment->socket);
	memcpy(address.sun_path + 1, attachment->socket, length);
	struct wire_token ticket = {attachment->token.handle, attachment->ticket};
	int connection = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
	int fd = -1;
	if (connection < 0)
		return -1;
	if (syscall(SYS_connect, connection, &address,
		    offsetof(struct sockaddr_un, sun_path) + 1 + length) == 0 &&
	    syscall(SYS_sendto, connection, &ticket, sizeof ticket, MSG_NOSIGNAL, NULL, 0) > 0)
		receive_with_descriptor(connection, &(char){0}, 1, 0, &fd);
	syscall(SYS_close, connection);
	return fd;
}

static bool connect_slot(struct slot *slot, struct target *target)
{
	struct wire_attachment attachment;
	int fd = target_attach(target, &attachment) ? -1 : fetch_mailbox(&attachment);
	if (fd < 0)
		return false;
	struct mailbox *mailbox = MAP_FAILED;
	if (syscall(SYS_lseek, fd, 0, SEEK_END) == sizeof *mailbox)
		mailbox = mmap(NULL, sizeof *mailbox, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	syscall(SYS_close, fd);
	if (mailbox == MAP_FAILED)
		return false;
	madvise(mailbox, sizeof *mailbox, MADV_DONTFORK);
	slot->mailbox = mailbox;
	slot->daemon = attachment.daemon;
	slot->key = mailbox->key;
	slot->number = 0;
	if (mailbox->proof != attachment.proof)
		drop_mailbox(slot);
	return slot->mailbox != NULL;
}

static bool make_usable(struct slot *slot, struct target *target)
{
	struct served_mount *mount = target->mount;
	if (slot->mailbox && !slot->mailbox->is_closed && slot->daemon.mount == mount->id &&
	    slot->daemon.generation >= mount->generation)
		return true;
	drop_mailbox(slot);
	if (monotonic_ns() < mount->next_connection_ns)
		return false;
	if (!connect_slot(slot, target))
		mount->next_connection_ns = monotonic_ns() + RECONNECTION_PAUSE;
	return slot->mailbox != NULL;
}

/* The first that is free, since its thread in the daemon is the likeliest to be awake. */
struct slot *slot_take(struct target *target)
{
	struct slot *slots = target->mount->slots;
	for (struct slot *slot = slots; slot < slots + MOST_SLOTS; slot++) {
		if (atomic_load_explicit(&slot->is_taken, memory_order_relaxed) ||
		    atomic_exchange(&slot->is_taken, true))
			continue;
		if (make_usable(slot, target))
			return slot;
		slot_return(slot);
		break;
	}
	return NULL;
}

void slot_return(struct slot *slot)
{
	atomic_store_explicit(&slot->is_taken, false, memory_order_release);
}

static void post(struct slot *slot, struct served_mount *mount, struct wire_request *request)
{
	struct mailbox *mailbox = slot->mailbox;
	for (size_t i = 0; i < FALLBACKS; i++)
		request->tally[i] = mount->tally[i] ? atomic_exchange(&mount->tally[i], 0) : 0;
	mailbox->request = *request;
	wire_note_core(&mailbox->client_core);
	mailbox->posted = ++slot->number;
	if (mailbox->daemon_sleeps)
		wire_wake(&mailbox->posted);
}

static bool is_answered(const struct slot *slot)
{
	return slot->mailbox->answered == slot->number;
}

static bool sleep_for_answer(const struct slot *slot, uint64_t ns)
{
	struct mailbox *mailbox = slot->mailbox;
	uint64_t now = monotonic_ns();
	mailbox->client_sleeps = true;
	for (uint64_t end = now + ns; !is_answered(slot) && !mailbox->is_closed && now < end;
	     now = monotonic_ns())
		wire_sleep(&mailbox->answered, slot->number - 1, end - now);
	mailbox->client_sleeps = false;
	return is_answered(slot);
}

/* The question goes through the kernel, so it waits for a daemon that is being restarted. */
static int inquire(const struct slot *slot, int fd, struct wire_inquiry *inquiry)
{
	*inquiry = (struct wire_inquiry){.daemon = slot->daemon, .key = slot->key + slot->number};
	if (slot->mailbox->is_closed) {
		inquiry->fate = FATE_NOT_DONE;
		return 0;
	}
	return syscall(SYS_ioctl, fd, WIRE_FATE, inquiry) ? -errno : 0;
}

/* The daemon that made the write may have told the kernel nothing, nor synced. */
static struct wire_answer finish_write(int fd, const struct wire_request *request, uint64_t offset)
{
	struct statx status;
	syscall(SYS_statx, fd, "", AT_EMPTY_PATH | AT_STATX_FORCE_SYNC, STATX_SIZE, &status);
	bool fails = request->flags & WIRE_SYNCS && syscall(SYS_fdatasync, fd);
	return (struct wire_answer){.result = fails ? -errno : (int32_t)request->length,
				    .offset = offset};
}

static bool settle_unanswered(const struct slot *slot, int fd, const struct wire_request *request,
			      const struct wire_inquiry *inquiry, struct wire_answer *answer)
{
	if (request->operation != WIRE_WRITE || slot->mailbox->taken != slot->number ||
	    inquiry->fate == FATE_NOT_DONE)
		return false;
	*answer = inquiry->fate == FATE_DONE ? finish_write(fd, request, inquiry->offset)
					     : (struct wire_answer){.result = -EIO};
	return true;
}

static bool await_answer(struct slot *slot, int fd, const struct wire_request *request,
			 struct wire_answer *answer)
{
	uint64_t blind_ns = 0;
	for (uint64_t ns = FIRST_INQUIRY; !sleep_for_answer(slot, ns);
	     ns = MIN(2 * ns, LONGEST_SLEEP)) {
		struct wire_inquiry inquiry;
		int result = inquire(slot, fd, &inquiry);
		blind_ns += result ? ns : 0;
		if (is_answered(slot))
			break;
		if (result ? result != -ENOTCONN && blind_ns < LONGEST_BLIND_WAIT
			   : inquiry.fate == FATE_PENDING)
			continue;
		*answer = (struct wire_answer){.result = result};
		bool is_settled = result || settle_unanswered(slot, fd, request, &inquiry, answer);
		drop_mailbox(slot);
		return is_settled;
	}
	*answer = slot->mailbox->answer;
	return true;
}

bool slot_exchange(struct slot *slot, const struct target *target, struct wire_request request,
		   struct wire_answer *answer)
{
	struct mailbox *mailbox = slot->mailbox;
	request.token = target->token;
	request.ino = target->ino;
	post(slot, target->mount, &request);
	bool waits_for_disk = !target->mount->is_synchronous &&
			      (request.operation == WIRE_SYNC || request.flags & WIRE_SYNCS);
	uint32_t spin_ns = waits_for_disk ? 0 : mailbox->spin_ns;
	if (!spin_ns ||
	    !wire_spin(&mailbox->answered, slot->number - 1, &mailbox->daemon_core, spin_ns))
		return await_answer(slot, target->fd, &request, answer);
	*answer = mailbox->answer;
	return true;
}

/* Spares the daemon from waiting for them to time out. The slots stay taken. */
__attribute__((destructor)) static void close_mailboxes(void)
{
	struct process *process = process_peek();
	for (size_t i = 0; process && i < MOST_MOUNTS && process->mounts[i].device; i++) {
		struct served_mount *mount = &process->mounts[i];
		for (struct slot *slot = mount->slots; slot < mount->slots + MOST_SLOTS; slot++) {
			if (atomic_exchange(&slot->is_taken, true))
				continue;
			if (!slot->mailbox) {
				slot_return(slot);
				continue;
			}
			post(slot, mount, &(struct wire_request){.operation = WIRE_LEAVE});
		}
	}
}
