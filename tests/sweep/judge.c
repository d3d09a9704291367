#include "tests/sweep/judge.h"

#include <errno.h>
#include <string.h>

#include "tests/sweep/verdict.h"

void judge_init(struct judge *judge, const struct plan *plan)
{
	*judge = (struct judge){.specimen = plan->specimen,
				.allowance = allowance_for(plan),
				.records = LOGGED_OPERATIONS,
				.may_fail_anywhere = part_is_database(plan->harm.file->part)};
}

void judge_free(struct judge *judge)
{
	array_free(&judge->allowance.lost);
	free(judge->was_readable);
}

static _Noreturn void condemn(const struct fact *fact, const char *fault)
{
	struct error words;
	fact_describe(fact, &words);
	verdict_fail("%s %s", words.text, fault);
}

/* Returns false for EIO. */
static bool confirm(struct fs *fs, const struct fact *fact)
{
	uint64_t digest;
	int result = fact_ask(fs, fact, &digest);
	if (result && result != -EIO) {
		struct error words;
		error_format(&words, "gives \"%s\"", strerror(-result));
		condemn(fact, words.text);
	}
	if (!result && digest != fact->digest)
		condemn(fact, "is wrong");
	return !result;
}

static bool agrees(struct fs *fs, const struct tree *tree)
{
	for (size_t i = 0; i < tree->count; i++) {
		uint64_t digest;
		int result = fact_ask(fs, &tree->items[i], &digest);
		if (result ? result != -EIO : digest != tree->items[i].digest)
			return false;
	}
	return true;
}

void judge_tree(struct judge *judge, struct fs *fs)
{
	const struct tree *trees = judge->specimen->trees;
	while (!judge->is_decided && judge->records > judge->allowance.torn_records &&
	       !agrees(fs, &trees[judge->records]))
		judge->records--;
	judge->is_decided = true;
	const struct tree *tree = &trees[judge->records];
	if (!judge->was_readable)
		judge->was_readable = must_calloc(tree->count, sizeof *judge->was_readable);
	judge->unreadable = 0;
	for (size_t i = 0; i < tree->count; i++) {
		const struct fact *fact = &tree->items[i];
		bool is_readable = confirm(fs, fact);
		judge->unreadable += !is_readable;
		if (!is_readable && !judge->may_fail_anywhere) {
			if (judge->was_readable[i])
				condemn(fact, "gives EIO, and could be read before");
			if (!allowance_covers(&judge->allowance, fact))
				condemn(fact, "gives EIO, though the damage did not touch it");
		}
		judge->was_readable[i] |= is_readable;
	}
}

void judge_remains(struct judge *judge, struct fs *fs)
{
	const struct tree *tree = &judge->specimen->trees[judge->records];
	uint64_t ino = 0; /* that the last name leads to */
	judge->unreadable = 0;
	for (size_t i = 0; i < tree->count; i++) {
		struct fact fact = tree->items[i];
		if (fact.topic == TOPIC_NAME && fact_ask(fs, &fact, &ino)) {
			/* It may live on under another name, such as one in lost+found. */
			struct attributes found;
			ino = fs_getattr(fs, fact.ino, &found) ? 0 : fact.ino;
			judge->unreadable++;
		} else if (ino && (fact.topic == TOPIC_BYTES || fact.topic == TOPIC_TARGET)) {
			fact.ino = ino;
			judge->unreadable += !confirm(fs, &fact);
		}
	}
}
