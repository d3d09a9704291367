/* Checks that the entries and the inodes make one tree, with the right counts. */
#pragma once

#include "fs/check/census.h"

MUST_CHECK int audit_names(struct audit *audit);
