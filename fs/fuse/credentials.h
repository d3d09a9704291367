/*
 * The privileges of the thread that made a request. The request has only its ids, so the rest is
 * read from /proc. Where that does not show the thread, or shows other ids because the kernel acts
 * for it (overlayfs, nfsd), user 0 has every capability and nobody else has any.
 */
#pragma once

#include "fs/fuse/adapter.h"

/* As the kernel's inode_owner_or_capable(). */
bool request_acts_as_owner(fuse_req_t request, uint32_t uid);

struct caller caller_of(fuse_req_t request);
/* For a write or a truncation, of which the kernel says whether it has CAP_FSETID. */
struct caller vouched_caller_of(fuse_req_t request);
