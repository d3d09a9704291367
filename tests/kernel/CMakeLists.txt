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

# kernel_case(NAME LABELS SCRIPT [ARGUMENTS...])
function(kernel_case name labels script)
  add_test(NAME kernel.${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${script} ${ARGN})
  set_tests_properties(kernel.${name} PROPERTIES LABELS "mount;${labels}" SKIP_RETURN_CODE 77
    TIMEOUT 300 ENVIRONMENT NVTIERFS_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
endfunction()

# Seconds for each race, idle and busy. Give cases.sh more for a soak.
set(race 0.2)

kernel_case(reference slow cases.sh ext4 rw ${race} mappings following listings attributes storms)
foreach(group mappings following listings storms stopping)
  kernel_case(${group}.file "" cases.sh file rw ${race} ${group})
endforeach()
foreach(group mappings following attributes storms stopping)
  kernel_case(${group}.emulated slow cases.sh emulated rw ${race} ${group})
endforeach()
foreach(group mappings following attributes storms uncached)
  kernel_case(${group}.no_cache slow cases.sh emulated kernel_cache=no ${race} ${group})
endforeach()
foreach(durability write fsync)
  kernel_case(losses.${durability} "" cases.sh emulated durability=${durability} ${race} losses)
endforeach()

set(unasked write write-only aio-direct uring-direct splice copy unlink)
list(TRANSFORM unasked APPEND :nothing)
set(mapped mapping:msync mapping:fsync large-mapping:msync)

kernel_case(durability.reference slow durability.sh ext4 rw write:nothing)
kernel_case(durability.file slow durability.sh file rw write:nothing)
kernel_case(durability.no_cache slow durability.sh file kernel_cache=no write:nothing
  write:fsync write:O_DSYNC write-only:RWF_DSYNC aio:O_DSYNC aio-direct:RWF_DSYNC uring:RWF_DSYNC
  splice:O_SYNC copy:O_DSYNC mapping:msync)
kernel_case(durability.mapped slow durability.sh file durability=write mapping:nothing ${mapped})
# ext4 does not sync an fallocate for the sake of the mount option.
kernel_case(durability.sync.reference slow durability.sh ext4 sync none ${unasked})
kernel_case(durability.sync slow durability.sh file sync none ${unasked} fallocate:nothing)
kernel_case(durability.dirsync.reference slow durability.sh ext4 dirsync
  write:nothing unlink:nothing)
kernel_case(durability.dirsync "" durability.sh file dirsync write:nothing unlink:nothing)

kernel_case(syncfs slow syncfs.sh)
# Its sync(2) would save what other tests mean to lose, and wait for daemons that they have frozen.
set_tests_properties(kernel.syncfs PROPERTIES RUN_SERIAL ON)

kernel_case(read_only.reference "" read_only.sh ext4)
kernel_case(read_only.file "" read_only.sh file)
kernel_case(read_only.no_cache "" read_only.sh emulated kernel_cache=no)
kernel_case(privilege "" privilege.sh file)
kernel_case(privilege.no_cache slow privilege.sh emulated kernel_cache=no)
