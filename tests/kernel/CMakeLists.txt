pkg_check_modules(ACL REQUIRED IMPORTED_TARGET libacl)
pkg_check_modules(CAP REQUIRED IMPORTED_TARGET libcap)
pkg_check_modules(URING REQUIRED IMPORTED_TARGET liburing)
find_library(AIO_LIBRARY aio REQUIRED)

file(GLOB case_sources CONFIGURE_DEPENDS cases/*.c)
add_executable(kernel_test ${case_sources} ../mount/posix/support.c)
target_link_libraries(kernel_test PRIVATE PkgConfig::CMOCKA PkgConfig::ACL ${AIO_LIBRARY})

add_executable(change_file change_file.c)
target_link_libraries(change_file PRIVATE PkgConfig::URING ${AIO_LIBRARY})

add_executable(privilege_table privilege_table.c)
target_link_libraries(privilege_table PRIVATE PkgConfig::ACL PkgConfig::CAP)

# Seconds for each race, idle and busy. Give cases.sh more for a soak.
set(race 0.2)

mount_case(reference slow cases.sh ext4 rw ${race} mappings following listings attributes storms)
foreach(group mappings following listings storms stopping)
  mount_case(${group}.file "" cases.sh file rw ${race} ${group})
endforeach()
foreach(group mappings following attributes storms stopping)
  mount_case(${group}.emulated slow cases.sh emulated rw ${race} ${group})
endforeach()
foreach(group mappings following attributes storms uncached)
  mount_case(${group}.no_cache slow cases.sh emulated kernel_cache=no ${race} ${group})
endforeach()
foreach(durability write fsync)
  mount_case(losses.${durability} "" cases.sh emulated durability=${durability} ${race} losses)
endforeach()

set(unasked write write-only aio-direct uring-direct splice copy unlink)
list(TRANSFORM unasked APPEND :nothing)
set(mapped mapping:msync mapping:fsync large-mapping:msync)

mount_case(durability.reference slow durability.sh ext4 rw write:nothing)
mount_case(durability.file slow durability.sh file rw write:nothing)
mount_case(durability.no_cache slow durability.sh file kernel_cache=no write:nothing
  write:fsync write:O_DSYNC write-only:RWF_DSYNC aio:O_DSYNC aio-direct:RWF_DSYNC uring:RWF_DSYNC
  splice:O_SYNC copy:O_DSYNC mapping:msync)
mount_case(durability.mapped slow durability.sh file durability=write mapping:nothing ${mapped})
# ext4 does not sync an fallocate for the sake of the mount option.
mount_case(durability.sync.reference slow durability.sh ext4 sync none ${unasked})
mount_case(durability.sync slow durability.sh file sync none ${unasked} fallocate:nothing)
mount_case(durability.dirsync.reference slow durability.sh ext4 dirsync
  write:nothing unlink:nothing)
mount_case(durability.dirsync "" durability.sh file dirsync write:nothing unlink:nothing)

mount_case(syncfs slow syncfs.sh)
# Its sync(2) would save what other tests mean to lose, and wait for daemons that they have frozen.
set_tests_properties(kernel.syncfs PROPERTIES RUN_SERIAL ON)

mount_case(read_only.reference "" read_only.sh ext4)
mount_case(read_only.file "" read_only.sh file)
mount_case(read_only.no_cache "" read_only.sh emulated kernel_cache=no)
mount_case(privilege "" privilege.sh file)
mount_case(privilege.no_cache slow privilege.sh emulated kernel_cache=no)
