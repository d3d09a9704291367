/* What an answer that is no success means, and what to tell the user. */
#pragma once

#include "tiers/s3/address.h"
#include "tiers/s3/http.h"

enum remedy {
	REMEDY_NONE,
	REMEDY_WAIT,
	REMEDY_CLOCK,	    /* sign with the server's time */
	REMEDY_CREDENTIALS, /* they may have been renewed */
};

/* Returns an error as s3.h has them. */
MUST_CHECK int refusal_judge(const struct address *address, const struct http_request *request,
			     const struct http_response *response, enum remedy *remedy,
			     struct error *error);
