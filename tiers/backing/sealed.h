/*
 * Encrypts another backing, a page at a time. A page that is not authentic reads as zeros, which no
 * checksum passes. Sealed pages are longer than pages, so an append writes the last part of the one
 * before again, unchanged: a drive must not garble that sector when the power fails.
 */
#pragma once

#include "meta/format.h"
#include "tiers/backing/backing.h"
#include "tiers/cipher/cipher.h"

/* What a page becomes. After the last whole one, an object has only padding. */
#define SLOT_BYTES ((uint64_t)PAGE_BYTES + SEAL_BYTES)

/* Takes `inner` over, and borrows the cipher. With none, returns `inner`. */
struct backing *sealed_backing_create(struct backing *inner, const struct cipher *cipher);
