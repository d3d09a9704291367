#include "fs/fuse/resume.h"

#include <errno.h>

#include "fs/fuse/bypass.h"
#include "fs/fuse/notify.h"
#include "fs/fuse/protocol.h"

static bool is_in_hand(struct desk *desk)
{
	return desk_request(desk)->unique != desk->finished;
}

/* Otherwise the daemon died inside its read, and the kernel may have copied only a part. */
static bool was_taken(struct desk *desk)
{
	return desk_request(desk)->unique == desk->taken;
}

static bool was_answered(struct desk *desk)
{
	return was_taken(desk) && desk->reply_bytes;
}

static void finish(struct desk *desk)
{
	desk->finished = desk_request(desk)->unique;
}

/* First, since the next record takes the place in the log of one that did not get there. */
static void settle_receipts(struct adapter *adapter)
{
	struct handover *handover = adapter->handover;
	for (struct desk *desk = handover->desks; desk < handover->desks + DESKS; desk++) {
		fs_settle_receipt(adapter->fs, &desk->receipt);
		/* What lies within one page is copied whole or not at all. */
		if (!was_taken(desk) && desk_request(desk)->len <= WRITE_HEADER_BYTES)
			protocol_take(desk);
	}
	for (size_t i = 0; i < MAILBOXES; i++)
		fs_settle_receipt(adapter->fs, &handover->mailbox_desks[i].receipt);
}

static bool will_be_opened_again(struct handover *handover, uint64_t opener)
{
	for (struct desk *desk = handover->desks; desk < handover->desks + DESKS; desk++)
		if (desk->taken == opener && is_in_hand(desk) && was_taken(desk))
			return !was_answered(desk);
	return false;
}

static void recall_handles(struct adapter *adapter)
{
	struct handover *handover = adapter->handover;
	for (size_t i = 0; i < handover->handles_used; i++) {
		struct handle_entry *entry = &handover->handles[i];
		if (entry->handle && will_be_opened_again(handover, entry->opener))
			handle_table_free(&adapter->handles, entry->handle);
		if (!entry->handle)
			continue;
		fs_pin(adapter->fs, entry->ino);
		struct file_state *file = file_state_get(adapter->fs, entry->ino);
		file_reopen(file, entry);
		if (entry->use != HANDLE_PLAIN)
			bypass_inherit(adapter, file, entry->ino, false);
		/* Its holes now count as cached, which changes an st_blocks of 0. */
		if (entry->use != HANDLE_PLAIN || entry->handle & HANDLE_DIRTIES)
			(void)notify_expire(adapter, entry->ino);
	}
}

static void note_unrepaired(struct adapter *adapter, uint64_t ino, struct range pages)
{
	fs_pin(adapter->fs, ino);
	array_add(&adapter->unrepaired, (struct repair_order){ino, pages});
	bypass_inherit(adapter, file_state_get(adapter->fs, ino), ino, true);
}

/* A desk is cleared only once its file is repaired, so that a later daemon would do that too. */
static void judge_mailboxes(struct adapter *adapter)
{
	struct handover *handover = adapter->handover;
	for (size_t i = 0; i < MAILBOXES; i++) {
		const struct mailbox_desk *desk = &handover->mailbox_desks[i];
		if (!desk->key || !desk->receipt.log_end)
			continue;
		if (!handover_find_verdict(handover, desk->key))
			handover_add_verdict(handover,
					     (struct verdict){desk->key, desk->receipt.offset,
							      handover->generation});
		note_unrepaired(adapter, desk->receipt.changed[0], (struct range){0});
	}
}

static void recall_effects(struct adapter *adapter, struct desk *desk)
{
	const struct fuse_in_header *header = desk_request(desk);
	const struct receipt *receipt = &desk->receipt;
	for (size_t i = 0; i < COUNT_OF(receipt->changed) && receipt->changed[i]; i++)
		(void)notify_expire(adapter, receipt->changed[i]);
	const struct fuse_write_in *asked = (const void *)(header + 1);
	if (header->opcode == FUSE_WRITE && asked->offset != receipt->offset)
		note_unrepaired(adapter, header->nodeid,
				(struct range){asked->offset, asked->offset + asked->size});
}

/* These come first: they may have been sent already, or free a handle that the rest could reuse. */
static bool is_urgent(struct desk *desk)
{
	return was_answered(desk) || desk_request(desk)->opcode == FUSE_RELEASE;
}

/*
 * One that has had no effect is as good as new, and may have to wait for a bucket. A worker can
 * do that without holding up the rest. Not otherwise: some kernels mishandle a signal to it
 * meanwhile.
 */
static bool is_better_resent(const struct adapter *adapter, struct desk *desk)
{
	uint32_t opcode = desk_request(desk)->opcode;
	return fs_has_bucket(adapter->fs) && !desk->receipt.log_end && opcode != FUSE_FORGET &&
	       opcode != FUSE_BATCH_FORGET && opcode != FUSE_DESTROY;
}

static void finish_taken(struct adapter *adapter, struct desk *desk)
{
	uint32_t opcode = desk_request(desk)->opcode;
	const struct receipt *done = desk->receipt.log_end ? &desk->receipt : NULL;
	if (done)
		recall_effects(adapter, desk);
	if (was_answered(desk))
		(void)!write(fuse_session_fd(adapter->session), desk->reply, desk->reply_bytes);
	else if (opcode != FUSE_FORGET && opcode != FUSE_BATCH_FORGET)
		protocol_dispatch(adapter, desk, (struct request){.done = done});
	finish(desk);
}

static void finish_fsyncs(struct adapter *adapter)
{
	for (size_t side = 0; side < COUNT_OF(adapter->handover->waiting_fsyncs); side++) {
		_Atomic uint64_t *uniques = adapter->handover->waiting_fsyncs[side];
		for (size_t i = 0; i < WAITING_FSYNCS; i++) {
			if (uniques[i])
				protocol_answer(adapter, uniques[i],
						errno_for_kernel(fs_sync(adapter->fs)));
			uniques[i] = 0;
		}
	}
}

/* Last, when these are the only requests that the kernel would send again. None has had effect. */
static void finish_the_rest(struct adapter *adapter)
{
	struct desk *desks = adapter->handover->desks;
	bool is_resent = notify_resend(adapter);
	for (struct desk *desk = desks; desk < desks + DESKS; desk++) {
		if (is_in_hand(desk) && !is_resent && was_taken(desk))
			finish_taken(adapter, desk);
		else if (is_in_hand(desk) && !is_resent)
			protocol_answer(adapter, desk_request(desk)->unique, -ECONNABORTED);
		/* Sent again twice, it has the same unique, so it must seem neither finished nor
		 * taken. */
		if (is_in_hand(desk)) {
			desk->taken = 0;
			desk_request(desk)->unique = desk->finished;
		}
	}
}

static void finish_requests(struct adapter *adapter)
{
	struct desk *desks = adapter->handover->desks;
	for (struct desk *desk = desks; desk < desks + DESKS; desk++)
		if (is_in_hand(desk) && was_taken(desk) && is_urgent(desk))
			finish_taken(adapter, desk);
	for (struct desk *desk = desks; desk < desks + DESKS; desk++)
		if (is_in_hand(desk) && was_taken(desk) && !is_better_resent(adapter, desk))
			finish_taken(adapter, desk);
	finish_fsyncs(adapter);
	finish_the_rest(adapter);
}

/* The last daemon may have taken the FORGET of an orphan with it. */
static void release_orphans(struct adapter *adapter, const struct numbers *orphans)
{
	for (size_t i = 0; i < orphans->count; i++) {
		if (notify_expire(adapter, orphans->items[i]))
			fs_adopt(adapter->fs, orphans->items[i]);
		fs_unpin(adapter->fs, orphans->items[i]);
	}
}

int resume(struct adapter *adapter, struct error *error)
{
	settle_receipts(adapter);
	struct numbers orphans = {0};
	int result = fs_pin_orphans(adapter->fs, &orphans);
	if (result) {
		numbers_free(&orphans);
		return error_errno(error, result,
				   "cannot list the files that are open and unlinked");
	}
	recall_handles(adapter);
	judge_mailboxes(adapter);
	adapter->handover->generation++;
	finish_requests(adapter);
	release_orphans(adapter, &orphans);
	numbers_free(&orphans);
	return 0;
}

void resume_repair(struct adapter *adapter)
{
	for (size_t i = 0; i < adapter->unrepaired.count; i++) {
		struct repair_order order = adapter->unrepaired.items[i];
		bypass_repair(file_bypass(file_state_get(adapter->fs, order.ino)), order.pages);
		fs_unpin(adapter->fs, order.ino);
	}
	array_free(&adapter->unrepaired);
	for (size_t i = 0; i < MAILBOXES; i++)
		adapter->handover->mailbox_desks[i].key = 0;
}
