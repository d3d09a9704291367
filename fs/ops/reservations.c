#include "fs/ops/reservations.h"

enum { MOST_CHANGED = 256, IS_COMPLETE = 1, IS_FULL = 2 };

/* The reservations that overlap `pages`, and if it reserves, those that they touch. */
struct neighbours {
	struct pages pages;
	bool reserves;
	struct pages items[MOST_CHANGED];
	unsigned count;
};

static int add_neighbour(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct neighbours *found = context;
	struct pages pages;
	if (reservation_decode(key, value, length, &pages))
		return 0;
	if (pages.start >= found->pages.end + found->reserves)
		return IS_COMPLETE;
	if (found->count == MOST_CHANGED)
		return IS_FULL;
	found->items[found->count++] = pages;
	return 0;
}

static void put(struct record *record, uint64_t ino, struct pages pages, bool is_new)
{
	uint8_t bytes[RESERVATION_BYTES];
	reservation_encode(pages, bytes);
	record_put(record, reservation_key(ino, pages.end), bytes, sizeof bytes, is_new);
}

static void join(struct record *record, uint64_t ino, const struct neighbours *found)
{
	struct pages joined = found->pages;
	if (found->count) {
		joined.start = MIN(joined.start, found->items[0].start);
		joined.end = MAX(joined.end, found->items[found->count - 1].end);
	}
	bool is_new = true;
	for (unsigned i = 0; i < found->count; i++) {
		is_new = found->items[i].end != joined.end;
		if (is_new)
			record_delete(record, reservation_key(ino, found->items[i].end));
	}
	put(record, ino, joined, is_new);
}

static void cut(struct record *record, uint64_t ino, const struct neighbours *found)
{
	for (const struct pages *old = found->items; old < found->items + found->count; old++) {
		if (old->start < found->pages.start)
			put(record, ino, (struct pages){old->start, found->pages.start}, true);
		if (old->end > found->pages.end)
			put(record, ino, (struct pages){found->pages.end, old->end}, false);
		else
			record_delete(record, reservation_key(ino, old->end));
	}
}

/* As many as one record can change: `found->pages` is cut short to match. */
static int find_neighbours(struct fs *fs, const struct node *node, struct neighbours *found)
{
	int result = node->inode.flags & INODE_RESERVES
			     ? store_scan(fs->store,
					  reservation_key(node->ino,
							  found->pages.start + !found->reserves),
					  last_key_of(node->ino), add_neighbour, found)
			     : 0;
	if (result == IS_FULL)
		found->pages.end = found->items[MOST_CHANGED - 1].end;
	return MIN(result, 0);
}

static void add_reservation(struct transaction *txn, struct node *node,
			    const struct neighbours *found, uint64_t promised_bytes)
{
	transaction_inode(txn, node)->flags |= INODE_RESERVES;
	join(&txn->record, node->ino, found);
	if (promised_bytes)
		record_promise(&txn->record, promised_bytes);
}

int transaction_reserve(struct transaction *txn, struct node *node, struct pages pages,
			uint64_t promised_bytes)
{
	struct neighbours found = {.pages = pages, .reserves = true};
	int result;
	while ((result = find_neighbours(txn->fs, node, &found)) == 0 &&
	       found.pages.end < pages.end) {
		struct transaction ahead;
		transaction_begin(&ahead, txn->fs, txn->record.claim);
		add_reservation(&ahead, node, &found, promised_bytes);
		result = transaction_end(&ahead, 0);
		if (result)
			return result;
		/* The first has found room for all. */
		promised_bytes = 0;
		txn->record.claim = CLAIM_NOTHING;
		found = (struct neighbours){.pages = {found.pages.end, pages.end},
					    .reserves = true};
	}
	if (!result)
		add_reservation(txn, node, &found, promised_bytes);
	return result;
}

int transaction_release(struct transaction *txn, struct node *node, struct pages pages)
{
	if (pages.start >= pages.end || !(node->inode.flags & INODE_RESERVES))
		return 0;
	txn->record.claim = CLAIM_TRUNCATION;
	struct neighbours found = {.pages = pages};
	int result = find_neighbours(txn->fs, node, &found);
	transaction_inode(txn, node);
	cut(&txn->record, node->ino, &found);
	txn->unreleased = (struct pages){found.pages.end, pages.end};
	return result;
}

int transaction_end_releasing(struct transaction *txn, struct node *node, int result)
{
	result = transaction_end(txn, result);
	for (int failure = result; !failure && txn->unreleased.start < txn->unreleased.end;) {
		struct pages rest = txn->unreleased;
		transaction_begin(txn, txn->fs, CLAIM_TRUNCATION);
		failure = transaction_end(txn, transaction_release(txn, node, rest));
		/* Until the checkpoint, each look at the file steps over all of these. */
		store_hurry(txn->fs->store);
	}
	return result;
}
