#include "fs/check/audit_names.h"

#include <string.h>

static struct key entry_key(const struct audit *audit, uint64_t directory, const char *name)
{
	return (struct key){directory, KEY_ENTRY,
			    name_index(name, strlen(name), store_salt(audit->fs->store))};
}

static void put_entry(struct audit *audit, uint64_t directory, const struct entry *entry)
{
	uint8_t bytes[ENTRY_MAX_BYTES];
	db_batch_put(audit->repair->batch, entry_key(audit, directory, entry->name), bytes,
		     entry_encode(entry, bytes));
}

/* A name that stays and gives errors tells more than one that is gone. The next audit fills it in.
 */
static void replace_inode(struct audit *audit, uint64_t directory, const struct entry *entry)
{
	bool is_directory = S_ISDIR(entry->type);
	struct inode inode = {.mode = is_directory ? S_IFDIR | S_IRWXU
						   : S_IFREG | S_IRUSR | S_IWUSR,
			      .links = is_directory ? 2 : 1,
			      .device = is_directory ? directory : 0,
			      .pages = is_directory ? 0 : PAGES_UNKNOWN};
	audit_fault(audit, entry->ino, "all but its name is lost");
	db_batch_put_inode(audit->repair->batch, entry->ino, &inode);
}

static int check_entry(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct audit *audit = context;
	struct census *directory = census_of(audit, key.ino);
	struct entry entry;
	if (entry_decode(value, length, &entry) ||
	    entry_key(audit, key.ino, entry.name).index != key.index) {
		audit_fault(audit, key.ino, "one of its entries is malformed");
		db_batch_delete(audit->repair->batch, key);
		return 0;
	}
	struct census *target = census_of(audit, entry.ino);
	if (!target) {
		if (!repair_is_deleted_in_log(audit->repair, entry.ino))
			replace_inode(audit, key.ino, &entry);
		directory->entries++;
		directory->subdirectories += S_ISDIR(entry.type);
		return 0;
	}
	if (S_ISDIR(target->type) && target->parent == PARENT_UNKNOWN) {
		target->parent = key.ino;
		target->has_new_parent = true;
	}
	if (S_ISDIR(target->type) && (target->parent != key.ino || target->names)) {
		audit_fault(audit, key.ino, "its entry '%s' names a directory that is elsewhere",
			    entry.name);
		db_batch_delete(audit->repair->batch, key);
		return 0;
	}
	if (entry.type != target->type) {
		audit_fault(audit, entry.ino, "its entry gives the wrong type");
		entry.type = target->type;
		put_entry(audit, key.ino, &entry);
	}
	target->names++;
	directory->entries++;
	directory->subdirectories += S_ISDIR(target->type);
	return 0;
}

static int check_orphan(void *context, struct key key, UNUSED const uint8_t *value,
			UNUSED size_t length)
{
	struct audit *audit = context;
	struct census *orphan = census_of(audit, key.index);
	if (orphan && orphan->links == 0 && orphan->names == 0 && orphan->entries == 0 &&
	    orphan->ino != ROOT_INO) {
		orphan->is_listed_orphan = true;
	} else if (!repair_is_deleted_in_log(audit->repair, key.index)) {
		audit_fault(audit, key.index, "it is wrongly listed for deletion");
		db_batch_delete(audit->repair->batch, key);
	}
	return 0;
}

/* Whether a named directory is its own ancestor. */
static bool is_in_cycle(const struct audit *audit, struct census *directory)
{
	const struct census *step = directory;
	for (size_t steps = 0; steps < audit->inodes.count; steps++) {
		step = step->names ? census_of(audit, step->parent) : NULL;
		if (!step || step->is_reachable || step->ino == ROOT_INO) {
			directory->is_reachable = true;
			return false;
		}
		if (step == directory)
			return true;
	}
	return false;
}

/* In the root, which needs no directory to be made on a store that is still inconsistent. */
static void give_name(struct audit *audit, struct census *found)
{
	struct entry entry = {.ino = found->ino, .type = found->type};
	struct entry taken;
	unsigned attempt = 0;
	do
		snprintf(entry.name, sizeof entry.name, "lost+found.%ju.%u", (uintmax_t)found->ino,
			 attempt++);
	while (db_get(audit->repair->snapshot, entry_key(audit, ROOT_INO, entry.name), visit_entry,
		      &taken) == 0);
	put_entry(audit, ROOT_INO, &entry);
	found->names = 1;
	found->parent = ROOT_INO;
}

static int check_counts(struct audit *audit, struct census *counted)
{
	bool is_directory = S_ISDIR(counted->type);
	if (counted->is_listed_orphan || repair_is_deleted_in_log(audit->repair, counted->ino))
		return 0;
	bool is_adrift = counted->ino != ROOT_INO &&
			 (counted->names == 0 || (is_directory && is_in_cycle(audit, counted)));
	if (is_adrift) {
		audit_fault(audit, counted->ino, "no directory leads to it");
		give_name(audit, counted);
	}
	uint32_t links = is_directory ? 2 + counted->subdirectories : counted->names;
	bool is_miscounted = links != counted->links || counted->has_new_parent ||
			     (is_directory && counted->entries != counted->size);
	if (is_miscounted && !is_adrift)
		audit_fault(audit, counted->ino, "its count of links or entries is wrong");
	if ((!is_miscounted && !is_adrift) || counted->is_rewritten)
		return 0;

	struct inode inode;
	int result = db_get_inode(audit->repair->snapshot, counted->ino, &inode);
	if (result)
		return result;
	inode.links = links;
	if (is_directory) {
		inode.size = counted->entries;
		inode.device = counted->parent;
	}
	db_batch_put_inode(audit->repair->batch, counted->ino, &inode);
	return 0;
}

int audit_names(struct audit *audit)
{
	int result = 0;
	for (size_t i = 0; i < audit->inodes.count && !result; i++)
		if (S_ISDIR(audit->inodes.items[i].type))
			result = db_scan_kind(audit->repair->snapshot, audit->inodes.items[i].ino,
					      KEY_ENTRY, check_entry, audit);
	if (!result)
		result = db_scan_kind(audit->repair->snapshot, STORE_INO, KEY_ORPHAN, check_orphan,
				      audit);
	for (size_t i = 0; i < audit->inodes.count && !result; i++)
		result = check_counts(audit, &audit->inodes.items[i]);
	return result;
}
