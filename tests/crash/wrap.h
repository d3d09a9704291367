/* Lets a test take the place of a function, through the linker's --wrap. */
#pragma once

/* Declares the two names that it gives the function. The build looks for these lines. */
#define WRAP(function) extern typeof(function) __real_##function, __wrap_##function
