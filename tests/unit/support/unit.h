/* cmocka with the headers it needs first, and scratch directories. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

/* A new, empty directory, on tmpfs where there is one. */
char *scratch_create(void);
/* Removes the directory with all in it and frees the name. */
void scratch_remove(char *path);
