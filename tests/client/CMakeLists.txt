add_executable(client_test main.c calls.c coherence.c wire.c support.c)
target_link_libraries(client_test PRIVATE PkgConfig::CMOCKA Threads::Threads)

# client_case(NAME LABELS SCRIPT [ARGUMENTS...])
function(client_case name labels script)
  add_test(NAME client.${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${script} ${ARGN})
  set_tests_properties(client.${name} PROPERTIES LABELS "mount;${labels}" SKIP_RETURN_CODE 77
    TIMEOUT 300 ENVIRONMENT NVTIERFS_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
endfunction()

client_case(reference slow cases.sh none calls coherence)
client_case(emulated threads cases.sh emulated calls coherence wire)
client_case(file slow cases.sh file calls coherence)
client_case(command "" command.sh)
client_case(full slow full.sh)
foreach(program sqlite postgres redis rocksdb mariadb)
  client_case(${program} slow databases.sh ${program} file 2)
endforeach()
