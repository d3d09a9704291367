#include <stdio.h>
#include <sys/sysmacros.h>

#include "tests/crash/sim/harness.h"
#include "tests/crash/sim/operations.h"

struct place {
	struct node *directory;
	const char *name;
	uint8_t *child;
};

struct node *pick_node(struct actor *actor, uint32_t type)
{
	struct node *picked = NULL;
	unsigned seen = 0;
	for (struct node *node = actor->tree->nodes; node < actor->tree->nodes + NODES; node++) {
		bool usable = node->mode && (node->links || S_ISREG(node->mode));
		if (usable && (!type || (node->mode & S_IFMT) == type) &&
		    one_in(actor->dice, ++seen))
			picked = node;
	}
	return picked;
}

static struct place pick_place(struct actor *actor)
{
	struct node *directory = pick_node(actor, S_IFDIR);
	unsigned name = roll(actor->dice, NAMES);
	return (struct place){directory, entry_name(name), &directory->children[name]};
}

static struct node *node_at(struct actor *actor, struct place place)
{
	return *place.child ? &actor->tree->nodes[*place.child] : NULL;
}

static struct node *free_node(struct actor *actor)
{
	for (unsigned i = ROOT_NODE + 1; i < NODES; i++)
		if (!actor->tree->nodes[i].mode)
			return &actor->tree->nodes[i];
	return NULL;
}

static void attach(struct actor *actor, struct place place, struct node *node)
{
	*place.child = (uint8_t)(touch(node) - actor->tree->nodes);
	touch(place.directory)->links += S_ISDIR(node->mode);
	node->links += S_ISDIR(node->mode) ? 2 : 1;
	node->linkable = false;
}

static void detach(struct actor *actor, struct place place)
{
	struct node *node = touch(&actor->tree->nodes[*place.child]);
	*place.child = NO_NODE;
	touch(place.directory)->links -= S_ISDIR(node->mode);
	node->links -= S_ISDIR(node->mode) ? 2 : 1;
}

static void drop_if_unused(struct node *node)
{
	if (!node->links && !node->held)
		*node = (struct node){0};
}

static bool has_children(const struct node *node)
{
	return memcmp(node->children, (uint8_t[NAMES]){0}, NAMES) != 0;
}

/* Whether `inner` is `outer` or lies under it. */
static bool is_within(const struct tree *tree, const struct node *inner, const struct node *outer)
{
	bool reached[NODES] = {0};
	reached[outer - tree->nodes] = true;
	for (unsigned depth = 0; depth < NODES; depth++)
		for (unsigned i = ROOT_NODE; i < NODES; i++)
			for (unsigned name = 0; name < NAMES && reached[i]; name++)
				reached[tree->nodes[i].children[name]] = true;
	return reached[inner - tree->nodes];
}

static struct creation random_creation(struct dice *dice)
{
	static const uint32_t types[] = {S_IFREG, S_IFREG, S_IFREG, S_IFREG, S_IFREG,
					 S_IFDIR, S_IFDIR, S_IFLNK, S_IFIFO, S_IFCHR};
	struct creation creation = {.mode = types[roll(dice, COUNT_OF(types))]};
	creation.mode |= S_ISLNK(creation.mode) ? 0777 : roll(dice, 0777);
	creation.uid = roll(dice, 1000);
	creation.gid = roll(dice, 1000);
	if (S_ISCHR(creation.mode))
		creation.device = makedev(1, roll(dice, 200));
	if (S_ISLNK(creation.mode)) {
		size_t length = 1 + roll(dice, one_in(dice, 4) ? FS_MAX_SYMLINK_BYTES : 40);
		char *target = memset(pool_alloc(length + 1), 'a' + (int)roll(dice, 26), length);
		target[length] = 0;
		creation.target = target;
	}
	return creation;
}

int do_create(struct actor *actor)
{
	struct place place = pick_place(actor);
	struct node *node = free_node(actor);
	if (!node || *place.child)
		return NOT_APPLICABLE;
	struct creation creation = random_creation(actor->dice);
	bool unnamed = S_ISREG(creation.mode) && one_in(actor->dice, 8);
	*node = (struct node){.mode = creation.mode,
			      .uid = creation.uid,
			      .gid = creation.gid,
			      .device = creation.device,
			      .held = unnamed || one_in(actor->dice, 2),
			      .linkable = unnamed};
	if (creation.target)
		node->data =
			(struct blob){(const uint8_t *)creation.target, strlen(creation.target)};
	if (!unnamed)
		attach(actor, place, node);

	struct attributes created;
	int result = fs_create(actor->fs, place.directory->ino, unnamed ? NULL : place.name,
			       &creation, &created);
	if (result) {
		node->held = false;
		return result;
	}
	node->ino = created.stat.st_ino;
	if (!node->held)
		fs_forget(actor->fs, node->ino, 1);
	return 0;
}

int do_link(struct actor *actor)
{
	struct node *node = pick_node(actor, 0);
	struct place place = pick_place(actor);
	if (*place.child || S_ISDIR(node->mode) || (!node->links && !node->linkable))
		return NOT_APPLICABLE;
	attach(actor, place, node);
	struct attributes linked;
	int result = fs_link(actor->fs, node->ino, place.directory->ino, place.name, &linked);
	if (!result)
		fs_forget(actor->fs, node->ino, 1);
	return result;
}

int do_remove(struct actor *actor)
{
	struct place place = pick_place(actor);
	struct node *node = node_at(actor, place);
	if (!node || has_children(node))
		return NOT_APPLICABLE;
	bool is_directory = S_ISDIR(node->mode);
	detach(actor, place);
	drop_if_unused(node);
	return (is_directory ? fs_rmdir : fs_unlink)(actor->fs, place.directory->ino, place.name);
}

int do_rename(struct actor *actor)
{
	static const unsigned flags[] = {
		0, 0, 0, RENAME_NOREPLACE, RENAME_EXCHANGE, RENAME_WHITEOUT};
	struct place from = pick_place(actor);
	struct place to = pick_place(actor);
	struct node *moved = node_at(actor, from);
	struct node *other = node_at(actor, to);
	struct node *whiteout = free_node(actor);
	struct renaming renaming = {.from_parent = from.directory->ino,
				    .to_parent = to.directory->ino,
				    .from_name = from.name,
				    .to_name = to.name,
				    .flags = flags[roll(actor->dice, COUNT_OF(flags))]};
	if (!moved || moved == other || !whiteout || is_within(actor->tree, to.directory, moved))
		return NOT_APPLICABLE;
	if (renaming.flags == RENAME_EXCHANGE
		    ? !other || is_within(actor->tree, from.directory, other)
		    : other && (renaming.flags == RENAME_NOREPLACE || has_children(other) ||
				S_ISDIR(other->mode) != S_ISDIR(moved->mode)))
		return NOT_APPLICABLE;

	detach(actor, from);
	if (other)
		detach(actor, to);
	attach(actor, to, moved);
	if (renaming.flags == RENAME_EXCHANGE)
		attach(actor, from, other);
	if (renaming.flags == RENAME_WHITEOUT) {
		*whiteout = (struct node){.mode = S_IFCHR};
		attach(actor, from, whiteout);
	}
	if (other)
		drop_if_unused(other);
	return fs_rename(actor->fs, &renaming);
}

int do_hold_or_forget(struct actor *actor)
{
	struct node *node = &actor->tree->nodes[ROOT_NODE + 1 + roll(actor->dice, NODES - 2)];
	if (!node->mode)
		return NOT_APPLICABLE;
	if (node->held) {
		fs_forget(actor->fs, node->ino, 1);
		node->held = false;
		drop_if_unused(node);
		return 0;
	}
	struct attributes found;
	int result = fs_hold(actor->fs, node->ino, &found);
	node->held = result == 0;
	return result;
}
