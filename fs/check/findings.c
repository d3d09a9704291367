#include "fs/check/findings.h"

#include <stdarg.h>
#include <stdlib.h>

#include "fs/ops/tree.h"

void findings_add(struct findings *findings, uint64_t ino, bool repaired, const char *format, ...)
{
	struct fault fault = {.ino = ino, .repaired = repaired};
	va_list arguments;
	va_start(arguments, format);
	if (vasprintf(&fault.text, format, arguments) < 0)
		abort();
	va_end(arguments);
	array_add(findings, fault);
}

void findings_free(struct findings *findings)
{
	for (size_t i = 0; i < findings->count; i++)
		free(findings->items[i].text);
	array_free(findings);
}

static int compare_faults(const void *first, const void *second)
{
	const struct fault *a = first;
	const struct fault *b = second;
	return (a->ino > b->ino) - (a->ino < b->ino);
}

struct report {
	struct findings *findings;
	const struct check *check;
};

static void tell(const struct check *check, struct fault *fault, const char *path, const char *text)
{
	fault->reported = true;
	if (check->found)
		check->found(
			check->context,
			&(struct finding){.path = path, .text = text, .repaired = fault->repaired});
}

static int name_faults(void *context, const struct entry *entry, const char *path)
{
	const struct report *report = context;
	struct fault *first = report->findings->items;
	size_t count = report->findings->count;
	struct fault *fault = bsearch(&(struct fault){.ino = entry->ino}, first, count,
				      sizeof *fault, compare_faults);
	if (!fault)
		return 0;
	while (fault > first && fault[-1].ino == entry->ino)
		fault--;
	for (; fault < first + count && fault->ino == entry->ino; fault++)
		tell(report->check, fault, path, fault->text);
	return 0;
}

void findings_report(struct findings *findings, struct fs *fs, struct check *check)
{
	if (findings->count == 0)
		return;
	array_sort(findings, compare_faults);
	struct report report = {findings, check};
	bool all_walked = true;
	if (fs && findings->items[findings->count - 1].ino != STORE_INO) {
		name_faults(&report, &(struct entry){.ino = ROOT_INO}, "/");
		all_walked = tree_walk(fs, ROOT_INO, name_faults, &report) == 0;
	}
	for (size_t i = 0; i < findings->count; i++) {
		struct fault *fault = &findings->items[i];
		struct error line;
		check->problems++;
		check->repaired += fault->repaired;
		if (fault->reported)
			continue;
		error_format(&line, "inode %ju, %s: %s", (uintmax_t)fault->ino,
			     all_walked ? "which has no name" : "whose name was not found",
			     fault->text);
		tell(check, fault, NULL, fault->ino == STORE_INO ? fault->text : line.text);
	}
	findings_free(findings);
}
