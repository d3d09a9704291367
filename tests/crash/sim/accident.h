/* Leaves a store in need of a rebuild, an upgrade or a restore. */
#pragma once

#include "tests/crash/sim/life.h"

/* Ends the mount, and does it durably. */
void accident_befall(struct life *life, enum accident accident);
/* life_mount, after whatever an operator would do, and until the backing is whole again. */
void accident_mount(struct life *life);
