#include "tiers/backing/catalog.h"

static void note_object(void *context, struct object object)
{
	struct catalog *catalog = context;
	numbers_add(&catalog->of[object.kind], object.number);
}

int catalog_load(struct catalog *catalog, struct backing *backing, struct error *error)
{
	catalog_free(catalog);
	int result = backing->ops->list(backing, note_object, catalog);
	for (int kind = 0; kind < OBJECT_KINDS; kind++)
		numbers_sort(&catalog->of[kind]);
	return result ? error_errno(error, result, "cannot list %s", backing->location) : 0;
}

void catalog_free(struct catalog *catalog)
{
	for (int kind = 0; kind < OBJECT_KINDS; kind++)
		numbers_free(&catalog->of[kind]);
}
