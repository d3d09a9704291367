#include "tiers/store/commit/dictionaries.h"

#include <errno.h>

#include "tiers/store/commit/commit.h"
#include "tiers/store/commit/private.h"

static int load_dictionary(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct committer *committer = context;
	if (key.index == 0 || key.index > MAX_DICTIONARIES)
		return -EUCLEAN;
	uint32_t number = (uint32_t)key.index;
	int result = decoder_add_dictionary(committer->uses.decoder, number, value, length);
	if (result || number != views_current(committer->uses.views)->state.dictionary ||
	    !committer->trainer)
		return result;
	encoder_use_dictionary(committer->encoder, number, value, length);
	trainer_destroy(committer->trainer);
	committer->trainer = trainer_create(committer->uses.env->options.compress_level,
					    (struct dictionary){(uint8_t *)value, length}, number,
					    !committer->uses.env->host.manual);
	return 0;
}

int dictionaries_load(struct committer *committer, struct error *error)
{
	int result = db_scan_kind(views_current(committer->uses.views)->snapshot, STORE_INO,
				  KEY_DICTIONARY, load_dictionary, committer);
	return result ? error_errno(error, result,
				    "cannot read the dictionaries in the metadata database")
		      : 0;
}

int dictionaries_adopt(struct committer *committer, struct error *error)
{
	uint32_t number = views_current(committer->uses.views)->state.dictionary + 1;
	struct dictionary dictionary = {0};
	if (committer->trainer && number <= MAX_DICTIONARIES)
		dictionary = trainer_poll(committer->trainer);
	if (!dictionary.bytes)
		return 0;

	struct commit commit;
	commit_begin(&commit, committer, error);
	commit.state.dictionary = number;
	db_batch_put(&commit.batch, store_key(KEY_DICTIONARY, number), dictionary.bytes,
		     dictionary.length);
	int result = commit_end(&commit, 0);
	if (result)
		return result;
	if (decoder_add_dictionary(committer->uses.decoder, number, dictionary.bytes,
				   dictionary.length) == 0)
		encoder_use_dictionary(committer->encoder, number, dictionary.bytes,
				       dictionary.length);
	trainer_adopted(committer->trainer);
	return 0;
}
