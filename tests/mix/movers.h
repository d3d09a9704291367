/* The functions behind the rows of the table of paths. */
#pragma once

#include "tests/mix/paths.h"

size_t move_plain(const struct transfer *transfer, const struct extent *extent);
size_t move_vectored(const struct transfer *transfer, const struct extent *extent);
size_t move_by_client(const struct transfer *transfer, const struct extent *extent);
size_t move_mapped(const struct transfer *transfer, const struct extent *extent);
size_t move_by_splice(const struct transfer *transfer, const struct extent *extent);
size_t move_by_sendfile(const struct transfer *transfer, const struct extent *extent);
size_t move_by_copy(const struct transfer *transfer, const struct extent *extent);

void move_by_aio(struct transfer *transfer);
bool aio_is_available(void);
void move_by_uring(struct transfer *transfer);
bool uring_is_available(void);
