# The core: everything that tests and fsck drive without a mount.
file(GLOB core_sources CONFIGURE_DEPENDS ops/*.c admin/*.c check/*.c)
add_library(nvtier_core STATIC ${core_sources})
target_link_libraries(nvtier_core PUBLIC nvtier_tiers)

file(GLOB adapter_sources CONFIGURE_DEPENDS handover/*.c fuse/*.c clients/*.c)
add_library(nvtier_fuse STATIC ${adapter_sources})
target_compile_definitions(nvtier_fuse PRIVATE FUSE_USE_VERSION=312)
target_link_libraries(nvtier_fuse PUBLIC nvtier_core PRIVATE PkgConfig::FUSE)

add_subdirectory(control)
