#pragma once

#include "tiers/store/database/database.h"

struct database {
	const struct store_env *env;
	const struct home *home;
	struct reserve *reserve;
	uint64_t memory_bytes;
	struct db *db;
	bool is_in_doubt;
	atomic_bool was_damaged; /* when it was open before */
};

static inline struct db_config database_config(const struct database *database,
					       enum db_access access)
{
	return (struct db_config){.access = access,
				  .memory_bytes = database->memory_bytes,
				  .on_dax = database->home->on_dax};
}
