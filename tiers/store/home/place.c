#include "tiers/store/home/place.h"

#include <errno.h>

static int place_bucket(struct home *home, const struct options *options, struct error *error)
{
	struct superblock *wanted = &home->wanted;
	const struct s3_options *given = &options->s3;
	if (options->backing[0])
		memcpy(wanted->backing, options->backing, sizeof wanted->backing);
	if (given->endpoint[0])
		memcpy(wanted->s3.endpoint, given->endpoint, sizeof given->endpoint);
	if (given->region[0])
		memcpy(wanted->s3.region, given->region, sizeof given->region);
	if (given->addressing)
		wanted->s3.addressing = given->addressing;
	int result = given->credentials[0]
			     ? home_remember_file(given->credentials, wanted->s3.credentials, error)
			     : 0;
	return result ? result : path_join(home->backing, home->path, HOME_SPOOL, error);
}

/* A slip in either would quietly keep the only copy on this machine. */
static int check_means_directory(const struct home *home, const struct options *options,
				 struct error *error)
{
	const struct s3_options *s3 = &options->s3;
	if (home->is_new &&
	    (strstr(options->backing, "://") || strncasecmp(options->backing, "s3:", 3) == 0))
		return error_set(
			error, -EINVAL,
			"backing= takes a directory or s3://BUCKET/PREFIX; a server is named with s3_endpoint=");
	if (s3->endpoint[0] || s3->region[0] || s3->credentials[0] || s3->addressing)
		return error_set(error, -EINVAL, "the s3_ options need backing=s3://BUCKET/PREFIX");
	return 0;
}

int place_backing(struct home *home, const struct options *options, struct error *error)
{
	bool is_remembered = !options->backing[0];
	const char *named = is_remembered ? home->found.backing : options->backing;
	bool is_bucket = names_bucket(named);
	if (is_bucket != superblock_has_bucket(&home->found) && !home->is_new)
		return error_set(
			error, -EINVAL,
			"the backing of %s is %s, and cannot become a %s; make a new store, and copy "
			"the files into it",
			home->path, is_bucket ? "a directory" : home->found.backing,
			is_bucket ? "bucket" : "directory");
	if (is_bucket)
		return place_bucket(home, options, error);
	int result = check_means_directory(home, options, error);
	return result ? result
		      : home_place(home, named, is_remembered, home->backing, home->wanted.backing,
				   error);
}
