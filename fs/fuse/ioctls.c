/* The two questions that an in-process client asks through its file's descriptor. */
#include <errno.h>
#include <string.h>

#include "fs/fuse/bypass.h"

static struct wire_daemon identity(const struct adapter *adapter)
{
	return (struct wire_daemon){adapter->handover->mount_id, adapter->handover->generation};
}

static bool may_attach(const struct adapter *adapter, const struct wire_attachment *asked)
{
	return asked->magic == WIRE_MAGIC && asked->device == adapter->handover->device &&
	       adapter->client_socket[0];
}

static void attach(fuse_req_t request, fuse_ino_t ino, struct handle_entry *entry, bool gives_up)
{
	struct adapter *adapter = adapter_of(request);
	struct file_state *file = file_state_get(adapter->fs, ino);
	bypass_attach(adapter, file, ino);
	if (handle_table_attach(&adapter->handles, entry) && entry->handle & HANDLE_WRITES)
		file_count_strangers(file, -1);
	if (gives_up)
		bypass_give_up(file, entry);
	struct wire_attachment attachment = {
		.is_tight = fs_may_soon_refuse(adapter->fs),
		.magic = WIRE_MAGIC,
		.daemon = identity(adapter),
		.token = {entry->handle, entry->secret},
		.ticket = entry->ticket,
		.proof = entry->proof,
		.most_bytes = (uint32_t)MIN(WIRE_DATA_BYTES, fs_max_write(adapter->fs)),
		.is_synchronous = fs_is_synchronous(adapter->fs)};
	memcpy(attachment.socket, adapter->client_socket, sizeof attachment.socket);
	fuse_reply_ioctl(request, 0, &attachment, sizeof attachment);
}

static enum wire_fate fate_of(const struct adapter *adapter, struct wire_inquiry *inquiry)
{
	if (inquiry->daemon.mount != identity(adapter).mount)
		return FATE_NOT_DONE;
	if (inquiry->daemon.generation == identity(adapter).generation)
		return FATE_PENDING;
	const struct verdict *verdict = handover_find_verdict(adapter->handover, inquiry->key);
	if (!verdict)
		return inquiry->daemon.generation < adapter->handover->forgotten_generations
			       ? FATE_UNKNOWN
			       : FATE_NOT_DONE;
	inquiry->offset = verdict->offset;
	return FATE_DONE;
}

static void on_ioctl(fuse_req_t request, fuse_ino_t ino, unsigned command, UNUSED void *argument,
		     struct fuse_file_info *file, unsigned flags, const void *input,
		     size_t input_bytes, UNUSED size_t output_bytes)
{
	struct adapter *adapter = adapter_of(request);
	struct handle_entry *entry =
		flags & FUSE_IOCTL_DIR ? NULL : handle_table_find(&adapter->handles, file->fh);
	struct wire_inquiry inquiry;
	struct wire_attachment asked = {0};
	if (command == WIRE_ATTACH && input_bytes == sizeof asked)
		memcpy(&asked, input, sizeof asked);
	if (entry && may_attach(adapter, &asked)) {
		attach(request, ino, entry, asked.gives_up);
	} else if (entry && command == WIRE_FATE && input_bytes == sizeof inquiry) {
		memcpy(&inquiry, input, sizeof inquiry);
		inquiry.fate = fate_of(adapter, &inquiry);
		fuse_reply_ioctl(request, 0, &inquiry, sizeof inquiry);
	} else {
		fuse_reply_err(request, ENOTTY);
	}
}

void ioctl_handlers(struct fuse_lowlevel_ops *handlers)
{
	handlers->ioctl = on_ioctl;
}
