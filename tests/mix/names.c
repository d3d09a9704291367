/* Making, linking, renaming, removing and looking up names. */
#include "tests/mix/names.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/mix/attributes.h"
#include "tests/mix/paths.h"
#include "tests/mix/random.h"
#include "tests/mix/settings.h"

enum { FEW = 24 };

const struct directory directories[DIRECTORIES] = {{"few", 0, FEW}, {"many", FEW, NAMES - FEW}};

static const struct directory *directory_of(uint32_t name)
{
	return &directories[name >= FEW];
}

/* The number is padded to various lengths. */
struct pathname pathname_of(uint32_t name)
{
	struct pathname pathname;

	snprintf(pathname.text, sizeof(pathname.text), "%s/%0*" PRIu32, directory_of(name)->name,
		 (int)(name % 40), name);
	return pathname;
}

static uint32_t any_name(void)
{
	const struct directory *directory = &directories[!one_in(4)];

	return directory->first + below(directory->count);
}

static uint8_t look_up(uint32_t name, ino_t *inode)
{
	struct stat status = {0};

	if (lstat(pathname_of(name).text, &status) != 0 && errno != ENOENT)
		must(-1, "lstat");
	*inode = status.st_ino;
	return (uint8_t)IFTODT(status.st_mode);
}

void check_name(uint32_t name, uint32_t before, uint8_t type, ino_t inode, enum fault fault)
{
	const struct name *state = &model->names[name];
	uint8_t expected_type = state->type;
	ino_t expected_inode = state->inode;

	if (state->versions.begun != before || (type == expected_type && inode == expected_inode))
		return;
	if (type == DT_UNKNOWN)
		fail(fault, "%s is missing", pathname_of(name).text);
	if (expected_type == DT_UNKNOWN)
		fail(fault, "%s is shown, but had been removed or never made",
		     pathname_of(name).text);
	fail(fault, "%s is inode %ju of type %u, expected %ju of type %u", pathname_of(name).text,
	     (uintmax_t)inode, type, (uintmax_t)expected_inode, expected_type);
}

static void check_lookup(uint32_t name, enum fault fault)
{
	uint32_t before = model->names[name].versions.acknowledged;
	ino_t inode;

	announce("lookup of %s", pathname_of(name).text);
	uint8_t type = look_up(name, &inode);

	check_name(name, before, type, inode, fault);
}

static void acknowledge(uint32_t name, uint8_t type, ino_t inode)
{
	struct name *state = &model->names[name];

	state->type = type;
	state->inode = inode;
	state->versions.acknowledged = state->versions.begun;
	if (has(settings.promises, PROMISE_NAMES))
		raise_durable(&state->versions, state->versions.acknowledged);
}

static void make(uint32_t name)
{
	static const uint8_t types[] = {DT_REG, DT_REG, DT_DIR, DT_LNK};
	struct pathname path = pathname_of(name);
	uint8_t type = types[below(sizeof(types))];
	ino_t inode;

	announce("making of %s with type %u", path.text, type);
	model->names[name].versions.begun++;
	if (type == DT_DIR)
		must(mkdir(path.text, 0755), "mkdir");
	else if (type == DT_LNK)
		must(symlink("nowhere", path.text), "symlink");
	else
		must(close((int)must(open(path.text, O_WRONLY | O_CREAT | O_EXCL, 0644), "open")),
		     "close");
	if (look_up(name, &inode) != type)
		fail(LISTING, "%s is not what was just made", path.text);
	acknowledge(name, type, inode);
}

static void remove_name(uint32_t name)
{
	struct pathname path = pathname_of(name);

	announce("removal of %s", path.text);
	model->names[name].versions.begun++;
	must(model->names[name].type == DT_DIR ? rmdir(path.text) : unlink(path.text), "removal");
	acknowledge(name, DT_UNKNOWN, 0);
}

static void link_or_rename(uint32_t from, uint32_t to)
{
	struct name *source = &model->names[from], *target = &model->names[to];
	struct pathname old = pathname_of(from), new = pathname_of(to);
	bool replaces = target->type != DT_UNKNOWN;
	bool links = !replaces && source->type != DT_DIR && one_in(2);

	/* The first would be refused, and the second does nothing. */
	if (replaces && ((source->type == DT_DIR) != (target->type == DT_DIR) ||
			 source->inode == target->inode))
		return;
	announce("%s of %s to %s", links ? "link" : "rename", old.text, new.text);
	target->versions.begun++;
	source->versions.begun += !links;
	must(links ? link(old.text, new.text) : rename(old.text, new.text),
	     links ? "link" : "rename");
	acknowledge(to, source->type, source->inode);
	if (!links)
		acknowledge(from, DT_UNKNOWN, 0);
}

static void change(uint32_t name)
{
	uint32_t other = any_name();

	if (!claim(&model->names[name].versions))
		return;
	if (model->names[name].type == DT_UNKNOWN) {
		make(name);
	} else if (one_in(2)) {
		remove_name(name);
	} else if (claim(&model->names[other].versions)) {
		link_or_rename(name, other);
		release(&model->names[other].versions);
	}
	release(&model->names[name].versions);
}

static void sync_names(const struct directory *directory)
{
	uint32_t covered[NAMES];
	struct name *names = &model->names[directory->first];
	uint32_t count = directory->count;

	for (uint32_t i = 0; i < count; i++)
		covered[i] = names[i].versions.acknowledged;
	announce("fsync of %s", directory->name);
	sync_directory(directory->name);
	for (uint32_t i = 0; i < count; i++)
		raise_durable(&names[i].versions, covered[i]);
}

void prepare_names(const struct workload *workload)
{
	(void)workload;
	if (access(directories[0].name, F_OK) == 0)
		return;
	for (size_t i = 0; i < DIRECTORIES; i++)
		must(mkdir(directories[i].name, 0755), "mkdir");
	sync_directory(".");
	for (uint32_t name = 0; name < NAMES; name += 2)
		make(name);
	for (size_t i = 0; i < DIRECTORIES; i++)
		sync_names(&directories[i]);
}

static void step(const struct workload *workload)
{
	uint32_t name = any_name();

	(void)workload;
	if (has(settings.ways, BY_FSYNC) && one_in(64))
		sync_names(directory_of(name));
	else if (one_in(2))
		check_lookup(name, LISTING);
	else
		change(name);
}

static void change_durably(const struct workload *workload)
{
	uint32_t name = any_name();

	(void)workload;
	change(name);
	if (has(settings.ways, BY_FSYNC) && !has(settings.promises, PROMISE_NAMES))
		sync_names(directory_of(name));
}

static void inspect(const struct workload *workload)
{
	(void)workload;
	for (size_t i = 0; i < DIRECTORIES; i++)
		expect_fresh_attributes(directories[i].name);
	for (uint32_t name = 0; name < 4 * FEW; name++)
		if (model->names[name].type != DT_UNKNOWN)
			expect_fresh_attributes(pathname_of(name).text);
}

static void recover(const struct workload *workload)
{
	(void)workload;
	for (uint32_t name = 0; name < NAMES; name++) {
		ino_t inode;

		fall_back(&model->names[name].versions);
		check_lookup(name, DURABILITY);
		uint8_t type = look_up(name, &inode);

		acknowledge(name, type, inode);
	}
	list_everything(LISTING);
	for (size_t i = 0; i < DIRECTORIES; i++)
		sync_names(&directories[i]);
}

const struct workload names_workload = {
	"names", NULL, prepare_names, NULL, step, change_durably, inspect, recover,
};
