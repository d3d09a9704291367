#include "tiers/bucket/remote.h"

#include <errno.h>
#include <inttypes.h>

#include "meta/util/checksum.h"

#define PROBE_FOLDER "probe/"
#define FIRST_READ (64 * KIB)

/* A pack's number is padded, so that listings are in its order. */
struct remote_name holder_name(struct holder holder)
{
	struct remote_name name;
	if (holder.blob)
		snprintf(name.text, sizeof name.text, BLOB_FOLDER "%" PRIu64 "-%016" PRIx64,
			 holder.pack, holder.blob);
	else
		snprintf(name.text, sizeof name.text, PACK_FOLDER "%020" PRIu64, holder.pack);
	return name;
}

static bool holder_name_parse(const char *name, struct holder *holder)
{
	char *end;
	const char *slash = strchr(name, '/');
	holder->pack = strtoull(slash ? slash + 1 : name, &end, 10);
	holder->blob = *end ? strtoull(end + 1, NULL, 16) : 0;
	return holder->pack && holder->pack < INT64_MAX &&
	       strcmp(name, holder_name(*holder).text) == 0;
}

struct remote_name segment_name(uint64_t epoch, uint32_t number)
{
	struct remote_name name;
	snprintf(name.text, sizeof name.text, SEGMENT_FOLDER "%010" PRIu32 "-%" PRIu64 ".seg",
		 number, epoch);
	return name;
}

bool segment_name_parse(const char *name, uint64_t *epoch, uint32_t *number)
{
	char *end;
	const char *slash = strchr(name, '/');
	*number = (uint32_t)strtoull(slash ? slash + 1 : name, &end, 10);
	*epoch = *end ? strtoull(end + 1, NULL, 10) : 0;
	return *number && *number < UINT32_MAX &&
	       strcmp(name, segment_name(*epoch, *number).text) == 0;
}

static void note_holder(void *context, const char *name)
{
	struct holders *found = context;
	struct holder holder;
	if (holder_name_parse(name, &holder))
		array_add(found, holder);
}

int remote_list_packs(const struct remote *remote, uint64_t after, struct holders *found,
		      struct error *error)
{
	struct remote_name start = holder_name((struct holder){.pack = after});
	struct s3_listing listing = {
		.folder = PACK_FOLDER, .after = start.text, .visit = note_holder, .context = found};
	int result = s3_list(remote->s3, &listing, remote_call(remote, error));
	holders_sort(found);
	return result;
}

int remote_find_newest(const struct remote *remote, uint64_t after, uint64_t *newest,
		       struct error *error)
{
	struct holders packs = {0};
	int result = remote_list_packs(remote, after, &packs, error);
	*newest = packs.count ? packs.items[packs.count - 1].pack : 0;
	array_free(&packs);
	return result;
}

int remote_list_blobs(const struct remote *remote, struct holders *found, struct error *error)
{
	struct s3_listing listing = {.folder = BLOB_FOLDER, .visit = note_holder, .context = found};
	return s3_list(remote->s3, &listing, remote_call(remote, error));
}

static int refuse_object(const struct remote *remote, struct holder holder, const char *fault,
			 struct error *error)
{
	return error_set(error, -EUCLEAN, "%s/%s %s", s3_url(remote->s3), holder_name(holder).text,
			 fault);
}

static int judge_manifest(const struct remote *remote, struct holder pack, const uint8_t *bytes,
			  size_t length, struct manifest *manifest, struct error *error)
{
	int result = manifest_decode(bytes, length, manifest);
	if (result == -EPROTONOSUPPORT)
		return error_set(error, result,
				 "%s/%s has an unknown format version; upgrade nvtierfs",
				 s3_url(remote->s3), holder_name(pack).text);
	if (result)
		return refuse_object(remote, pack, "is damaged, or is not nvtierfs's", error);
	if (manifest->number != pack.pack)
		return refuse_object(remote, pack, "was swapped for another object", error);
	return manifest_is_authentic(manifest, remote->cipher)
		       ? 0
		       : refuse_object(remote, pack, "was written or changed without the key",
				       error);
}

int remote_get_manifest(const struct remote *remote, uint64_t number, struct manifest *manifest,
			struct error *error)
{
	struct holder pack = {.pack = number};
	struct s3_range range = {.length = FIRST_READ, .buffer = must_realloc(NULL, FIRST_READ)};
	*manifest = (struct manifest){0};
	ssize_t got =
		s3_get(remote->s3, holder_name(pack).text, &range, remote_call(remote, error));
	size_t length = got == FIRST_READ ? manifest_length_from(range.buffer) : 0;
	if (length > FIRST_READ && length <= MIN(range.object_bytes, 256 * MIB)) {
		range.buffer = must_realloc(range.buffer, range.length = length);
		got = s3_get(remote->s3, holder_name(pack).text, &range,
			     remote_call(remote, error));
	}
	int result =
		got < 0 ? (int)got
			: judge_manifest(remote, pack, range.buffer, (size_t)got, manifest, error);
	free(range.buffer);
	return result;
}

int remote_get_part(const struct remote *remote, const struct part *part, uint8_t *bytes,
		    struct error *error)
{
	struct s3_range range = {.offset = part->position, .length = part->length, .buffer = bytes};
	ssize_t got = s3_get(remote->s3, holder_name(part->holder).text, &range,
			     remote_call(remote, error));
	if (got < 0 && got != -ENOENT)
		return (int)got;
	memset(bytes + MAX(got, 0), 0, part->length - (size_t)MAX(got, 0));
	if (got >= 0 && checksum(bytes, part->length, 0) == part->checksum)
		return 0;
	return refuse_object(remote, part->holder,
			     got < 0 ? "is missing" : "was changed or swapped", error);
}

int remote_create_pack(const struct remote *remote, struct manifest *manifest, uint8_t *bytes,
		       size_t length, struct error *error)
{
	manifest_prove(manifest, remote->cipher);
	manifest_encode(manifest, bytes);
	return s3_create(remote->s3, holder_name((struct holder){.pack = manifest->number}).text,
			 bytes, length, remote_call(remote, error));
}

/* Consoles show a folder by an object with the prefix's own name. */
static void note_stranger(void *context, const char *name)
{
	struct error *found = context;
	struct holder holder;
	if (holder_name_parse(name, &holder))
		error_format(found,
			     "belongs to another store; nvtier-ctl restore makes a store from it");
	else if (!found->text[0] && name[0] &&
		 strncmp(name, PROBE_FOLDER, strlen(PROBE_FOLDER)) != 0)
		error_format(found,
			     "holds other data, such as '%.200s'; name a prefix that is empty",
			     name);
}

int remote_check_vacant(const struct remote *remote, struct error *error)
{
	struct error found = {0};
	struct s3_listing listing = {
		.folder = "", .first_page_only = true, .visit = note_stranger, .context = &found};
	int result = s3_list(remote->s3, &listing, remote_call(remote, error));
	/* A store's packs may lie beyond the first page. */
	listing.folder = PACK_FOLDER;
	if (!result && found.text[0])
		result = s3_list(remote->s3, &listing, remote_call(remote, error));
	return result || !found.text[0]
		       ? result
		       : error_set(error, -ENOTEMPTY, "%s %s", s3_url(remote->s3), found.text);
}

int remote_probe(const struct remote *remote, struct error *error)
{
	char name[S3_NAME_BYTES];
	snprintf(name, sizeof name, PROBE_FOLDER "%016" PRIx64, random_u64());
	struct s3_call call = remote_call(remote, error);
	int result = s3_create(remote->s3, name, "1", 1, call);
	if (result && result != -EEXIST)
		return result;
	int again = s3_create(remote->s3, name, "2", 1, call);
	struct error cause;
	result =
		s3_delete(remote->s3, name, remote_call(remote, again == -EEXIST ? error : &cause));
	if (again)
		return again == -EEXIST ? result : again;
	return error_set(
		error, -EREMOTEIO,
		"the server of %s ignores If-None-Match, which keeps two machines from writing "
		"one store; use a server that honours it",
		s3_url(remote->s3));
}
