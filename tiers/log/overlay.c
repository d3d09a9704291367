#include "tiers/log/overlay.h"

#include <bsd/sys/tree.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "meta/util/array.h"

enum {
	SHARDS = 16,
	INODES_PER_STRIPE = 64, /* files made together stay together in the segments */
	MOST_DEFERRED = 16384,	/* a few milliseconds for the read that ends a burst */
};

struct record_node {
	RB_ENTRY(record_node) link;
	struct pending_record record;
	uint8_t value[];
};

/* Ranges do not overlap, so ordering them by their ends finds the one that holds an offset. */
struct range_node {
	RB_ENTRY(range_node) link;
	uint64_t ino;
	struct pending_range range;
};

static int compare_records(const struct record_node *a, const struct record_node *b)
{
	return key_compare(a->record.key, b->record.key);
}

static int compare_ranges(const struct range_node *a, const struct range_node *b)
{
	if (a->ino != b->ino)
		return a->ino < b->ino ? -1 : 1;
	return (a->range.end > b->range.end) - (a->range.end < b->range.end);
}

RB_HEAD(record_tree, record_node);
RB_HEAD(range_tree, range_node);
RB_GENERATE_INTERNAL(record_tree, record_node, link, compare_records, UNUSED static)
RB_GENERATE_INTERNAL(range_tree, range_node, link, compare_ranges, UNUSED static)

struct deferred_page {
	uint64_t ino;
	struct piece piece;
};

struct shard {
	_Alignas(64) pthread_mutex_t lock; /* all below */
	struct record_tree records;
	struct range_tree ranges;
	/* Newer than all in the tree. The next reader, often the checkpointer, indexes them. */
	ARRAY_OF(struct deferred_page) deferred;
};

struct overlay {
	struct shard shards[SHARDS];
	_Atomic uint64_t memory_bytes, data_bytes, edge_bytes, promised_bytes, highest_ino;
	_Atomic int64_t inode_change;
};

struct overlay *overlay_create(void)
{
	struct overlay *overlay = must_alloc_aligned(_Alignof(struct overlay), sizeof *overlay);
	memset(overlay, 0, sizeof *overlay);
	for (int i = 0; i < SHARDS; i++)
		overlay->shards[i].lock = (pthread_mutex_t)PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;
	return overlay;
}

static struct shard *lock_shard(struct overlay *overlay, uint64_t ino)
{
	struct shard *shard = &overlay->shards[ino / INODES_PER_STRIPE % SHARDS];
	pthread_mutex_lock(&shard->lock);
	return shard;
}

static struct record_node *first_record(struct shard *shard, struct key from)
{
	struct record_node probe = {.record.key = from};
	struct record_node *node = RB_NFIND(record_tree, &shard->records, &probe);
	return node && node->record.key.ino == from.ino ? node : NULL;
}

static struct range_node *first_range(struct shard *shard, uint64_t ino, uint64_t offset)
{
	struct range_node probe = {.ino = ino, .range.end = offset + 1};
	struct range_node *node = RB_NFIND(range_tree, &shard->ranges, &probe);
	return node && node->ino == ino ? node : NULL;
}

static void remove_record(struct overlay *overlay, struct shard *shard, struct record_node *node)
{
	RB_REMOVE(record_tree, &shard->records, node);
	overlay->memory_bytes -= sizeof *node + node->record.length;
	free(node);
}

static void remove_range(struct overlay *overlay, struct shard *shard, struct range_node *node)
{
	RB_REMOVE(range_tree, &shard->ranges, node);
	overlay->memory_bytes -= sizeof *node;
	free(node);
}

static void insert_range(struct overlay *overlay, struct shard *shard, uint64_t ino,
			 struct pending_range range)
{
	struct range_node *node = must_realloc(NULL, sizeof *node);
	*node = (struct range_node){.ino = ino, .range = range};
	RB_INSERT(range_tree, &shard->ranges, node);
	overlay->memory_bytes += sizeof *node;
}

static void cut_ranges(struct overlay *overlay, struct shard *shard, uint64_t ino, uint64_t start,
		       uint64_t end)
{
	for (struct range_node *node;
	     (node = first_range(shard, ino, start)) && node->range.start < end;) {
		struct pending_range old = node->range;
		if (old.piece.length)
			overlay->data_bytes -= MIN(old.end, end) - MAX(old.start, start);
		if (old.end > end)
			node->range.start = end;
		else
			remove_range(overlay, shard, node);
		if (old.start < start) {
			old.end = start;
			insert_range(overlay, shard, ino, old);
		}
	}
}

static void set_range(struct overlay *overlay, struct shard *shard, uint64_t ino,
		      struct pending_range range)
{
	cut_ranges(overlay, shard, ino, range.start, range.end);
	insert_range(overlay, shard, ino, range);
	overlay->data_bytes += range.piece.length;
}

static void set_piece(struct overlay *overlay, struct shard *shard, uint64_t ino,
		      struct piece piece)
{
	set_range(overlay, shard, ino,
		  (struct pending_range){piece.offset, piece.offset + piece.length, piece});
}

/* Comes before any use of the range tree. The totals never dip below the truth meanwhile. */
static void index_deferred(struct overlay *overlay, struct shard *shard)
{
	uint64_t count = shard->deferred.count;
	if (count == 0)
		return;
	for (unsigned i = 0; i < count; i++)
		set_piece(overlay, shard, shard->deferred.items[i].ino,
			  shard->deferred.items[i].piece);
	shard->deferred.count = 0;
	overlay->data_bytes -= count * PAGE_BYTES;
	overlay->memory_bytes -= count * sizeof(struct range_node);
}

static void defer_page(struct overlay *overlay, struct shard *shard, uint64_t ino,
		       struct piece piece)
{
	if (shard->deferred.count == MOST_DEFERRED)
		index_deferred(overlay, shard);
	array_add(&shard->deferred, (struct deferred_page){ino, piece});
	overlay->data_bytes += PAGE_BYTES;
	overlay->memory_bytes += sizeof(struct range_node);
}

static void set_record(struct overlay *overlay, struct shard *shard, const struct effect *effect)
{
	struct record_node probe = {.record.key = effect->key};
	struct record_node *node = RB_FIND(record_tree, &shard->records, &probe);
	bool is_new = node ? node->record.is_new : effect->type == EFFECT_INSERT;
	bool deleted = effect->type == EFFECT_DELETE;
	/* A key made and deleted within one overlay needs no tombstone. */
	bool vanishes = deleted && is_new;
	if (node && (vanishes || node->record.length != effect->length)) {
		remove_record(overlay, shard, node);
		node = NULL;
	}
	if (vanishes)
		return;
	if (!node) {
		node = must_realloc(NULL, sizeof *node + effect->length);
		node->record = (struct pending_record){.key = effect->key,
						       .value = node->value,
						       .length = (uint32_t)effect->length,
						       .is_new = is_new};
		RB_INSERT(record_tree, &shard->records, node);
		overlay->memory_bytes += sizeof *node + effect->length;
	}
	node->record.deleted = deleted;
	if (effect->length)
		memcpy(node->value, effect->value, effect->length);
}

static void note_inode(struct overlay *overlay, struct shard *shard, const struct effect *effect)
{
	uint64_t ino = effect->key.ino;
	if (effect->type == EFFECT_INSERT) {
		overlay->inode_change++;
		uint64_t highest = overlay->highest_ino;
		while (highest < ino &&
		       !atomic_compare_exchange_weak(&overlay->highest_ino, &highest, ino))
			;
	} else if (effect->type == EFFECT_DELETE) {
		overlay->inode_change--;
		index_deferred(overlay, shard);
		cut_ranges(overlay, shard, ino, 0, UINT64_MAX);
		for (struct record_node *node;
		     (node = first_record(shard, (struct key){ino, KEY_INODE + 1, 0}));)
			remove_record(overlay, shard, node);
	}
}

/* Of the page that [start, end) lies in, unless an earlier write has counted it. */
static void count_edge(struct overlay *overlay, struct shard *shard, uint64_t ino, uint64_t start,
		       uint64_t end)
{
	uint64_t page = align_down(start, PAGE_BYTES);
	const struct range_node *node = start < end ? first_range(shard, ino, page) : NULL;
	if (start < end &&
	    !(node && node->range.piece.length && node->range.start < page + PAGE_BYTES))
		overlay->edge_bytes += end - start;
}

static void apply_write(struct overlay *overlay, struct shard *shard, const struct effect *effect,
			uint64_t payload_position)
{
	uint64_t ino = effect->key.ino;
	struct piece piece = {0};
	if (effect->start % PAGE_BYTES == 0 && effect->end - effect->start == PAGE_BYTES) {
		effect_next_piece(effect, payload_position, &piece);
		defer_page(overlay, shard, ino, piece);
		return;
	}
	index_deferred(overlay, shard);
	count_edge(overlay, shard, ino, align_down(effect->start, PAGE_BYTES), effect->start);
	count_edge(overlay, shard, ino, effect->end, align_up(effect->end, PAGE_BYTES));
	while (effect_next_piece(effect, payload_position, &piece))
		set_piece(overlay, shard, ino, piece);
}

static void apply_effect(struct overlay *overlay, const struct effect *effect,
			 uint64_t payload_position)
{
	uint64_t ino = effect->key.ino;
	struct shard *shard = lock_shard(overlay, ino);
	if (effect->type == EFFECT_HOLE) {
		index_deferred(overlay, shard);
		set_range(overlay, shard, ino,
			  (struct pending_range){.start = effect->start, .end = effect->end});
	} else if (effect->type == EFFECT_WRITE) {
		apply_write(overlay, shard, effect, payload_position);
	} else if (effect->type == EFFECT_PROMISE) {
		overlay->promised_bytes += effect->promised_bytes;
	} else {
		if (effect->key.kind == KEY_INODE)
			note_inode(overlay, shard, effect);
		set_record(overlay, shard, effect);
	}
	pthread_mutex_unlock(&shard->lock);
}

void overlay_apply(void *overlay, struct reader effects, uint64_t payload_position)
{
	while (effects.left) {
		struct effect effect;
		if (effect_decode(&effects, &effect))
			abort();
		apply_effect(overlay, &effect, payload_position);
	}
}

bool overlay_next_record(struct overlay *overlay, struct key from, struct pending_record *found)
{
	if (overlay->memory_bytes == 0)
		return false;
	struct shard *shard = lock_shard(overlay, from.ino);
	const struct record_node *node = first_record(shard, from);
	if (node)
		*found = node->record;
	pthread_mutex_unlock(&shard->lock);
	return node != NULL;
}

bool overlay_next_range(struct overlay *overlay, uint64_t ino, uint64_t offset,
			struct pending_range *found)
{
	if (overlay->memory_bytes == 0)
		return false;
	struct shard *shard = lock_shard(overlay, ino);
	index_deferred(overlay, shard);
	const struct range_node *node = first_range(shard, ino, offset);
	if (node)
		*found = node->range;
	pthread_mutex_unlock(&shard->lock);
	return node != NULL;
}

/* The lock is not held while visiting, so each step seeks from the last key. */
static bool next_in_shard(struct shard *shard, struct key from, struct pending_record *found)
{
	struct record_node probe = {.record.key = from};
	pthread_mutex_lock(&shard->lock);
	const struct record_node *node = RB_NFIND(record_tree, &shard->records, &probe);
	if (node)
		*found = node->record;
	pthread_mutex_unlock(&shard->lock);
	return node != NULL;
}

int overlay_each_record(struct overlay *overlay,
			int (*visit)(void *context, const struct pending_record *record),
			void *context)
{
	int result = 0;
	for (int i = 0; i < SHARDS && !result; i++) {
		struct pending_record record = {0};
		for (; !result && next_in_shard(&overlay->shards[i], record.key, &record);
		     record.key.index++)
			result = visit(context, &record);
	}
	return result;
}

void overlay_destroy(struct overlay *overlay)
{
	if (!overlay)
		return;
	for (int i = 0; i < SHARDS; i++) {
		struct shard *shard = &overlay->shards[i];
		struct record_node *record;
		struct record_node *next_record;
		struct range_node *range;
		struct range_node *next_range;
		RB_FOREACH_SAFE(record, record_tree, &shard->records, next_record)
			remove_record(overlay, shard, record);
		RB_FOREACH_SAFE(range, range_tree, &shard->ranges, next_range)
			remove_range(overlay, shard, range);
		array_free(&shard->deferred);
		pthread_mutex_destroy(&shard->lock);
	}
	free(overlay);
}

void overlay_index(struct overlay *overlay)
{
	for (int i = 0; i < SHARDS; i++) {
		pthread_mutex_lock(&overlay->shards[i].lock);
		index_deferred(overlay, &overlay->shards[i]);
		pthread_mutex_unlock(&overlay->shards[i].lock);
	}
}

uint64_t overlay_promised_bytes(const struct overlay *overlay)
{
	return overlay->promised_bytes;
}

uint64_t overlay_memory_bytes(const struct overlay *overlay)
{
	return overlay->memory_bytes;
}

uint64_t overlay_data_bytes(const struct overlay *overlay)
{
	return overlay->data_bytes;
}

uint64_t overlay_edge_bytes(const struct overlay *overlay)
{
	return overlay->edge_bytes;
}

uint64_t overlay_page_bound(const struct overlay *overlay)
{
	/* Each range can reach into one page more at either end. */
	return overlay->data_bytes / PAGE_BYTES +
	       2 * (overlay->memory_bytes / sizeof(struct range_node));
}

uint64_t overlay_highest_ino(const struct overlay *overlay)
{
	return overlay->highest_ino;
}

int64_t overlay_inode_change(const struct overlay *overlay)
{
	return overlay->inode_change;
}
