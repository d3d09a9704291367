#include "tiers/bucket/position.h"

#include <errno.h>
#include <sys/stat.h>

#include "tiers/io/envelope.h"
#include "tiers/io/files.h"

static const struct envelope_kind KIND = {"nvtPOSIT", 1};

struct position position_first(uint64_t store_id)
{
	struct position position = {.manifest.store_id = store_id};
	array_add(&position.manifest.epochs, (struct epoch){.pack = 1});
	return position;
}

static int decode(const uint8_t *bytes, size_t length, struct position *position)
{
	struct reader in;
	int result = envelope_open(bytes, length, &KIND, &in);
	if (result)
		return result;
	position->was_fenced = take_u8(&in);
	for (size_t i = 0; i < MOST_ATTEMPTS; i++)
		position->attempts[i] = take_u64(&in);
	manifest_free(&position->manifest);
	return manifest_decode(in.at, in.left, &position->manifest);
}

int position_load(struct position *position, const char *spool, struct error *error)
{
	char path[PATH_MAX];
	struct stat status;
	*position = (struct position){0};
	int result = path_join(path, spool, POSITION_NAME, error);
	if (result)
		return result;
	size_t size = stat(path, &status) ? 0 : MIN((size_t)status.st_size, GIB);
	uint8_t *bytes = must_calloc(size + 1, 1);
	ssize_t length = file_load(spool, POSITION_NAME, bytes, size);
	result = length < 0 ? (int)length : decode(bytes, size, position);
	if (result && length >= 0 && decode(bytes + size / 2, size - size / 2, position) == 0)
		result = 0;
	free(bytes);
	if (result == -EPROTONOSUPPORT)
		return error_set(error, result,
				 "%s has an unknown format version; upgrade nvtierfs", path);
	if (result == -ENOENT || (result && length >= 0))
		return error_set(
			error, -EUCLEAN,
			"%s, which says what the bucket holds, is %s; nvtier-ctl restore makes "
			"a new store from the bucket",
			path, length < 0 ? "missing" : "damaged");
	return result ? error_errno(error, result, "cannot read %s", path) : 0;
}

int position_save(const struct position *position, const char *spool, struct error *error)
{
	size_t inner = manifest_length(&position->manifest);
	size_t half = align_up(ENVELOPE_BYTES + 1 + sizeof position->attempts + inner, 4 * KIB);
	uint8_t *bytes = must_calloc(2, half);
	struct writer out = envelope_begin(bytes, half, &KIND);
	put_u8(&out, position->was_fenced);
	for (size_t i = 0; i < MOST_ATTEMPTS; i++)
		put_u64(&out, position->attempts[i]);
	manifest_encode(&position->manifest, bytes + out.used);
	out.used += inner;
	memcpy(bytes + half, bytes, envelope_end(&out));
	int result = file_replace(spool, POSITION_NAME, bytes, 2 * half, error);
	free(bytes);
	return result;
}

void position_note_attempt(struct position *position, uint64_t id)
{
	memmove(position->attempts + 1, position->attempts, (MOST_ATTEMPTS - 1) * sizeof id);
	position->attempts[0] = id;
}

static bool was_attempted(const struct position *position, uint64_t id)
{
	bool is_found = false;
	for (size_t i = 0; i < MOST_ATTEMPTS; i++)
		is_found |= id && position->attempts[i] == id;
	return is_found;
}

static uint64_t newest_epoch(const struct manifest *manifest)
{
	return manifest->epochs.items[manifest->epochs.count - 1].pack;
}

static int refuse_rival(const struct manifest *own, const struct manifest *found, const char *url,
			struct error *error)
{
	if (found->store_id && found->store_id != own->store_id)
		return error_set(error, -ESTALE, "%s belongs to another store", url);
	if (found->store_id && newest_epoch(found) <= newest_epoch(own))
		return error_set(
			error, -ESTALE,
			"%s has been written by another copy of this store, so this one is fenced. "
			"Use that copy, or have nvtier-ctl restore make a new store from the bucket",
			url);
	return error_set(
		error, -ESTALE,
		"%s has been taken over by a store that was restored from it, so this one is "
		"fenced. It can only be read, with the option ro; copy out what the other lacks",
		url);
}

/* A rival's pack may be gone by the time that it is read, or have another key. */
static int judge_newest(const struct position *position, const struct remote *remote,
			uint64_t newest, struct manifest *arrived, struct error *error)
{
	const struct manifest *own = &position->manifest;
	struct manifest found;
	int result = remote_get_manifest(remote, newest, &found, error);
	bool is_ours = newest == own->number
			       ? found.id == own->id
			       : newest == own->number + 1 && was_attempted(position, found.id);
	bool is_illegible =
		result == -EUCLEAN && (found.number != newest || !found.epochs.count || is_ours);
	if (!result && is_ours && newest > own->number) {
		*arrived = found;
		return 0;
	}
	if (is_illegible && newest == own->number)
		result = -ENODATA;
	else if (!is_illegible && !is_ours && (!result || result == -EUCLEAN || result == -ENOENT))
		result = refuse_rival(own, &found, s3_url(remote->s3), error);
	manifest_free(&found);
	return result;
}

/* The store's newest pack is gone. Whatever is left there may be another's by now. */
static int judge_remains(const struct manifest *own, const struct remote *remote,
			 struct error *error)
{
	struct manifest found = {0};
	uint64_t newest;
	int result = remote_find_newest(remote, 0, &newest, error);
	if (!result && newest)
		result = remote_get_manifest(remote, newest, &found, error);
	bool is_rival = found.epochs.count && (found.store_id != own->store_id ||
					       newest_epoch(&found) > newest_epoch(own));
	if (is_rival)
		result = refuse_rival(own, &found, s3_url(remote->s3), error);
	manifest_free(&found);
	return result ? result
		      : error_set(error, -ENODATA, "%s/%s is missing", s3_url(remote->s3),
				  holder_name((struct holder){.pack = own->number}).text);
}

int position_check(const struct position *position, const struct remote *remote, bool is_thorough,
		   struct manifest *arrived, struct error *error)
{
	uint64_t own = position->manifest.number;
	uint64_t newest;
	*arrived = (struct manifest){0};
	int result = remote_find_newest(remote, saturating_sub(own, 1), &newest, error);
	if (result || (newest == own && (!is_thorough || !own)))
		return result;
	return newest >= own ? judge_newest(position, remote, newest, arrived, error)
			     : judge_remains(&position->manifest, remote, error);
}
