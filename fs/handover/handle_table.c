#include "fs/handover/handle_table.h"

#include <errno.h>

static size_t index_of(uint64_t handle)
{
	return (handle >> HANDLE_FLAG_BITS) % (1 << HANDLE_INDEX_BITS);
}

void handle_table_init(struct handle_table *table, struct handover *handover)
{
	*table = (struct handle_table){.handover = handover,
				       .lock = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP};
	for (size_t i = handover->handles_used; i--;)
		if (!handover->handles[i].handle)
			numbers_add(&table->free_indexes, i);
}

void handle_table_destroy(struct handle_table *table)
{
	numbers_free(&table->free_indexes);
}

int handle_table_reserve(struct handle_table *table, uint64_t *place)
{
	struct numbers *spare = &table->free_indexes;
	int result = 0;
	pthread_mutex_lock(&table->lock);
	if (spare->count)
		*place = spare->items[--spare->count] << HANDLE_FLAG_BITS;
	else if (table->handover->handles_used < COUNT_OF(table->handover->handles))
		*place = (uint64_t)table->handover->handles_used++ << HANDLE_FLAG_BITS;
	else
		result = -ENFILE;
	pthread_mutex_unlock(&table->lock);
	return result;
}

void handle_table_fill(struct handle_table *table, uint64_t handle, uint64_t ino, uint64_t opener)
{
	struct handle_entry *entry = &table->handover->handles[index_of(handle)];
	entry->ino = ino;
	entry->opener = opener;
	entry->use = HANDLE_PLAIN;
	entry->handle = handle;
}

void handle_table_free(struct handle_table *table, uint64_t handle)
{
	pthread_mutex_lock(&table->lock);
	table->handover->handles[index_of(handle)].handle = 0;
	numbers_add(&table->free_indexes, index_of(handle));
	pthread_mutex_unlock(&table->lock);
}

struct handle_entry *handle_table_find(const struct handle_table *table, uint64_t handle)
{
	/* Looking further would make the table take memory. */
	if (!handle || index_of(handle) >= table->handover->handles_used)
		return NULL;
	struct handle_entry *entry = &table->handover->handles[index_of(handle)];
	return entry->handle == handle ? entry : NULL;
}

bool handle_table_attach(struct handle_table *table, struct handle_entry *entry)
{
	pthread_mutex_lock(&table->lock);
	bool is_first = entry->use == HANDLE_PLAIN;
	if (is_first) {
		entry->secret = random_u64();
		entry->ticket = random_u64();
		entry->proof = random_u64();
		entry->use = HANDLE_ATTACHED;
	}
	pthread_mutex_unlock(&table->lock);
	return is_first;
}

static const struct handle_entry *find_attached(const struct handle_table *table, uint64_t handle)
{
	const struct handle_entry *entry = handle_table_find(table, handle);
	return entry && entry->use != HANDLE_PLAIN ? entry : NULL;
}

bool handle_table_pin(struct handle_table *table, struct fs *fs, uint64_t handle, uint64_t secret,
		      uint64_t ino)
{
	pthread_mutex_lock(&table->lock);
	const struct handle_entry *entry = find_attached(table, handle);
	bool is_good = entry && entry->secret == secret && entry->ino == ino;
	if (is_good)
		fs_pin(fs, ino);
	pthread_mutex_unlock(&table->lock);
	return is_good;
}

bool handle_table_redeem(struct handle_table *table, uint64_t handle, uint64_t ticket,
			 uint64_t *proof)
{
	pthread_mutex_lock(&table->lock);
	const struct handle_entry *entry = find_attached(table, handle);
	bool is_good = entry && entry->ticket == ticket;
	if (is_good)
		*proof = entry->proof;
	pthread_mutex_unlock(&table->lock);
	return is_good;
}
