# Apart, so that the commands that only talk to a daemon need none of the rest.
file(GLOB mount_sources CONFIGURE_DEPENDS mounts/*.c)
add_library(nvtier_mounts STATIC ${mount_sources})
target_link_libraries(nvtier_mounts PUBLIC nvtier_meta PRIVATE PkgConfig::MOUNT)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
list(REMOVE_ITEM sources ${mount_sources})
add_library(nvtier_tiers STATIC ${sources})
target_link_libraries(nvtier_tiers PUBLIC nvtier_mounts PRIVATE PkgConfig::PMEM PkgConfig::ZSTD
  PkgConfig::SODIUM PkgConfig::CURL PkgConfig::EXPAT PkgConfig::CRYPTO m)
