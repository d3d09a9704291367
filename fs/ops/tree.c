#include "fs/ops/tree.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

struct branch {
	struct branch *next;
	uint64_t ino, parent; /* parent 0: any */
	char path[];
};

struct walk {
	struct branch *waiting;
	const struct branch *current;
	tree_visitor *visit;
	void *context;
	int result;
};

static bool take_entry(void *context, const struct entry *entry, UNUSED uint64_t next)
{
	struct walk *walk = context;
	const struct branch *current = walk->current;
	if (strcmp(entry->name, ".") == 0)
		return true;
	/* One that has moved meanwhile, or a damaged store's cycle, is not entered. */
	if (strcmp(entry->name, "..") == 0)
		return !current->parent || current->parent == entry->ino;

	size_t size = strlen(current->path) + strlen(entry->name) + 2;
	struct branch *branch = must_realloc(NULL, sizeof *branch + size);
	*branch = (struct branch){.next = walk->waiting, .ino = entry->ino, .parent = current->ino};
	snprintf(branch->path, size, "%s/%s", current->path, entry->name);
	walk->result = walk->visit(walk->context, entry, branch->path);
	if (S_ISDIR(entry->type))
		walk->waiting = branch;
	else
		free(branch);
	return walk->result == 0;
}

int tree_walk(struct fs *fs, uint64_t top, tree_visitor *visit, void *context)
{
	struct walk walk = {.waiting = must_calloc(1, sizeof(struct branch) + 1),
			    .visit = visit,
			    .context = context};
	walk.waiting->ino = top;
	int unreadable = 0;
	while (walk.waiting) {
		struct branch *branch = walk.waiting;
		walk.waiting = branch->next;
		walk.current = branch;
		int result = walk.result ? 0 : fs_readdir(fs, branch->ino, 0, take_entry, &walk);
		if (!unreadable && result != -ESTALE)
			unreadable = result;
		free(branch);
	}
	return walk.result ? walk.result : unreadable;
}
