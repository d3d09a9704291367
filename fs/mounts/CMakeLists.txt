# What the kernel's table of mounts says. The only user of libmount.
file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(nvtier_mounts STATIC ${sources})
target_link_libraries(nvtier_mounts PUBLIC nvtier_meta PRIVATE PkgConfig::MOUNT)
