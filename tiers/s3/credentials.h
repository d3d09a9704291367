#pragma once

#include "meta/util/error.h"

struct credentials {
	char key_id[256], secret[256];
	char token[8192]; /* of a session; may be empty */
	char source[512]; /* for messages */
};

/* From `file`; or if that is empty, from the AWS_ variables, and then ~/.aws/credentials. */
MUST_CHECK int credentials_load(struct credentials *credentials, const char *file,
				struct error *error);
