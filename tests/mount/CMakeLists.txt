pkg_check_modules(ACL REQUIRED IMPORTED_TARGET libacl)

file(GLOB posix_sources CONFIGURE_DEPENDS posix/*.c)
add_executable(posix_test ${posix_sources})
target_link_libraries(posix_test PRIVATE PkgConfig::CMOCKA PkgConfig::ACL)

# mount_test(NAME LABELS SCRIPT [ARGUMENTS...])
function(mount_test name labels script)
  add_test(NAME mount.${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${script} ${ARGN})
  set_tests_properties(mount.${name} PROPERTIES LABELS "mount;${labels}" SKIP_RETURN_CODE 77
    TIMEOUT 300 ENVIRONMENT NVTIERFS_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
endfunction()

mount_test(posix.reference slow posix.sh ext4)
