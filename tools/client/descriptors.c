/* Which descriptors are files on nvtierfs, and their tokens. */
#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <linux/major.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/sysmacros.h>

#include "tools/client/private.h"

#define TIGHT_TIME (50 * MILLISECOND)
#define FOREIGN_DEVICE_TIME SECOND /* its number may then be a new mount's */

enum { CALLS_BETWEEN_CHECKS = 4096 };

static struct process *_Atomic the_process;

struct process *process_peek(void)
{
	return the_process;
}

struct process *process_get(void)
{
	struct process *process = the_process;
	if (process)
		return process;
	int error = errno;
	struct process *fresh = mmap(NULL, sizeof *fresh, PROT_READ | PROT_WRITE,
				     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	if (fresh != MAP_FAILED) {
		madvise(fresh, sizeof *fresh, MADV_NOHUGEPAGE);
		if (madvise(fresh, sizeof *fresh, MADV_WIPEONFORK) ||
		    !atomic_compare_exchange_strong(&the_process, &process, fresh))
			munmap(fresh, sizeof *fresh);
	}
	errno = error;
	return the_process;
}

struct descriptor *descriptor_find(int fd)
{
	struct process *process = fd >= 0 && fd < MOST_DESCRIPTORS ? process_get() : NULL;
	if (!process)
		return NULL;
	struct descriptor *descriptor = &process->descriptors[fd];
	if (descriptor->kind != DESCRIPTOR_FOREIGN)
		return descriptor;
	uint32_t calls = atomic_load_explicit(&descriptor->passed_calls, memory_order_relaxed) + 1;
	atomic_store_explicit(&descriptor->passed_calls, calls, memory_order_relaxed);
	return calls % CALLS_BETWEEN_CHECKS ? NULL : descriptor;
}

void client_forget(int fd)
{
	struct process *process = process_peek();
	if (process && fd >= 0 && fd < MOST_DESCRIPTORS && process->descriptors[fd].kind)
		process->descriptors[fd].kind = DESCRIPTOR_UNKNOWN;
}

void client_check_limits(void)
{
	struct process *process = process_peek();
	struct rlimit limit;
	if (process && syscall(SYS_prlimit64, 0, RLIMIT_FSIZE, NULL, &limit) == 0)
		process->has_size_limit = limit.rlim_cur != RLIM_INFINITY;
}

static struct served_mount *find_mount(struct process *process, uint64_t device, bool adds)
{
	for (size_t i = 0; i < MOST_MOUNTS; i++) {
		uint64_t found = process->mounts[i].device;
		if (!found && adds &&
		    atomic_compare_exchange_strong(&process->mounts[i].device, &found, device))
			found = device;
		if (found == device)
			return &process->mounts[i];
	}
	return NULL;
}

static struct foreign_device *foreign_place(struct process *process, uint64_t device)
{
	return &process->foreign_devices[minor(device) % FOREIGN_DEVICES];
}

static void note_foreign(struct process *process, uint64_t device)
{
	foreign_place(process, device)->device = device;
	foreign_place(process, device)->until_ns = monotonic_ns() + FOREIGN_DEVICE_TIME;
}

/* statfs can be a trip to a server, so it is the last resort. */
static bool may_be_served(struct process *process, int fd, uint64_t device)
{
	const struct foreign_device *foreign = foreign_place(process, device);
	if ((major(device) != UNNAMED_MAJOR && major(device) != LOOP_MAJOR) ||
	    (foreign->device == device && monotonic_ns() < foreign->until_ns))
		return false;
	struct statfs filesystem;
	if (find_mount(process, device, false) ||
	    (syscall(SYS_fstatfs, fd, &filesystem) == 0 && filesystem.f_type == FUSE_SUPER_MAGIC))
		return true;
	note_foreign(process, device);
	return false;
}

void mount_note_tightness(struct served_mount *mount, bool is_tight)
{
	if (is_tight || mount->tight_until_ns)
		mount->tight_until_ns = is_tight ? monotonic_ns() + TIGHT_TIME : 0;
}

static int attach(struct target *target, uint64_t device, struct wire_attachment *attachment)
{
	struct process *process = process_peek();
	*attachment = (struct wire_attachment){.magic = WIRE_MAGIC, .device = device};
	if (syscall(SYS_ioctl, target->fd, WIRE_ATTACH, attachment) ||
	    attachment->magic != WIRE_MAGIC || !attachment->token.handle) {
		if (errno == ENOTTY || errno == ENOSYS)
			note_foreign(process, device);
		return -ENOTSUP;
	}
	struct served_mount *mount = find_mount(process, device, true);
	if (!mount)
		return -ENOTSUP;
	mount->id = attachment->daemon.mount;
	mount->generation = attachment->daemon.generation;
	mount->most_bytes = MIN(attachment->most_bytes, WIRE_DATA_BYTES);
	mount->is_synchronous = attachment->is_synchronous;
	mount_note_tightness(mount, attachment->is_tight);
	client_check_limits();

	target->mount = mount;
	target->token = attachment->token;
	struct descriptor *descriptor = target->descriptor;
	descriptor->mount = (uint8_t)(mount - process->mounts);
	descriptor->ino = target->ino;
	descriptor->handle = target->token.handle;
	descriptor->secret = target->token.secret;
	descriptor->quiet_until_ns[false] = descriptor->quiet_until_ns[true] = 0;
	descriptor->kind = DESCRIPTOR_ATTACHED;
	return 0;
}

int target_attach(struct target *target, struct wire_attachment *attachment)
{
	return attach(target, target->mount->device, attachment);
}

void target_give_up(struct target *target)
{
	struct wire_attachment attachment = {
		.magic = WIRE_MAGIC, .device = target->mount->device, .gives_up = true};
	syscall(SYS_ioctl, target->fd, WIRE_ATTACH, &attachment);
}

int target_identify(struct target *target, int fd, struct descriptor *descriptor)
{
	struct process *process = process_peek();
	struct statx status;
	if (syscall(SYS_statx, fd, "", AT_EMPTY_PATH | AT_STATX_DONT_SYNC,
		    STATX_TYPE | STATX_INO | STATX_SIZE, &status))
		return errno == EBADF ? -EBADF : -ENOTSUP;
	uint64_t device = makedev(status.stx_dev_major, status.stx_dev_minor);
	*target = (struct target){.fd = fd,
				  .ino = status.stx_ino,
				  .size = status.stx_size,
				  .descriptor = descriptor,
				  .mount = &process->mounts[descriptor->mount],
				  .token = {descriptor->handle, descriptor->secret}};
	bool is_known = descriptor->kind == DESCRIPTOR_ATTACHED &&
			target->mount->device == device && descriptor->ino == target->ino;
	struct wire_attachment attachment;
	if (!S_ISREG(status.stx_mode) || (!is_known && (!may_be_served(process, fd, device) ||
							attach(target, device, &attachment)))) {
		descriptor->kind = DESCRIPTOR_FOREIGN;
		return -ENOTSUP;
	}
	target->flags = (int)syscall(SYS_fcntl, fd, F_GETFL);
	return target->flags < 0 || target->flags & O_PATH ? -EBADF : 0;
}

int client_attach(int fd)
{
	client_forget(fd);
	struct descriptor *descriptor = descriptor_find(fd);
	struct target target;
	if (!descriptor)
		return fd < 0 ? -EBADF : -ENOTSUP;
	return target_identify(&target, fd, descriptor);
}
