/* Faults put into the product on purpose, to show that the sweep can fail. */
#pragma once

#include <stdbool.h>

/* False if there is none of that name. */
bool plant_fault(const char *name);
