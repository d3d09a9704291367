/* From a bucket's URL and the options to the server's URLs. */
#pragma once

#include "tiers/options/options.h"

struct address {
	char url[SHORT_PATH_BYTES]; /* as s3_url gives it */
	char bucket[SHORT_PATH_BYTES];
	char prefix[SHORT_PATH_BYTES + 1]; /* ends with a slash, or is empty */
	char region[64];
	char server[512];    /* for messages */
	char base[1024];     /* of requests about the bucket; no slash at the end */
	bool base_is_a_host; /* and so lacks a path */
};

MUST_CHECK int address_parse(struct address *address, const char *url,
			     const struct s3_options *options, struct error *error);
/* Percent-encodes as Signature Version 4 wants. The caller frees it. */
char *address_escape(const char *text, bool keeps_slashes);
