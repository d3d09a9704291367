#include "tests/sweep/plan.h"

#include "tests/sweep/anatomy.h"
#include "tests/sweep/verdict.h"

enum {
	SOAK_CASES = 20000,
	STRIDE = 104729, /* a prime, so that a short run is spread and a long one misses nothing */
	DOUBLE_HARM_ODDS = 5,
	WHOLE_DATABASE_ODDS = 8,
	SMALL_SECTOR_BYTES = 512,
};

struct boundary {
	const struct specimen *specimen;
	const struct file *file;
	uint64_t offset;
};

static const struct specimen *all_specimens;
static ARRAY_OF(struct boundary) boundaries;

void plan_prepare(const struct specimen specimens[SPECIMENS])
{
	all_specimens = specimens;
	for (const struct specimen *specimen = specimens; specimen < specimens + SPECIMENS;
	     specimen++) {
		for (size_t i = 0; i < specimen->files.count; i++) {
			const struct file *file = &specimen->files.items[i];
			if (!file->length)
				continue;
			struct numbers places = anatomy_boundaries(file);
			for (size_t j = 0; j < places.count; j++)
				array_add(&boundaries,
					  (struct boundary){specimen, file, places.items[j]});
			numbers_free(&places);
		}
	}
	REQUIRE(2 * boundaries.count * PLACED_HARMS <= SOAK_CASES);
}

static struct harm begin_harm(struct plan *plan, const struct file *file, enum harm_kind kind)
{
	struct harm harm = {.kind = kind, .file = file};
	harm.bit = (uint8_t)roll(&plan->dice, CHAR_BIT);
	harm.sector_bytes = one_in(&plan->dice, 2) ? SMALL_SECTOR_BYTES : PAGE_BYTES;
	harm.older = &plan->specimen->older[roll(&plan->dice, OLDER_COPIES)];
	return harm;
}

/* On the byte before the boundary, or the one after it. */
static void place_at(struct harm *harm, uint64_t boundary, struct dice *dice)
{
	bool is_before = boundary == harm->file->length || (boundary && one_in(dice, 3));
	harm->offset = boundary - is_before;
}

/* Each kind of file is as likely as another, however many there are of it. */
static const struct file *choose_file(struct plan *plan, enum part first, enum part last)
{
	const struct files *files = &plan->specimen->files;
	enum part part;
	do
		part = first + roll(&plan->dice, last - first + 1);
	while (!files_count(files, part));
	const struct file *file = files->items;
	while (file->part != part)
		file++;
	return file + roll(&plan->dice, files_count(files, part));
}

static struct harm choose_harm(struct plan *plan, enum part first, enum part last)
{
	struct dice *dice = &plan->dice;
	const struct file *file = choose_file(plan, first, last);
	struct harm harm = begin_harm(plan, file, roll(dice, FILE_HARMS));
	if (part_is_database(file->part) && one_in(dice, WHOLE_DATABASE_ODDS)) {
		harm.kind = one_in(dice, 2) ? HARM_DELETE_DATABASE : HARM_OLDER_DATABASE;
	} else if (!file->length) {
		harm.kind = one_in(dice, 2) ? HARM_DELETE : HARM_OLDER_COPY;
	} else if (one_in(dice, 2)) {
		/* Scaled, since RocksDB's files differ by a few bytes from run to run. */
		harm.offset = roll(dice, GIB) * file->length / GIB;
	} else {
		struct numbers places = anatomy_boundaries(file);
		place_at(&harm, places.items[roll(dice, places.count)], dice);
		numbers_free(&places);
	}
	return harm;
}

static void choose_double_harm(struct plan *plan)
{
	plan->harm = choose_harm(plan, PART_BASE, PART_CHANGES);
	struct harm *second = &plan->database_harm;
	*second = choose_harm(plan, PART_TABLE, PART_MANIFEST);
	/* There is only one bad sector. */
	if (one_in(&plan->dice, 2) ||
	    (second->kind == HARM_UNREADABLE && plan->harm.kind == HARM_UNREADABLE))
		second->kind = HARM_DELETE_DATABASE;
}

struct plan plan_for(uint64_t seed)
{
	struct plan plan = {.dice = {roll_bits(&(struct dice){seed})}};
	if (seed % 2 == 0) {
		uint64_t total = boundaries.count * PLACED_HARMS;
		uint64_t turn = seed / 2 % total * STRIDE % total;
		const struct boundary *boundary = &boundaries.items[turn / PLACED_HARMS];
		plan.specimen = boundary->specimen;
		plan.harm = begin_harm(&plan, boundary->file, turn % PLACED_HARMS);
		place_at(&plan.harm, boundary->offset, &plan.dice);
		return plan;
	}
	plan.specimen = &all_specimens[roll(&plan.dice, SPECIMENS)];
	if (one_in(&plan.dice, DOUBLE_HARM_ODDS))
		choose_double_harm(&plan);
	else
		plan.harm = choose_harm(&plan, PART_SUPERBLOCK, PART_OTHER);
	return plan;
}

void plan_describe(const struct plan *plan, struct error *words)
{
	struct error first;
	struct error second = {0};
	harm_describe(&plan->harm, &first);
	if (plan->database_harm.file)
		harm_describe(&plan->database_harm, &second);
	error_format(words, "%s store; %s%s%s", plan->specimen->is_killed ? "killed" : "clean",
		     first.text, second.text[0] ? "; " : "", second.text);
}
