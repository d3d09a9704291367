file(GLOB mix_sources CONFIGURE_DEPENDS *.c)
add_executable(mix ${mix_sources})
target_link_libraries(mix PRIVATE nvtier)

# mix_test(NAME LABELS SCRIPT [ARGUMENTS...])
function(mix_test name labels script)
  add_test(NAME mix.${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${script} ${ARGN})
  set_tests_properties(mix.${name} PROPERTIES LABELS "mount;${labels}" SKIP_RETURN_CODE 77
    TIMEOUT 300 ENVIRONMENT NVTIERFS_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
endfunction()

mix_test(planted slow planted.sh)
mix_test(reference slow mix.sh ext4 power 2)
mix_test(kills "" mix.sh emulated kill 2 tiny seed=10)
mix_test(file slow mix.sh file power 4 tiny seed=20)
mix_test(emulated slow mix.sh emulated power 4 rw seed=30)
mix_test(uncached slow mix.sh file power 2 kernel_cache=no seed=40)
mix_test(sync slow mix.sh file power 4 sync seed=51 milliseconds=100 ways=unsynced)
mix_test(dirsync slow mix.sh file power 2 dirsync seed=60 workloads=names,listings ways=unsynced)
mix_test(synchronous_writes slow mix.sh file power 6 rw seed=71 milliseconds=50 workloads=records
  paths=aio_direct,copy ways=o_dsync,rwf_dsync)
mix_test(client.alone slow mix.sh file power 2 tiny seed=80 paths=client,client_direct
  workloads=records,sizes,appends)
mix_test(client.mapped slow mix.sh emulated power 2 rw seed=90 paths=client,mapped,sendfile)
mix_test(restarts.file "" restarts.sh file 8 tiny seed=100)
mix_test(restarts.emulated slow restarts.sh emulated 12 rw seed=110 paths=client,client_direct,plain)
