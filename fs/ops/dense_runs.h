/*
 * The longest stretches of a file that seeks have found to have no hole. Only a truncation or a
 * punch can make one, and each holds the inode exclusively and cuts these first. Thread-safe.
 */
#pragma once

#include "meta/util/ranges.h"

/* Each takes the address of a pointer that starts as NULL, and is for free(). */
struct dense_runs;

/* The first that ends after `offset`, in whole pages. With none, one that starts at UINT64_MAX. */
struct range dense_runs_next(struct dense_runs *_Atomic *runs, uint64_t offset);
void dense_runs_add(struct dense_runs *_Atomic *runs, struct range run);
void dense_runs_cut(struct dense_runs *_Atomic *runs, struct range hole);
