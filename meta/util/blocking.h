/* Lets whoever runs a thread learn that it is about to wait for a device or for log space. */
#pragma once

/* For the calling thread; NULL for none. */
void blocking_set_hook(void (*hook)(void *context), void *context);
void blocking_ahead(void);
